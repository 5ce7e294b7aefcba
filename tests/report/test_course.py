import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lfnet.data.synthetic import synthetic_load
from lfnet.evaluation.breakdowns import error_course, error_table, weight_course
from lfnet.evaluation.metrics import NEAR_ZERO_NOTE
from lfnet.job import Job
from lfnet.report.course_section import course
from lfnet.report.lines import line_chart
from lfnet.run import run
from tests.report.made_up import changed, made_up_backtest, several
from tests.toy import weeks

METRICS = {"breaks": [], "leaks_future": False, "members": {"mine": "my_<own>"}}
DAYS = pd.date_range("2021-01-08", "2021-02-18")


def backtest_of(frame, **options):
    """From February on, the last series' weight goes to `mine`, and its forecast is 10% too low."""
    _, result = made_up_backtest(frame, **options)
    timeline, origins = result.timeline, result.origins
    late = (timeline.index[origins] >= "2021-02-01") & (timeline.series[origins] == len(timeline.names) - 1)
    forecasts = result.forecasts | {"forecast": result.actual * (1 - 0.1 * late[:, None])}
    return replace(
        result, forecasts=forecasts, weights={"ridge": 1.0 - late, "mine": 1.0 * late, "idle": 0 * late}
    )


def section_of(result, **metrics):
    series = range(len(result.timeline.names))
    return course(METRICS | metrics, result, error_table(result, "ridge"), series, "error")


def test_error_and_bias_follow_a_change_over_a_week_and_never_precede_it():
    frame = weeks().assign(load=70.0)
    frame.loc["2021-01-20", "load"] = np.nan
    means = error_course(error_table(backtest_of(frame), "ridge"), DAYS)
    assert means.loc["2021-01-31":"2021-02-08", "bias"].tolist() == pytest.approx(
        [0, -1, -2, -3, -4, -5, -6, -7, -7]
    )
    assert means.iloc[-1][["error", "last_week"]].tolist() == pytest.approx([7, 0])
    assert means.index[means["error"].isna()].tolist() == [pd.Timestamp("2021-01-20")]


def test_weights_are_those_of_one_series_or_the_mean_of_all():
    result = backtest_of(several(weeks(), [1, 2]))
    last = [weight_course(result, DAYS, series).iloc[-1].to_dict() for series in (0, 1, None)]
    assert last == [{"ridge": 100 - share, "mine": share} for share in (0, 100, 50)]


def test_a_line_is_drawn_to_its_axis_and_breaks_at_a_gap():
    table = pd.DataFrame({"bias": [0, 2, np.nan, -2, 1]}, DAYS[:5])
    chart = line_chart(table, ["red"], {"2021-01-09": "-30%"}, signed=True)
    assert 'd="M0,100.0h0L250,0.0M750,200.0h0L1000,50.0"' in chart
    assert "<span>2</span><span>0</span><span>-2</span>" in chart
    assert 'd="M250,0V200" class="break"' in chart


@pytest.mark.parametrize(
    ("days", "step", "task"),
    [(42, "1h", "one_step"), (42, "1h", "week_ahead"), (200, "1D", "day_ahead"), (9, "1h", "day_ahead")],
)
def test_every_task_and_span_gets_its_charts(days, step, task):
    result = backtest_of(synthetic_load(days, step), task=task)
    section = section_of(
        replace(result, weights=dict.fromkeys(("a", "mine"), np.full(len(result.origins), 0.5)))
    )
    assert len(re.findall(r'd="M0,[\d.]+h0L', section)) == 5
    assert "my &lt;own&gt;" in section
    assert "nan" not in section


def test_a_lone_member_has_no_weights_and_a_single_day_no_course():
    result = backtest_of(weeks())
    for weights in ({}, {"ridge": np.ones(42), "idle": np.zeros(42)}):
        assert re.findall("<figcaption>(.*?)<", section_of(replace(result, weights=weights))) == [
            "Error",
            "Bias",
        ]
    assert section_of(backtest_of(synthetic_load(8))) is None


def test_a_break_is_marked_for_its_own_series():
    breaks = [{"series": "<b>", "date": "2021-02-01", "change": -30.2}]
    section = section_of(backtest_of(several(weeks(), [1, 2], ["<b>", "c"])), breaks=breaks)
    assert [part.count("Break on 2021-02-01") for part in section.split("<details>")] == [3, 3, 0]
    assert [part.count("-30%") for part in section.split("<details>")] == [0, 3, 0]
    assert "<b>" not in section


@pytest.mark.parametrize("near_zero", [False, True])
def test_a_run_names_its_break_and_leads_with_a_score_that_suits_its_load(near_zero, tmp_path, capsys):
    frame = changed(synthetic_load(300, "4h"), 0.6, "2021-09-15")
    if near_zero:
        frame.loc[frame.index.hour == 12, "load"] *= -0.05
    frame.to_csv(file := tmp_path / "load.csv")
    folder = run(Job(data={"path": str(file)}, model="ridge", decomp="none"), tmp_path / "run")
    metrics = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))
    assert metrics["near_zero"] is near_zero
    assert [found["date"] for found in metrics["breaks"]] == ["2021-09-15"]
    ours, theirs = (metrics["scores"][key] for key in ("forecast", "seasonal_naive"))
    assert ours["skill"] == pytest.approx(100 * (1 - ours["mae"] / theirs["mae"]))
    for text in (capsys.readouterr().out, (folder / "report.html").read_text(encoding="utf-8")):
        assert re.search(r"the load fell by \d\d% on 2021-09-15", text)
        assert f"{ours['nmae']:.2f}" in text and f"{ours['skill']:.1f}" in text
        assert (NEAR_ZERO_NOTE in text) is near_zero
        assert ("MAPE" in text.replace(NEAR_ZERO_NOTE, "")) is not near_zero
