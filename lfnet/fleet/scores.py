"""A fleet's scores. Every series counts the same, whatever its size."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lfnet.fleet.hierarchy import Hierarchy
from lfnet.fleet.tables import LAST_WEEK
from lfnet.scoring.errors import Scores, point_scores, skill
from lfnet.scoring.intervals import interval_scores, quantiles_in

FORMAT = 1
RATIOS = (0.01, 100.0)  # of a series' error to last week's; an idle meter's could be anything


def series_scores(table: pd.DataFrame) -> Scores:
    actual = table["actual"].to_numpy()
    scores = point_scores(actual, table["forecast"].to_numpy())
    last_week = point_scores(actual, table[LAST_WEEK].to_numpy())["mae"]
    scores |= {"skill": skill(scores["mae"], last_week), "last_week_mae": last_week}
    if "unreconciled" in table:
        before = point_scores(actual, table["unreconciled"].to_numpy())["mae"]
        scores["unreconciled_skill"] = skill(before, last_week)
    return scores | interval_scores(
        actual, {name: table[name].to_numpy() for name in quantiles_in(list(table))}
    )


def overall(series: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """`skill` is that of the geometric mean of the series' errors over last week's."""
    table = pd.DataFrame(list(series))

    def values(key: str) -> np.ndarray:
        return table[key].dropna().to_numpy(float) if key in table else np.zeros(0)

    def typical(skills: np.ndarray) -> float | None:
        ratios = (1 - skills / 100).clip(*RATIOS)
        return float(100 * (1 - np.exp(np.log(ratios).mean()))) if len(skills) else None

    skills = values("skill")
    scores = {
        "series": len(table),
        "skill": typical(skills),
        "better_than_last_week": int((skills > 0).sum()),
    }
    for key in ("skill", "nmae"):
        scores[f"median_{key}"] = float(np.median(values(key))) if len(values(key)) else None
    if "unreconciled_skill" in table:
        scores["unreconciled_skill"] = typical(values("unreconciled_skill"))
    return scores | {key: float(values(key).mean()) for key in table if key.startswith("coverage_")}


def fleet_scores(series: Mapping[str, Mapping[str, Any]], hierarchy: Hierarchy) -> dict[str, Any]:
    """The overall score leaves out the totals, which would count their series twice. The worst series is first."""
    totals = {*hierarchy.parts, *hierarchy.built}
    levels = {
        heading: overall(found)
        for heading in hierarchy.headings
        if (found := [scores for name, scores in series.items() if hierarchy.level_of(name) == heading])
    }
    ranked = sorted(series, key=lambda name: (series[name]["skill"] is None, series[name]["skill"], name))
    return {
        "overall": overall(scores for name, scores in series.items() if name not in totals),
        "levels": levels,
        "series": {name: {"level": hierarchy.level_of(name), **series[name]} for name in ranked},
    }
