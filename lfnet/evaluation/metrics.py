"""The content of a run's `metrics.json`."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lfnet.evaluation.breaks import Break, find_breaks
from lfnet.scoring.errors import Scores, is_near_zero, point_scores

if TYPE_CHECKING:  # reading metrics should not cost an import of torch
    from lfnet.ensemble.ensemble import Ensemble
    from lfnet.evaluation.backtesting import Backtest

FORMAT = 1
LEAK_LABEL = "protocol=paper LEAKS THE FUTURE: these are not forecast errors"
NEAR_ZERO_NOTE = (
    "The load comes near zero or below, where MAPE means little. "
    "Read nMAE instead: the MAE in % of the mean absolute load."
)
BREAKS_NAMED = 3


def validation_scores(model: "Ensemble") -> dict[str, Scores]:
    """Of the fit that had not yet seen the validation span."""
    found = model.validation
    return {name: point_scores(found["actual"], found[name]) for name in ("forecast", *model.members)}


def run_metrics(model: "Ensemble", result: "Backtest") -> dict[str, Any]:
    rows, within = result.timeline.horizon_rows(result.origins)
    times = result.timeline.index[rows[within]]
    several = result.by_series() if len(result.timeline.names) > 1 else {}
    adapts = model.adaptation is not None
    weights = {key: float(w.mean()) for key, w in result.weights.items()} if adapts else model.weights
    return {
        "format": FORMAT,
        "protocol": model.preprocessor.protocol,
        "leaks_future": model.preprocessor.leaks_future,
        "scores": result.scores(),
        "series": {name: part.scores() for name, part in several.items()},
        "near_zero": any(is_near_zero(part.actual) for part in several.values() or [result]),
        "breaks": find_breaks(result.timeline, result.origins),
        "validation": validation_scores(model),
        "network_weight": weights.get("network", 0.0),
        "weights": weights,
        "members": {key: member.name for key, member in model.members.items()},
        "adapt": adapts,
        "tuning": {key: found for key, m in model.members.items() if (found := getattr(m, "tuning_", None))},
        "correct_days": model.correction.days,
        "steps": model.steps,
        "decomposition": model.preprocessor.decomposer.describe(),
        "test": {
            "start": times.min().isoformat(),
            "end": times.max().isoformat(),
            "origins": len(result.origins),
            "scored": int((~np.isnan(result.actual)).sum()),
        },
    }


def label(metrics: Mapping[str, Any], key: str) -> str:
    """What a table calls the forecast under that key."""
    return metrics["members"].get(key, key).replace("_", " ")


def relative_score(metrics: Mapping[str, Any]) -> str:
    """The key of the error in % that leads."""
    return "nmae" if metrics["near_zero"] else "mape"


def best_rival(metrics: Mapping[str, Any]) -> str:
    """The key of the member or baseline with the least MAE. A model that is not blended is no rival of itself."""
    first, *others = metrics["members"]
    is_alone = not any(metrics["weights"].get(key) for key in others)
    rivals = [key for key in metrics["scores"] if key != "forecast" and not (is_alone and key == first)]
    return min(rivals, key=lambda key: metrics["scores"][key]["mae"] or 0.0)


def verdict(metrics: Mapping[str, Any]) -> str:
    """One sentence on the forecast against its best rival, by mean absolute error."""
    best = best_rival(metrics)
    ours, theirs = (metrics["scores"][key]["mae"] or 0.0 for key in ("forecast", best))
    name, kind = label(metrics, best), "member" if metrics["weights"].get(best) else "baseline"
    if math.isclose(theirs, ours, rel_tol=5e-4):
        return f"The forecast is no better than a {kind}: it ties with {name}."
    if theirs < ours:
        return f"A {kind} wins: {name} has a {1 - theirs / ours:.1%} lower MAE than the forecast."
    return f"The forecast's MAE is {1 - ours / theirs:.1%} below that of the best baseline or member, {name}."


def largest_breaks(metrics: Mapping[str, Any]) -> list[Break]:
    return sorted(metrics["breaks"], key=lambda found: -abs(found["change"]))[:BREAKS_NAMED]


def break_sentence(metrics: Mapping[str, Any]) -> str:
    """Names the largest breaks, by date. Empty if there is none."""
    breaks = metrics["breaks"]
    if not breaks:
        return ""
    largest = largest_breaks(metrics)
    named = [
        f"{found['series'] or 'the load'} {'rose' if found['change'] > 0 else 'fell'} "
        f"by {abs(found['change']):.0f}% on {found['date']}"
        for found in breaks
        if found in largest
    ]
    if more := len(breaks) - len(named):
        named.append(f"and {more:,} more")
    subject = "A break" if len(breaks) == 1 else "Breaks"
    return f"{subject} that calendar and weather do not explain: {', '.join(named)}."
