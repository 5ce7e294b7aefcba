"""Hierarchies, their totals, and forecasts that add up, against the textbook's matrix formula."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lfnet import LfnetError
from lfnet.data.task import Task
from lfnet.fleet.hierarchy import Hierarchy
from lfnet.fleet.reconciliation import reconciled
from lfnet.fleet.scores import overall
from lfnet.fleet.tables import LEAD_BITS
from lfnet.fleet.totals import Totals
from lfnet.presets import preset

TASK = Task.resolve(preset("task", "day_ahead"), pd.Timedelta("1h"))
PARENTS = {"a": "S", "b": "S", "c": "T", "S": "all", "T": "all"}
GRID = Hierarchy(
    ["feeder", "substation", "system"], {"a": 0, "b": 0, "c": 0, "S": 1, "T": 1, "all": 2}, PARENTS
)
OPEN = dict.fromkeys(GRID.levels, (0, 99))


def table(forecast, scale=1.0, floor=-np.inf):
    values = np.atleast_1d(forecast).astype(float)
    columns = {"forecast": values, "q95": values + 1, "error_scale": scale, "floor": floor}
    return pd.DataFrame(columns, (9 << LEAD_BITS) + np.arange(len(values)))


def moved(tables, spans=OPEN, hierarchy=GRID):
    return dict(reconciled(Totals(hierarchy, {}, spans), tables, tables.get))


def forecasts(*arguments):
    return {name: rows["forecast"].item() for name, rows in moved(*arguments).items()}


@given(st.lists(st.tuples(st.integers(0, 4), st.booleans()), min_size=1, max_size=12), st.integers(0, 99))
def test_it_is_weighted_least_squares(places, seed):
    """Some feeders hang on a region directly, so the trees are uneven, and there are two."""
    parents, levels = {}, {}
    for number, (station, is_direct) in enumerate(places):
        chain = [f"f{number}", None if is_direct else f"s{station}", f"r{station % 2}"]
        levels |= {name: level for level, name in enumerate(chain) if name}
        parents |= zip(kept := list(filter(None, chain)), kept[1:], strict=False)
    names, rng = sorted(levels), np.random.default_rng(seed)
    feeders = [name for name in names if not levels[name]]
    sums = np.array([[n in (f, parents[f], parents.get(parents[f])) for f in feeders] for n in names], float)
    base, scales = rng.normal(size=(len(names), 3)), rng.uniform(0.1, 9, (len(names), 3))
    tables = {name: table(*row) for name, *row in zip(names, base, scales, strict=True)}
    found = moved(tables, dict.fromkeys(names, (0, 99)), Hierarchy(["f", "s", "r"], levels, parents))
    for step in range(3):
        weighted = sums.T / (sums @ scales[: len(feeders), step])
        expected = sums @ np.linalg.solve(weighted @ sums, weighted @ base[:, step])
        np.testing.assert_allclose(
            [found[name]["forecast"].iloc[step] for name in names], expected, atol=1e-9
        )
    for name in names:
        np.testing.assert_allclose(found[name]["q95"] - found[name]["forecast"], 1)
        np.testing.assert_array_equal(found[name]["unreconciled"], tables[name]["forecast"])


def test_a_forecast_stops_at_zero_and_the_totals_still_add_up():
    base = {"a": 0.1, "b": 10, "c": 5, "S": 4, "T": 5, "all": 9}
    found = forecasts({name: table(value, floor=0.0) for name, value in base.items()})
    assert found["a"] == 0 and found["b"] < 10
    assert (found["S"], found["all"]) == pytest.approx((found["b"], found["b"] + found["c"]))


def test_a_series_without_a_forecast_is_not_taken_for_zero_unless_it_has_closed():
    tables = {name: table(value) for name, value in {"a": 1, "c": 5, "S": 4, "T": 5, "all": 9}.items()}
    assert forecasts(tables) == pytest.approx({"a": 1, "c": 5, "S": 4, "T": 5, "all": 9})
    closed = forecasts(tables, OPEN | {"b": (0, 8)})
    assert 1 < closed["a"] == pytest.approx(closed["S"])


def test_a_total_without_a_forecast_gets_the_sum_of_its_parts():
    found = forecasts({name: table(value) for name, value in {"a": 1, "b": 2, "c": 5}.items()})
    assert found == pytest.approx({"a": 1, "b": 2, "c": 5, "S": 3, "T": 5, "all": 8})


def load(level, days=40, temperature=0.0):
    index = pd.date_range("2021-01-01", periods=24 * days, freq="1h")
    return pd.DataFrame(
        {"load": level * (2 + np.sin(np.arange(len(index)) * np.pi / 12)), "temperature": temperature}, index
    )


def test_a_sum_fills_small_gaps_from_the_past_and_forgets_a_closed_series():
    small, large, other = load(1, days=20, temperature=10.0), load(50, temperature=20.0), load(7)
    small.iloc[200:210, 0] = large.iloc[300:305, 0] = np.nan
    frames = Totals.of(GRID, {"a": small, "b": large, "c": other}.items(), TASK).frames
    expected = load(1)["load"] * np.where(np.arange(960) < 34 * 24, 51, 50)
    expected.iloc[300:305] = np.nan
    pd.testing.assert_series_equal(frames["S"]["load"], expected, check_names=False, check_index=False)
    assert frames["S"]["temperature"].iloc[[0, -1]].tolist() == [15, 20]
    np.testing.assert_allclose(frames["all"]["load"][:300], load(58)["load"][:300])


def test_a_sums_weather_is_out_only_once_all_of_it_is():
    leads = {"a": 12.0, "b": 36.0}
    parts = {name: load(1).assign(**{"temperature [lead h]": lead}) for name, lead in leads.items()}
    assert set(Totals.of(GRID, parts.items(), TASK).frames["all"]["temperature [lead h]"].dropna()) == {12}


@pytest.mark.parametrize("days", [0, 10])
def test_the_parts_stand_in_for_a_silent_meter(days):
    hierarchy = Hierarchy(GRID.headings, GRID.levels, PARENTS, ["S"])
    series = {"a": load(1), "b": load(2), "c": load(7)} | ({"S": load(3, days)} if days else {})
    np.testing.assert_allclose(
        Totals.of(hierarchy, series.items(), TASK).frames["all"]["load"], load(10)["load"]
    )


@pytest.mark.parametrize(("metered", "rests"), [(3.0001, {}), (3.3, {"S": "rest of S"})])
def test_what_a_meter_has_beyond_its_parts_is_a_series(metered, rests):
    hierarchy = Hierarchy(GRID.headings, GRID.levels, PARENTS, ["S"])
    series = {"S": load(metered), "a": load(1), "b": load(2), "c": load(7)}
    totals = Totals.of(hierarchy, series.items(), TASK, lambda index: index < "2021-02-01")
    assert totals.hierarchy.rests == rests and set(totals.frames) == {"T", "all", *rests.values()}
    for name, level in {"all": metered + 7, **dict.fromkeys(rests.values(), 0.3)}.items():
        np.testing.assert_allclose(totals.frames[name]["load"], load(level)["load"])


@pytest.mark.parametrize(
    "content",
    [
        b"feeder,substation,system\na,S,all\nb,S,all\nc,T,all\n",
        "system;substation;feeder\r\nall;S;a\r\nall; S ;b\r\n;;\r\nall;T;c".encode("utf-8-sig"),
        'feeder\tsystem\tsubstation\n"a"\tall\tS\nb\tall\tS\nc\tall\tT\na\tall\tS\n'.encode("utf-16"),
    ],
)
def test_a_hierarchy_is_read_however_it_was_saved(tmp_path, content):
    (file := tmp_path / "grid.csv").write_bytes(content)
    found = Hierarchy.read(file, ["a", "b", "c", "T"])
    assert (found.headings, found.levels, found.parents) == (GRID.headings, GRID.levels, PARENTS)
    assert (found.metered, found.built) == (["T"], {"S", "all"})
    assert found.describe() == "feeder (3), substation (2), system (1); 1 of 3 totals are metered"


def test_an_accent_is_one_however_it_is_spelled(tmp_path):
    (file := tmp_path / "grid.csv").write_text(
        "feeder,substation\nS\u00fcd,\u00e9\nb,e\u0301", encoding="utf-8"
    )
    assert Hierarchy.read(file, ["Su\u0308d", "b"]).parts == {"\u00e9": ["Su\u0308d", "b"]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("feeder,substation\na,S\na,T\nb,T\nc,T", "'a' belongs to 'S' and to 'T'"),
        ("series,parent\na,S\nb,S\nS,all", "'S' stands under"),
        ("feeder,substation\nx,S", "none of the data's series"),
        ("a,S\nb,S\n", "needs headings"),
        ("feeder,substation\na,S,all", "more cells"),
        ("feeder\na", "two or more headings"),
        ("", "two or more headings"),
    ],
)
def test_a_wrong_hierarchy_is_refused(tmp_path, text, cause):
    (file := tmp_path / "grid.csv").write_text(text)
    with pytest.raises(LfnetError, match=cause):
        Hierarchy.read(file, ["a", "b"])


def test_the_overall_skill_is_that_of_the_geometric_mean():
    found = overall([{"skill": 75.0, "mae": 1e9}, {"skill": 0.0, "mae": 1.0}, {"skill": None, "mae": 0.0}])
    assert (found["skill"], found["series"], found["better_than_last_week"]) == (pytest.approx(50), 3, 1)
