"""Every member keeps one contract, and `lfnet.check` catches a part that breaks it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import torch
from torch import nn

import lfnet
from lfnet import Forecaster, LfnetError
from lfnet.decomp.base import DECOMPOSERS, Decomposer
from lfnet.members import Member
from lfnet.members.base import MEMBERS
from lfnet.members.kernel import Kernel
from lfnet.members.ridge import Ridge
from lfnet.models import Encoder
from lfnet.optimizers import OPTIMIZERS, Optimizer
from lfnet.presets import preset_names
from lfnet.training import IMFDataModule
from tests.toy import TEST_START, known_at, quick, weeks

SMALLER = {"lightgbm": {"trees": 10}, "svr": {"cost": 1, "samples": 200}}


@pytest.mark.parametrize("name", [name for name in MEMBERS.names() if name != "chronos"])
def test_every_member_keeps_the_contract(name):
    lfnet.check(MEMBERS.get(name), **SMALLER.get(name, {}))


@pytest.mark.slow
def test_chronos_keeps_the_contract(tiny_chronos):
    lfnet.check(MEMBERS.get("chronos"), pretrained=tiny_chronos)


@pytest.mark.parametrize("name", OPTIMIZERS.names())
def test_every_optimizer_passes_the_check(name):
    lfnet.check(OPTIMIZERS.get(name))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vmd", "fmd", "emd", "none"])
def test_the_decompositions_pass_the_check(name):
    lfnet.check(DECOMPOSERS.get(name))


class Last(Member):
    def forecast(self, known):
        return known.load(np.full(known.width, -1))


class Peeks(Member):
    name = "broken"

    def forecast(self, known):
        return known.load(known.horizon)


class GoesAround(Member):
    name = "broken"

    def forecast(self, known):
        return known._timeline.load[known._origins[:, None] + known.horizon]


class KnowsThePrice(Last):
    name = "broken"

    def forecast(self, known):
        return super().forecast(known) + known.input("past price", known.horizon)


class LooksAtItsBatch(Last):
    name = "broken"

    def forecast(self, known):
        return super().forecast(known) + known.load(-1).mean()


class ReadsTooFarBack(Member):
    name = "broken"

    def forecast(self, known):
        return known.load(known.same_time(2 * known.task.week))


class Unseeded(Last):
    name = "broken"

    def fit(self, examples):
        self.shift_ = np.random.default_rng().normal(0, 100)

    def forecast(self, known):
        return super().forecast(known) + self.shift_


class HidesItsState(Last):
    name = "broken"

    def fit(self, examples):
        self._shift = 5

    def forecast(self, known):
        return super().forecast(known) + self._shift


class KeepsAnObject(Last):
    name = "broken"

    def fit(self, examples):
        self.table_ = pd.DataFrame(examples.actual)


class TakesGapsAsTargets(Member):
    name = "broken"

    def fit(self, examples):
        self.mean_ = examples.actual.mean()

    def forecast(self, known):
        return np.full(known.horizon.shape, self.mean_)


class WritesIntoTheScaler(Last):
    name = "broken"

    def forecast(self, known):
        level = known.scaler.level
        level *= 1.1


class HasNoLongDay(Member):
    name = "broken"

    def forecast(self, known):
        return known.recent_load(24)


class BatchMean(Decomposer):
    name, n_modes = "broken", 1

    def _modes(self, windows):
        return (windows - windows.mean(axis=0))[:, None]


class Wide(Encoder):
    name = "broken"

    def __init__(self, channels, length, fault="size"):
        super().__init__()
        self.layer, self.context_size, self.fault = nn.Linear(channels, 4), 5 if fault == "size" else 4, fault
        self.shift = torch.randn(4) * (fault == "unsaved")
        if fault == "idle":
            self.spare = nn.Parameter(torch.zeros(1))
        if fault == "normed":
            nn.utils.parametrizations.weight_norm(self.layer)

    def forward(self, x):
        context = self.layer(x[:, -1]) + self.shift
        return context - 100 * context.mean(dim=0) if self.fault == "batch" else context


@dataclass
class Wanders(Optimizer):
    name = "broken"

    fault: str = "box"

    def _search(self):
        while self.fault != "ends":
            points = self._uniform(5)
            yield points * 2 if self.fault == "box" else np.random.default_rng().permutation(points)


@pytest.mark.parametrize(
    ("part", "options", "message"),
    [
        (Peeks, {}, "asks for the load after offset -1"),
        (GoesAround, {}, "moves with later load"),
        (KnowsThePrice, {}, "asks for 'past price' after offset -1"),
        (LooksAtItsBatch, {}, "moves with later load"),
        (ReadsTooFarBack, {}, r"336 steps back, and has 168. Let its history\(task\)"),
        (Unseeded, {}, "second fit gives another model"),
        (HidesItsState, {}, "Saving loses"),
        (KeepsAnObject, {}, "Cannot save members/broken/state/table_, a DataFrame"),
        (TakesGapsAsTargets, {}, "forecasts NaN"),
        (HasNoLongDay, {}, r"Return \(\d+, 25\)"),
        (BatchMean, {}, "must not depend on other windows"),
        (Wide, {}, "context_size"),
        (Wide, {"fault": "idle"}, "spare gets no gradient"),
        (Wide, {"fault": "normed"}, "cannot be sent to another process"),
        (Wide, {"fault": "batch"}, "moves with later load"),
        (Wide, {"fault": "unsaved"}, "Saving loses"),
        (Wanders, {}, "must lie in the box"),
        (Wanders, {"fault": "ends"}, "must never end"),
        (Wanders, {"fault": "seed"}, "seed must decide"),
    ],
)
def test_the_check_names_the_broken_rule_and_registers_nothing(part, options, message):
    with pytest.raises(LfnetError, match=f"{part.__name__} fails the check.*{message}"):
        lfnet.check(part, **options)
    assert "broken" not in [*preset_names("model"), *preset_names("decomp"), *OPTIMIZERS.names()]


def test_no_member_can_spoil_what_the_others_read():
    data = IMFDataModule(weeks(), "none")
    with pytest.raises(ValueError, match="read-only"):
        WritesIntoTheScaler().forecast(data.dataset.at(data.test))


def test_what_is_known_equals_the_frame_at_those_offsets():
    frame = weeks()
    data = IMFDataModule(frame, "none", {"name": "day_ahead", "gap": "14h"}, test_start=TEST_START)
    known = data.dataset.at(data.test)[1:2]
    day = frame.loc["2021-02-13"]
    assert known.times(known.horizon).equals(day.index)
    assert known.load([-1]).item() == frame.loc["2021-02-12 09:00", "load"]
    same_time = pd.concat([frame.loc["2021-02-12"][:10], frame.loc["2021-02-11"][10:]])
    np.testing.assert_array_equal(known.load(known.same_time(24))[0], same_time["load"])
    assert np.corrcoef(known.input("temperature", known.horizon)[0], day["temperature"])[0, 1] > 0.999999
    with pytest.raises(LfnetError, match="after the horizon's end"):
        known.input("temperature", known.horizon + 1)
    with pytest.raises(LfnetError, match="no input 'temp'"):
        known.input("temp", -1)


@pytest.mark.parametrize(("member", "option"), [(Ridge, "calendar"), (Kernel, "yesterday")])
def test_a_saved_model_keeps_its_constants(member, option, tmp_path):
    frame = known_at(weeks(), TEST_START)
    changed = quick({"name": member.name, option: 0.01}).fit(frame)
    changed.save(tmp_path)
    assert Forecaster.load(tmp_path).predict(frame).equals(changed.predict(frame))
    assert not changed.predict(frame).equals(quick(member.name).fit(frame).predict(frame))
