"""A dataset's windows in one tensor on the device, from which a batch is gathered by index."""

import math
import weakref
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from lfnet.data.dataset import WindowDataset
from lfnet.data.network_inputs import timeline_columns
from lfnet.decomp.base import usable_cores

STORE_BYTES = {True: 320 * 2**20, False: 64 * 2**20}  # for windows to learn from, and for those to score
BUILT_AT_ONCE = 2**21  # numbers: more leave the processor's cache
BLOCK = 25  # batches whose indices go to the device together

Batch = dict[str, Tensor]

_stores: "weakref.WeakKeyDictionary[WindowDataset, dict[tuple[torch.device, bool], WindowStore]]"
_stores = weakref.WeakKeyDictionary()


def store_of(dataset: WindowDataset, device: torch.device, to_learn: bool) -> "WindowStore":
    """The last dataset's is kept, so that an update and a search's next trial find their windows."""
    stores = _stores.setdefault(dataset, {})
    if (device, to_learn) not in stores:
        for others in _stores.values():  # their datasets may linger until Python collects a Trainer
            others.pop((device, to_learn), None)
        stores[device, to_learn] = WindowStore(weakref.proxy(dataset), device, to_learn)
    return stores[device, to_learn]


def release_stores(dataset: WindowDataset) -> None:
    _stores.pop(dataset, None)


class WindowStore:
    """Gives exactly what `WindowDataset.batch` does, which builds each origin's arrays once.

    Most of a window's channels are slices of the timeline, which is therefore held once. After it comes a record
    for each origin: its other arrays, then its own channels, such as the modes. Near a change of the clock a
    window is no slice, and all its channels are its own. A store that is full starts again.
    """

    def __init__(self, dataset: WindowDataset, device: torch.device, to_learn: bool) -> None:
        self._dataset, self._to_learn = dataset, to_learn
        known, features = dataset.at(np.array([dataset.preprocessor.history])), dataset.timeline.features
        example = dataset.batch(known._origins)
        window = example.pop("window")  # (1, window, channels)
        self._length, self._time_last = window.shape[1], dataset.preprocessor.response
        self._shapes = {name: values.shape[1:] for name, values in example.items()}
        self._head = sum(map(math.prod, self._shapes.values()))

        budget, columns = STORE_BYTES[to_learn] // 4, np.array(timeline_columns(known))  # (channels,)
        if np.count_nonzero(columns >= 0) * len(features) > budget / 2:
            columns[:] = -1
        self._sliced = columns >= 0
        self._order = np.argsort(self._sliced, kind="stable")  # of the channels in a record
        held, rows = np.unique(columns[self._sliced], return_inverse=True)
        self._in_timeline = np.zeros(len(columns), int)
        self._in_timeline[self._sliced] = rows * len(features) - self._length
        self._timeline = np.ascontiguousarray(features[:, held].T, np.float32).ravel()
        self._largest = self._head + len(columns) * self._length

        self._records = np.full(len(features) + 1, -1)  # where each origin's begins
        self._whole = np.zeros(len(features) + 1, bool)  # whether it has all channels
        self._first = self._used = len(self._timeline)
        self._restarts = 0
        records = np.clip(budget - self._first, self._largest, len(features) * self._largest)
        self._allocate(self._first + int(records), device)

    def prepare(self, origins: np.ndarray) -> None:
        """Builds ahead, in this order, as many windows as there is room for, and decomposes for the others."""
        missing = self._missing(origins)
        self._dataset.decompose_ahead(missing)
        self._add(missing)

    def batches(self, origins: np.ndarray, ahead: bool = False) -> Iterator[Batch]:
        """One for each row of `origins` (N, B). With `ahead`, an idle core gathers the next during a step."""
        done, needed = 0, origins.shape[1] * self._largest
        if self._first + needed > len(self._pool):
            self._allocate(self._first + needed, self._pool.device)
        while done < len(origins):
            block = origins[done : done + min(BLOCK, (len(self._pool) - self._first) // needed)]
            if not self._add(self._missing(block)):
                self._restart()
                self._add(self._missing(block))
            restarts = self._restarts
            gathered = map(self._gather, *self._starts(block))
            for batch in _one_ahead(gathered) if ahead and self._has_idle_core() else gathered:
                if restarts != self._restarts:  # by another loop over this store
                    break
                done += 1
                yield batch

    def _has_idle_core(self) -> bool:
        """On a CPU the copy takes 3% of a step, and a small network leaves the other cores idle."""
        return self._pool.is_cpu and torch.get_num_threads() == 1 < len(usable_cores())

    def _allocate(self, size: int, device: torch.device) -> None:
        with torch.inference_mode(False):  # it outlives the pass that first needs it
            self._pool = torch.empty(size, dtype=torch.float32, device=device)
            self._pool[: self._first] = torch.from_numpy(self._timeline)
        self._windows = self._pool.unfold(0, self._length, 1)  # (every start, window), a view
        self._arrays, start = {}, 0
        for name, shape in self._shapes.items():
            self._arrays[name] = self._pool[start:].unfold(0, math.prod(shape), 1)
            start += math.prod(shape)
        self._restart()

    def _restart(self) -> None:
        self._records[:], self._used = -1, self._first
        self._restarts += 1

    def _missing(self, origins: np.ndarray) -> np.ndarray:
        """Each once, in the order of first use."""
        return pd.unique(origins[self._records[origins] < 0])

    def _add(self, origins: np.ndarray) -> bool:
        """As many as fit. Returns whether all did."""
        if not len(origins):
            return True
        whole = self._dataset.at(origins)._for_members()._near_change
        own = np.count_nonzero(~self._sliced)
        fit = np.cumsum(np.where(whole, self._largest, self._head + own * self._length))
        fit = fit <= len(self._pool) - self._used
        at_once = max(1, BUILT_AT_ONCE // self._largest)
        for is_whole, channels in ((False, self._order[:own]), (True, self._order)):
            group = np.sort(origins[fit & (whole == is_whole)])
            self._whole[group] = is_whole
            for first in range(0, len(group), at_once):
                self._write(group[first : first + at_once], channels)
        return bool(fit[-1])

    def _write(self, origins: np.ndarray, channels: np.ndarray) -> None:
        arrays = self._dataset.batch(origins, to_learn=self._to_learn)
        parts = [*(arrays[name] for name in self._shapes), arrays["window"].transpose(0, 2, 1)[:, channels]]
        records = np.concatenate([part.reshape(len(origins), -1) for part in parts], axis=1)  # (B, record)
        self._pool[self._used : self._used + records.size] = torch.from_numpy(records.ravel())
        self._records[origins] = self._used + records.shape[1] * np.arange(len(origins))
        self._used += records.size

    def _starts(self, origins: np.ndarray) -> tuple[Tensor, Tensor]:
        """For (N, B): where each record begins, (N, B), and each channel, (N, B × channels)."""
        records = self._records[origins]
        channels = np.where(
            self._sliced & ~self._whole[origins][..., None],
            origins[..., None] + self._in_timeline,
            records[..., None] + (self._head + np.argsort(self._order) * self._length),
        )
        device = self._pool.device
        return torch.from_numpy(records).to(device), torch.from_numpy(channels).flatten(1).to(device)

    def _gather(self, records: Tensor, channels: Tensor) -> Batch:
        count = len(records)
        window = slices(self._windows, channels).view(count, -1, self._length).transpose(1, 2)
        batch = {"window": window if self._time_last else window.contiguous()}  # (B, window, channels)
        for name, shape in self._shapes.items():
            batch[name] = slices(self._arrays[name], records).view(count, *shape)
        return batch


def _one_ahead(batches: Iterator[Batch]) -> Iterator[Batch]:
    with ThreadPoolExecutor(1) as thread:
        coming: Future[Batch] = thread.submit(next, batches, {})
        while batch := coming.result():
            coming = thread.submit(next, batches, {})
            yield batch


def slices(unfolded: Tensor, starts: Tensor) -> Tensor:
    """(len(starts), length): those rows of a flat tensor's `unfold`."""
    return unfolded.index_select(0, starts) if unfolded.is_cpu else slices_by_element(unfolded, starts)


def slices_by_element(unfolded: Tensor, starts: Tensor) -> Tensor:
    """A GPU's backend may copy a view before it reads it, and this one is many times its tensor's size."""
    count, length = unfolded.shape
    flat = unfolded.as_strided((count + length - 1,), (1,))
    return flat[starts[:, None] + torch.arange(length, device=starts.device)]
