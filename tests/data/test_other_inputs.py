"""Text as an input, make-up days, regional holidays, and the load in disguise."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

from lfnet import Forecaster, LfnetError, LfnetWarning, read_load
from lfnet.data.features.days_off import public_holidays, working_weekdays
from lfnet.evaluation import backtest
from tests.forecast_weather import HOUR, morning, regressions, slow_noise
from tests.toy import wandering

DAY = pd.Timestamp("2022-04-10")
# The State Council's notice for 2023, and the last days of 2022.
MAKE_UP_DAYS = pd.to_datetime(
    ["2023-01-28", "2023-01-29", "2023-04-23", "2023-05-06", "2023-06-25", "2023-10-07", "2023-10-08"]
)
FESTIVALS = [
    ("2022-12-31", 3),
    ("2023-01-21", 7),
    ("2023-04-05", 1),
    ("2023-04-29", 5),
    ("2023-06-22", 3),
    ("2023-09-29", 8),
]
DAYS_OFF = pd.DatetimeIndex(np.concatenate([pd.date_range(first, periods=days) for first, days in FESTIVALS]))


def tariffed(values=("blue", "white", "red")):
    frame, days = wandering(100), np.random.default_rng(0).integers(3, size=100).repeat(24)
    return frame.assign(load=frame["load"] * np.array([1, 0.85, 0.6])[days], tariff=np.array(values)[days])


@pytest.fixture(scope="module")
def coloured(tmp_path_factory):
    frame, folder = tariffed(), tmp_path_factory.mktemp("model")
    regressions(known=["temperature", "tariff"]).fit(frame[: DAY - HOUR]).save(folder)
    return Forecaster.load(folder), morning(frame, DAY, days=8)[: DAY + 23 * HOUR]


def on_the_day(rows, value):
    return rows.assign(tariff=rows["tariff"].where(rows.index < DAY, value))


def test_a_text_column_that_is_named_is_learned(coloured):
    model, rows = coloured
    red, blue = (model.predict(on_the_day(rows, value))["forecast"].mean() for value in (" Red", "blue"))
    assert red / blue == pytest.approx(0.6, abs=0.07)


def test_a_value_that_training_never_had_stops_a_forecast_and_the_way_out_works(coloured):
    model, rows = coloured
    message = (
        "'tariff' is 'green' at 2022-04-10 00:00, a value that training never had.*'blue', 'red', 'white'"
    )
    with pytest.raises(LfnetError, match=f"{message}.*--missing-weather fill"):
        model.predict(on_the_day(rows, "green"))
    with pytest.warns(LfnetWarning, match=message):
        assert len(model.predict(on_the_day(rows, "green"), missing_weather="fill")) == 24
    with pytest.raises(LfnetError, match=r"'tariff' is missing.*temperature, tariff filled in"):
        model.predict(on_the_day(rows, None))
    with pytest.raises(LfnetError, match="reads the column 'tariff', which"):
        model.predict(rows.drop(columns="tariff"))


def test_in_a_text_that_names_events_a_blank_is_none():
    frame = tariffed((None, None, "strike")).rename(columns={"tariff": "event"})
    frame["load"] = wandering(100)["load"] * np.where(frame["event"].notna(), 0.6, 1)
    model, rows = (
        regressions(known=["temperature", "event"]).fit(frame[: DAY - HOUR]),
        morning(frame, DAY, days=8),
    )
    calm, strike = (
        model.predict(rows.assign(event=rows["event"].where(rows.index < DAY, value)))["forecast"].mean()
        for value in (None, "strike")
    )
    assert strike / calm == pytest.approx(0.6, abs=0.07)
    assert len(model.predict(rows.assign(event=None))) == 24


def test_of_a_type_of_day_only_the_rare_value_is_a_holiday():
    frame = wandering(60)
    frame["kind"] = np.where(frame.index.day % 10 == 0, "holiday", "non-holiday")
    inputs = regressions(known=["kind"]).datamodule(frame).dataset.preprocessor.inputs
    assert inputs.holiday_columns == ["kind=holiday"]


def test_a_short_file_whose_only_value_looks_like_a_no_is_still_text():
    frame = tariffed(("N", "H", "S"))
    model = regressions(known=["temperature", "tariff"]).fit(frame[: DAY - HOUR])
    rows = morning(frame, DAY, days=8).assign(tariff="N")
    flags = rows.drop(columns="tariff").assign(**{"tariff=h": 0.0, "tariff=n": 1.0, "tariff=s": 0.0})
    pd.testing.assert_frame_equal(model.predict(rows), model.predict(flags))


def test_a_value_that_first_comes_in_the_test_span_is_noted_and_changes_nothing_before():
    frame, start = tariffed(), DAY - pd.Timedelta(days=10)
    later = on_the_day(frame, "amber")
    with pytest.warns(LfnetWarning, match="'tariff' is 'amber'"):
        model = regressions(known=["tariff"]).fit(later, test_start=start)
    tables = (
        backtest(model, later).table(),
        backtest(regressions(known=["tariff"]).fit(frame, test_start=start), frame).table(),
    )
    pd.testing.assert_frame_equal(*(table[table["origin"] < DAY] for table in tables))


def test_text_that_read_load_has_left_out_is_read_as_the_message_says(tmp_path):
    tariffed().to_csv(file := tmp_path / "load.csv")
    with pytest.raises(LfnetError, match="give fit the file itself"):
        regressions(past=["tariff"]).fit(read_load(file))
    inputs = regressions(past=["tariff"]).fit(file).fitted.preprocessor.inputs
    assert inputs.past == ["tariff=blue", "tariff=red", "tariff=white"]


def test_chinas_days_off_and_make_up_days_are_those_of_the_official_notice():
    days = pd.date_range("2022-12-20", "2023-12-20")
    assert days[public_holidays(days, "CN", with_weekends=True) > 0].equals(DAYS_OFF)
    weekday = working_weekdays(days, "CN", "working day")
    assert days[(weekday < 5) & (days.day_of_week >= 5)].equals(MAKE_UP_DAYS)


@pytest.mark.parametrize("is_worked", [True, False])
def test_a_make_up_day_is_forecast_as_the_load_has_treated_the_earlier_ones(is_worked):
    frame = wandering(292, start="2022-12-20")
    days = frame.index.normalize()
    is_off = ((days.day_of_week >= 5) & ~(is_worked & days.isin(MAKE_UP_DAYS))) | days.isin(DAYS_OFF)
    frame["load"] *= np.where(is_off, 0.6, 1)
    result = backtest(regressions(country="CN").fit(frame, test_start="2023-10-01"), frame).table()
    saturday = result[result["origin"] == "2023-10-07"]
    assert saturday["forecast"].mean() / saturday["actual"].mean() == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("bare", ["CH", "GB", "CA"])
def test_a_bare_country_with_regional_holidays_gets_a_note_whose_advice_works(bare):
    frame = wandering(60, start="2021-12-01")
    with pytest.warns(LfnetWarning, match=r"only the \d+ holidays of the whole country") as caught:
        regressions(country=bare).datamodule(frame)
    advised = re.findall(r"as in data.country=([\w-]+)", " ".join(str(note.message) for note in caught))
    with warnings.catch_warnings():
        warnings.simplefilter("error", LfnetWarning)
        for country in (advised[0], "FR", "US"):
            assert (
                regressions(country=country).datamodule(frame).dataset.preprocessor.inputs.country == country
            )


@pytest.mark.parametrize(("column", "noise"), [("temperature", 0), ("temperature", 5), ("plan", 0.5)])
def test_a_known_input_that_is_all_but_the_load_is_refused_and_may_be_past_only(column, noise):
    frame = wandering(40)[["load"]]
    frame[column] = (frame["load"] + np.random.default_rng(0).normal(0, noise, len(frame))) / 50
    frame.loc[frame.index[300], column] = 0
    with pytest.raises(LfnetError, match=f"'{column}' is all but a copy of the load.*data.past"):
        regressions(known=None if column == "temperature" else [column]).fit(frame)
    assert regressions(past=[column]).datamodule(frame).dataset.preprocessor.inputs.past == [column]


def test_a_made_up_load_that_is_a_line_in_the_temperature_only_gets_a_warning():
    frame = wandering(40).assign(load=lambda rows: 1000 + 20 * rows["temperature"])
    with pytest.warns(LfnetWarning, match="all but a copy of the load"):
        assert regressions().datamodule(frame).dataset.preprocessor.inputs.known == ["temperature"]


def test_a_good_forecast_of_the_load_and_a_plan_that_sets_it_are_no_copies():
    frame = wandering(40)[["load"]]
    forecast = frame.assign(plan=frame["load"] * (1 + 0.01 * slow_noise(len(frame), 0)))
    states = np.random.default_rng(0).integers(1, 4, len(frame))
    for rows in (forecast, frame.assign(load=100.0 * states, plan=states)):
        assert regressions(known=["plan"]).datamodule(rows).dataset.preprocessor.inputs.known == ["plan"]


def test_an_input_that_looks_like_a_meters_number_in_a_short_file_is_kept():
    frame = wandering(60)
    frame["Schichtnummer"] = frame.index.day_of_year // 20
    day = frame.index[-24]
    model = regressions(past=["Schichtnummer"]).fit(frame[: day - HOUR])
    del model.reading["past"]  # as in a model of an earlier release, which took it unasked
    assert model.fitted.preprocessor.inputs.past == ["Schichtnummer"]
    assert len(model.predict(morning(frame, day, days=8).assign(Schichtnummer=3))) == 24
