from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lfnet.evaluation.breakdowns import breakdowns, error_table, worst_days
from tests.report.made_up import made_up_backtest, several
from tests.toy import weeks


def erring(frame, error, task="day_ahead"):
    """A backtest whose errors are a function of the time, the step and the load; the ridge's are twice those."""
    result = made_up_backtest(frame, task)[1]
    rows = result.timeline.horizon_rows(result.origins)[0]
    times, steps = result.timeline.index[rows.ravel()], (rows - rows[:, :1]).ravel()
    errors = np.reshape(error(times, steps, result.actual.ravel()), rows.shape)
    result = replace(
        result,
        forecasts={
            "forecast": result.actual + errors,
            "ridge": result.actual + 2 * errors,
            "seasonal_naive": result.actual + 2 * errors,
        },
    )
    table = error_table(result, "ridge")
    return breakdowns(result, table), worst_days(table)


def test_errors_are_found_at_their_local_hour_and_lead():
    frame = weeks().tz_localize("UTC").tz_convert("Asia/Tokyo")
    tables, _ = erring(
        frame, lambda times, *_: -7.0 * (times.hour == 18), {"name": "day_ahead", "gap": "14h"}
    )
    assert tables["hour"].query("error > 1e-9")[["error", "baseline"]].round(6).T.to_dict("list") == {
        "18": [7, 14]
    }
    assert tables["lead"]["error"].idxmax() == "33 h"


def test_errors_are_found_on_their_weekday_and_on_holidays():
    tables, _ = erring(weeks(), lambda times, *_: 5.0 * (times.day_name() == "Sunday"))
    assert tables["weekday"]["error"].round(6).to_dict() == dict.fromkeys(tables["weekday"].index, 0) | {
        "Sun": 5
    }
    tables, _ = erring(weeks(), lambda times, *_: 3.0 * (times.day_of_year % 11 == 0))
    assert tables["holiday"]["error"].round(6).to_dict() == {"other days": 0, "holidays": 3}


def test_a_week_ahead_is_grouped_by_its_days():
    tables, _ = erring(weeks(), lambda times, steps, _: steps // 24 + 1.0, "week_ahead")
    assert tables["lead"]["error"].round(6).to_dict() == {f"{day} d": day for day in range(1, 8)}


def test_daily_data_one_step_ahead_has_no_hours_and_no_leads():
    assert set(erring(weeks(200, "1D"), lambda times, steps, _: steps + 1.0)[0]) == {"weekday", "holiday"}


def test_missing_load_is_not_counted():
    frame = weeks()
    frame.loc["2021-02-01 03:00", "load"] = np.nan
    counts = erring(frame, lambda times, steps, _: steps + 1.0)[0]["hour"]["count"]
    assert counts["03"] == counts["04"] - 1


def test_a_small_series_can_have_the_worst_day():
    def error(times, steps, load):
        bad = (load < 50) & (times.normalize() == pd.Timestamp("2021-02-02"))
        return load * np.where(bad, -0.2, 0.01)

    worst = erring(several(weeks(), [1, 0.001]), error)[1].iloc[0]
    assert (worst["series"], worst["day"], worst["holiday"]) == (1, pd.Timestamp("2021-02-02"), True)
    assert worst["bias"] == -worst["error"] == pytest.approx(-20, rel=0.2)
