"""Tables with a column that names the series, read a batch of rows at a time. Other files become Parquet first."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote

import pandas as pd

from lfnet.data.reading.choices import checked
from lfnet.data.reading.columns.names import find_name, require_column, unguarded
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.formats.gathering import gather
from lfnet.data.reading.zero_rule import ZeroRule
from lfnet.errors import LfnetError, first_line, missing_extra

USUAL_COLUMNS = ("series", "unique_id")
MARKS = ("_SUCCESS", "_metadata", "_common_metadata", "_temporary")
NO_NAME = "__HIVE_DEFAULT_PARTITION__"
GROUP_ROWS = 100_000  # of the Parquet files made here


@dataclass(frozen=True)
class Piece:
    """A row group, and the first and last of its series by name."""

    file: Path
    group: int
    column: str | None  # None where the folder's name is that of the series
    first: str
    last: str


@dataclass(frozen=True, eq=False)
class LongTables:
    column: str
    pieces: list[Piece]
    rows_a_series: int

    def around(self, first: str, last: str) -> Self:
        return replace(self, pieces=[one for one in self.pieces if one.first <= last and first <= one.last])

    def rows_of(self, names: list[str]) -> dict[str, pd.DataFrame]:
        parts = [
            part
            for piece in self.pieces
            if any(piece.first <= name <= piece.last for name in names)
            for part in self._rows_in(piece, names)
        ]
        spelled = list(parts[0])  # one export may write Load, and the next load
        parts = [part.rename(columns=lambda name: find_name(name, spelled) or name) for part in parts]
        groups = pd.concat(parts, ignore_index=True).groupby(self.column, sort=False)
        return {
            name: groups.get_group(name).drop(columns=self.column).reset_index(drop=True) for name in names
        }

    def _rows_in(self, piece: Piece, names: list[str]) -> Iterator[pd.DataFrame]:
        import pyarrow as pa
        from pyarrow import compute, parquet

        with parquet.ParquetFile(piece.file) as file:
            for batch in file.iter_batches(row_groups=[piece.group], use_threads=False):
                owners = pa.repeat(piece.first, len(batch))
                if piece.column:
                    owners, batch = _as_text(batch[piece.column]), batch.drop_columns(piece.column)
                batch = batch.append_column(self.column, owners)
                if len(batch := batch.filter(compute.is_in(owners, pa.array(names)))):
                    rows = batch.replace_schema_metadata().to_pandas(use_threads=False)
                    yield _without_row_numbers(rows)


def _without_row_numbers(rows: pd.DataFrame) -> pd.DataFrame:
    """Pandas stores an index that has no name under one of its own."""
    if (index := "__index_level_0__") not in rows:
        return rows
    return (
        rows.drop(columns=index)
        if pd.api.types.is_integer_dtype(rows[index])
        else rows.rename(columns={index: "timestamp"})
    )


def usual_column(root: Path, files: Sequence[Path], of_training: str | None) -> str | None:
    """The column of names that a Parquet data set has without being told, or else that of training."""
    if not find_spec("pyarrow"):
        return of_training
    from pyarrow import ArrowException, parquet

    for file in filter(_is_parquet, files):
        with suppress(ArrowException, OSError):
            names = [*partition(root, file), *parquet.read_schema(file).names]
            return next(
                filter(None, (find_name(name, names) for name in (of_training, *USUAL_COLUMNS))), None
            )
    return of_training


def indexed(
    root: Path, files: Sequence[Path], column: str, options: Mapping[str, Any], scratch: Path
) -> tuple[LongTables, list[str], dict[str, str]]:
    """The tables, the names of their series, and for each file that cannot be read the reason."""
    if not find_spec("pyarrow"):
        raise missing_extra("parquet", "A fleet in long tables")
    from pyarrow import ArrowException

    pieces, rows, unread = [], Counter[str](), {}
    for number, file in enumerate(files):
        shown = file.name if file == root else str(file.relative_to(root))
        try:
            folders = partition(root, file)
            name = folders.get(find_name(column, folders) or "")
            if name == NO_NAME:
                continue
            table = file if _is_parquet(file) else _converted(file, column, options, scratch / f"{number}")
            found = list(_pieces(table, column, name))
        except LfnetError as error:
            unread[shown] = str(error)
        except (ArrowException, OSError) as error:
            unread[shown] = f"It cannot be read ({first_line(error)}). Export it again."
        else:
            for piece, counts in found:
                pieces.append(piece)
                rows.update(counts)
    if not rows:
        raise LfnetError(next((f"{file}: {why}" for file, why in unread.items()), f"{root} has no rows."))
    return LongTables(column, pieces, max(rows.values())), sorted(rows), unread


def _pieces(path: Path, column: str, name: str | None) -> Iterator[tuple[Piece, dict[str, int]]]:
    from pyarrow import compute, parquet

    with parquet.ParquetFile(path) as file:
        own = None if name else require_column(column, file.schema_arrow.names, "data.series (--series)")
        for group in range(file.num_row_groups):
            counts = Counter({name: file.metadata.row_group(group).num_rows} if name else {})
            for batch in file.iter_batches(row_groups=[group], columns=[own]) if own else ():
                found = compute.value_counts(_as_text(batch[own])).to_pylist()
                counts.update({one["values"]: one["counts"] for one in found if one["values"]})
            if counts := +counts:
                yield Piece(path, group, own, min(counts), max(counts)), counts


def _converted(file: Path, column: str, options: Mapping[str, Any], target: Path) -> Path:
    """The file's cells as they are, in the order of the series. Each series' rows are interpreted later."""
    given = {key: options.get(key) for key in ("time", "target", "sheet", "decimal", "encoding")}
    cells = gather(file, checked({}, ZeroRule(), **given, series=column), Findings()).cells
    cells = cells.astype({name: "string" for name, kind in cells.dtypes.items() if kind.kind == "O"})
    if own := find_name(column, cells):
        cells[own] = cells[own].astype("string").str.strip().map(unguarded, na_action="ignore")
        cells = cells.sort_values(own, kind="stable")
    cells.to_parquet(target, index=False, row_group_size=GROUP_ROWS)
    return target


def _as_text(names: Any) -> Any:
    from pyarrow import compute

    return compute.utf8_trim_whitespace(names.cast("string"))


def _is_parquet(file: Path) -> bool:
    with suppress(OSError), file.open("rb") as stream:
        return stream.read(4) == b"PAR1"
    return False


def partition(root: Path, file: Path) -> dict[str, str]:
    """From folders such as `meter=007`. The values stay text."""
    pairs = (folder.partition("=") for folder in file.relative_to(root).parts[:-1])
    return {unquote(key): unquote(value).strip() for key, _, value in pairs if key and value}
