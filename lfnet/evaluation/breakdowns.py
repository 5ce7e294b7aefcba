"""Where a backtest's errors lie: by hour, weekday, lead and holiday, on which days, and over time."""

import numpy as np
import pandas as pd

from lfnet.evaluation.backtesting import Backtest

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MOST_LEADS = 24  # groups; a longer horizon has several steps in each
WORST_DAYS = 10


def error_scales(result: Backtest) -> np.ndarray:
    """(origins, 1). One series' errors stay in its unit. Those of several become % of each one's mean load."""
    if len(result.timeline.names) == 1:
        return np.ones((len(result.origins), 1))
    series = result.timeline.series[result.origins]
    total = np.bincount(series, np.nansum(np.abs(result.actual), axis=1))
    count = np.bincount(series, (~np.isnan(result.actual)).sum(axis=1))
    return np.divide(100 * count, total, out=np.zeros(len(total)), where=total > 0)[series, None]


def error_table(result: Backtest, baseline: str) -> pd.DataFrame:
    """A row for each scored step of each forecast. `error` is the forecast less the load, scaled."""
    timeline, scales = result.timeline, error_scales(result)
    scored = ~np.isnan(result.actual)
    rows = timeline.horizon_rows(result.origins)[0][scored]
    holiday = timeline.feature("holiday")
    return pd.DataFrame(
        {
            "series": timeline.series[rows],
            "time": timeline.index[rows].tz_localize(None),
            "step": np.nonzero(scored)[1].clip(max=timeline.task.horizon - 1),
            "holiday": False if holiday is None else holiday[rows] > 0,
            "actual": result.actual[scored],
            "error": (scales * (result.forecasts["forecast"] - result.actual))[scored],
            "baseline": (scales * (result.forecasts[baseline] - result.actual))[scored],
            "last_week": (scales * (result.forecasts["seasonal_naive"] - result.actual))[scored],
        }
    )


def breakdowns(result: Backtest, errors: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each has `error` and `baseline`, as mean absolute errors, and `count`. One of a single group is left out."""
    task, times = result.timeline.task, errors["time"].dt
    stride = task.day if task.horizon > 2 * task.day else 1
    stride *= -(-task.horizon // (stride * MOST_LEADS))
    if 1 < stride < task.day:  # so that a group ends on a round time
        stride = next(size for size in range(stride, task.day + 1) if task.day % size == 0)
    lead = np.minimum((errors["step"] // stride + 1) * stride, task.horizon) + task.gap
    groupings = {
        "hour": (times.hour, lambda hour: f"{hour:02}"),
        "weekday": (times.day_of_week, WEEKDAYS.__getitem__),
        "lead": (lead, lambda steps: _lead_text(steps * task.step_seconds)),
        "holiday": (errors["holiday"], lambda holiday: "holidays" if holiday else "other days"),
    }
    sizes, tables = errors[["error", "baseline"]].abs(), {}
    for name, (keys, label) in groupings.items():
        groups = sizes.groupby(keys)
        if groups.ngroups > 1:
            tables[name] = groups.mean().assign(count=groups.size()).rename(index=label)
    return tables


def worst_days(errors: pd.DataFrame) -> pd.DataFrame:
    """By the mean absolute error of all forecasts of a day and series. `bias` is above zero where too high."""
    days = errors.assign(
        day=errors["time"].dt.normalize(), size=errors["error"].abs(), baseline=errors["baseline"].abs()
    ).groupby(["series", "day"])
    table = days.agg(
        error=("size", "mean"),
        bias=("error", "mean"),
        baseline=("baseline", "mean"),
        peak=("actual", "max"),
        holiday=("holiday", "mean"),
    )
    return (
        table.nlargest(WORST_DAYS, "error").assign(holiday=lambda worst: worst["holiday"] > 0.5).reset_index()
    )


def smoothing_days(days: int) -> int:
    """For a span of so many days. Whole weeks, so that weekends leave no ripple."""
    return 14 if days >= 180 else 7 if days >= 28 else 1


def error_course(errors: pd.DataFrame, days: pd.DatetimeIndex) -> pd.DataFrame:
    """For each of `days`, running means of the absolute `error`, of `last_week`'s, and of the `bias`."""
    table = errors[["error", "last_week"]].abs().assign(bias=errors["error"])
    return _running_means(table, errors["time"].dt.normalize(), days)


def weight_course(result: Backtest, days: pd.DatetimeIndex, series: int | None = None) -> pd.DataFrame:
    """Running means of the weights in %, of one series or all, for each member that ever has a weight."""
    timeline = result.timeline
    rows = slice(None) if series is None else timeline.series[result.origins] == series
    table = pd.DataFrame({key: 100 * values[rows] for key, values in result.weights.items() if values.any()})
    dates = timeline.index[result.origins[rows] + timeline.task.gap].tz_localize(None).normalize()
    return _running_means(table.reindex(range(len(dates))), dates, days)


def _running_means(table: pd.DataFrame, dates: pd.Series | pd.Index, days: pd.DatetimeIndex) -> pd.DataFrame:
    """Over the days up to each, so that nothing shows before it happened. NaN on a day without rows."""
    daily, width = table.groupby(dates).mean().reindex(days), smoothing_days(len(days))
    return daily.rolling(width, min_periods=1).mean().where(daily.notna())


def _lead_text(seconds: int) -> str:
    if seconds < 3600:
        return f"{seconds // 60} min"
    return f"{seconds // 86_400} d" if seconds % 86_400 == 0 else f"{seconds / 3600:.3g} h"
