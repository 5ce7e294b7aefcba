import gc
import weakref
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import torch
from lightning import Callback
from torch.utils._python_dispatch import TorchDispatchMode

from lfnet.decomp import VMD
from lfnet.training import IMFDataModule, window_store
from lfnet.training.batches import Rank, ValidationBatches, batch_at
from lfnet.training.window_store import WindowStore, slices_by_element, store_of
from tests.toy import quick, wandering, weeks

CPU = torch.device("cpu")
SMALL = {"name": "vmd", "modes": 2}


def with_holes():
    frame = weeks()
    frame.loc["2021-01-20 05:00":"2021-01-21 09:00", "load"] = np.nan
    return frame


def two_series():

    return pd.concat([weeks(seed=n).assign(series=name) for n, name in enumerate("ab")])


def spring():
    return wandering(50, start="2022-03-01", zone="Europe/Berlin")


DATA = {
    "default": lambda: IMFDataModule(with_holes(), SMALL),
    "plain head": lambda: IMFDataModule(with_holes(), SMALL, head="plain"),
    "per mode": lambda: IMFDataModule(weeks(), SMALL, strategy="per_mode"),
    "paper": lambda: IMFDataModule(weeks(), SMALL, protocol="paper"),
    "clock change": lambda: IMFDataModule(spring(), SMALL),
    "gap": lambda: IMFDataModule(spring(), "none", {"name": "day_ahead", "gap": "14h"}),
    "one step": lambda: IMFDataModule(weeks(), "none", {"name": "one_step", "window": 1}),
    "two series": lambda: IMFDataModule(two_series(), "none"),
    "load alone": lambda: IMFDataModule(weeks()[["load"]], "none"),
}


def assert_same(gathered, built):
    assert gathered.keys() == built.keys()
    for name, values in built.items():
        assert torch.equal(gathered[name], values), name


@pytest.mark.parametrize("case", DATA)
def test_a_gathered_batch_is_the_one_that_the_dataset_builds(case):
    data = DATA[case]()
    origins = np.random.default_rng(0).permutation(data.strata[1])[:600].reshape(6, -1)
    for to_learn in (True, False):
        store = WindowStore(data.dataset, CPU, to_learn)
        store.prepare(origins[:2].ravel())
        for row, batch in zip(origins, store.batches(origins), strict=True):
            assert_same(batch, batch_at(data.dataset, row, to_learn=to_learn))


@pytest.mark.parametrize("megabytes", [0.001, 0.2, 1])
def test_a_store_keeps_its_bound_or_one_batch_also_under_two_loops(megabytes, monkeypatch):
    monkeypatch.setitem(window_store.STORE_BYTES, True, int(megabytes * 2**20))
    data = DATA["clock change"]()
    store = WindowStore(data.dataset, CPU, True)
    origins = np.random.default_rng(0).choice(data.strata[1], (2, 30, 4))
    store.prepare(origins.ravel())
    for rows, batches in zip(
        origins.transpose(1, 0, 2), zip(*map(store.batches, origins, (True, False)), strict=True), strict=True
    ):
        for row, batch in zip(rows, batches, strict=True):
            assert_same(batch, batch_at(data.dataset, row, to_learn=True))
    assert store._restarts > 3
    assert store._pool.nbytes <= max(megabytes * 2**20, sum(values.nbytes for values in batch.values()))


def test_the_way_of_a_gpu_gives_the_same_slices():
    unfolded, starts = torch.arange(20.0)[3:].unfold(0, 4, 1), torch.tensor([13, 0, 5, 5])
    assert slices_by_element(unfolded, starts).tolist() == [list(range(s + 3, s + 7)) for s in starts]


def test_batches_are_made_on_the_device():
    data, device = DATA["default"](), torch.device("meta")
    batch = next(WindowStore(data.dataset, device, True).batches(data.strata[1][None, :8]))
    built = batch_at(data.dataset, data.strata[1][:8])
    assert {name: (v.device, v.shape) for name, v in batch.items()} == {
        name: (device, v.shape) for name, v in built.items()
    }


def test_a_store_ends_with_its_dataset_or_with_the_next_ones_beginning():
    earlier, data = DATA["load alone"](), DATA["load alone"]()
    replaced = weakref.ref(store_of(earlier.dataset, CPU, True))
    store = weakref.ref(store_of(data.dataset, CPU, True))
    assert replaced() is None
    assert store() is store_of(data.dataset, CPU, True)
    del data
    gc.collect()
    assert store() is None


@pytest.mark.parametrize("strategy", ["joint", "per_mode"])
def test_each_drawn_window_is_decomposed_once_and_before_the_first_step(strategy, monkeypatch):
    calls, transform = [], VMD.transform
    monkeypatch.setattr(VMD, "transform", lambda self, rows: calls.append(rows) or transform(self, rows))

    class Watch(Callback):
        def on_train_batch_start(self, trainer, module, batch, index):
            self.before = len(calls) if index == 0 else self.before

        def on_train_batch_end(self, *_):
            self.since = len(calls) - self.before

    model = {"name": "lstm", "blend": False, "update": 0}
    forecaster = quick(model, SMALL, steps=5, trainer={"callbacks": [watch := Watch()]}, strategy=strategy)
    data = forecaster.datamodule(weeks())
    del calls[:]
    forecaster.fit(data)
    drawn = data.train_dataloader().drawn(epoch=0)[:5]
    assert watch.since == 0
    assert 0 < len(calls[0]) <= len(np.unique(drawn)) * (1 + (strategy == "per_mode"))
    assert max(Counter(row.tobytes() for rows in calls for row in rows).values()) == 1


def test_ranks_share_each_batch_and_each_validation_window():
    data = DATA["load alone"]()
    whole, loader = data.train_dataloader().drawn(1), data.train_dataloader()
    shares, measured = [], 0
    for number in range(3):
        loader.rank = Rank(CPU, number, 3)
        shares.append(loader.drawn(1))
        (batch,) = ValidationBatches(data.dataset, data.validation[:2], loader.rank)
        measured += batch["measured"].sum()
    assert [share.shape[1] for share in shares] == [22, 21, 21]
    np.testing.assert_array_equal(np.sort(np.hstack(shares)), np.sort(whole))
    assert measured == 2 * 24


@pytest.mark.parametrize("model", ["lstm", "pyraformer", "cnn_bilstm"])
def test_no_step_reads_a_number_from_the_device(model, monkeypatch):
    reads, steps = [], []
    monkeypatch.setattr(torch.Tensor, "is_cpu", False)  # so that the code takes a GPU's ways
    for name in ("tolist", "numpy"):  # on the CPU these go past the dispatcher
        method = getattr(torch.Tensor, name)
        monkeypatch.setattr(torch.Tensor, name, lambda self, m=method: reads.append(m) or m(self))

    class Reads(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, arguments=(), keywords=None):
            if function in (torch.ops.aten._local_scalar_dense.default, torch.ops.aten.nonzero.default):
                reads.append(function)
            return function(*arguments, **(keywords or {}))

    class Count(Callback):
        def on_train_batch_start(self, *_):
            steps.append(len(reads))

    with Reads():
        quick({"name": model, "blend": False, "update": 0}, trainer={"callbacks": [Count()]}).fit(weeks())
    assert steps[1] == steps[-1] < len(reads)
