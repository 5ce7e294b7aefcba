import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lfnet import LfnetError, LfnetWarning
from lfnet.data.reading import read, read_load
from tests.data.reading.samples import assert_same, kinds, sample


def hours(*spans):
    """Rows from (day, hour, length)."""
    return [row for day, hour, length in spans for row in range(24 * day + hour, 24 * day + hour + length)]


def plant(*spans, days=90, column=None, values=(1.0, 0.0)):
    """A load that is zero in the spans, in which the column has the second of its values."""
    frame = sample(days)
    is_shut = np.isin(np.arange(len(frame)), hours(*spans))
    frame.loc[is_shut, "load"] = 0
    return frame.assign(**{column: np.where(is_shut, values[1], values[0])}) if column else frame


def dead(frame, *spans):
    frame = frame.copy()
    frame.iloc[hours(*spans), 0] = 0
    return frame


def blanks(source, **options):
    return np.flatnonzero(read(source, **options).frame["load"].isna()).tolist()


SHUTDOWNS = [(20, 0, 48), (45, 9, 5), (61, 0, 24 * 9)]


@pytest.mark.parametrize(
    ("column", "values", "known"),
    [
        ("running", (1, 0), []),
        ("shutdown", (0, 1), []),
        ("holiday", (0, 1), []),
        ("holiday", (np.nan, 1), []),
        ("planned output", (80, 0), []),
        ("mode", (3, 7), ["mode"]),
        ("status", (1, 0), ["status"]),
    ],
)
def test_announced_zeros_are_load_from_the_first_and_a_dead_meter_is_not(column, values, known):
    frame = plant(*SHUTDOWNS, column=column, values=values)
    reading = read(frame, hints={"known": known})
    assert_same(reading.frame[["load"]], frame[["load"]])
    assert kinds(reading) == {}
    for outage in [(27, 0, 30), (22, 0, 30), (44, 3, 30)]:  # a week after one, right after, right before
        assert blanks(dead(frame, outage), hints={"known": known}) == hours(outage)


@pytest.mark.parametrize(
    ("column", "values"), [("meter_ok", (1, 0)), ("voltage", (230, 0)), ("temperature", (1, 0))]
)
def test_a_column_that_fails_with_the_meter_explains_nothing(column, values):
    assert blanks(plant((20, 0, 30), column=column, values=values)) == hours((20, 0, 30))


@pytest.mark.parametrize("outage", [(22, 0, 24), (12, 5, 24 * 40)])
def test_holidays_with_load_explain_no_dead_meter(outage):
    frame = sample(90)
    frame["holiday"] = (np.arange(len(frame)) // 24 % 11 == 0) * 1.0
    assert blanks(dead(frame, outage)) == hours(outage)


def test_a_short_file_follows_what_a_long_one_showed_about_holidays():
    shut = plant((30, 0, 24), (80, 0, 24), column="holiday", values=(0, 1))
    works, short = shut.assign(load=sample(90)["load"]), shut[24 * 70 :]
    assert blanks(short, hints=read(shut[: 24 * 60]).options) == []
    assert blanks(short, hints=read(works[: 24 * 60]).options) == hours((10, 0, 24))


def test_a_load_may_take_some_hours_to_follow_its_plan():
    frame = plant((20, 2, 46)).assign(running=plant((20, 0, 48), column="running")["running"])
    assert blanks(frame) == []


def test_a_plan_in_the_second_file_and_a_countrys_holidays_explain_zeros():
    frame = plant((20, 0, 48), column="tons", values=(80, 0))
    reading = read(frame[["load"]], weather=frame[["tons"]].resample("1D").mean())
    assert kinds(reading) == {} and blanks(reading.frame) == []
    good_friday = plant((92, 0, 24), days=100)
    assert blanks(good_friday) and not blanks(good_friday, hints={"country": "DE"})


IRREGULAR = [(12, 0, 24), (25, 6, 8), (41, 0, 72), (58, 13, 3), (80, 0, 48)]


def test_zeros_are_load_from_their_third_time():
    reading = read(frame := plant(*IRREGULAR))
    assert blanks(frame) == hours(*IRREGULAR[:2]) and kinds(reading) == {"dead meter": 32}
    assert_same(read_load(reading.frame), reading.frame)
    assert blanks(reading.frame[24 * 65 :]) == []
    late = frame[24 * 65 :]
    assert blanks(late) and not blanks(late, hints=json.loads(json.dumps(reading.options)))


def test_short_files_in_turn_add_up_to_a_habit():
    frame, options = plant(*IRREGULAR), None
    for day in range(10, 50, 3):
        options = read(frame[24 * (day - 10) : 24 * day], hints=options).options
    assert options["pauses"] == read(frame[: 24 * 50]).options["pauses"]


@pytest.mark.parametrize(
    "outages", [[(day, 5, 1) for day in (12, 25, 41, 58)], [(day, 0, 24) for day in (12, 130, 250)]]
)
def test_lost_readings_and_rare_outages_are_no_habit(outages):
    assert blanks(plant(*outages, days=260)) == hours(*outages)


def test_gaps_are_no_habit():
    frame = plant((60, 0, 24))
    frame.iloc[hours(*IRREGULAR[:3])] = np.nan
    assert kinds(read(frame))["dead meter"] == 24


def test_nightly_zeros_do_not_excuse_a_dead_fortnight():
    frame = plant(*[(day, 0, 6) for day in range(90)], (50, 0, 24 * 14))
    assert blanks(frame) == hours((51, 0, 24 * 13 + 6))


def test_each_series_has_its_own_habit():
    frames = {"a": plant(*IRREGULAR), "b": plant(IRREGULAR[-1])}
    frame = read(pd.concat(rows.assign(series=name) for name, rows in frames.items())).frame
    assert frame["load"].isna().groupby(frame["series"]).sum().to_dict() == {"a": 32, "b": 48}
    assert_same(read_load(frame), frame)


def test_the_option_settles_it_and_stays_with_the_frame():
    frame = plant((20, 0, 72))
    reading = read(frame, zeros="load")
    assert kinds(reading) == {} and blanks(reading.frame) == blanks(frame, hints=reading.options) == []
    assert blanks(reading.frame, zeros="auto") == hours((20, 0, 72))
    assert blanks(plant(*SHUTDOWNS, column="running"), zeros="missing") == hours(*SHUTDOWNS)
    with pytest.raises(LfnetError, match="Choose from: auto, load, missing"):
        read(frame, zeros="keep")
    with pytest.raises(LfnetError, match=r"All of the load is zero.*data\.zeros"):
        read(frame * 0, zeros="missing")


SPANS = st.lists(st.tuples(st.integers(1, 55), st.integers(0, 23), st.integers(1, 90)), max_size=6)


@settings(max_examples=60)
@given(SPANS, SPANS, SPANS, SPANS, st.sampled_from(["running", "holiday"]), st.integers(30, 1400))
def test_verdicts_are_causal_and_final(planned, unplanned, gaps, idle_plans, column, cut):
    frame = dead(plant(*planned, days=60, column=column, values=(0, 1)), *unplanned)
    frame.iloc[hours(*gaps[:2]), 0] = np.nan
    frame.iloc[hours(*idle_plans[:1]), 1] = 1
    whole = read(frame).frame
    assert_same(read(frame[:cut]).frame, whole[:cut])
    assert_same(read(whole).frame, whole)


def test_read_load_warns_once_of_all_that_it_blanks_or_drops():
    frame = plant((20, 0, 5))
    frame.iloc[100], frame.iloc[200], frame.iloc[900] = -9999, np.nan, 9000
    with pytest.warns(LfnetWarning) as caught:
        once = read_load(pd.concat([frame, frame[5:6].shift(freq="7min")]).sort_index())
    (warning,) = caught
    text = str(warning.message)
    assert all(part in text for part in ("dead meter: 5", "data.zeros", "missing-value code", "off the grid"))
    assert "spike" not in text and warning.filename == __file__
    with warnings.catch_warnings(action="error"):
        read_load(once)
