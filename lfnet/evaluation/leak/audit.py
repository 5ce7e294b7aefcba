"""Measures how much of a decomposition's gain comes from seeing the future."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.features.options import InputOptions
from lfnet.data.preprocessor import decomposer_for, history_needed
from lfnet.data.reading import read_load
from lfnet.data.reading.zero_rule import zero_hints
from lfnet.data.splits import DEFAULT_SPLIT, split_frame
from lfnet.data.task import Task
from lfnet.decomp.base import Decomposer
from lfnet.decomp.none import NoDecomposition
from lfnet.errors import LfnetError, LfnetWarning, require_choice, require_whole
from lfnet.evaluation.leak.edge import Edge
from lfnet.evaluation.leak.forecasts import network_forecasts, ridge_forecasts, ridge_lags
from lfnet.evaluation.leak.one_series import one_series
from lfnet.evaluation.leak.setup import AuditSetup
from lfnet.presets import Choice, preset
from lfnet.progress import hide_progress
from lfnet.scoring.errors import Scores, point_scores

NOISE_MEAN, NOISE_STD = 1000.0, 100.0
ROWS_BEFORE_TEST, TEST_ROWS = 35_040, 17_568  # for the ridge: two years of half-hours, and one
NOISE_ORIGINS = 2000, 1000  # for the ridge, before and in the test span: noise has no seasons to cover
NEGLIGIBLE = 0.05  # of an RMSE
NETWORK_OPTIONS = ("strategy", "trainer")


@dataclass(frozen=True, eq=False)
class Audit:
    """`scores` (on the load) and `noise_scores` hold `none`, `causal`, `whole_series` and `in_service`."""

    scores: dict[str, Scores]
    noise_scores: dict[str, Scores]
    verdict: str
    facts: dict[str, str]  # what was fitted, and on which rows
    edge: Edge  # for the plot; its attributes are lfnet's own, and may change

    def __str__(self) -> str:
        return self.verdict


def audit(
    frame: pd.DataFrame,
    decomp: Choice | Decomposer = "vmd",
    task: Choice = "one_step",
    *,
    model: Choice | None = None,
    split: Sequence[Any] = DEFAULT_SPLIT,
    test_start: Any = None,
    seed: int = 0,
    progress: bool = True,
    **options: Any,
) -> Audit:
    """Scores one learner four ways, on the load and then on white noise in its place.

    `none` has no decomposition. `causal` decomposes each window from its own past. `whole_series` decomposes
    once, before the split. `in_service` is that same model, given the modes of the past alone.

    Args:
        frame: one series, as anything that `read_load` takes.
        decomp, task, split, test_start, seed, progress: as for `Forecaster` and its `fit`.
        model: a network to score alone. By default the learner is a quick ridge on the channels' lags.
        options: further arguments of `Forecaster`; of these the ridge uses `fill` and `outliers`.

    Returns:
        A result with the four `scores` on the load, the `noise_scores`, and a `verdict` in one sentence.

    Example:
        >>> from lfnet.data.synthetic import synthetic_load
        >>> noise = audit(synthetic_load(60, "1h"), "vmd", progress=False).noise_scores
        >>> noise["whole_series"]["rmse"] < noise["causal"]["rmse"] / 2
        True
    """
    require_whole("seed", seed, least=0)
    for key in options:
        require_choice("audit argument", key, [*NETWORK_OPTIONS, *(key.name for key in fields(InputOptions))])
    if isinstance(decomposer_for(decomp, seed), NoDecomposition):
        raise LfnetError("decomp=none has no modes that could leak. Name a decomposition, as in decomp=vmd.")
    whole = one_series(read_load(frame, hints=zero_hints({}, options)))
    steps = Task.resolve(preset("task", task), whole.index[1] - whole.index[0])
    history = history_needed(steps, decomposer_for(decomp, seed), options.get("strategy", "joint"))
    spans = split_frame(whole, steps, history, split, test_start)
    if spans.test == spans.end:
        raise LfnetError("data.split leaves no test span to score. Give it a share, as in [0.8,0.1,0.1].")
    used = _around(whole, spans.test, ROWS_BEFORE_TEST, TEST_ROWS) if model is None else whole
    if used["load"].nunique() == 1:
        raise LfnetError("The load is constant, so it has no modes to audit. Check data.target.")

    noise = used.assign(load=np.random.default_rng([seed, 1]).normal(NOISE_MEAN, NOISE_STD, len(used)))
    if model is None and steps.every == "step":
        reach = history + 2 * steps.gap + steps.horizon
        noise = _around(noise, spans.test, *(reach + count for count in NOISE_ORIGINS))

    def measure(rows: pd.DataFrame, description: str) -> tuple[AuditSetup, dict[str, Scores]]:
        setup = AuditSetup.of(rows, steps, decomposer_for(decomp, seed), spans.test, options, seed)
        if model is None:
            forecasts = ridge_forecasts(setup, description)
        else:
            arguments = {"model": model, "decomp": decomp, "task": task, "seed": seed, **options}
            splitting = {"split": split, "test_start": test_start}
            forecasts = network_forecasts(setup, rows, arguments, splitting, description)
        actual = setup.timeline.actual(setup.test)
        return setup, {name: point_scores(actual, values) for name, values in forecasts.items()}

    with hide_progress(not progress):
        setup, scores = measure(used, "Auditing the load")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LfnetWarning)  # advice about the noise is of no use
            on_noise, noise_scores = measure(noise, "Auditing white noise")
    facts = _facts(setup, model, spans.test, len(whole))
    facts["white noise"] = f"{len(noise):,} rows, {len(on_noise.test):,} test origins"
    return Audit(scores, noise_scores, verdict(scores, setup.decomposer.name), facts, Edge.of(setup))


def _around(frame: pd.DataFrame, test_start: pd.Timestamp, before: int, after: int) -> pd.DataFrame:
    row = frame.index.searchsorted(test_start)
    kept = frame.iloc[max(0, row - before) : row + after]
    measured = kept.index[kept["load"].notna()]
    if not len(measured) or not measured[0] < test_start <= measured[-1]:
        raise LfnetError(f"The load has a long gap around {test_start:%Y-%m-%d}. Move data.test_start.")
    return kept.loc[measured[0] : measured[-1]]


def _facts(setup: AuditSetup, model: Choice | None, test_start: pd.Timestamp, rows: int) -> dict[str, str]:
    task, index = setup.timeline.task, setup.timeline.index
    ridge = f"ridge on {ridge_lags(task)} lags of each channel, fitted on {len(setup.training):,} origins"
    capped = f", {len(index):,} of {rows:,} rows to keep it quick" if len(index) < rows else ""
    sampled = f" drawn from {setup.test_total:,}" if len(setup.test) < setup.test_total else ""
    return {
        "task": task.describe(),
        "decomposition": setup.decomposer.describe(),
        "learner": ridge if model is None else f"{preset('model', model)['name']}, the network alone",
        "span": f"{index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}{capped}",
        "test": f"from {test_start:%Y-%m-%d}, {len(setup.test):,} origins{sampled}",
    }


def verdict(scores: dict[str, Scores], name: str) -> str:
    """One sentence, by RMSE: what the future is worth to the whole-series model, and the modes without it."""
    none, causal, whole, service = (
        scores[key]["rmse"] or 0.0 for key in ("none", "causal", "whole_series", "in_service")
    )
    fed_the_past = f"{_figure(whole)} becomes {_figure(service)} in service"
    if _below(whole, causal) and _below(whole, service):
        leak = f"leaks: its RMSE looks {_share(1 - whole / causal)} lower than the causal one, but {fed_the_past}"
    elif _below(whole, service):
        leak = f"gains little or nothing over causal, yet leans on the future: its RMSE of {fed_the_past}"
    else:
        leak = f"shows no gain from the future here: its RMSE is {_figure(whole)}, and {_figure(service)} in service"
    if _below(causal, none):
        honest = f"lowers the RMSE by {_share(1 - causal / none)}"
    elif _below(none, causal):
        honest = f"raises the RMSE from {_figure(none)} to {_figure(causal)}"
    else:
        honest = f"changes the RMSE by under {NEGLIGIBLE:.0%}"
    return f"Whole-series {name} {leak}; used causally, {name} {honest} against no decomposition."


def _below(first: float, second: float) -> bool:
    return first < (1 - NEGLIGIBLE) * second


def _share(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
