"""What a search found: the table of its trials, and the best settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from lfnet.errors import LfnetError
from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.job import Job
from lfnet.report.search import Row
from lfnet.tuning.searching.space import Space

Studies = Mapping[int | None, Study]  # by mode; None is the whole model


@dataclass(frozen=True, eq=False)
class SearchResult:
    """`value` and `untuned` are validation scores, with and without `params`. `job` has `params` put in."""

    folder: Path
    job: Job
    params: dict[str, Any]
    value: float
    untuned: float | None  # None if that training failed
    trials: pd.DataFrame

    @property
    def gain(self) -> float | None:
        """The share of the untuned error that tuning removed; negative if it added to it."""
        return 1 - self.value / self.untuned if self.untuned else None


def trial_row(trial: FrozenTrial, mode: int | None) -> Row:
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


def finished_rows(studies: Studies) -> list[Row]:
    return [
        trial_row(trial, mode)
        for mode, study in studies.items()
        for trial in study.get_trials(deepcopy=False)
        if trial.state.is_finished()
    ]


def trials_table(rows: list[Row], space: Space, leaks: bool) -> pd.DataFrame:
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
    trials = study.get_trials(deepcopy=False)
    scored = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    if not scored:
        raise LfnetError(
            f"Every trial failed. The first: {trials[0].user_attrs.get('note', 'no reason is stored.')} "
            "Then search again in another out=, or with overwrite=true."
        )
    return min(scored, key=lambda trial: trial.values)
