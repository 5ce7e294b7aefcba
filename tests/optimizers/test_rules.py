"""What sets each optimizer apart: known values, the structure of its candidates, and how well it does."""

from itertools import pairwise

import numpy as np
import pytest

from lfnet.optimizers import OPTIMIZERS
from lfnet.optimizers.operators import LEVY_SIGMA, levy, orbit, round_half_up


def cube(dimensions):
    return np.array([(-1.0, 1.0)] * dimensions)


def first_batch_only(f):
    """Scores the first batch, and gives the worst value to all later points."""
    calls = []

    def objective(x):
        calls.append(x)
        return f(x) if len(calls) == 1 else np.full(len(x), np.inf)

    return objective


LIMITS = {
    1e-9: ["salp", "clssa"],
    1e-8: ["pso"],
    1e-6: ["msfoa"],
    2e-4: ["ifla", "aoa"],
    1e-3: ["nrbo"],
    2e-3: ["fla", "pko"],
    1e-2: ["sfoa", "sparrow", "ga"],
    5e-2: ["gwo", "ho"],
    0.1: ["hho"],
    0.15: ["woa"],
}


@pytest.mark.parametrize(
    ("method", "options", "limit"),
    [(method, {}, limit) for limit, methods in LIMITS.items() for method in methods]
    + [("sfoa", {"carry": False}, 1e-3), ("clssa", {"variant": "paper"}, 1e-9)],
)
def test_solves_the_shifted_sphere(method, options, limit, batches, shifted_sphere):
    runs = (batches(method, shifted_sphere, cube(10), 6000, 30, seed, **options) for seed in range(5))
    assert np.median([shifted_sphere(np.vstack(run)).min() for run in runs]) < limit


@pytest.mark.parametrize(
    ("method", "sizes"),
    [
        ("msfoa", [30, 6, 6]),
        ("sparrow", [6, 24, 3]),
        ("ifla", [30, 30, 1]),
        ("ho", [30, 15, 15, 30]),
        ("ga", [29]),
    ],
)
def test_batch_sizes(method, sizes, batches, shifted_sphere):
    run = batches(method, shifted_sphere, cube(4), 30 + 3 * sum(sizes), 30)
    assert [len(batch) for batch in run] == [30, *sizes * 3]


@pytest.mark.parametrize("method", ["pko", "hho"])
def test_second_batches_hold_only_the_members_that_move(method, batches, shifted_sphere):
    sizes = [len(batch) for batch in batches(method, shifted_sphere, cube(4), 1000, 30)][:-1]
    assert max(sizes) == 30 > min(sizes)
    assert all(30 in pair for pair in pairwise(sizes))


@pytest.mark.parametrize("method", ["pso", "ga", "random", "clssa"])
def test_moving_the_problem_moves_the_points(method, batches, shifted_sphere):
    plain = batches(method, shifted_sphere, cube(4), 150, 10)
    moved = batches(method, lambda x: shifted_sphere(x - 5), cube(4) + 5, 150, 10)
    np.testing.assert_allclose(np.vstack(moved) - 5, np.vstack(plain), atol=1e-8)


@pytest.mark.parametrize(
    ("improved", "base", "switches"),
    [
        ("msfoa", "sfoa", ["good_points", "adaptive_gp", "opposition", "refinement"]),
        ("clssa", "salp", ["chaotic_start", "levy_leaders", "levy_followers", "rerank"]),
        ("ifla", "fla", ["chaotic_start", "spiral", "mutation"]),
    ],
)
def test_each_switch_acts_alone_and_all_off_is_the_base(improved, base, switches, batches, shifted_sphere):
    def points(method, **options):
        return np.vstack(batches(method, shifted_sphere, cube(7), 300, 10, **options))

    off = dict.fromkeys(switches, False)
    assert np.array_equal(points(improved, **off), points(base))
    for switch in switches:
        assert not np.array_equal(points(improved, **{**off, switch: True}), points(base))


def test_levy_steps_have_mantegnas_scale_and_tail():
    steps = np.abs(levy(np.random.default_rng(0), (400_000,)))
    assert pytest.approx(0.6965745) == LEVY_SIGMA
    assert np.median(steps) == pytest.approx(0.63, abs=0.01)
    assert (steps > 10).mean() == pytest.approx(0.0126, abs=0.001)


def test_schedules():
    assert [OPTIMIZERS.get("nrbo")._delta(progress) for progress in (0.25, 0.5, 1)] == [1 / 32, 0, -1]
    assert OPTIMIZERS.get("salp")._radius(0.25) == pytest.approx(0.735759, abs=1e-6)
    assert [round_half_up(value) for value in (0.5, 2.5, 2.4)] == [1, 3, 2]


def test_msfoa_starts_from_the_good_point_set():
    start = OPTIMIZERS.get("msfoa")([(0, 1)] * 2, seed=7).ask()
    np.testing.assert_allclose(start[:2], [(0.246980, 0.554958), (0.493959, 0.109916)], atol=1e-6)


@pytest.mark.parametrize(
    ("method", "chaotic_map"),
    [("clssa", lambda z: 2.595 * z * (1 - z * z)), ("ifla", lambda z: 4 * z * (1 - z))],
)
def test_chaotic_starts_obey_their_maps(method, chaotic_map):
    start = OPTIMIZERS.get(method)([(0, 1)] * 3).ask()
    np.testing.assert_allclose(start[1:], chaotic_map(start[:-1]))


def test_an_orbit_that_would_die_at_zero_is_drawn_again():
    draws = iter([0.5, 0.25])
    assert orbit(lambda: np.array([next(draws)]), lambda z: 4 * z * (1 - z), 2).tolist() == [[0.25], [0.75]]


@pytest.mark.parametrize(("dimensions", "arms"), [(5, 1), (12, 5)])
def test_sfoa_explores_along_its_arms_only(dimensions, arms, batches, shifted_sphere):
    def run(carry):
        return batches("sfoa", first_batch_only(shifted_sphere), cube(dimensions), 80, 10, gp=1, carry=carry)

    members, *candidates = run(carry=False)
    assert (np.array(candidates) != members).sum(axis=2).max() == arms
    _, *candidates = run(carry=True)
    assert (np.diff(candidates, axis=0, prepend=0) != 0).sum(axis=2).max() == arms


def test_sfoa_regenerates_its_last_row(batches, shifted_sphere):
    members, *candidates = batches("sfoa", first_batch_only(shifted_sphere), cube(3), 50, 10, gp=0)
    for t, batch in enumerate(candidates, 1):
        np.testing.assert_allclose(batch[-1], np.exp(-t / 4 * 10) * members[-1])


def test_salp_followers_move_halfway_to_the_new_position_ahead(batches, shifted_sphere):
    *_, before, after = batches("salp", shifted_sphere, cube(3), 100, 10)
    np.testing.assert_allclose(after[5:], (before[5:] + after[4:-1]) / 2)


def test_sparrow_followers_sit_on_a_diagonal_through_the_best_producer(batches, shifted_sphere):
    _, producers, followers = batches("sparrow", shifted_sphere, cube(6), 60, 30)
    best = producers[shifted_sphere(producers).argmin()]
    for follower in followers[:9]:
        assert np.ptp((follower - best)[np.abs(follower) < 1]) < 1e-12


@pytest.mark.parametrize(("variant", "reach"), [("paper", 0), ("repaired", 0.6)])
def test_clssa_followers_end_at_the_origin_unless_repaired(variant, reach, batches, shifted_sphere):
    followers = batches("clssa", shifted_sphere, cube(10), 3000, 30, variant=variant)[-1][15:]
    assert np.median(np.abs(followers - reach * np.cos(2.4 * np.arange(1, 11)))) < 0.01


@pytest.mark.parametrize("method", ["sfoa", "msfoa", "nrbo", "fla", "ifla", "pko", "aoa", "ho", "sparrow"])
def test_greedy_members_outlast_worse_candidates(method, shifted_sphere):
    optimizer = OPTIMIZERS.get(method)(cube(4), 200, 10)
    first = optimizer.ask()
    optimizer.tell(shifted_sphere(first))
    while not optimizer.done:
        optimizer.tell(np.full(len(optimizer.ask()), np.inf))
    members = optimizer._steps.gi_frame.f_locals["x"]
    assert sorted(members.tolist()) == sorted(first.tolist())
