"""Tables with a day in each row or in each column, unfolded to one row an interval."""

import re
from collections import defaultdict
from itertools import zip_longest

import numpy as np
import pandas as pd

from lfnet.data.reading.columns.names import UNNAMED, unique_names
from lfnet.data.reading.columns.numbers import MISSING, looks_numeric
from lfnet.data.reading.columns.vocabulary import stamp_side
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.limits import require_table_within
from lfnet.data.reading.time.stamp_forms import is_date
from lfnet.data.reading.time.time_of_day import PERIODS_A_DAY

_LABEL = re.compile(r"(\D*?)(\d+(?:[:.h]\d+){0,2}(?: ?[ap]m)?)( ?[-–~] ?\d[\d:]*)?(\D*)(?: \(\d+\))?")
_INTERVAL = re.compile(r"\D{0,6}\d[\d:\- ]*\D{0,3}")
_NOT_INTERVALS = (
    r"meter|\bmt|zone|feeder|site|station|customer|client|house|building|bus|node|lag|户|表|线|站"
)


def day_columns(rows: list[list[str]]) -> pd.DataFrame | None:
    """None unless dates head the columns. The turned rows are known by the line of those dates."""
    for position, row in enumerate(rows[:30]):
        dates = [cell for cell in row[1:] if cell.strip()]
        if len(dates) < 2 or not all(map(is_date, dates)):
            continue
        body = [row for row in rows[position + 1 :] if row and _INTERVAL.fullmatch(row[0].strip())]
        if len(body) >= 24 and not any(is_date(row[0]) for row in body):
            names, *days = zip_longest(row, *body, fillvalue="")
            cells = pd.DataFrame(days, index=[position + 1] * len(days), dtype=object)
            cells.columns = pd.Index(unique_names(["date", *map(str.strip, names[1:])]))
            return cells.mask(cells == "")
    return None


def interval_columns(cells: pd.DataFrame, spent: list[str]) -> dict[str, str]:
    """The columns that each hold one interval of the day, with the time or number that each stands for."""
    groups: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for name in cells.columns.difference(spent, sort=False):
        if label := _LABEL.fullmatch(name.lower().replace("：", ":")):
            is_repeat = label[4].strip() in ("*", "x", "a", "b", "dst")
            group = (label[1], "" if is_repeat else label[4])
            groups[group][name] = label[2] + (label[3] or "") + (label[4] if is_repeat else "")
    fitting = {group: labels for group, labels in groups.items() if len(labels) >= 24}
    for group in sorted(fitting, key=lambda group: -len(fitting[group])):
        labels = fitting[group]
        if UNNAMED.fullmatch(next(iter(labels))):
            filled = [name for name in labels if looks_numeric(cells[name])]
            labels = {name: str(number) for number, name in enumerate(filled, 1)}
        is_whole_day = any(len(labels) in (count, count + 1, count + count // 24) for count in PERIODS_A_DAY)
        if is_whole_day and not re.search(_NOT_INTERVALS, "".join(group)):
            return _with_closing_midnight(labels)
    return {}


def _with_closing_midnight(labels: dict[str, str]) -> dict[str, str]:
    """After 23:30, a last column of 0:00 is the end of the same day."""
    last = next(reversed(labels))
    if re.fullmatch(r"00?(:00)+|12(:00)* ?am", labels[last]):
        return {**labels, last: "24:00"}
    return {**labels, last: "2400"} if labels[last] == "0000" else labels


def unfolded(
    cells: pd.DataFrame, labels: dict[str, str], dates: list[str], findings: Findings
) -> tuple[pd.DataFrame, str, str]:
    """The long table, and the names of its new columns: the time of day and the values."""
    names = list(labels)
    undated = cells[dates].isna().all(axis=1).to_numpy()
    if undated.sum() < len(cells) / 3:  # else the dates are merged cells
        findings.repair("not data", cells.index.to_numpy()[undated], "a row without a date; left out")
        cells = cells[~undated]
    require_table_within(len(cells) * len(names), cells.shape[1] - len(names) + 2, "The unfolded table")
    value_name = f"{names[0]}..{names[-1]}"
    time_name = "column heading" + (" (end)" if stamp_side(names[0]) == "end" else "")
    values = cells[names].to_numpy()
    long = cells.drop(columns=names).iloc[np.repeat(np.arange(len(cells)), len(names))]
    long = long.assign(**{time_name: np.tile(list(labels.values()), len(cells)), value_name: values.ravel()})
    findings.note(f"Each row holds a day: the {len(names)} columns {value_name} are its intervals.")
    return long[~_unused(values, list(labels.values())).ravel()], time_name, value_name


def _unused(values: np.ndarray, labels: list[str]) -> np.ndarray:
    """The blank cells that are kept for a day of 25 hours, or left over on a day of 23."""
    count = max(count for count in PERIODS_A_DAY if count <= len(labels))
    is_blank = np.vectorize(lambda cell: pd.isna(cell) or bool(MISSING.fullmatch(str(cell).strip())))
    short_day = count - count // 24
    # Columns beyond the count are the last ones, unless they repeat a label where the clock goes back.
    first_spare = count if len(set(labels)) > count else len(labels)
    unused = np.zeros(values.shape, bool)
    for position, label in enumerate(labels):
        is_repeat = label in labels[:position] or bool(re.search(r"[*xabt]$", label))
        if is_repeat or position >= short_day:
            is_spare = is_repeat or position >= first_spare
            in_use = ~is_blank(values[:, 0]) & ~is_blank(values[:, short_day - 1])
            unused[:, position] = is_blank(values[:, position]) & (is_spare | in_use)
            if is_spare and np.mean(is_zero := np.isin(values[:, position].astype(str), ["0", "0.0"])) > 0.5:
                unused[:, position] |= is_zero
    return unused
