"""Runs side by side: mean and standard deviation over seeds, and tests against the best of each protocol."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from lfnet.errors import LfnetError, require_choice, warn
from lfnet.evaluation.saved_runs import SavedRun, load_runs
from lfnet.scoring.errors import is_near_zero
from lfnet.scoring.significance import diebold_mariano, holm, wilcoxon

POWERS = {"mae": 1, "rmse": 2, "mape": 1}  # of the error, in the loss that is tested
SCORES = ("mae", "rmse", "mape", "r2", "nmae", "skill")
_LAST_COLUMNS = ["nmae", "nmae_std", "skill", "skill_std", "near_zero"]  # the released ones keep their places
_NO_SETTINGS = ("seed", "out", "overwrite", "plugins")

Folder = str | os.PathLike[str]


def compare(runs: Folder | Iterable[Folder], metric: str = "mae") -> pd.DataFrame:
    """Ranks finished runs of one test span, and tests each against the best of the same protocol.

    Args:
        runs: the folder of a run, a search or a grid, or several. Runs that differ only in seed share a row.
        metric: what is ranked and tested: "mae", "rmse" or "mape".

    Returns:
        A row for each setting, causal ones first and the best on top. `run` names the settings that differ.
        Scores are means over the `seeds`, with `_std` beside them. `dm` is the Diebold-Mariano statistic
        against the `best` row; the p-values `dm_p` and `wilcoxon_p` are Holm-corrected for all comparisons.

    Example:
        Two made-up run folders stand in for those that training writes.

        >>> import json, pathlib
        >>> for model, mae in [("bp", 3), ("lstm", 2)]:
        ...     (run := pathlib.Path("runs", model)).mkdir(parents=True)
        ...     metrics = {"format": 1, "protocol": "causal", "scores": {"forecast": {"mae": mae}}}
        ...     _ = (run / "metrics.json").write_text(json.dumps(metrics))
        ...     _ = (run / "config.yaml").write_text(f"model: {{name: {model}}}")
        ...     row = {"origin": "2024-01-01", "timestamp": "2024-01-01", "actual": 9, "forecast": 9 + mae}
        ...     pd.DataFrame([row]).to_csv(run / "forecasts.csv")
        >>> compare("runs")[["run", "mae", "best"]].values.tolist()
        [['model=lstm', 2.0, True], ['model=bp', 3.0, False]]
    """
    return Comparison.of([runs] if isinstance(runs, str | os.PathLike) else runs, metric).table


@dataclass(frozen=True)
class Comparison:
    table: pd.DataFrame
    runs: list[list[SavedRun]]  # the seeds of each row
    metric: str

    @classmethod
    def of(cls, folders: Iterable[Folder], metric: str) -> Self:
        require_choice("metric", metric, POWERS)
        groups = _by_setting(load_runs(folders))
        table = _ranked(groups, metric)
        return cls(table.reset_index(drop=True), [groups[number] for number in table.index], metric)

    @property
    def rows(self) -> list[dict[Any, Any]]:
        return self.table.to_dict("records")

    @property
    def leaks(self) -> bool:
        return bool(self.table["leaks_future"].any())

    def named(self, names: Iterable[Sequence[str]]) -> Self:
        """With other labels, from pairs of a folder and the name of its row."""
        table = self.table.copy()
        for folder, name in names:
            if not name.strip():
                raise LfnetError(f"The name for {folder} is empty. Give --name a folder and then a name.")
            inside = Path(folder).resolve()
            rows = [
                number
                for number, seeds in enumerate(self.runs)
                if any(run.folder.resolve().is_relative_to(inside) for run in seeds)
            ]
            if len(rows) != 1:
                raise LfnetError(
                    f"{folder} holds {len(rows)} rows of the table. Give --name the folder of one of the "
                    "compared runs, and then the name."
                )
            table.loc[rows[0], "run"] = name
        return replace(self, table=table)


def _ranked(groups: list[list[SavedRun]], metric: str) -> pd.DataFrame:
    """Indexed by the position in `groups`."""
    labels = _labels([group[0].settings for group in groups])
    table = pd.DataFrame([{"run": label, **_row(group)} for label, group in zip(labels, groups, strict=True)])
    table = table.sort_values(["leaks_future", metric], kind="stable")
    table["best"] = ~table["leaks_future"].duplicated()
    table[["dm", "dm_p", "wilcoxon_p"]] = np.nan
    overlap = _overlap(groups[0][0].forecasts)
    for best, *others in table.groupby("leaks_future").groups.values():
        least = _losses(groups[best], metric)
        for other in others:
            differences = _losses(groups[other], metric) - least
            tests = *diebold_mariano(differences, overlap), wilcoxon(differences)
            table.loc[other, ["dm", "dm_p", "wilcoxon_p"]] = tests
    for test in ("dm_p", "wilcoxon_p"):
        table[test] = holm(table[test].to_numpy())
    loads = groups[0][0].forecasts.groupby("series", dropna=False)["actual"]
    table["near_zero"] = any(is_near_zero(load.to_numpy()) for _, load in loads)
    return table[[*table.columns.drop(_LAST_COLUMNS), *_LAST_COLUMNS]]


def _by_setting(runs: list[SavedRun]) -> list[list[SavedRun]]:
    groups: dict[str, dict[Any, SavedRun]] = {}
    for run in runs:
        setting = repr(sorted(item for item in run.settings.items() if item[0] not in _NO_SETTINGS))
        first = groups.setdefault(setting, {}).setdefault(run.settings.get("seed"), run)
        if first is not run:
            warn(f"{run.folder} has the settings and the seed of {first.folder}, and is left out.")
    return [list(seeds.values()) for seeds in groups.values()]


def _labels(settings: list[dict[str, Any]]) -> list[str]:
    """What differs. A key that follows from a preset's name shows only where runs of that name differ in it."""

    def differs(key: str, run: dict[str, Any]) -> bool:
        name = f"{key.partition('.')[0]}.name"
        peers = (
            settings
            if key in (name, "model.members")
            else [other for other in settings if other.get(name) == run.get(name)]
        )
        return any(other.get(key) != run[key] for other in peers)

    labels = []
    for run in settings:
        keys = [key for key in run if key not in _NO_SETTINGS and differs(key, run)]
        keys = [
            key for key in keys if (key, run[key]) not in (("protocol", "causal"), ("model.members", None))
        ]
        words = (f"{key.removesuffix('.name')}={'null' if run[key] is None else run[key]}" for key in keys)
        labels.append(" ".join(words) or f"model={run.get('model.name')} decomp={run.get('decomp.name')}")
    return labels


def _row(seeds: list[SavedRun]) -> dict[str, Any]:
    first = seeds[0].metrics
    row = {"protocol": first["protocol"], "leaks_future": first["protocol"] != "causal", "seeds": len(seeds)}
    figures = pd.DataFrame(
        [
            {
                **{name: run.metrics["scores"]["forecast"].get(name) for name in SCORES},
                "train_seconds": run.metrics.get("seconds", {}).get("fit"),
                "predict_seconds": run.metrics.get("seconds", {}).get("backtest"),
                "memory_mb": run.metrics.get("memory_mb"),
            }
            for run in seeds
        ],
        dtype=float,
    )
    for name, values in figures.items():
        row[name] = values.mean()
        if name in SCORES:
            row[f"{name}_std"] = values.std()
    return row


def _losses(seeds: list[SavedRun], metric: str) -> np.ndarray:
    """One loss an origin, over its steps, series and seeds, whose errors are far from independent."""
    actual, origins = seeds[0].forecasts["actual"], seeds[0].forecasts["origin"]
    unit = actual.abs().replace(0, np.nan) if metric == "mape" else 1.0
    losses = sum(((run.forecasts["forecast"] - actual).abs() / unit) ** POWERS[metric] for run in seeds)
    # Sums, not means, so that the test weighs each error as the score does.
    return (pd.Series(losses) / len(seeds)).groupby(origins).sum(min_count=1).dropna().to_numpy()


def _overlap(forecasts: pd.DataFrame) -> int:
    """The most origins that forecast one step."""
    return int(forecasts.groupby(["series", "timestamp"]).size().max())
