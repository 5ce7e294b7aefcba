"""Members, their weights and the bands as one object. Fit, update, backtest and predict all go through it."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import pandas as pd

from lfnet.data.as_of import AsOf
from lfnet.data.dataset import WindowDataset
from lfnet.data.preprocessor import Preprocessor
from lfnet.data.recent_rows import RecentRows
from lfnet.data.series import Frames, by_series, end_of, step_of
from lfnet.data.serving import to_learn
from lfnet.data.splits import moment
from lfnet.data.timeline import Timeline
from lfnet.data.wall_clock import without_zone
from lfnet.ensemble import issuing
from lfnet.ensemble.adaptation import Adaptation
from lfnet.ensemble.bands import Bands
from lfnet.ensemble.calibration import calibrated
from lfnet.ensemble.combiner import Forecasts, blend
from lfnet.ensemble.correction import Correction
from lfnet.ensemble.intraday import Intraday
from lfnet.ensemble.issuing import Issued, member_forecasts
from lfnet.ensemble.lineup import BASELINE, Lineup
from lfnet.ensemble.skipped import note_skipped_days
from lfnet.errors import LfnetError, warn
from lfnet.members.base import Examples, Member
from lfnet.members.daily import DailyMember, fitted_member, learns_daily
from lfnet.members.network import NetworkMember
from lfnet.members.pretrained import context_of, trained_here

if TYPE_CHECKING:
    from lfnet.models.network import Network
    from lfnet.training import IMFDataModule

RECENT = pd.Timedelta(days=60)  # so many new days earn a whole update; fewer share the stress with older ones
ENOUGH_ROWS = 0.5  # of those that the model was trained on, for a member to be fitted again
CALIBRATION_DAYS = 365


@dataclass(frozen=True, eq=False)
class Ensemble:
    preprocessor: Preprocessor
    members: dict[str, Member]
    weights: dict[str, float]  # a member without one is only scored; where they adapt, the latest
    correction: Correction
    bands: Bands
    trained_until: str  # the first instant whose load it has not seen
    trained_rows: int
    # The forecasts of the fit that had not seen that span, and `actual`.
    validation: Forecasts = field(default_factory=dict)
    adaptation: Adaptation | None = None  # None: frozen
    recent: RecentRows = field(default_factory=RecentRows)
    # Those whose load has been negative. The forecasts of others stop at zero, except in models up to format 3.
    signed_series: list[str] | None = field(default_factory=list)
    # None in models up to format 4, where one member alone forecasts from other times of day.
    intraday: Intraday | None = field(default_factory=Intraday)

    @classmethod
    def fit(
        cls,
        data: "IMFDataModule",
        lineup: Lineup,
        trainer: Mapping[str, Any],
        checkpoints: Path | None = None,
        fitted: Callable[[Member, Examples, bool], Member] = fitted_member,
    ) -> Self:
        """Fits the members, weighs them and calibrates the bands on validation, then updates with that span.

        A search gives its own `fitted`, which remembers.
        """
        dataset, timeline, task = data.dataset, data.dataset.timeline, data.dataset.timeline.task
        lineup, (scheduled, all_origins) = lineup.suited_to(task), data.strata
        if lineup.history(task) > dataset.preprocessor.history:
            raise LfnetError(
                "A member reads more history than this DataModule has. Use Forecaster.datamodule."
            )
        if data.shape.per_mode and not lineup.network:
            raise LfnetError("This model has no network, so it takes no strategy=per_mode. Drop it.")
        head_start = lineup.head_start(len(scheduled) / task.forecasts_a_day / len(timeline.names))
        members, seed, priors = lineup.members, data.seed[0], lineup.prior_weights(len(scheduled), head_start)
        adaptation = None
        if lineup.settings.adapt:
            adaptation = Adaptation.of(priors, data.split.validation, task, firmness=head_start**0.5)
        # From every step, the last load already holds the latest errors.
        correction = Correction(lineup.settings.correct_days if task.every == "day" else 0)
        weights = {key: prior / sum(priors.values()) for key, prior in priors.items()}
        since, until = data.split.validation, data.fit_end
        model = cls(
            dataset.preprocessor, members, weights, correction, Bands(), since.isoformat(), len(all_origins)
        )
        model = replace(model, adaptation=adaptation)
        examples = Examples(dataset, scheduled, seed, trainer, data, checkpoints, tuner=lineup.tuner)
        # Pretrained weights that cannot be had should not be missed only after the training.
        order = sorted(members, key=lambda key: key in trained_here(members))
        done = {key: fitted(members[key], examples, model.learns_daily(members[key])) for key in order}
        model = cast(Self, calibrated(replace(model, members=members | done), data, priors))
        model = model._knowing(data.last_rows, timeline, until)
        return model._taught(dataset, since, until, trainer, seed, None) if lineup.settings.update else model

    def update(self, frame: pd.DataFrame, trainer: Mapping[str, Any], seed: int) -> Self:
        """A new ensemble. The errors on the days that it has not seen join its calibration; then it learns them."""
        preprocessor, task = self.preprocessor, self.preprocessor.task
        frames = to_learn(preprocessor, by_series(frame), self.recent)
        dataset = WindowDataset(preprocessor, preprocessor.timeline(frames))
        timeline, seen = dataset.timeline, moment("the end of training", self.trained_until, frame.index)
        if self.adaptation is None:
            # A horizon that began before the model's last load but ended after it is new, too.
            since = seen - (task.gap + task.horizon - 1) * task.step
            new = timeline.scheduled_origins(preprocessor.history, since, end_of(frame, task.step))
            model = self
        else:
            ends = np.array([int(end_of(rows, task.step).timestamp()) for rows in frames.values()])
            issued = issuing.adapting(self, dataset, np.zeros(0, int), (), ends)
            model, new = cast(Self, issued.model), issued.learned
        known = dataset.at(new)
        # Half a day stays for next time, so that every hour of it can still calibrate.
        if not len(new) or (
            (until := known.times(known.horizon).max() + task.step) <= seen and model is self
        ):
            warn(
                f"The model knows the load before {seen}, and the data has no whole horizon beyond: it stays as it is."
            )
            return self
        if self.adaptation is None:
            unseen = (known.times(known.horizon) >= seen).reshape(len(new), -1)
            actual = np.where(unseen, timeline.actual(new), np.nan)
            a_year = CALIBRATION_DAYS * task.forecasts_a_day * task.horizon * len(frames)
            model = replace(
                self, bands=self.bands.calibrated(known, actual, self.forecast(dataset, new), a_year)
            )
        else:
            note_skipped_days(self.adaptation, dataset, new, ends, "update")
        model = model._knowing(frames, timeline, max(until, seen))
        if until <= seen:  # a late series has caught up
            return model
        effort = min(1.0, (until - seen) / RECENT) * min(1.0, len(timeline.load) / self.trained_rows)
        return model._taught(dataset, min(seen, until - RECENT), until, trainer, seed, effort)

    def issue(self, dataset: WindowDataset, origins: np.ndarray, levels: Sequence[float] = ()) -> Issued:
        """From these origins, in rising order, each with what was known there."""
        way = issuing.frozen if self.adaptation is None else issuing.adapting
        return way(self, dataset, origins, levels)

    def forecast(self, dataset: WindowDataset, origins: np.ndarray) -> Forecasts:
        """`forecast`, the `error_scale` of its bands, and the members' own."""
        return self.issue(dataset, origins).forecasts

    def on_its_clock(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The days that an adapting model has learned without a time zone go on only by the wall clock."""
        if self.adaptation is None or frame.index.tz is None or pd.Timestamp(self.trained_until).tz:
            return frame
        step = step_of(by_series(frame)) if len(frame) > 1 else self.preprocessor.task.step
        return without_zone(frame, step)

    def learns_daily(self, member: Member) -> bool:
        return self.adaptation is not None and learns_daily(member, self.preprocessor.task)

    @property
    def context(self) -> int:
        """The steps before an origin that a pretrained member reads, where the data has them."""
        return context_of(self.members)

    def without_pretrained(self) -> Self:
        """The members that forecast quickly, with all the weight. If they had none, the baseline has it."""
        if not self.context:
            return self
        members = trained_here(self.members)

        def shared_out(weights: Mapping[str, float]) -> dict[str, float]:
            kept = {key: weight for key, weight in weights.items() if key in members}
            total = sum(kept.values())
            return {key: weight / total for key, weight in kept.items()} if total else {BASELINE: 1.0}

        adaptation = self.adaptation and replace(
            self.adaptation, priors=shared_out(self.adaptation.priors), records={}
        )
        return replace(self, members=members, weights=shared_out(self.weights), adaptation=adaptation)

    @property
    def trained_seconds(self) -> float:
        return pd.Timestamp(self.trained_until).timestamp()

    def blended(self, known: AsOf) -> np.ndarray:
        """(B, width): the forecast of the model as it stands, from scheduled origins, before any correction."""
        return blend(self.weights, member_forecasts({key: self.members[key] for key in self.weights}, known))

    @property
    def steps(self) -> int:
        """Of training, if a member trains in steps."""
        return max(getattr(member, "steps_", 0) for member in self.members.values())

    def exportable(self) -> "Network":
        if self.preprocessor.leaks_future:
            raise LfnetError(
                "This model was trained under protocol=paper, on modes that contain the future, so it cannot "
                "serve and is not exported. Train with protocol=causal."
            )
        if not isinstance(first := next(iter(self.members.values())), NetworkMember):
            raise LfnetError(
                f"This model's {first.name} is no neural network, so it has no ONNX export. Use lfnet predict, "
                "or train a network such as model=lstm."
            )
        return first.network_

    def _knowing(self, frames: Frames, timeline: Timeline, until: pd.Timestamp) -> Self:
        """With what it keeps of the data before `until`."""
        preprocessor, signed = self.preprocessor, self.signed_series
        if signed is not None:
            rows = zip(timeline.names, timeline.first_negative, strict=True)
            found = (name for name, row in rows if row < len(timeline.index) and timeline.index[row] < until)
            signed = sorted({*signed, *map(preprocessor.own_name, found)})
        recent = (
            self.recent.renewed(preprocessor, frames, until, self.context) if self.adaptation else self.recent
        )
        return replace(self, trained_until=until.isoformat(), signed_series=signed, recent=recent)

    def _taught(
        self,
        dataset: WindowDataset,
        since: pd.Timestamp,
        until: pd.Timestamp,
        trainer: Mapping[str, Any],
        seed: int,
        effort: float | None,
    ) -> Self:
        """Copies of the members learn from all before `until`, with stress on the days from `since` on."""
        timeline, history = dataset.timeline, self.preprocessor.history
        origins = timeline.origins(history, None, until)
        strata = [origins[timeline.is_scheduled(origins)], origins, timeline.origins(history, since, until)]
        enough, members = len(origins) >= ENOUGH_ROWS * self.trained_rows, dict(self.members)
        kept = []
        for key, member in self.members.items():
            if self.learns_daily(member):
                members[key] = cast(DailyMember, member).trimmed()
            elif enough or member.incremental:
                members[key] = copy.deepcopy(member)
                members[key].update(Examples(dataset, strata[0], seed, trainer, strata=strata, effort=effort))
            else:
                kept.append(member.name)
        if kept:
            warn(
                f"The data is much shorter than the model's training data, so its {' and '.join(kept)} learned "
                "nothing from it. Give the whole history."
            )
        return replace(self, members=members, trained_rows=len(origins) if enough else self.trained_rows)
