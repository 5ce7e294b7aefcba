"""The modes that a model sees at each origin, under either protocol."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from lfnet.data.timeline import Timeline
from lfnet.data.windows import trailing
from lfnet.decomp.base import Decomposer

CACHE_BYTES = 256 * 2**20
AHEAD_BYTES = 32 * 2**20  # of the modes of one batch, which all cores share


class TrailingModes:
    """Decomposes the `history` rows before each origin, or the `windows` for it, and keeps the last `length` columns.

    Results are kept until `cache_bytes` are full. Nothing is evicted: batches are drawn at random, so the
    windows that come first are the ones that are drawn most, and a newer one is no likelier to return.
    """

    def __init__(
        self,
        timeline: Timeline,
        decomposer: Decomposer,
        history: int,
        length: int,
        cache_bytes: int = CACHE_BYTES,
        windows: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self.decomposer = decomposer
        self.history = history
        self.load = timeline.load
        self.windows = windows or partial(trailing, self.load, length=history)
        self.shape = (decomposer.n_modes + 1, length)
        self.capacity = min(len(self.load), cache_bytes // (4 * self.shape[0] * length))
        self._store = np.empty((0, *self.shape), np.float32)
        self._slot = np.full(len(self.load) + 1, -1, np.int32)
        self._used = 0

    def at(self, origins: np.ndarray, keep: bool = True) -> np.ndarray:
        """(B, modes + 1, length). `keep=False` is for windows that will not be asked for again."""
        modes = np.empty((len(origins), *self.shape), np.float32)
        slots = self._slot[origins]
        stored = slots >= 0
        modes[stored] = self._store[slots[stored]]
        if not stored.all():
            new, position = np.unique(origins[~stored], return_inverse=True)
            fresh = self.decompose(new)[:, :, -self.shape[1] :]
            modes[~stored] = fresh[position]
            if keep:
                self._keep(new, fresh)
        return modes

    def decompose_ahead(self, origins: np.ndarray) -> None:
        """Fills the cache, as far as it goes, with the first of these."""
        new = pd.unique(origins[self._slot[origins] < 0])[: self.capacity - self._used]
        at_once = max(1, AHEAD_BYTES // (4 * self.shape[0] * self.history))
        for batch in (new[first : first + at_once] for first in range(0, len(new), at_once)):
            self._keep(batch, self.decompose(batch)[:, :, -self.shape[1] :])

    def decompose(self, origins: np.ndarray) -> np.ndarray:
        """(B, modes + 1, history)."""
        return self.decomposer.transform(self.windows(origins).astype(np.float32))

    def _keep(self, origins: np.ndarray, modes: np.ndarray) -> None:
        if not self._used:
            self._store = np.empty((self.capacity, *self.shape), np.float32)
        room = min(len(origins), self.capacity - self._used)
        self._store[self._used : self._used + room] = modes[:room]
        self._slot[origins[:room]] = np.arange(self._used, self._used + room)
        self._used += room


class WholeSeriesModes:
    """The papers' protocol: each series is decomposed once, whole, so every window has seen its future."""

    def __init__(self, timeline: Timeline, decomposer: Decomposer, length: int) -> None:
        self.length = length
        self.modes = np.zeros((len(timeline.load), decomposer.n_modes + 1), np.float32)
        for first, end in zip(timeline.edges, timeline.edges[1:], strict=False):
            measured = first + np.flatnonzero(~np.isnan(timeline.measured[first:end]))
            rows = slice(measured[0], measured[-1] + 1)
            self.modes[rows] = decomposer.transform((timeline.load[rows] + timeline.bridge[rows])[None])[0].T

    def at(self, origins: np.ndarray, keep: bool = True) -> np.ndarray:
        return trailing(self.modes, origins, self.length)
