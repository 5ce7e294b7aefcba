import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lfnet.data import repair
from lfnet.data.filling import fill_periodic
from lfnet.data.repair import JUMP, STUCK, ZERO
from lfnet.training import IMFDataModule
from tests.toy import wandering

FRAME = wandering(150)
LOAD, ROW = FRAME["load"].to_numpy(), 24 * 130 + 23


@pytest.fixture(scope="module")
def timeline_of():
    preprocessor = IMFDataModule(FRAME, "none").dataset.preprocessor
    return lambda load, name="": preprocessor.timeline({name: FRAME[: len(load)].assign(load=load)})


def changed(rows, factor):
    load = LOAD.copy()
    load[rows] *= factor
    return load


def test_sound_load_is_left_as_it_is(timeline_of):
    np.testing.assert_array_equal(timeline_of(LOAD).load, LOAD)


@pytest.mark.parametrize(("hours", "share"), [(1, 0.15), (6, 0.3), (30, 0.6)])
def test_a_fill_errs_far_less_than_last_weeks_load(timeline_of, hours, share):
    rows = (np.arange(24 * 110, len(LOAD) - 30, 79)[:, None] + np.arange(hours)).ravel()
    load = changed(rows, np.nan)
    ours, pasted = (np.abs(v - LOAD)[rows].mean() for v in (timeline_of(load).load, fill_periodic(load, 24)))
    assert ours < share * pasted


@pytest.mark.parametrize("factor", [0.5, 0.9, 3.0, -1.0])
@pytest.mark.parametrize("hours", [1, 3])
def test_wrong_readings_and_no_others_are_replaced_and_still_scored(timeline_of, factor, hours):
    rows = np.arange(ROW, ROW + hours)
    timeline = timeline_of(load := changed(rows, factor))
    assert np.flatnonzero(timeline.doubts).tolist() == rows.tolist()
    assert not timeline.is_believed(rows, len(LOAD)).any()
    np.testing.assert_allclose(timeline.load[rows], LOAD[rows], rtol=0.03)
    np.testing.assert_array_equal(timeline.measured, load)


def test_a_jump_that_lasts_is_believed_and_then_confirmed(timeline_of):
    timeline = timeline_of(load := changed(slice(ROW, None), 0.7))
    assert np.flatnonzero(timeline.doubts == JUMP)[:6].tolist() == list(range(ROW, ROW + 6))
    assert (timeline.doubts > 0).sum() <= 9

    def seen_at(origin):
        return timeline.load[ROW] + timeline.bridges(np.array([origin]), np.array([ROW - origin])).item()

    assert seen_at(ROW + 6) == pytest.approx(LOAD[ROW], rel=0.02)
    assert seen_at(ROW + 7) == pytest.approx(load[ROW])


def test_a_spike_that_comes_every_day_becomes_a_habit(timeline_of):
    timeline = timeline_of(changed(slice(ROW, None, 24), 1.3))
    assert timeline.doubts[ROW] == timeline.doubts[ROW + 24] == JUMP
    assert not timeline.doubts[ROW + 10 * 24 :].any()


@pytest.mark.parametrize("factor", [0.5, 0.9])
@pytest.mark.parametrize("days", [1, 7])
def test_an_export_in_mid_interval_never_does(timeline_of, factor, days):
    rows = np.arange(ROW, len(LOAD), 24 * days)
    assert np.flatnonzero(timeline_of(changed(rows, factor)).doubts).tolist() == rows.tolist()


@pytest.mark.parametrize(("zeros", "doubted"), [("auto", True), ("load", False)])
def test_a_few_outages_do_not_make_a_last_zero_load(zeros, doubted):
    load = changed([*(np.array([[500], [900], [1500]]) + np.arange(3)).ravel(), -1], 0)
    timeline = IMFDataModule(FRAME.assign(load=load), "none", zeros=zeros).dataset.timeline
    assert timeline.measured[-1] == 0
    assert timeline.load[-1] == pytest.approx(LOAD[-1] * doubted, rel=0.03)


def test_a_stuck_meter_is_doubted_however_long(timeline_of):
    load, rows = LOAD.copy(), np.arange(ROW - 2, ROW + 10)
    load[rows] = load[rows[0] - 1]
    timeline = timeline_of(load)
    assert np.flatnonzero(timeline.doubts == STUCK).tolist() == rows.tolist()
    np.testing.assert_allclose(timeline.load[rows], LOAD[rows], rtol=0.06)


def test_a_load_that_rests_at_one_value_is_not_stuck():
    frame = FRAME.assign(load=FRAME["load"].where(FRAME.index.hour > 5, 500.0))
    assert not (IMFDataModule(frame, "none").dataset.timeline.doubts == STUCK).any()


def test_zeros_that_training_never_had_are_set_aside_for_three_days(timeline_of):
    timeline = timeline_of(changed(slice(ROW, ROW + 100), 0))
    assert np.flatnonzero(timeline.doubts == ZERO).tolist() == list(range(ROW, ROW + 72))
    assert (timeline.load[ROW + 72 : ROW + 100] == 0).all()


def test_a_gap_is_drawn_towards_the_reading_after_it(timeline_of):
    rows = (np.arange(24 * 110, len(LOAD) - 30, 53)[:, None] + np.arange(8)).ravel()
    timeline = timeline_of(changed(rows, np.nan))
    forward, bridged = (np.abs(timeline.load + b - LOAD)[rows].mean() for b in (0, timeline.bridge))
    assert bridged < 0.8 * forward


DAMAGE = st.tuples(
    st.integers(24 * 8, len(LOAD)), st.integers(1, 40), st.sampled_from([np.nan, 0, 0.5, 0.9, 4])
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(DAMAGE, min_size=1, max_size=8), st.integers(0, 45), st.sampled_from(["", "a new series"]))
def test_what_is_seen_at_an_origin_depends_on_no_later_load(timeline_of, damages, after, name):
    load = LOAD.copy()
    for first, count, factor in damages:
        load[first : first + count] *= factor
    origin = np.array([min(damages[0][0] + after, len(load))])
    seen = [
        timeline.load[: origin[0]] + timeline.bridges(origin, np.arange(-origin[0], 0))[0]
        for timeline in (timeline_of(load, name), timeline_of(load[: origin[0]], name))
    ]
    assert np.isfinite(seen).all()
    np.testing.assert_allclose(*seen, rtol=1e-9)


def test_verdicts_do_not_depend_on_where_blocks_end(timeline_of, monkeypatch):
    load = changed(np.arange(24 * 20, len(LOAD), 119), 0.6)
    whole = timeline_of(load).doubts
    monkeypatch.setattr(repair, "BLOCK_DAYS", 5)
    np.testing.assert_array_equal(timeline_of(load).doubts, whole)
    assert whole.any()


@pytest.mark.parametrize("step", ["5min", "30min", "6h", "1D"])
def test_any_step_has_its_half_counted_reading_doubted(step):
    frame = wandering(40 if step == "5min" else 200, step)
    true = frame["load"].iloc[-1]
    frame.iloc[-1, 0] /= 2
    assert IMFDataModule(frame, "none").dataset.timeline.load[-1] == pytest.approx(true, rel=0.08)


def test_the_naive_baselines_read_what_was_measured():
    frame = FRAME.assign(load=changed(ROW, 3))
    known = IMFDataModule(frame, "none").dataset.unrepaired(np.array([ROW + 1]))
    pd.testing.assert_series_equal(
        pd.Series(known.recent_load(5)[0]), pd.Series(frame["load"].values[ROW - 4 : ROW + 1])
    )
