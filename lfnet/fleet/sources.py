"""A fleet's data as batches of series that a worker reads for itself. Here only their names are read."""

import hashlib
import os
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import pandas as pd

from lfnet.data.reading import Reading, read
from lfnet.data.reading.findings import listing
from lfnet.data.reading.formats.sources import is_hidden
from lfnet.data.reading.reader import OWN_NAME
from lfnet.errors import LfnetError
from lfnet.fleet import long_tables
from lfnet.fleet.long_tables import LongTables

MOST_SERIES, MOST_ROWS, LEAST_BATCHES = 32, 2_000_000, 64  # of a batch; and in all, to keep workers busy
ARCHIVES = (".gz", ".bz2", ".xz", ".zip")

Read = Callable[[Mapping[str, Any]], Reading]  # reads one series, given hints


@dataclass(frozen=True, eq=False)
class Sources:
    """Each series is a file, a folder or a frame of its own; or else some rows of the long `tables`."""

    places: Mapping[str, Any]  # by name
    options: Mapping[str, Any]  # of `read`
    tables: LongTables | None = None
    stamp: str = ""  # changes with the files
    unread: Mapping[str, str] = field(default_factory=dict)  # the files that cannot be read, and why
    passed_over: list[str] = field(
        default_factory=list
    )  # the files in its folder that are known to be no load

    def only(self, names: Sequence[str]) -> Self:
        tables = self.tables and self.tables.around(min(names, default=""), max(names, default=""))
        return replace(self, places={name: self.places[name] for name in names}, tables=tables, unread={})

    def batches(self) -> Iterator[Self]:
        names, size = list(self.places), min(MOST_SERIES, len(self.places) // LEAST_BATCHES)
        if self.tables:
            size = min(size, MOST_ROWS // self.tables.rows_a_series)
        size = max(size, 1)
        return (self.only(names[first : first + size]) for first in range(0, len(names), size))

    def each(self) -> Iterator[tuple[str, Read]]:
        places = self.tables.rows_of(list(self.places)) if self.tables else self.places
        return ((name, partial(_read, name, place, self.options)) for name, place in places.items())


def _read(name: str, place: Any, options: Mapping[str, Any], hints: Mapping[str, Any]) -> Reading:
    hints = {key: value for key, value in hints.items() if key != "series_names"}
    reading = read(place, hints=hints | {OWN_NAME: name}, **options)
    if len(reading._grids) > 1:
        raise LfnetError(
            f"{name} holds {len(reading._grids):,} series. Name the column that tells them apart with data.series "
            "(--series)."
        )
    return reading


def frame_of(reading: Reading) -> pd.DataFrame:
    """Without the series' name."""
    return reading.frame.drop(columns="series")


@contextmanager
def opened(
    path: str | os.PathLike[str], options: Mapping[str, Any], *others: Any, usual_column: str | None = None
) -> Iterator[Sources]:
    """`others` are files that may lie among the load's, as the weather may.

    The `usual_column` names the series if the tables have it.
    """
    root, options = Path(path).expanduser().absolute(), dict(options)
    if isinstance(weather := options.get("weather"), str | os.PathLike):  # a worker may start elsewhere
        options["weather"] = weather = str(Path(weather).expanduser().absolute())
    passed = {Path(one).expanduser().resolve() for one in (*others, weather) if isinstance(one, str | Path)}
    everything = _files_in(root)
    files = [file for file in everything if file.resolve() not in passed]
    passed_over = [file.relative_to(root).as_posix() for file in everything if file.resolve() in passed]
    if not files:
        raise LfnetError(f"There is no file at {path}. Give a folder of load files, or a Parquet data set.")
    stamp = _stamp([*files, *(file for file in sorted(passed) if file.is_file())])
    column = options.pop("series", None)
    if column is not None and (not isinstance(column, str) or column == "all"):
        raise LfnetError(
            "A fleet takes all series. For data.series (--series), give the column that names them."
        )
    with tempfile.TemporaryDirectory(prefix="lfnet-") as scratch:
        found = None
        if named := column or long_tables.usual_column(root, files, usual_column):
            try:
                tables, names, unread = long_tables.indexed(root, files, named, options, Path(scratch))
                found = Sources(dict.fromkeys(names), options, tables, stamp, unread, passed_over)
            except LfnetError:
                if (
                    column or named != usual_column or not root.is_dir()
                ):  # else today's files have another layout
                    raise
        yield found or Sources(_by_name(root, files), options, None, stamp, {}, passed_over)


def refuse_among_data(output: str | os.PathLike[str] | None, data: str | os.PathLike[str]) -> None:
    if output is not None and Path(output).expanduser().resolve().is_relative_to(
        Path(data).expanduser().resolve()
    ):
        raise LfnetError(f"{output} lies among the data, where it would be read as load. Give another place.")


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path] if path.is_file() else []
    # Spark and others mark their own files with an underscore.
    inner = (
        one for one in sorted(path.iterdir()) if not (is_hidden(one.name) or one.name in long_tables.MARKS)
    )
    return [file for one in inner for file in _files_in(one)]


def _by_name(root: Path, files: list[Path]) -> dict[str, Path]:
    if files == [root]:
        raise LfnetError(
            f"{root.name} is one file. Name the column that tells its series apart with data.series (--series), or "
            "give a folder with a file for each."
        )
    if keys := long_tables.partition(root, files[0]):
        raise LfnetError(
            f"{root.name} is a data set in partitions. Name the column that tells its series apart, as in "
            f"--series {next(iter(keys))}."
        )
    found: dict[str, set[Path]] = defaultdict(set)
    for entry in {root / file.relative_to(root).parts[0] for file in files}:
        name = entry.stem if entry.suffix.lower() in ARCHIVES else entry.name
        found[entry.name if entry.is_dir() else Path(name).stem].add(entry)
    for name, entries in found.items():
        if len(entries) > 1:
            raise LfnetError(
                f"{listing(sorted(entry.name for entry in entries))} would both be the series {name!r}. Rename one, "
                "or put them in a folder of that name."
            )
    return {name: found[name].pop() for name in sorted(found)}


def _stamp(files: list[Path]) -> str:
    facts = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return hashlib.sha256(repr(facts).encode()).hexdigest()
