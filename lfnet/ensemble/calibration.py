"""A fitted model's weights and bands, from the validation span."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lfnet.data.timeline import spaced_sample
from lfnet.ensemble import issuing
from lfnet.ensemble.combiner import blend, blend_weights
from lfnet.ensemble.issuing import disagreement, member_forecasts
from lfnet.members.daily import dates, seconds

if TYPE_CHECKING:
    from lfnet.ensemble.ensemble import Ensemble
    from lfnet.training import IMFDataModule

SCALE_ORIGINS = 2000  # of training, for the error scale
SHRINKAGE = {"day": 0.5, "step": 0.1}  # of the weights: a forecast a day leaves few errors to judge by
# With a pretrained member, validation is on so many forecasts, but for each series on at least and at most so many.
SAMPLE, SAMPLE_OF_A_SERIES = 120, {"day": (21, 60), "step": (120, 120)}


def calibrated(model: "Ensemble", data: "IMFDataModule", priors: Mapping[str, float]) -> "Ensemble":
    """An adapting model walks through the validation span, and learns it."""
    dataset, timeline, origins = data.dataset, data.dataset.timeline, data.validation
    if model.context:
        origins = _sample(model, data)
    known, actual = dataset.at(origins), timeline.actual(origins)
    if model.adaptation is None:
        held_out = member_forecasts(model.members, known)
        model = replace(
            model, weights=blend_weights(actual, held_out, priors, SHRINKAGE[timeline.task.every])
        )
        issued = issuing.frozen(model := _with_error_scale(model, data), dataset, origins, (), held_out)
    else:
        model = _with_error_scale(model, data)
        if len(origins) < len(data.validation):
            model = _skipped_to(model, data, int(dates(known)["end"].min()) - 1)
        until = np.full(len(timeline.names), int(data.fit_end.timestamp()))
        issued = issuing.adapting(model, dataset, origins, (), until)
    validation = {"actual": actual} | {key: issued.forecasts[key] for key in ("forecast", *model.members)}
    bands = model.bands.calibrated(known, actual, issued.forecasts)
    return replace(issued.model, bands=bands, validation=validation)


def _with_error_scale(model: "Ensemble", data: "IMFDataModule") -> "Ensemble":
    """It is learned on training forecasts, so that validation's can calibrate it."""
    dataset, quick = data.dataset, model.without_pretrained()
    seen = spaced_sample(data.strata[0], SCALE_ORIGINS)
    known, days = dataset.at(seen), len(np.unique(seen // dataset.timeline.task.day))
    training = member_forecasts(quick.members, known)
    forecast, actual = blend(quick.weights, training), dataset.timeline.actual(seen)
    return replace(model, bands=model.bands.fitted(known, actual, forecast, disagreement(training), days))


def _sample(model: "Ensemble", data: "IMFDataModule") -> np.ndarray:
    """The last of the span for a model that adapts, which forgets the others soon. Else any of them."""
    timeline, origins = data.dataset.timeline, data.validation
    each = np.clip(SAMPLE // len(timeline.names), *SAMPLE_OF_A_SERIES[timeline.task.every])
    times = seconds(data.dataset.at(origins), 0)
    moments = np.unique(times)
    if model.adaptation is None:
        moments = np.random.default_rng(0).permutation(moments)
    return origins[np.isin(times, moments[-each:])]


def _skipped_to(model: "Ensemble", data: "IMFDataModule", instant: int) -> "Ensemble":
    """Its members have learned the days that ended by then, and it has no record of them."""
    assert model.adaptation is not None
    until = np.full(len(data.dataset.timeline.names), instant)
    later = issuing.adapting(model.without_pretrained(), data.dataset, np.zeros(0, int), (), until).model
    adaptation = replace(model.adaptation, since=instant)
    return replace(model, members=model.members | later.members, adaptation=adaptation)
