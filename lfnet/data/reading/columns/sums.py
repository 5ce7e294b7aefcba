"""Registers side by side, and their sum."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def is_monotone(values: np.ndarray) -> bool:
    """In either direction, as rows may come newest first, and but for a few resets."""
    moves = np.diff(values[np.isfinite(values)])
    fewer, more = sorted([(moves < 0).sum(), (moves > 0).sum()])
    return bool(more > 2 and fewer <= 0.1 * more)


def look_like_tariffs(registers: pd.DataFrame) -> bool:
    """Whether one counts at a time, but for the intervals of a change-over, or all are running totals."""
    counting = (registers.fillna(0) != 0).sum(axis=1)
    overlap = np.flatnonzero(counting > 1)
    # A feeder that is metered only for the last weeks overlaps little too, but all in one stretch.
    is_one_stretch = len(overlap) > 4 and len(overlap) > 0.5 * np.ptp(overlap)
    if len(overlap) <= 0.25 * (counting > 0).sum() and not is_one_stretch:
        return True
    moving = [column.to_numpy() for _, column in registers.items() if column.nunique() > 2]
    return bool(moving) and all(map(is_monotone, moving))


def without_total(registers: pd.DataFrame) -> pd.DataFrame:
    """Without a register that is the sum of all the others."""
    if registers.shape[1] < 3:
        return registers
    largest = registers.sum().idxmax()
    total, others = registers[largest].dropna(), registers.drop(columns=largest)
    is_close = (others.sum(axis=1)[total.index] - total).abs() <= 0.01 * total.abs()
    return others if is_close.mean() > 0.9 else registers


def side_by_side(
    loads: pd.DataFrame, inputs: pd.DataFrame, labels: np.ndarray, instants: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """From a row for each register to a column for each. Also returns the positions of the rows that remain.

    A register's second row at one time stays a second row, as it may be the second pass of an hour.
    """
    keys = pd.DataFrame({"instant": instants, "label": labels})
    keys["pass"] = keys.groupby(["instant", "label"]).cumcount()
    groups = keys.groupby(["instant", "pass"], sort=False).ngroup().to_numpy()
    firsts = np.unique(groups, return_index=True)[1]
    wide = {}
    for label, rows in keys.groupby("label", sort=False).indices.items():
        for name in loads:
            column = np.full(len(firsts), np.nan)
            column[groups[rows]] = loads[name].to_numpy()[rows]
            wide[label if loads.shape[1] == 1 else f"{label},{name}"] = column
    index = loads.index[firsts]
    return pd.DataFrame(wide, index), inputs.groupby(groups).mean().set_axis(index), firsts


def idle_blanks(registers: pd.DataFrame, hints: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """The blanks that only mean another register's turn, and the registers that take turns.

    A short file cannot show whether a register rests or has failed, so an earlier reading decides.
    """
    present = registers.notna()
    if set(registers) == set(hints.get("registers", [])):
        turns = [name for name in registers if name in hints.get("turns", [])]
    else:
        shared = present.T.to_numpy(float) @ present.to_numpy(float)
        counts = np.diag(shared)
        turns = list(registers.columns[(shared < 0.5 * np.minimum.outer(counts, counts)).any(axis=1)])
        turns += list(registers.columns[counts == 0])
    # A register that was never in use takes its turn with all the others.
    partners = turns if present[turns].any(axis=None) else list(registers)
    is_covered = present[partners].any(axis=1).to_numpy()
    return ~present & np.outer(is_covered, registers.columns.isin(turns)), turns


def added(registers: pd.DataFrame) -> np.ndarray:
    """Blank where any is blank, and without the noise that floating point adds to decimals."""
    return registers.to_numpy().sum(axis=1).round(9)
