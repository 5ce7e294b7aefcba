"""Limits on what is read: far above real use, and low enough to refuse a runaway file quickly."""

from lfnet.errors import LfnetError

LIMITS = {
    "bytes": 512 * 2**20,
    "files": 10_000,
    "rows": 10_000_000,
    "columns": 2_000,
    "cells": 100_000_000,
    "years": 60,
    # XML and JSON take many times their size in memory.
    "characters": 128 * 2**20,
    "elements": 10_000_000,
    "levels": 64,
}
_CURES = {
    **dict.fromkeys(
        ("bytes", "files", "rows"),
        "Export a smaller part. For many series, lfnet fleet takes a folder of parts, or Parquet.",
    ),
    "levels": "Export it as CSV.",
}


def require_within(unit: str, amount: float, what: str) -> None:
    if amount > LIMITS[unit]:
        cure = _CURES.get(unit, "Export a smaller part.")
        raise LfnetError(f"{what} exceeds the limit of {LIMITS[unit]:,} {unit}. {cure}")


def require_table_within(rows: int, columns: int, what: str) -> None:
    require_within("columns", columns, what)
    require_within("rows", rows, what)
    require_within("cells", rows * columns, what)
