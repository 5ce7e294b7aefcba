"""Any function from a series to features, as one from an array (n, columns) to an array (n, features)."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lfnet.errors import LfnetError, require_choice

SHORTEST = 16
NUMERIC_KINDS = ("floating", "integer", "mixed-integer-float", "boolean")  # as pandas infers them


class Probe:
    """Calls the function on other values in the series' form, and lays its output on the series' times."""

    def __init__(
        self, function: Callable[[Any], Any], series: Any, axis: int | None, align: str | None
    ) -> None:
        self.function, self.axis, self.align = function, axis, align
        self.names: list[Any] = []
        self.assumption = ""
        if isinstance(series, pd.DataFrame):
            self.columns = [i for i, kind in enumerate(series.dtypes) if kind.kind in "iuf"]
            values = series.iloc[:, self.columns].to_numpy(np.float64, na_value=np.nan)
        else:
            values = np.asarray(series)
        if values.dtype.kind not in "iuf" or values.ndim not in (1, 2) or not np.isfinite(values).any():
            raise LfnetError(
                f"look_ahead needs a series or table of numbers, not {values.dtype} {values.shape}."
            )
        self.series = series if isinstance(series, pd.Series | pd.DataFrame) else values
        self.wide = isinstance(self.series, np.ndarray) and values.shape[-1] > values.shape[0]
        values = values.T if self.wide else values.reshape(len(values), -1)
        self.values = values.astype(np.float32 if values.dtype == np.float32 else np.float64)  # (n, columns)
        if len(values) < SHORTEST:
            raise LfnetError(
                f"look_ahead needs at least {SHORTEST} samples, not {len(values)}. Give it more."
            )
        self.index = getattr(self.series, "index", pd.RangeIndex(len(values)))
        if isinstance(self.index, pd.DatetimeIndex) and not self.index.is_monotonic_increasing:
            raise LfnetError("look_ahead needs the series in time order. Call sort_index() on it first.")

    def run(self, values: np.ndarray) -> np.ndarray:
        """(n, columns) -> (n, features), NaN at the times without an output."""
        output = self.function(self._as_series(values.copy()))
        if isinstance(output, Mapping):
            output = pd.DataFrame(dict(output))
        rows, labels = self._rows(output)
        times = self._times(len(rows), labels)
        inside = (times >= 0) & (times < len(values))
        features = np.full((len(values), rows.shape[1]), np.nan)
        features[times[inside]] = rows[inside]
        return features

    def _as_series(self, values: np.ndarray) -> Any:
        if isinstance(self.series, pd.DataFrame):
            frame = self.series.copy()
            for position, column in zip(self.columns, values.T, strict=True):
                frame.isetitem(position, column)
            return frame
        if isinstance(self.series, pd.Series):
            return pd.Series(values[:, 0], self.index.copy(), name=self.series.name)
        return np.ascontiguousarray(values.T) if self.wide else values.reshape(self.series.shape)

    def _rows(self, output: Any) -> tuple[np.ndarray, pd.Index | None]:
        """The output as (rows, features), and the rows' labels if it has any."""
        if isinstance(output, pd.Series):
            output = output.to_frame(0)
        try:
            array = np.asarray(output)
        except (TypeError, ValueError, RuntimeError) as error:
            raise LfnetError(
                "The function's output is not one array or table. Return only the features."
            ) from error
        if array.ndim == 0 or array.size == 0:
            raise LfnetError(
                f"The function must return a value for each time, not {type(output).__name__} {array.shape}."
            )
        axis = self.axis
        if axis is None:
            axis = int(np.abs(np.log(np.array(array.shape) / len(self.values))).argmin())
            if isinstance(output, pd.DataFrame) and self._positions_of(output.index) is not None:
                times_head_columns = output.columns.equals(self.index) and not output.index.equals(self.index)
                axis = 1 if times_head_columns else 0
        require_choice("output axis", axis, range(-array.ndim, array.ndim))
        if isinstance(output, pd.DataFrame):
            table = output.T if axis % 2 else output
            self.names = list(table.columns)
            return np.column_stack([_numbers(column.to_numpy()) for _, column in table.items()]), table.index
        rows = _numbers(np.moveaxis(array, axis, 0).reshape(array.shape[axis], -1))
        self.names = list(range(rows.shape[1]))
        return rows, None

    def _positions_of(self, labels: pd.Index) -> np.ndarray | None:
        """The position in the series of each label, if they are the series' labels."""
        if labels.equals(self.index):
            return np.arange(len(labels))
        if isinstance(labels, pd.DatetimeIndex) and isinstance(self.index, pd.DatetimeIndex):
            comparable = (labels.tz is None) == (self.index.tz is None)
            return np.maximum(self.index.searchsorted(labels, "right") - 1, 0) if comparable else None
        if self.index.is_unique and labels.isin(self.index).all():
            return self.index.get_indexer(labels)
        return None

    def _times(self, count: int, labels: pd.Index | None) -> np.ndarray:
        times = None if labels is None else self._positions_of(labels)
        length = len(self.values)
        if times is not None:
            return times
        if self.align is None and not length / 2 + SHORTEST / 4 < count < 1.5 * length:
            raise LfnetError(
                f"The function turns {length} samples into {count} rows, whose times cannot be guessed. "
                "Return them with the series' index, give a longer series, or pass align='start' or 'end'."
            )
        align = self.align or ("end" if count < length else "start")
        if self.align is None and count != length:
            self.assumption = f"its {count} rows are taken to {align} with the {length} samples; see `align`"
        return np.arange(count) + (length - count if align == "end" else 0)


def _numbers(values: np.ndarray) -> np.ndarray:
    """Floats that change when the values do, whatever their type."""
    if values.dtype.kind == "c":
        return values.real + np.pi * values.imag
    if values.dtype.kind in "biuf":
        return values.astype(np.float64)
    missing = pd.isna(values)
    if pd.api.types.infer_dtype(values[~missing]) in NUMERIC_KINDS:
        return np.where(missing, np.nan, values).astype(np.float64)
    hashes = pd.util.hash_array(values.astype(str).ravel().astype(object)).reshape(values.shape)
    return np.where(missing, np.nan, hashes % 2**24)
