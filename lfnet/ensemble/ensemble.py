"""Members, their weights and the bands as one object. Fit, update, backtest and predict all go through it."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from lfnet.data.as_of import AsOf
from lfnet.data.dataset import WindowDataset
from lfnet.data.preprocessor import Preprocessor
from lfnet.data.series import by_series, end_of
from lfnet.data.serving import check_history
from lfnet.data.splits import moment
from lfnet.data.timeline import spaced_sample
from lfnet.ensemble.bands import Bands
from lfnet.ensemble.combiner import Forecasts, blend, blend_weights
from lfnet.ensemble.correction import Correction
from lfnet.ensemble.lineup import BASELINE, NETWORK, Lineup
from lfnet.errors import LfnetError, warn
from lfnet.members.base import Examples, Member
from lfnet.members.network import NetworkMember

if TYPE_CHECKING:
    from lfnet.models.network import Network
    from lfnet.training import IMFDataModule

SCALE_ORIGINS = 2000  # of training, for the error scale
SHRINKAGE = {"day": 0.5, "step": 0.1}  # of the weights: a forecast a day leaves few errors to judge by
RECENT = pd.Timedelta(days=60)  # so many new days earn a whole update; fewer share the stress with older ones
ENOUGH_ROWS = 0.5  # of those that the model was trained on, for a member to be fitted again
CALIBRATION_DAYS = 365


@dataclass(frozen=True, eq=False)
class Ensemble:
    preprocessor: Preprocessor
    members: dict[str, Member]
    weights: dict[str, float]  # a member without one is only scored
    correction: Correction
    bands: Bands
    trained_until: str  # the first instant whose load it has not seen
    trained_rows: int
    # The forecasts of the fit that had not seen that span, and `actual`.
    validation: Forecasts = field(default_factory=dict)

    @classmethod
    def fit(
        cls,
        data: "IMFDataModule",
        lineup: Lineup,
        trainer: Mapping[str, Any],
        checkpoints: Path | None = None,
    ) -> Self:
        """Fits the members, weighs them and calibrates the bands on validation, then updates with that span."""
        dataset, timeline, task = data.dataset, data.dataset.timeline, data.dataset.timeline.task
        lineup, (scheduled, all_origins) = lineup.suited_to(task), data.strata
        if lineup.history(task) > dataset.preprocessor.history:
            raise LfnetError(
                "A member reads more history than this DataModule has. Use Forecaster.datamodule."
            )
        if data.shape.per_mode and not lineup.network:
            raise LfnetError("This model has no network, so it takes no strategy=per_mode. Drop it.")
        members, seed = lineup.members, data.seed[0]
        for member in members.values():
            member.fit(Examples(dataset, scheduled, seed, trainer, data, checkpoints))
        known, actual = dataset.at(data.validation), timeline.actual(data.validation)
        held_out = member_forecasts(members, known)
        weights = blend_weights(actual, held_out, lineup.prior_weights(len(scheduled)), SHRINKAGE[task.every])
        # The error scale is learned on training forecasts, so that validation's can calibrate it.
        seen = spaced_sample(scheduled, SCALE_ORIGINS)
        known_then, days = dataset.at(seen), len(np.unique(seen // task.day))
        training = member_forecasts(members, known_then)
        bands = Bands().fitted(
            known_then, timeline.actual(seen), blend(weights, training), _disagreement(training), days
        )
        # From every step, the last load already holds the latest errors.
        correction = Correction(lineup.settings.correct_days if task.every == "day" else 0)
        until = data.fit_end
        model = cls(
            dataset.preprocessor, members, weights, correction, bands, until.isoformat(), len(all_origins)
        )
        forecasts = model.forecast(dataset, data.validation, held_out)
        validation = {"actual": actual, "forecast": forecasts["forecast"], **held_out}
        model = replace(model, bands=bands.calibrated(known, actual, forecasts), validation=validation)
        if not lineup.settings.update:
            return model
        return model._taught(dataset, data.split.validation, until, trainer, seed, effort=None)

    def update(self, frame: pd.DataFrame, trainer: Mapping[str, Any], seed: int) -> Self:
        """A new ensemble. The errors on the days that it has not seen join its calibration; then it learns them."""
        preprocessor, task, frames = self.preprocessor, self.preprocessor.task, by_series(frame)
        check_history(preprocessor, frames)
        timeline, until = preprocessor.timeline(frames), end_of(frame, task.step)
        seen = moment("the end of training", self.trained_until, frame.index)
        # A horizon that began before the model's last load but ended after it is new, too.
        since = seen - (task.gap + task.horizon - 1) * task.step
        new = timeline.scheduled_origins(preprocessor.history, since, until)
        dataset = WindowDataset(preprocessor, timeline)
        known = dataset.at(new)
        if len(new):  # half a day stays for next time, so that every hour of it can still calibrate
            until = known.times(known.horizon).max() + task.step
        if until <= seen or not len(new):
            warn(
                f"The model knows the load before {seen}, and the data has no whole horizon beyond: it stays as it is."
            )
            return self
        unseen = (known.times(known.horizon) >= seen).reshape(len(new), -1)
        actual = np.where(unseen, timeline.actual(new), np.nan)
        a_year = CALIBRATION_DAYS * (task.day if task.every == "step" else 1) * task.horizon * len(frames)
        model = replace(self, bands=self.bands.calibrated(known, actual, self.forecast(dataset, new), a_year))
        effort = min(1.0, (until - seen) / RECENT) * min(1.0, len(timeline.load) / self.trained_rows)
        return model._taught(dataset, min(seen, until - RECENT), until, trainer, seed, effort)

    def forecast(
        self, dataset: WindowDataset, origins: np.ndarray, members: Forecasts | None = None
    ) -> Forecasts:
        """`forecast`, the `error_scale` of its bands, and the `members`' own, which it asks for unless given."""
        known = dataset.at(origins)
        members = members or member_forecasts(self.members, known)
        forecast = blend(self.weights, members) + self.correction.at(dataset, origins, self.blended)
        disagreement = _disagreement(members)
        if (unusual := ~dataset.timeline.is_scheduled(origins)).any():
            forecast[unusual], disagreement[unusual] = members[self._stand_in()][unusual], np.nan
        scale = self.bands.error_scale(known, forecast, disagreement)
        return {"forecast": forecast, **members, "error_scale": scale}

    def blended(self, known: AsOf) -> np.ndarray:
        """(B, width): the forecast from scheduled origins, before any correction."""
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

    def _stand_in(self) -> str:
        """Most members know only the time of day at which the task forecasts."""
        if able := [key for key in self.weights if self.members[key].any_origin]:
            # A network has trained on every time of day.
            return max(able, key=lambda key: (key == NETWORK, self.weights[key]))
        raise LfnetError(
            "No member of this model forecasts from that time of day. Name a day as the origin, or train with a "
            "network in model.members."
        )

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
        for key, member in self.members.items():
            if enough or member.incremental:
                members[key] = copy.deepcopy(member)
                members[key].update(Examples(dataset, strata[0], seed, trainer, strata=strata, effort=effort))
        if kept := [member.name for key, member in members.items() if member is self.members[key]]:
            warn(
                f"The data is much shorter than the model's training data, so its {' and '.join(kept)} learned "
                "nothing from it. Give the whole history."
            )
        rows = len(origins) if enough else self.trained_rows
        return replace(self, members=members, trained_until=until.isoformat(), trained_rows=rows)


def member_forecasts(members: Mapping[str, Member], known: AsOf) -> Forecasts:
    forecasts = {key: np.asarray(member.forecast(known), float) for key, member in members.items()}
    for key, values in forecasts.items():
        name = members[key].name
        if values.shape != known.horizon.shape:
            raise LfnetError(
                f"The member {name} forecasts the shape {values.shape}. Return {known.horizon.shape}, that of "
                "known.horizon."
            )
        if not (finite := np.isfinite(values).all(axis=1)).all():
            raise LfnetError(
                f"The member {name} forecasts NaN or infinity from {known[~finite].times(0)[0]}. Look for absurd "
                "values in the data; a member of your own must skip the NaN in examples.actual."
            )
    return forecasts


def _disagreement(members: Forecasts) -> np.ndarray:
    """Of the baseline with the network, or without one, with the first member in the alphabet."""
    others = [key for key in members if key != BASELINE] or [BASELINE]
    return members[NETWORK if NETWORK in members else min(others)] - members[BASELINE]
