"""Tables that have types already: pandas, Polars and Arrow in memory, and Parquet."""

import io
import sys
from typing import Any, Protocol, TypeAlias

import pandas as pd

from lfnet.data.reading.columns.names import unique_names
from lfnet.data.reading.formats.table import NoTableError, Table
from lfnet.data.reading.formats.workbook import plain_cell
from lfnet.data.reading.limits import require_table_within
from lfnet.errors import LfnetError


class _Eager(Protocol):
    def to_pandas(self) -> Any: ...


class _Lazy(Protocol):
    def collect(self) -> Any: ...


AnyFrame: TypeAlias = pd.DataFrame | pd.Series | _Eager | _Lazy


def as_pandas(source: Any) -> Any:
    """A Polars or Arrow table or series as that of pandas, and anything else as it is."""
    # Whoever has such a table has imported its library.
    polars, arrow = sys.modules.get("polars"), sys.modules.get("pyarrow")
    if arrow and isinstance(source, arrow.Table | arrow.RecordBatch | arrow.ChunkedArray | arrow.Array):
        try:
            return source.to_pandas()
        except (arrow.ArrowException, ValueError) as error:
            raise _unusable("Arrow", error) from error
    if polars and isinstance(source, polars.LazyFrame):
        try:
            source = source.collect()
        except (polars.exceptions.PolarsError, OSError) as error:
            raise _unusable("Polars", error) from error
    if polars and isinstance(source, polars.Series):
        if source.dtype != polars.Struct:
            return _polars_column(source)
        source = source.struct.unnest()
    if polars and isinstance(source, polars.DataFrame):
        return pd.DataFrame({column.name: _polars_column(column) for column in source})
    return source


def _unusable(library: str, error: Exception) -> LfnetError:
    cause = str(error).partition("\n")[0]
    return LfnetError(f"Cannot read the {library} table: {cause}. Mend it, or give a pandas frame.")


def _polars_column(column: Any) -> pd.Series:
    """By way of NumPy, since Polars' own `to_pandas` needs pyarrow."""
    column = column.cast(float) if column.dtype.is_decimal() else column
    values = column.to_list() if column.dtype.is_nested() else column.to_numpy()
    series = pd.Series(values, name=column.name or None)
    zone = getattr(column.dtype, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def read_parquet(content: bytes, name: str) -> Table:
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        install = 'an extra. Run pip install ".[parquet]" in the checkout.'
        raise LfnetError(f"{name} is Parquet, which needs {install}") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        require_table_within(file.metadata.num_rows, file.metadata.num_columns, name)
        return read_frame(file.read().to_pandas(), name)
    except LfnetError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise LfnetError(f"Cannot read {name}: it is damaged. Export it again.") from error


def read_frame(source: pd.DataFrame | pd.Series, name: str) -> Table:
    frame = source.to_frame("load" if source.name is None else source.name) if source.ndim == 1 else source
    if frame.empty:
        raise NoTableError(name.capitalize() if name == "the frame" else name, "is empty")
    require_table_within(len(frame), frame.shape[1], name)
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    if isinstance(index, pd.DatetimeIndex) and index.name is None:
        index = index.rename("timestamp")
    if index.names != [None] or not pd.api.types.is_numeric_dtype(index):
        frame = frame.set_axis(index).reset_index(allow_duplicates=True)
    names = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    cells = frame.set_axis(unique_names([name.strip() for name in names]), axis=1)
    for column, kind in cells.dtypes.items():
        if isinstance(kind, pd.CategoricalDtype):
            cells[column] = cells[column].astype(object).infer_objects()
        elif isinstance(kind, pd.PeriodDtype):
            cells[column] = cells[column].dt.to_timestamp()
        elif pd.api.types.is_timedelta64_dtype(kind):
            cells[column] = cells[column].map(plain_cell, na_action="ignore")
        elif pd.api.types.is_object_dtype(kind) and not all(map(pd.api.types.is_scalar, cells[column])):
            cells[column] = cells[column].astype(str).where(cells[column].notna())
    cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    return Table(name, cells, is_typed=True)
