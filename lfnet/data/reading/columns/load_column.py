"""Which column is the load, or which columns are each a series of it."""

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import ALL, Choices
from lfnet.data.reading.columns.names import UNNAMED, find_name, require_column
from lfnet.data.reading.columns.numbers import NumberReader, is_blank, looks_numeric, sampled
from lfnet.data.reading.columns.registers import is_returned
from lfnet.data.reading.columns.vocabulary import NAMED_LOAD, RANK_BONUS, SURELY_LOAD, load_rank
from lfnet.data.reading.findings import Findings, listing
from lfnet.errors import LfnetError


def find_series_columns(cells: pd.DataFrame, usable: list[str], choices: Choices) -> list[str]:
    """The load columns of a wide file that are each a named series. Empty where one load is meant."""
    hint = choices.hints.get("target")
    hinted = [found for name in hint if (found := find_name(name, usable))] if isinstance(hint, list) else []
    asked = choices.targets or choices.target or choices.series
    if asked == ALL or (asked is None and hinted and choices.hints.get("series") == ALL):
        ranks = {name: load_rank(name) for name in usable if looks_numeric(cells[name])}
        best = max([0, *ranks.values()])
        equals = [name for name, rank in ranks.items() if rank == best or name in hinted]
        return equals if len(equals) > 1 or hinted else []
    if asked is None:
        return hinted
    if not isinstance(asked, str):
        words = list(asked)
    elif "," in asked and not find_name(asked, cells):
        words = asked.split(",")
    elif isinstance(hint, list):  # one of the several series that a model knows
        words = [asked]
    else:
        return []
    is_target = bool(choices.targets or choices.target)
    if not is_target and not all(find_name(word, usable) for word in words):
        return []
    return list(dict.fromkeys(require_column(word, cells, "data.target") for word in words))


def find_target(cells: pd.DataFrame, usable: list[str], choices: Choices, findings: Findings) -> str:
    if choices.target is not None:
        return require_column(choices.target, cells, "data.target")
    hint = choices.hints.get("target")
    for wanted in (choices.series, None if UNNAMED.fullmatch(str(hint)) and "load" in cells else hint):
        if found := find_name(wanted, usable):
            return found
    ranks = {name: load_rank(name) for name in usable}
    if list(ranks.values()).count(SURELY_LOAD) == 1:
        return max(ranks, key=ranks.__getitem__)
    # A blank load column must be an error, not a reason to take its neighbour.
    numeric = [name for name in usable if looks_numeric(cells[name])]
    ranks = {
        name: rank
        for name, rank in ranks.items()
        if name in numeric or (rank >= NAMED_LOAD and is_blank(cells[name]))
    }
    if max(ranks.values(), default=-1) < 0:
        raise LfnetError(
            f"No column of numbers looks like actual load. Name it with data.target (--target); "
            f"the columns are {listing(cells)}."
        )
    # A constant column is a code or an unused channel, if another candidate varies.
    varying = {name: ranks[name] for name in ranks if is_blank(cells[name]) or cells[name].nunique() != 1}
    if max(varying.values(), default=-1) >= min(max(ranks.values()), 1):
        ranks, numeric = varying, [name for name in numeric if name in varying]
    best = max(ranks.values())
    equals = [name for name, rank in ranks.items() if rank == best and name in numeric]
    equals = equals or [max(ranks, key=ranks.__getitem__)]
    equals = [name for name in equals if not is_returned(name)] or equals
    parts = [name for name in numeric if ranks[name] >= 0]
    total = _total(cells, parts, choices) if best < NAMED_LOAD + RANK_BONUS or len(equals) > 1 else None
    if total and (total in equals or len(equals) > 1 or best < NAMED_LOAD):
        findings.note(f"Column {total!r} is the sum of others, so it is taken as the load.")
        return total
    if len(equals) > 1:
        raise LfnetError(
            f"Several columns may be the load: {listing(equals)}. Pick one with data.target (--target), "
            "or add them with data.sum=true (--sum)."
        )
    return equals[0]


def _total(cells: pd.DataFrame, names: list[str], choices: Choices) -> str | None:
    """The largest column, if it is the sum of at least two that stand together."""
    if len(names) < 3:
        return None
    sample = sampled(cells[names[0]].reset_index(drop=True), 100).index
    reader = NumberReader(cells[names].iloc[sample], "", choices, Findings())
    values = np.nan_to_num(np.column_stack([reader.convert(reader.cells[name]) for name in names]))
    largest = int(values.sum(axis=0).argmax())
    total, others = values[:, largest], np.delete(values, largest, axis=1)
    for side in (others, values[:, largest + 1 :], values[:, :largest][:, ::-1]):
        close = np.abs(side.cumsum(axis=1) - total[:, None]) <= 0.005 * np.abs(total[:, None])
        matches = close.mean(axis=0) > 0.9
        if matches.any() and matches.argmax() > 0:
            return names[largest]
    return None
