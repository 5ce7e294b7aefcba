"""Long files: the columns that tell their series apart, and the rows of one series."""

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices, find_name
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.numbers import filled_sample, looks_numeric
from lfnet.data.reading.vocabulary import is_clock_flag, is_identifier, load_rank, names_load, time_part
from lfnet.data.roles import role_of
from lfnet.errors import LfnetError


def series_keys(cells: pd.DataFrame, instants: np.ndarray, spent: set[str]) -> list[str]:
    """The columns that, with the time, identify a row. None if times seldom repeat."""
    groups = pd.factorize(instants)[0]
    keys: list[str] = []
    candidates = [name for name in cells if name not in spent and _may_be_key(cells[name])]
    while (repeats := len(groups) - groups.max() - 1) > max(0.05 * len(groups), 0) and candidates:
        splits = {name: _split(groups, cells[name]) for name in candidates}
        best = max(candidates, key=lambda name: (splits[name].max(), _is_telling(cells[name])))
        if splits[best].max() - groups.max() < 0.1 * repeats:
            break
        keys.append(best)
        groups = splits[best]
        candidates.remove(best)
    return keys


def _is_telling(column: pd.Series) -> tuple[bool, bool]:
    """Of columns that split alike, "Demand" says more than "D", and a name more than a number."""
    return any(map(names_load, _values(column)[:20])), not looks_numeric(column)


def _split(groups: np.ndarray, column: pd.Series) -> np.ndarray:
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return pd.factorize(groups * len(values) + codes)[0]


def _may_be_key(column: pd.Series) -> bool:
    name = str(column.name)
    if is_clock_flag(name) or time_part(name) or role_of(name) != "other":
        return False
    sample = filled_sample(column, 2000)
    if is_identifier(name) or not looks_numeric(sample):
        return not sample.empty and column.nunique() <= len(column) / 2
    is_whole = bool((pd.to_numeric(sample, errors="coerce") % 1 == 0).all())
    return is_whole and load_rank(name) == 0 and column.nunique() <= min(len(column) / 20, 50)


def one_series(
    cells: pd.DataFrame, instants: np.ndarray, spent: set[str], choices: Choices, findings: Findings
) -> tuple[np.ndarray, list[str]]:
    """Which rows belong to the chosen series, and the columns that name it."""
    rows = np.ones(len(cells), bool)
    if choices.series is None and (np.diff(instants) > 0).all():
        return rows, []
    keys = series_keys(cells, instants, spent)
    labelled = [*keys, *(name for name in cells if name not in (*spent, *keys) and _may_be_key(cells[name]))]
    wanted = choices.series or (choices.hints.get("series") if keys else None)
    taken: dict[str, str] = {}
    for label in [] if wanted is None else _labels(str(wanted), cells, labelled):
        if match := _match(label, cells, [name for name in labelled if name not in taken]):
            rows &= match[2]
            taken[match[0]] = match[1]
        elif choices.series is not None and (keys or not find_name(label, cells)):
            valid = (
                f"Column {keys[0]!r} holds {listing(_values(cells[keys[0]]))}"
                if keys
                else "It holds only one"
            )
            raise LfnetError(f"The file has no series {label!r} for data.series. {valid}.")
    if not rows.any():
        raise LfnetError(f"No row belongs to all of {listing(taken.values())}. Check data.series.")
    while remaining := series_keys(cells[rows], instants[rows], spent | set(taken)):
        key = remaining[0]
        taken[key] = _the_load(key, _values(cells.loc[rows, key]), list(taken.values()))
        rows &= _rows_named(taken[key], cells[key])
    if taken:
        findings.resolved["series"] = ",".join(taken.values())
    return rows, list(taken)


def note_handovers(cells: pd.DataFrame, identifiers: list[str], findings: Findings) -> None:
    """A new meter may continue an old one, but so may another zone's file that slipped into the folder."""
    for name in identifiers:
        if 1 < cells[name].nunique() <= min(5, len(cells) / 20):
            findings.note(
                f"The rows of {listing(_values(cells[name]))} in column {name!r} are read as one series; "
                "data.series picks one."
            )


def _labels(wanted: str, cells: pd.DataFrame, columns: list[str]) -> list[str]:
    return [wanted] if "," not in wanted or _match(wanted, cells, columns) else wanted.split(",")


def _label(value: object) -> str:
    return str(value).strip().removesuffix(".0" if isinstance(value, float) else "")


def _values(column: pd.Series) -> list[str]:
    return list(dict.fromkeys(map(_label, column.dropna().unique())))


def _rows_named(label: str, column: pd.Series) -> np.ndarray:
    return column.isin([value for value in column.dropna().unique() if _label(value) == label]).to_numpy()


def _match(label: str, cells: pd.DataFrame, columns: list[str]) -> tuple[str, str, np.ndarray] | None:
    # 007 in a file arrives as 7, and so does 007 on a command line.
    for spelling in (lambda text: text, lambda text: text.strip().casefold().lstrip("0")):
        for name in columns:
            for value in _values(cells[name]):
                if spelling(value) == spelling(label):
                    return name, value, _rows_named(value, cells[name])
    return None


def _the_load(key: str, labels: list[str], taken: list[str]) -> str:
    """Where the rows are the actual load, a forecast and a price, there is no doubt which is meant."""
    possible = [label for label in labels if load_rank(label) >= 0]
    if len(possible) == 1 and (names_load(possible[0]) or load_rank(possible[0]) > 0):
        return possible[0]
    example = ",".join([*taken, labels[0]])
    raise LfnetError(
        f"Column {key!r} holds {len(labels):,} series: {listing(labels)}. "
        f"Pick one with data.series, such as --series {example!r}."
    )
