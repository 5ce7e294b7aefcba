import warnings

import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError, LfnetWarning
from lfnet.cli import main
from lfnet.evaluation import backtest
from tests.toy import known_at, quick, wandering

pytestmark = pytest.mark.filterwarnings("ignore::lfnet.LfnetWarning")

FRAME, HOUR, DAY = wandering(300), pd.Timedelta("1h"), pd.Timedelta("1D")
START = FRAME.index[24 * 240]
DAYS = pd.date_range(START + 4 * DAY, periods=18, freq="3D")
MODEL = {"members": ["ridge", "kernel", "quick"], "tune": "none"}


@pytest.fixture(scope="module")
def fitted():
    return quick(MODEL).fit(FRAME[FRAME.index < START])


def morning(origin=DAYS[0], late=0):
    return known_at(FRAME[FRAME.index < origin + DAY], origin - late * HOUR)


def scored(tables):
    table = pd.concat(tables)
    actual = FRAME["load"][table["timestamp"]].to_numpy()
    inside = (table["q05"] <= actual) & (actual <= table["q95"])
    return np.abs(table["forecast"] - actual).mean(), inside.mean(), (table["q95"] - table["q05"]).mean()


def notes_of(call):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", LfnetWarning)
        return call(), [str(note.message) for note in notes]


@pytest.mark.slow
def test_a_later_feed_costs_little_and_gets_wider_bands(fitted):
    errors, covered, widths = zip(
        *(scored(fitted.predict(morning(day, late), origin=day) for day in DAYS) for late in (0, 1, 6, 72)),
        strict=True,
    )
    assert (np.array(errors) / errors[0] < [1.01, 1.2, 1.6, 2.5]).all()
    assert min(covered) > 0.8
    assert (np.diff(widths) > 0).all()


def test_a_whole_morning_has_no_note_and_a_late_one_has_one(fitted):
    assert notes_of(lambda: fitted.predict(morning()))[1] == []
    (note,) = notes_of(lambda: fitted.predict(morning(late=54), origin=DAYS[0]))[1]
    assert "54 h early" in note


def test_a_forecast_in_the_past_of_the_weather_says_so_and_its_advice_works(fitted):
    table, (note,) = notes_of(lambda: fitted.predict(morning(late=48)))
    assert table["timestamp"].iloc[0] == DAYS[0] - 2 * DAY
    assert "in the past of the file's weather" in note
    advised = note.split("--origin ")[1].rstrip(".")
    to_noon = known_at(FRAME[: DAYS[0] + 36 * HOUR], DAYS[0] - 2 * DAY)
    assert notes_of(lambda: fitted.predict(to_noon))[1][0].endswith(f"--origin {advised}.")
    assert fitted.predict(morning(late=48), origin=advised)["timestamp"].iloc[0] == DAYS[0]


def test_a_feed_that_comes_back_after_days_forecasts_the_day_asked_for(fitted):
    rows = morning(day := DAYS[3])
    rows.loc[day - 5 * DAY : day - 3 * HOUR, "load"] = np.nan
    with pytest.raises(LfnetError, match="name the day with --origin"):
        fitted.predict(rows)
    assert scored([fitted.predict(rows, origin=day)])[0] < 50


def test_an_origin_weeks_after_the_load_is_refused(fitted):
    with pytest.raises(LfnetError, match="in the 14 days after"):
        fitted.predict(morning(DAYS[10], late=15 * 24), origin=DAYS[10])


@pytest.mark.parametrize("factor", [0.5, 0.9, 3.0, 1000])
def test_a_wrong_last_reading_counts_as_missing_and_is_named(fitted, factor):
    rows = morning()
    rows.loc[DAYS[0] - HOUR, "load"] *= factor
    table, notes = notes_of(lambda: fitted.predict(rows))
    assert any(
        f"at {DAYS[0] - HOUR:%Y-%m-%d %H:%M}. The forecast takes the expected" in note for note in notes
    )
    pd.testing.assert_frame_equal(table, fitted.predict(morning(late=1), origin=DAYS[0]), rtol=1e-4)


def test_a_stuck_meter_counts_as_missing_and_is_named(fitted):
    rows = morning()
    rows.loc[DAYS[0] - 3 * HOUR : DAYS[0] - HOUR, "load"] = rows["load"][DAYS[0] - 4 * HOUR]
    table, notes = notes_of(lambda: fitted.predict(rows))
    assert ["3 readings since" in note and "stuck" in note for note in notes] == [True]
    pd.testing.assert_frame_equal(table, fitted.predict(morning(late=3), origin=DAYS[0]), rtol=1e-4)


def test_predict_equals_the_backtest_on_bad_mornings(fitted):
    frame = FRAME.copy()
    frame.loc[DAYS[0] - 5 * HOUR : DAYS[0] + HOUR, "load"] = np.nan
    frame.loc[DAYS[1] - HOUR, "load"] /= 2
    frame.loc[DAYS[2] - 2 * HOUR :, "load"] *= 0.8
    frame.loc[DAYS[3] + 5 * HOUR, "temperature"] = 85
    tested = backtest(fitted, frame).table().drop(columns="actual")
    for day in [*DAYS[:4], *(DAYS[:4] + DAY)]:
        served = fitted.predict(known_at(frame, day), origin=day)
        pd.testing.assert_frame_equal(
            served, tested.query("origin == @day").reset_index(drop=True), rtol=1e-6
        )


@pytest.mark.parametrize("value", [-99, 85])
def test_an_impossible_temperature_is_named_and_does_no_harm(fitted, value):
    rows = morning()
    rows.loc[DAYS[0] + 14 * HOUR, "temperature"] = value
    table, (note,) = notes_of(lambda: fitted.predict(rows))
    assert note.startswith(f"'temperature' reads {value} at {DAYS[0]:%Y-%m-%d} 14:00")
    np.testing.assert_allclose(table["forecast"], fitted.predict(morning())["forecast"], rtol=0.01)
    rows.loc[DAYS[0] + 14 * HOUR :, "temperature"] = value
    with pytest.raises(LfnetError, match=r"'temperature' reads .* 14:00, which is impossible"):
        fitted.predict(rows)
    assert (fitted.predict(rows, missing_weather="fill")["guessed"] == "temperature").sum() == 10


@pytest.mark.slow
def test_missing_weather_is_guessed_on_request_with_wider_bands_that_hold(fitted):
    with pytest.raises(LfnetError, match="--missing-weather fill"):
        fitted.predict(morning()[:-24])
    whole = scored(fitted.predict(morning(day)) for day in DAYS)
    tables = [fitted.predict(morning(day)[:-24], missing_weather="fill") for day in DAYS]
    _, covered, width = scored(tables)
    assert covered > 0.8
    assert width > 1.5 * whole[2]
    assert (pd.concat(tables)["guessed"] == "temperature").all()


def test_leave_to_guess_changes_nothing_where_the_weather_is_there(fitted):
    table = fitted.predict(morning(), missing_weather="fill")
    assert (table.pop("guessed") == "").all()
    pd.testing.assert_frame_equal(table, fitted.predict(morning()))
    with pytest.raises(LfnetError, match="Choose from: stop, fill"):
        fitted.predict(morning(), missing_weather="guess")


def test_without_its_weather_column_a_model_falls_back_on_the_weather_that_it_kept(fitted):
    rows = morning(START)[:-24]
    table = fitted.predict(rows[["load"]], missing_weather="fill")
    np.testing.assert_allclose(table["forecast"], fitted.predict(rows, missing_weather="fill")["forecast"])


def test_the_command_marks_guessed_weather(fitted, tmp_path, capsys):
    fitted.save(model := tmp_path / "model")
    morning()[:-6].to_csv(file := tmp_path / "today.csv")
    out = tmp_path / "out.csv"
    assert main(["predict", str(model), str(file)]) != 0
    for extra in ([], ["--explain"]):
        flags = ["--missing-weather", "fill", "-o", str(out), "--plot", *extra]
        assert main(["predict", str(model), str(file), *flags]) == 0
        assert pd.read_csv(out)["guessed"].notna().tolist() == [False] * 18 + [True] * 6


@pytest.mark.parametrize("hour", [6, 14, 22])
@pytest.mark.slow
def test_a_forecast_from_any_hour_beats_the_midnight_one_and_its_band_holds(fitted, hour):
    tables = [fitted.predict(morning(day + hour * HOUR)) for day in DAYS]
    assert all(
        list(t["timestamp"]) == list(pd.date_range(t["origin"][0], periods=24, freq="h")) for t in tables
    )
    assert 0.8 < scored(tables)[1] < 0.98
    from_midnight = scored(fitted.predict(morning(day))[hour : hour + 2] for day in DAYS)
    error, _, width = scored(table[:2] for table in tables)
    assert error < 0.7 * from_midnight[0]
    assert width < 0.7 * from_midnight[2]


@pytest.mark.parametrize("adapt", [True, False])
@pytest.mark.parametrize("task", [{}, {"gap": "3h"}, {"gap": "14h"}, {"horizon": "36h"}], ids=str)
def test_an_intraday_forecast_needs_one_week_and_reads_nothing_later(adapt, task):
    forecaster = quick(MODEL | {"adapt": adapt}, task={"name": "day_ahead", **task}).fit(FRAME[: 24 * 90])
    origin = START + 15 * HOUR
    rows = FRAME[origin - 7 * DAY : origin + 38 * HOUR]
    table = forecaster.predict(known_at(rows, origin), origin=origin)
    pd.testing.assert_frame_equal(table, forecaster.predict(rows, origin=origin))
    np.testing.assert_allclose(table["forecast"], FRAME["load"][table["timestamp"]], rtol=0.1)
    assert (np.diff(table[["q05", "q25", "forecast", "q75", "q95"]]) >= 0).all()


def test_a_late_series_does_not_change_the_forecast_of_a_punctual_one():
    both = pd.concat([FRAME[: 24 * 70].assign(series="a"), wandering(70, seed=1).assign(series="b")])
    day = FRAME.index[24 * 65]
    forecaster, rows = quick(MODEL).fit(both[both.index < day - DAY]), known_at(both, day)
    whole = forecaster.predict(rows)
    rows.loc[(rows["series"] == "b") & (rows.index >= day - 5 * HOUR), "load"] = np.nan
    mixed = forecaster.predict(rows)
    pd.testing.assert_frame_equal(mixed[:24], whole[:24])
    assert mixed["origin"].iloc[-1] == day - 5 * HOUR
