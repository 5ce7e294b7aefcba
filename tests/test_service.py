"""What real mornings bring: other clocks, faulty meters, patchy weather, and load that leaves its range."""

import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, LfnetWarning, read_load
from lfnet.evaluation import backtest
from tests.toy import TEST_START, known_at, quick, weeks

ORIGIN = pd.Timestamp("2021-02-18")
MORNING = {"name": "day_ahead", "gap": "14h"}


@pytest.fixture(scope="module")
def fitted():
    return quick().fit(weeks(), test_start=TEST_START)


def test_a_measured_daily_value_is_known_only_when_its_day_is_over():
    frame = weeks()
    frame["temperature"] = frame["temperature"].resample("1D").transform("max")
    forecaster = quick(task=MORNING, past=["temperature"]).fit(frame, test_start=TEST_START)

    def forecast(warmer_from):
        warmer = frame.assign(temperature=frame["temperature"] + 15 * (frame.index >= warmer_from))
        return forecaster.predict(warmer, origin="2021-02-18")

    assert (forecast("2022")["origin"] == pd.Timestamp("2021-02-17 10:00")).all()
    assert forecast("2021-02-17").equals(forecast("2022"))
    assert not forecast("2021-02-16").equals(forecast("2022"))


def test_columns_of_a_weather_file_are_known_in_python_too_but_not_its_prices():
    frame = weeks()
    weather = frame[["temperature", "price"]].rename(columns={"temperature": "station_1"})
    inputs = quick().fit(read_load(frame[["load"]], weather=weather)[24:]).fitted.preprocessor.inputs
    assert (inputs.known, inputs.past) == (["station_1"], ["price"])


def test_data_is_put_on_the_models_clock_unless_another_is_named():
    frame = weeks().tz_localize("America/New_York")
    forecaster = quick().fit(frame, test_start=TEST_START)
    known = known_at(frame, ORIGIN.tz_localize("America/New_York"))
    assert forecaster.predict(known.tz_convert("UTC")).equals(forecaster.predict(known))
    assert backtest(forecaster, frame.tz_convert("UTC")).scores() == backtest(forecaster, frame).scores()
    assert str(forecaster.predict(known, timezone="America/Toronto")["origin"].dt.tz) == "America/Toronto"


@pytest.mark.parametrize(
    ("column", "rows", "factor", "note"),
    [
        (
            "load",
            slice(-25, -24),
            0.3,
            "a spike or a dip.* at 2021-02-17 23:00. The forecast takes the expected",
        ),
        ("load", slice(-48, -24), 0, "suspect values .* taken as missing"),
        ("load", slice(-60, -40), np.nan, "20 recent values of 'load' are missing"),
        ("temperature", slice(-60, -24), np.nan, "36 recent values of 'temperature' are missing"),
    ],
)
def test_predict_notes_faults_in_the_last_week(fitted, column, rows, factor, note):
    frame = known_at(weeks(), ORIGIN)
    frame.loc[frame.index[rows], column] *= factor
    with pytest.warns(LfnetWarning) as notes:
        fitted.predict(frame)
    assert pd.Series([str(found.message) for found in notes]).str.contains(note).any()


def test_training_notes_weather_that_stops():
    frame = weeks()
    frame.loc[TEST_START:, "temperature"] = np.nan
    with pytest.warns(LfnetWarning, match="100% of 'temperature' is missing in the test span"):
        quick().datamodule(frame, test_start=TEST_START)


def test_holidays_may_be_marked_with_blanks_between():
    blanks = weeks().assign(holiday=lambda frame: frame["holiday"].replace(0, np.nan))
    marked, plain = (quick().fit(frame).predict(known_at(frame, ORIGIN)) for frame in (blanks, weeks()))
    assert marked.equals(plain)


def test_the_ridge_follows_load_that_turns_negative_after_training():
    frame = weeks(150)
    sun = np.maximum(0, np.cos(2 * np.pi * (frame.index.hour - 12) / 24))
    frame["load"] -= sun * np.interp(np.arange(len(frame)), [0, 2400, 3300], [0, 700, 1500])
    result = backtest(quick().fit(frame, split=(0.65, 0.1, 0.25)), frame)
    assert np.nanmin(result.actual) < 0
    assert result.forecasts["ridge"].min() < 0


def test_daily_updates_before_noon_calibrate_on_whole_days():
    frame = weeks()
    forecaster = quick({"adapt": False}, task=MORNING).fit(frame[frame.index < TEST_START])
    before = len(forecaster.fitted.bands.conformity_scores)
    for day in (13, 14):
        forecaster.update(known_at(frame, pd.Timestamp(2021, 2, day, 10)))
    assert len(forecaster.fitted.bands.conformity_scores) == before + 48


def test_fit_reads_a_file_and_predict_remembers_how(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    frame = known_at(weeks(), ORIGIN).rename(columns={"load": "A", "price": "B"})
    frame.to_csv(tmp_path / "load.csv")
    quick(known=frame.columns[1:3]).fit(tmp_path / "load.csv", target="A").save("~/model")
    assert Forecaster.load(tmp_path / "model").predict(tmp_path / "load.csv")["forecast"].mean() > 900


@pytest.mark.parametrize("precision", ["64-true", "bf16-mixed"])
def test_other_precisions_train_and_save(precision, tmp_path):
    quick("tcn", trainer={"precision": precision}).fit(weeks()).save(tmp_path / "model")
    assert (
        Forecaster.load(tmp_path / "model")
        .predict(known_at(weeks(), ORIGIN))["forecast"]
        .between(800, 1500)
        .all()
    )
