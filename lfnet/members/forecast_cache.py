"""A pretrained model's forecasts by a digest of all that it was asked, so that none is computed twice.

They are kept in this process, and in a database that other processes share. That one may fail without harm.
"""

import hashlib
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np

VARIABLE = "LFNET_CACHE"  # names the folder; empty for none
MOST_FORECASTS = 100_000
WAIT_SECONDS = 5  # for another process's lock

_in_memory: dict[str, bytes] = {}


def key(model: str, *arrays: np.ndarray) -> str:
    digest = hashlib.sha256(repr([model, *((a.shape, a.dtype.str) for a in arrays)]).encode())
    for array in arrays:
        digest.update(array.tobytes())
    return digest.hexdigest()


def read(keys: Sequence[str]) -> list[np.ndarray | None]:
    found = {key: _in_memory.get(key) for key in keys}
    if absent := [key for key, values in found.items() if values is None]:
        with _failures_ignored(), _database() as database:
            for key in absent:
                query = database.execute("SELECT forecast FROM forecasts WHERE key = ?", [key])
                found[key] = next(query, [None])[0]
    return [None if (values := found[key]) is None else np.frombuffer(values, "<f4") for key in keys]


def write(key: str, forecast: np.ndarray) -> None:
    if len(_in_memory) >= MOST_FORECASTS:
        _in_memory.clear()
    _in_memory[key] = values = forecast.astype("<f4").tobytes()
    with _failures_ignored(), _database() as database:
        row = database.execute("INSERT OR REPLACE INTO forecasts VALUES (?, ?)", [key, values]).lastrowid
        database.execute("DELETE FROM forecasts WHERE rowid <= ?", [(row or 0) - MOST_FORECASTS])


def _failures_ignored() -> suppress:
    return suppress(OSError, RuntimeError, sqlite3.Error)  # a user may have no home, or a read-only one


@contextmanager
def _database() -> Iterator[sqlite3.Connection]:
    if (named := os.environ.get(VARIABLE)) is None:
        named = str(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "lfnet"))
    if named:
        Path(named).mkdir(mode=0o700, parents=True, exist_ok=True)
    file = Path(named, "forecasts.sqlite") if named else ":memory:"
    with closing(sqlite3.connect(file, WAIT_SECONDS)) as database, database:
        database.execute("CREATE TABLE IF NOT EXISTS forecasts (key TEXT UNIQUE, forecast BLOB)")
        yield database
