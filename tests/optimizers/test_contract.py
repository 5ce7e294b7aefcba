"""What every optimizer must do. A new file in lfnet/optimizers is picked up here."""

import numpy as np
import pytest

from lfnet.errors import LfnetError
from lfnet.optimizers import OPTIMIZERS, minimize, population_for

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.parametrize("method", OPTIMIZERS.names())]

UNEVEN_BOX = np.array([(1, 3), (-9, -2), (0.5, 0.75), (10, 400), (-3, -2.5), (2, 7), (1e-3, 1e-2)])
CUBE = np.array([(-1.0, 1.0)] * 4)
HOSTILE = {
    "zero": lambda x: 0.0,
    "constant": lambda x: 5.0,
    "negative": lambda x: -1 - np.abs(x).sum(),
    "huge": lambda x: 1e308 * np.sin(x[0] * 9),
    "partly nan": lambda x: np.nan if x[0] > 2 else x.sum(),
    "partly -inf": lambda x: -np.inf if x[0] > 2 else x.sum(),
    "all nan": lambda x: np.nan,
}


def check_run(method, f, box, evaluations, population):
    points, values = [], []

    def recorded(x):
        points.append(x.copy())
        values.append(f(x))
        return values[-1]

    result = minimize(recorded, box, method, evaluations, population)
    assert np.shape(points) == (evaluations, len(box))
    assert np.all((points >= box[:, 0]) & (points <= box[:, 1]))
    ranked = np.where(np.isfinite(values), values, np.inf)
    assert result.fun == ranked.min()
    assert np.array_equal(result.x, points[ranked.argmin()])
    assert result.history.tolist() == [ranked[: i + 1].min() for i in range(evaluations)]


@pytest.mark.parametrize("dimensions", [1, 4, 7])
def test_spends_the_budget_inside_the_box_and_returns_the_best(method, dimensions, shifted_sphere):
    for population in (OPTIMIZERS.get(method).min_population, 11):
        for evaluations in (1, population, population + 1, 203):
            check_run(method, shifted_sphere, UNEVEN_BOX[:dimensions], evaluations, population)


def test_survives_hostile_values(method):
    for f in HOSTILE.values():
        check_run(method, f, UNEVEN_BOX[:4], 150, 7)


def test_the_seed_alone_decides_the_points(method, batches, shifted_sphere):
    before = np.random.get_state()  # noqa: NPY002
    one, again, other = (np.vstack(batches(method, shifted_sphere, CUBE, 80, 10, s)) for s in (1, 1, 2))
    assert np.array_equal(one, again)
    assert not np.array_equal(one, other)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


def test_replay_resumes_a_run_whatever_the_caller_does_to_the_arrays(method, batches, shifted_sphere):
    optimizer = OPTIMIZERS.get(method)(CUBE, 120, 10, 0)
    for batch in batches(method, shifted_sphere, CUBE, 120, 10):
        assert len(batch)
        optimizer.ask()[:] = 99
        assert np.array_equal(optimizer.ask(), batch)
        values = shifted_sphere(batch)
        optimizer.tell(values)
        values[:] = -1
    assert optimizer.done


def test_worst_values_never_move_the_best_point(method, shifted_sphere):
    optimizer = OPTIMIZERS.get(method)(CUBE, 100, 10)
    first = optimizer.ask()
    optimizer.tell(shifted_sphere(first))
    while not optimizer.done:
        optimizer.tell(np.full(len(optimizer.ask()), np.inf))
    assert np.array_equal(optimizer.best_x, first[shifted_sphere(first).argmin()])


def test_refuses_too_small_a_population(method):
    least = OPTIMIZERS.get(method).min_population
    with pytest.raises(LfnetError, match=f"population of {method} .* at least {least}"):
        minimize(sum, CUBE, method, population=least - 1)


def test_the_fitted_population_makes_thirty_trials_a_search(method, batches, shifted_sphere):
    assert len(batches(method, shifted_sphere, CUBE, 30, population_for(method, 30))) >= 5
    assert population_for(method, 1) == OPTIMIZERS.get(method).min_population
    assert population_for(method, 10**6) == 30


def test_only_the_order_of_values_matters_unless_the_rule_has_ratios(method, batches, shifted_sphere):
    plain = np.vstack(batches(method, shifted_sphere, CUBE, 400, 10))
    bent = np.vstack(batches(method, lambda x: np.sqrt(shifted_sphere(x)) - 7, CUBE, 400, 10))
    uses_the_values_themselves = method in {"fla", "ifla", "pko", "sparrow"}
    assert np.array_equal(plain, bent) != uses_the_values_themselves


def test_scaling_the_box_scales_the_points_unless_steps_are_absolute(method, batches, shifted_sphere):
    plain = np.vstack(batches(method, shifted_sphere, CUBE, 150, 10))
    scaled = np.vstack(batches(method, lambda x: shifted_sphere(x / 128), CUBE * 128, 150, 10))
    has_absolute_steps = method in {"sparrow", "aoa", "ho"}
    assert np.allclose(plain, scaled / 128, atol=1e-8) != has_absolute_steps
