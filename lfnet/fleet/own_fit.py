"""One series' own model, around the network and the inputs that the sample has given."""

import copy
from dataclasses import replace
from typing import Any

import pandas as pd

from lfnet.data.dataset import WindowDataset
from lfnet.data.preprocessor import FIXED_SCALE_DAYS, Preprocessor
from lfnet.data.series import Frames
from lfnet.data.splits import moment
from lfnet.data.timeline import Timeline
from lfnet.ensemble.ensemble import Ensemble
from lfnet.ensemble.lineup import Lineup
from lfnet.errors import LfnetError
from lfnet.forecaster import Forecaster
from lfnet.members.base import Examples, Member
from lfnet.members.daily import fitted_member
from lfnet.members.kernel import Kernel
from lfnet.members.network import NetworkMember
from lfnet.members.pretrained import PretrainedMember
from lfnet.training import IMFDataModule


class SeriesData(IMFDataModule):
    def __init__(self, frame: pd.DataFrame, shared: Forecaster, split: list[str]) -> None:
        self._shared, self._outliers = shared.fitted.preprocessor, shared.inputs.get("outliers", False)
        super().__init__(frame, split=split, **shared._data_arguments())

    def _preprocessor(self, training: Frames, *_: Any) -> Preprocessor:
        return self._shared.for_series(training, self._outliers)

    def _dataset(self, preprocessor: Preprocessor, timeline: Timeline, *_: Any) -> WindowDataset:
        return WindowDataset(preprocessor, timeline)


def own_fit(
    shared: Forecaster, first_fit: Forecaster, frame: pd.DataFrame, split: list[str]
) -> tuple[Forecaster, Timeline] | tuple[None, None]:
    """None where the series has too little load before the test span.

    It is calibrated with the network of the `first_fit`, which has not seen the validation span.
    """
    model = shared.fitted
    training = frame["load"][frame.index < moment("data.split", split[0], frame.index)]
    usual = model.trained_rows / len(model.preprocessor.scales)
    if training.count() < min(FIXED_SCALE_DAYS * model.preprocessor.task.day, usual / 2):
        return None, None
    try:
        data = SeriesData(frame, shared, split)
    except LfnetError:  # no forecast in one of the spans
        return None, None
    lineup = Lineup.of(shared.model)
    members = {key: _begun(first_fit.fitted.members.get(key), one) for key, one in lineup.members.items()}
    fitted = Ensemble.fit(
        data, Lineup(members, lineup.blended, replace(lineup.settings, tune=None)), {}, None, _fitted
    )
    networks = {key: _frozen(one) for key, one in model.members.items() if isinstance(one, NetworkMember)}
    own = copy.copy(shared)
    own._fitted, own.reading = replace(fitted, members=fitted.members | networks), dict(data.zero_options)
    return own, data.dataset.timeline


def _begun(of_the_sample: Member | None, new: Member) -> Member:
    if isinstance(of_the_sample, NetworkMember):
        return _frozen(of_the_sample)
    if isinstance(of_the_sample, Kernel):
        return of_the_sample.as_tuned()
    return of_the_sample if isinstance(of_the_sample, PretrainedMember) else new


def _frozen(network: NetworkMember) -> NetworkMember:
    """No series' update trains it further."""
    frozen = copy.copy(network)
    frozen.model = network.model | {"adapt": True, "update": 0}
    return frozen


def _fitted(member: Member, examples: Examples, daily: bool) -> Member:
    is_shared = isinstance(member, NetworkMember | PretrainedMember)
    return member if is_shared else fitted_member(member, examples, daily)
