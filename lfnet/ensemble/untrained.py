"""A pretrained member alone, with no fit: its own quantiles are the bands, and the file at hand gives all else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.features.inputs import Inputs
from lfnet.data.features.issues import issued_by
from lfnet.data.features.options import InputOptions, roles_of
from lfnet.data.preprocessor import Preprocessor, decomposer_for
from lfnet.data.reading.findings import listing
from lfnet.data.roles import JOINED_WEATHER, role_of
from lfnet.data.series import Frames, by_series, step_of
from lfnet.data.serving import Request, origin_row
from lfnet.data.serving_checks import named
from lfnet.data.task import Task
from lfnet.data.timeline import horizon_lengths
from lfnet.ensemble.bands import Bands
from lfnet.ensemble.correction import Correction
from lfnet.ensemble.ensemble import Ensemble
from lfnet.ensemble.issuing import Issued, floor_at
from lfnet.errors import LfnetError, warn
from lfnet.members.pretrained import PretrainedMember
from lfnet.presets import Choice, preset
from lfnet.scoring.intervals import quantile_name

LEAST_DAYS = 2


@dataclass(frozen=True, eq=False)
class Untrained(Ensemble):
    @classmethod
    def on(
        cls,
        frame: pd.DataFrame,
        member: PretrainedMember,
        task: Choice,
        inputs: Mapping[str, Any],
        request: Request,
    ) -> Self:
        """For the forecast from the origin of this `request` alone, and made of nothing that came after it."""
        frames = by_series(frame)
        steps = Task.resolve(preset("task", task), step_of(frames))
        options = replace(InputOptions(**inputs), past=[], weekly_lags=False)
        known, horizons = _as_known(frames, steps, request.origin, member.context)
        if options.known is None:
            options = replace(options, known=_given_ahead(horizons, options, request.fills))
        fitted = Inputs.fit(known, options, steps)
        fitted = replace(fitted, marks=[*fitted.marks, *fitted.holiday_columns])  # a blank is an ordinary day
        history, decomposer = LEAST_DAYS * steps.day, decomposer_for("none", 0)
        preprocessor = Preprocessor(
            steps, fitted, {}, decomposer, history, history, "joint", "causal",
            all_in_window=False, timezone=None, by_the_clock=True,
        )  # fmt: skip
        member.find_weights()
        members, weights = {member.name: member}, {member.name: 1.0}
        return cls(
            preprocessor, dict(members), weights, Correction(0), Bands(), "1970-01-01", 0, intraday=None
        )

    def issue(self, dataset: WindowDataset, origins: np.ndarray, levels: Sequence[float] = ()) -> Issued:
        ((key, member),), known = self.members.items(), dataset.at(origins)
        assert isinstance(member, PretrainedMember)
        asked, floor = sorted({0.5, *levels}), floor_at(self, dataset.timeline, origins)
        found = np.moveaxis(member.quantiles(known._for_members(), asked), 2, 0)
        at = {level: np.maximum(known._from_members(v), floor) for level, v in zip(asked, found, strict=True)}
        quantiles = {quantile_name(level): at[level] for level in levels}
        weights = {key: np.ones(len(origins))}
        return Issued({"forecast": at[0.5], key: at[0.5]}, quantiles, weights, self, origins[:0])


def _as_known(frames: Frames, task: Task, origin: Any, context: int) -> tuple[Frames, Frames]:
    """Each series from its context's start to its horizon's end, with no load from the origin on; and that horizon.

    Those that cannot be forecast are left out, unless all are like them.
    """
    known, horizons, failure = {}, {}, None
    for name, frame in frames.items():
        try:
            frame, row = origin_row(task, frame, origin, named(name), notes=False)
        except LfnetError as error:
            failure = failure or error
            continue
        length = int(horizon_lengths(task, frame.index[[row + task.gap]], by_the_clock=True)[0])
        first, end = max(0, row - context), row + task.gap + length
        rows = issued_by(frame.iloc[first:end], row - first, task)
        rows = rows.assign(load=rows["load"].where(np.arange(first, end) < row))
        if rows["load"].count():
            known[name], horizons[name] = rows, rows.iloc[-length:]
    if not known:
        raise failure or LfnetError(f"There is no load before the origin. Give at least {LEAST_DAYS} days.")
    return known, horizons


def _given_ahead(horizons: Frames, options: InputOptions, fills: bool) -> list[str]:
    """An export often ends with its load. Weather that does not cover the horizon is left out, unless it `fills`."""
    first, rows = next(iter(horizons.values())), pd.concat(horizons.values())
    known, _ = roles_of(list(first), first.attrs.get(JOINED_WEATHER, []), options)
    lacking = rows[known].isna().all() if fills else rows[known].isna().any()
    if absent := [name for name in known if lacking[name] and role_of(name) != "holiday"]:
        warn(
            f"The forecast does without {listing(absent)}, which the data lacks in the horizon. For a better one, "
            "add those rows with the load left blank."
        )
    return [name for name in known if name not in absent]
