import numpy as np
import pandas as pd
import pytest

from lfnet.data.synthetic import synthetic_load
from lfnet.evaluation.breaks import find_breaks
from lfnet.evaluation.metrics import break_sentence
from tests.report.made_up import changed, made_up_backtest, several

START = "2022-03-01"


def years(step="4h"):
    return synthetic_load(800, step)


def breaks_in(frame, start=START, **options):
    _, result = made_up_backtest(frame, **options)
    timeline, origins = result.timeline, result.origins
    return find_breaks(timeline, origins[timeline.index[origins] >= start])


@pytest.mark.parametrize("factor", [0, 0.7, 0.85, 1.15, 1.3])
@pytest.mark.parametrize("step", ["4h", "1D"])
def test_a_step_is_named_with_its_day_and_size(factor, step):
    found = breaks_in(changed(years(step), factor, "2022-06-15"))
    assert found == [
        {"series": None, "date": "2022-06-15", "change": pytest.approx(100 * factor - 100, abs=3)}
    ]


def test_a_closure_is_two_breaks_of_its_own_series_despite_gaps():
    frame = years().tz_localize("UTC").tz_convert("Europe/Berlin")
    closed = changed(frame, 0.5, "2022-04-04", "2022-07-03")
    closed.loc["2022-04-10":"2022-04-20", "load"] = np.nan
    found = breaks_in(pd.concat([frame.assign(series="a"), closed.assign(series="b")]), task="week_ahead")
    assert [(b["series"], b["date"], round(b["change"], -1)) for b in found] == [
        ("b", "2022-04-04", -50),
        ("b", "2022-07-04", 100),
    ]


def test_a_month_of_heat_is_a_break_only_where_no_temperature_explains_it():
    frame = years()
    frame.loc["2022-07-01":"2022-08-10", "temperature"] += 10
    frame["load"] = 1000 + 40 * (frame["temperature"] - 14).clip(lower=0)
    assert breaks_in(frame) == []
    frame.loc["2022-07-01":"2022-08-10", "load"] *= 2
    assert breaks_in(frame)


@pytest.mark.parametrize(
    "change",
    [
        (1.0, START),
        (1.05, "2022-06-15"),
        (0.5, "2022-06-15", "2022-07-01"),
        (0.5, "2022-12-18", "2023-01-09"),
        (0.7, "2022-02-20"),
        (0.7, "2023-03-05"),
    ],
    ids=["steady", "small", "a vacation", "Christmas", "before the span", "too late to tell"],
)
def test_what_is_no_break(change):
    assert breaks_in(changed(years(), *change)) == []


def test_a_load_that_always_wandered_needs_a_larger_step():
    frame = years()
    months = np.arange(len(frame)) // (6 * 35)
    frame["load"] *= np.random.default_rng(0).uniform(0.85, 1.15, months.max() + 1)[months]
    assert breaks_in(frame) == []


def test_too_short_a_past_and_a_dead_meter_give_none():
    assert breaks_in(changed(years(), 0.5, "2021-06-15"), start="2021-04-01") == []
    assert breaks_in(several(years(), [0, -1])) == []


def test_the_sentence_names_the_largest_few():
    breaks = [
        {"series": f"s{n}", "date": f"2022-0{n}-01", "change": 10.0 * n * (-1) ** n} for n in range(1, 6)
    ]
    assert break_sentence({"breaks": breaks}).endswith(
        ": s3 fell by 30% on 2022-03-01, s4 rose by 40% on 2022-04-01, s5 fell by 50% on 2022-05-01, and 2 more."
    )
