"""Finished runs as their folders hold them, and whether they may be compared."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from lfnet.errors import LfnetError, warn
from lfnet.evaluation.metrics import FORMAT
from lfnet.scoring.errors import point_scores, skill

_METRICS, _SEARCH = "metrics.json", "search.json"


@dataclass(frozen=True, eq=False)
class SavedRun:
    folder: Path
    settings: dict[str, Any]  # config.yaml, by dotted keys
    metrics: dict[str, Any]
    # Its columns: origin and timestamp in UTC, clock (the timestamp on the wall), series, actual and forecast.
    forecasts: pd.DataFrame
    trials: pd.DataFrame | None  # of the search whose best run this is

    def best_so_far(self) -> dict[int | None, pd.Series]:
        """By trial, for each mode that had a study of its own, or for None."""
        if self.trials is None:
            return {}
        studies = self.trials.groupby("mode") if "mode" in self.trials else [(None, self.trials)]
        return {mode: own.set_index("number")["value"].sort_index().cummin().ffill() for mode, own in studies}


def load_runs(folders: Iterable[str | os.PathLike[str]]) -> list[SavedRun]:
    """From folders of runs, of searches and of grids. Refuses runs that forecast different things."""
    found = {run.resolve(): run for folder in folders for run in _runs_in(Path(folder))}
    if not found:
        raise LfnetError("There is nothing to compare. Give the folders of runs, searches or grids.")
    runs = [_load(folder) for folder in found.values()]
    for run in runs[1:]:
        _require_comparable(runs[0], run)
    return runs


def _finished(folder: Path) -> Path | None:
    return next((run for run in (folder, folder / "best") if (run / _METRICS).is_file()), None)


def _runs_in(folder: Path) -> list[Path]:
    if run := _finished(folder):
        return [run]
    inner = sorted(path for path in folder.iterdir() if path.is_dir()) if folder.is_dir() else []
    runs = {path: _finished(path) for path in inner}
    if not any(runs.values()):
        raise LfnetError(f"{folder} holds no finished run. Give the folder of a run, a search or a grid.")
    for path in inner:
        if not runs[path] and ((path / "config.yaml").exists() or (path / _SEARCH).exists()):
            warn(f"{path} is unfinished, and is left out.")
    return [run for run in runs.values() if run]


def _load(folder: Path) -> SavedRun:
    try:
        metrics = json.loads((folder / _METRICS).read_text(encoding="utf-8"))
        if "fleet_format" in metrics:
            raise LfnetError(f"{folder} holds a fleet, which compare does not take. Read its report.html.")
        if metrics["format"] > FORMAT:
            raise LfnetError(f"{folder} was written by a newer lfnet. Upgrade to compare it.")
        settings = _dotted(yaml.safe_load((folder / "config.yaml").read_text(encoding="utf-8")))
        settings.setdefault("model.members", None)  # a later key
        settings["protocol"] = metrics["protocol"]
        trials = None
        if folder.name == "best" and (folder.parent / _SEARCH).exists():
            trials = pd.read_csv(folder.parent / "trials.csv").astype({"number": int, "value": float})
            settings = _as_searched(settings, folder.parent, trials)
        forecasts = _read_forecasts(folder / "forecasts.csv")
        metrics["scores"] = {"forecast": _forecast_scores(metrics["scores"], forecasts)}
    except LfnetError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, yaml.YAMLError) as error:
        cause = " ".join(str(error).split())
        raise LfnetError(
            f"Cannot read the run in {folder} ({cause}). Run it again, or leave it out."
        ) from error
    return SavedRun(folder, settings, metrics, forecasts, trials)


def _forecast_scores(scores: Mapping[str, Any], forecasts: pd.DataFrame) -> dict[str, Any]:
    """With those that earlier releases did not store."""
    stored = dict(scores["forecast"])
    later = {
        "nmae": point_scores(forecasts["actual"].to_numpy(), forecasts["forecast"].to_numpy())["nmae"],
        "skill": skill(stored.get("mae"), scores.get("seasonal_naive", {}).get("mae")),
    }
    return later | stored


def _read_forecasts(file: Path) -> pd.DataFrame:
    table = pd.read_csv(file, dtype={"series": str}, keep_default_na=False, na_values=[""])
    table["series"] = table.get("series", "")
    for name in ("origin", "timestamp"):
        codes, times = pd.factorize(table[name])
        table[name] = pd.to_datetime(times, utc=True, format="ISO8601")[codes]
    table["clock"] = pd.to_datetime(times.str[: len("2024-01-31 00:00:00")], format="ISO8601")[codes]
    table = table[["origin", "timestamp", "clock", "series", "actual", "forecast"]]
    table = table.astype({"actual": float, "forecast": float})
    return table.sort_values(["origin", "series", "timestamp"], ignore_index=True)


def _as_searched(settings: dict[str, Any], folder: Path, trials: pd.DataFrame) -> dict[str, Any]:
    """What a search chose is its result, not its setting: searches that differ only in the seed are alike."""
    options = json.loads((folder / _SEARCH).read_text(encoding="utf-8"))["search"]
    search = {
        "name": options.pop("method"),
        "objective": options.pop("objective"),
        **options,
        "trials": len(trials),
        "storage": None,
    }
    return settings | {key: "tuned" for key in trials if key in settings} | _dotted(search, "search.")


def _dotted(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if key != "space":  # of a search that may never have run
            flat |= (
                _dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
            )
    return flat


def _require_comparable(one: SavedRun, other: SavedRun) -> None:
    """Judged by what was forecast, since the same data may come by many paths and options."""
    ours, theirs = one.forecasts, other.forecasts
    both = f"{one.folder} and {other.folder}"
    tasks = _task(ours), _task(theirs)
    if tasks[0] != tasks[1]:
        raise LfnetError(
            f"{both} have different tasks or steps: {' and '.join(tasks)}. Compare runs of one task."
        )
    if set(ours["series"].unique()) != set(theirs["series"].unique()):
        raise LfnetError(f"{both} forecast different series. Give them the same data.series.")
    keys = ["origin", "timestamp", "series"]
    if not ours[keys].equals(theirs[keys]):
        tests = (run.metrics["test"] for run in (one, other))
        spans = " and ".join(
            f"{t['start'][:16]} to {t['end'][:16]} ({t['origins']:,} forecasts)" for t in tests
        )
        raise LfnetError(
            f"{both} have different test spans: {spans}. Give them the same data.test_start and data.end."
        )
    if not np.allclose(ours["actual"], theirs["actual"], rtol=1e-9, atol=0, equal_nan=True):
        raise LfnetError(f"{both} are scored on different loads. Give them the same data and data.outliers.")


def _task(table: pd.DataFrame) -> str:
    """In words, by the median over origins, which days of 23 and 25 hours do not move."""
    hours = (table["timestamp"] - table["origin"]) / pd.Timedelta(hours=1)
    leads = hours.groupby([table["origin"], table["series"]])
    first, last, steps = (leads.agg(figure).median() for figure in ("min", "max", "size"))
    return f"{steps:g} steps at leads of {first:g} to {last:g} h"
