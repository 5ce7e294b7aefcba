"""What every decomposition shares: the checks, constant windows, the residual, threads and saved state."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from lfnet.errors import LfnetError, require_whole
from lfnet.registry import Registry, options_of

CHUNK_SAMPLES = 2**15  # a chunk's modes stay in a core's cache
FLAT = 1e-12  # a window that varies by less than this share of its size is constant
HEADROOM = 2.0**24  # sums over a long window must not overflow


class Decomposer:
    """Splits windows into modes.

    A subclass writes `n_modes` and `_modes`, and, if it needs them, `min_length` and `_learn`. It keeps its
    options under their names, and what it learns under names that end in `_`: both are saved with a model.
    With `@lfnet.register`, `decomp=NAME` uses it.

    Example:
        >>> class Mean(Decomposer):
        ...     name, n_modes = "mean", 1
        ...     def _modes(self, windows):  # (B, n) -> (B, n_modes, n)
        ...         return windows.mean(axis=1)[:, None, None].repeat(windows.shape[1], axis=2)
        >>> Mean().transform([[1.0, 3.0]]).tolist()
        [[[2.0, 2.0], [-1.0, 1.0]]]
    """

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "_modes" in vars(cls) and "_write_modes" not in vars(cls):  # a parent's short cut would pass it by
            cls._write_modes = Decomposer._write_modes  # type: ignore[method-assign]

    @property
    def n_modes(self) -> int:
        """The number of modes, without the residual."""
        raise NotImplementedError

    @property
    def min_length(self) -> int:
        """The shortest window that `transform` takes."""
        return 1

    def _learn(self, train: np.ndarray, steps_per_day: int) -> None:
        """Sets the attributes that end in `_` from a finite float64 series: numbers, text, lists, arrays."""

    def _modes(self, windows: np.ndarray) -> np.ndarray:
        """(B, n) -> (B, n_modes, n). Windows are finite and not constant; several threads call this."""
        raise NotImplementedError

    def _write_modes(self, windows: np.ndarray, channels: np.ndarray) -> None:
        """Puts `_modes` in all but the last of the `channels`. A method may spare the copy by working there."""
        channels[:, :-1] = self._modes(windows)

    def fit(self, train: ArrayLike, steps_per_day: int = 24) -> Self:
        """Learns what the method keeps fixed from `train` (n,), which has `steps_per_day`. Returns itself."""
        require_whole("steps_per_day", steps_per_day)
        series = self._checked(train, dimensions=1).astype(np.float64)
        self._learn(series, steps_per_day)
        return self

    def transform(self, windows: ArrayLike) -> np.ndarray:
        """Returns (B, n_modes + 1, n) for `windows` (B, n): modes from slow to fast, then the residual.

        They add up to the window. float32 stays float32.
        """
        batch = self._checked(windows, dimensions=2)
        count, length = batch.shape
        if length < self.min_length:
            raise LfnetError(
                f"{self.name} needs windows of at least {self.min_length} samples, but these have {length}. "
                "Use longer windows."
            )
        channels = np.empty((count, self.n_modes + 1, length), batch.dtype)
        threads = thread_count()
        rows = max(1, min(CHUNK_SAMPLES // length, max(8, -(-count // threads))))
        chunks = [slice(start, start + rows) for start in range(0, count, rows)]
        if threads == 1 or len(chunks) <= 1:
            for chunk in chunks:
                self._fill(batch[chunk], channels[chunk])
        else:
            # Plain threads over kernels that release the GIL: unlike numba's own pools, these survive a
            # fork, may be entered from several threads, and do not spin against torch's.
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(lambda chunk: self._fill(batch[chunk], channels[chunk]), chunks))
        return channels

    def _fill(self, windows: np.ndarray, channels: np.ndarray) -> None:
        windows = np.ascontiguousarray(windows)  # numpy's sums round differently in other layouts
        if self.n_modes:
            flat = is_flat(windows)
            if not flat.any():
                self._write_modes(windows, channels)
            else:
                channels[flat] = 0
                channels[flat, 0] = windows[flat]
                if not flat.all():
                    channels[~flat, :-1] = self._modes(windows[~flat])
        np.subtract(windows, channels[:, :-1].sum(axis=1), out=channels[:, -1])

    def _checked(self, values: ArrayLike, dimensions: int) -> np.ndarray:
        try:
            array = np.asarray(values)
        except ValueError as error:
            raise LfnetError(f"{self.name} expects rows of equal length. Cut them to one length.") from error
        if array.ndim != dimensions or array.shape[-1] == 0 or array.dtype.kind not in "biuf":
            expected = "one series of shape (n,)" if dimensions == 1 else "windows of shape (B, n)"
            raise LfnetError(f"{self.name} expects {expected} of numbers, not {array.dtype} {array.shape}.")
        array = array if array.dtype == np.float32 else array.astype(np.float64, copy=False)
        peak = np.maximum(array.max(initial=0), -array.min(initial=0))
        if not np.isfinite(peak):
            raise LfnetError(f"{self.name} cannot decompose NaN or infinite values. Fill the gaps first.")
        if peak > np.finfo(array.dtype).max / HEADROOM:
            raise LfnetError(f"{self.name} would overflow {array.dtype} on {peak:.3g}. Use a larger unit.")
        return array

    def _require_training(self, train: np.ndarray, least: int) -> None:
        if len(train) < least:
            raise LfnetError(
                f"{self.name} needs at least {least} training samples, but has {len(train)}. "
                "Give it a longer series."
            )

    def _unfitted(self) -> LfnetError:
        return LfnetError(f"{self.name} has not learned its settings yet. Call fit(train) first.")

    def state(self) -> dict[str, Any]:
        """The arguments and what was learned, ready for JSON."""
        return {"name": self.name, "options": _plain(options_of(self)), "learned": _plain(self._learned())}

    def _learned(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key.endswith("_")}

    @staticmethod
    def from_state(state: Mapping[str, Any]) -> "Decomposer":
        """The inverse of `state`. Learned arrays come back as lists."""
        DECOMPOSERS.require_as_saved(state["name"], state["options"])
        decomposer = DECOMPOSERS.build(state["name"], state["options"])
        vars(decomposer).update(state["learned"])
        return decomposer

    def describe(self) -> str:
        """A few words for the head of a run, such as `vmd, 6 modes`."""
        return f"{self.name}, {self.n_modes} modes"


def is_flat(windows: np.ndarray) -> np.ndarray:
    """(B, n) -> (B,): which windows are constant, or vary too little to be divided by their deviation."""
    high, low = windows.max(axis=1), windows.min(axis=1)
    return high - low <= np.maximum(2 * FLAT * np.maximum(high, -low), np.finfo(windows.dtype).tiny)


def deviation(windows: np.ndarray) -> np.ndarray:
    """(B, n) -> (B, 1): the standard deviations, without squaring huge or tiny values."""
    peak = np.abs(windows).max(axis=1, keepdims=True)
    return peak * (windows / np.where(peak > 0, peak, 1)).std(axis=1, keepdims=True)


def usable_cores() -> list[int]:
    """Those that this process may use."""
    return sorted(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def thread_count() -> int:
    """One a core, or fewer if NUMBA_NUM_THREADS or OMP_NUM_THREADS says so."""
    limits = [os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")]
    return max(1, min([len(usable_cores()), *(int(limit) for limit in limits if limit.isdigit())]))


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    return {k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for k, v in values.items()}


DECOMPOSERS: Registry[Decomposer] = Registry("decomposition", Decomposer, "decomp")
