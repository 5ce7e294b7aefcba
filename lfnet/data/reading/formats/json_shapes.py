"""The ways in which JSON holds a table: records, rows, parallel arrays, and values keyed by their time."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

from lfnet.data.reading.columns.names import unique_names
from lfnet.data.reading.columns.numbers import is_number
from lfnet.data.reading.columns.vocabulary import is_identifier, is_time_name
from lfnet.data.reading.time.stamp_forms import is_date
from lfnet.errors import LfnetError

Row: TypeAlias = dict[str, Any]
_EPOCH = re.compile(
    r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}|[3-9]\d{8}(\d{3}){0,3}(\.\d+)?|[12]\d{9}(\d{3}){0,3}(\.\d+)?"
)


@dataclass
class Part:
    path: tuple[str, ...]  # the keys that lead to it
    rows: list[Row]
    beside: Row  # the scalars of the objects around it


def is_stamp(value: Any) -> bool:
    return (isinstance(value, str) and is_date(value)) or bool(_EPOCH.fullmatch(str(value)))


def parts_in(node: Any, path: tuple[str, ...] = (), beside: Row | None = None) -> Iterator[Part]:
    """Everything at any depth that could be rows of a table."""
    beside = beside or {}
    if not path and (_pairs(node) or _is_rows(node)):
        node = {"value": node}
    if _is_keyed(node):
        key = _key_name(next(iter(node)))
        node = [
            {key: k} | (v if isinstance(v, dict) and not _is_keyed(v) else {"value": v})
            for k, v in node.items()
        ]
    if isinstance(node, list):
        records = [item for item in node if isinstance(item, dict)]
        if records:
            yield Part(path, [_record(record) for record in records], beside)
        for item in node:
            if isinstance(item, dict | list) and any(
                map(_is_nested, item.values() if isinstance(item, dict) else item)
            ):
                yield from parts_in(item, path or ("item",), beside)
    elif isinstance(node, dict):
        own = {key: value for key, value in _flat(node) if not _is_nested(value)}
        # The nearest scalar keeps its name.
        beside = {f"outer {k}" if own.get(k, v) != v else k: v for k, v in beside.items()} | own
        columns = {
            key: pairs for key, value in node.items() if (pairs := _pairs(value)) and not _names(node, 2)
        }
        for rows in (_joined(columns), _parallel(node)):
            if rows:
                yield Part(path, rows, beside)
        for key, value in node.items():
            if key not in columns and _is_rows(value):
                yield Part((*path, key), _named(value, node), beside)
            elif key not in columns and _is_nested(value):
                outer = {name: cell for name, cell in beside.items() if not name.startswith(f"{key}.")}
                yield from parts_in(value, (*path, key), outer)


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _is_array(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not any(map(_is_nested, value))


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_array, value))


def _is_keyed(node: Any) -> bool:
    """Whether an object's keys are times or numbers, and so data and not names."""
    keys = islice(node, 20) if isinstance(node, dict) else ()
    return (
        isinstance(node, dict)
        and bool(node)
        and all(re.fullmatch(r"\d[\d:.]*", k) or is_date(k) for k in keys)
    )


def _key_name(key: Any) -> str:
    return "timestamp" if is_stamp(key) else "time of day" if ":" in str(key) else "index"


def _flat(node: Row, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict) and not _is_keyed(value):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _record(node: Row) -> Row:
    row = {}
    for key, value in _flat(node):
        if not _is_nested(value):
            row[key] = value
        elif 23 <= len(value) <= 300 and _is_array(value):  # the intervals of a day
            row |= {f"{key} {number}": cell for number, cell in enumerate(value, 1)}
    return row


def _pairs(node: Any) -> list[Any]:
    """A column as {time: value} or [[time, value], ...]."""
    if _is_keyed(node):
        return [] if any(map(_is_nested, node.values())) else list(node.items())
    return node if _is_rows(node) and is_stamp(node[0][0]) and all(len(row) == 2 for row in node) else []


def _joined(columns: dict[str, list[Any]]) -> list[Row]:
    rows: dict[tuple[str, int], Row] = {}
    for name, pairs in columns.items():
        key, passes = _key_name(pairs[0][0]), Counter[str]()
        # "data" and "series" name the envelope, and would pass for a time and an id.
        label = "value" if len(columns) == 1 and (is_time_name(name) or is_identifier(name)) else name
        for time, value in pairs:
            passes[str(time)] += 1
            rows.setdefault((str(time), passes[str(time)]), {key: time})[label] = value
    return list(rows.values())


def _parallel(node: Row) -> list[Row]:
    """An array of times, and those beside or below it that are as long."""
    arrays = {key: value for key, value in _flat(node) if _is_array(value)}
    timed = [key for key in arrays if key in node and (is_stamp(arrays[key][0]) or is_time_name(key))]
    if not timed:
        return []
    count = max(len(arrays[key]) for key in timed)
    for key, value in arrays.items():
        if key in node and 12 < count / 2 < len(value) < 2 * count and len(value) != count:
            raise LfnetError(f"{key!r} has {len(value):,} values for {count:,} times. Export it again.")
    if {"index", "data"} <= set(arrays):  # a pandas series
        arrays = {"timestamp": arrays["index"], str(node.get("name") or "value"): arrays["data"]}
    for items in (value for value in node.values() if isinstance(value, list)):
        for item in (
            item for item in items if isinstance(item, dict)
        ):  # such as {"name": "Load", "data": [...]}
            labels = [value for value in item.values() if isinstance(value, str)]
            values = [value for value in item.values() if _is_array(value)]
            if labels and len(values) == 1:
                arrays[unique_names([*arrays, str(item.get("name", labels[0]))])[-1]] = values[0]
    arrays = {key: value for key, value in arrays.items() if len(value) == count}
    return [dict(zip(arrays, cells, strict=True)) for cells in zip(*arrays.values(), strict=True)]


def _are_names(cells: list[Any]) -> bool:
    return all(isinstance(cell, str) and not is_number(cell) and not is_date(cell) for cell in cells)


def _names(node: Row, width: int) -> list[str]:
    """The headings that an object gives for rows of this width."""
    for key, value in _flat(node):
        if re.search(r"(?i)(col(umn)?s|fields|head(er|ing)s?|names|labels)$", key) and isinstance(
            value, list
        ):
            names = [item.get("name", item.get("id")) if isinstance(item, dict) else item for item in value]
            if len(names) == width and not any(map(_is_nested, names)):
                return list(map(str, names))
    return []


def _named(rows: list[list[Any]], node: Row) -> list[Row]:
    names = _names(node, len(rows[0]))
    if not names and _are_names(rows[0]):
        names, *rows = rows
    names = unique_names(names, max(map(len, rows), default=0))
    named = [dict(zip(names, row, strict=False)) for row in rows]
    if _is_array(index := node.get("index")) and len(index) == len(rows):  # as pandas splits a frame
        key = _key_name(index[0])
        return [{key: label} | row for label, row in zip(index, named, strict=True)]
    return named
