"""What a search found: the table of its trials, and the best settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from lfnet.errors import LfnetError
from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.job import Job
from lfnet.tuning.searching.retries import current_trials, due_again
from lfnet.tuning.searching.space import Space

if TYPE_CHECKING:
    from lfnet.report.search import Row

Studies = Mapping[int | None, Study]  # by mode; None is the whole model


@dataclass(frozen=True, eq=False)
class SearchResult:
    """What `search` found. The scores are errors on the validation span, by the search's `objective`.

    Args:
        folder: The search's folder, which `Forecaster.load` takes for the best model.
        job: The job with `params` put in.
        params: The best settings, by dotted config key.
        value: Their score.
        untuned: The score of the job as it was given, or None if that training failed.
        trials: A row for each trial, as in trials.csv: number, state, value, its settings, seconds and note.

    Example:
        >>> from lfnet.tuning import SearchResult
        >>> SearchResult("tuned", job=None, params={}, value=75.0, untuned=100.0, trials=None).gain
        0.25
    """

    folder: Path
    job: Job
    params: dict[str, Any]
    value: float
    untuned: float | None
    trials: pd.DataFrame

    @property
    def gain(self) -> float | None:
        """The share of the untuned error that tuning removed; negative if it added to it, None if unknown."""
        return 1 - self.value / self.untuned if self.untuned else None


def trial_row(trial: FrozenTrial, mode: int | None) -> "Row":
    from lfnet.report.search import Row  # and with it torch

    notes = trial.user_attrs
    return Row(
        mode,
        trial.number,
        trial.state.name,
        trial.value,
        trial.params,
        notes.get("curve", []),
        notes.get("seconds"),
        notes.get("note", ""),
    )


def finished_rows(studies: Studies) -> list["Row"]:
    return [
        trial_row(trial, mode)
        for mode, study in studies.items()
        for trial in current_trials(study)
        if trial.state.is_finished()
    ]


def trials_table(rows: list["Row"], space: Space, leaks: bool) -> pd.DataFrame:
    records = [
        {"number": row.number, "state": row.state, "value": row.value}
        | {key: row.params.get(key) for key in space.spans}
        | ({} if row.mode is None else {"mode": row.mode})
        | {"seconds": row.seconds, "note": row.note}
        | ({"warning": LEAK_LABEL} if leaks else {})
        for row in rows
    ]
    return pd.DataFrame(records)


def best_trial(study: Study) -> FrozenTrial:
    """Of equals, the first, whichever the database lists first."""
    trials = current_trials(study)
    scored = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    if not scored:
        cure = "search again in another out=, or with overwrite=true"
        raise LfnetError(
            f"Every trial failed. The first: {trials[0].user_attrs.get('note', 'no reason is stored.')} "
            f"Then {'run the same command again' if due_again(trials) else cure}."
        )
    return min(scored, key=lambda trial: trial.values)
