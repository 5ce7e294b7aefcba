"""The ways in which JSON holds a table: records, rows, parallel arrays, and values keyed by their time."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any, TypeAlias, TypeGuard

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


def names_time(key: str) -> bool:
    """In JSON, "data" is English and no Italian date."""
    return is_time_name(re.sub(r"(?i)\bdata\b", "", key))


def parts_in(node: Any, path: tuple[str, ...] = (), beside: Row | None = None) -> Iterator[Part]:
    """Everything at any depth that could be rows of a table."""
    beside = beside or {}
    if _pairs(node) or _is_rows(node):
        node = {"value": node}
    if _is_keyed(node):
        key = _key_name(next(iter(node)))
        node = [
            {key: k} | (v if isinstance(v, dict) and not _is_keyed(v) else {"value": v})
            for k, v in node.items()
        ]
    if isinstance(node, list):
        if records := [_record(item) for item in node if isinstance(item, dict) and not _is_keyed(item)]:
            yield Part(path, records, beside)
        for item in filter(_may_hold_rows, node):
            yield from parts_in(item, (*path, "*"), beside)
    elif isinstance(node, dict):
        own = {key: value for key, value in _flat(node) if not _is_nested(value)}
        # The nearest scalar keeps its name.
        beside = {f"outer {k}" if own.get(k, v) != v else k: v for k, v in beside.items()} | own
        columns = {
            key: pairs for key, value in node.items() if (pairs := _pairs(value)) and not _names(node, 2)
        }
        if rows := _parallel(node):
            yield Part(path, rows, beside)
        if columns:
            yield Part((*path, next(iter(columns))), _joined(columns), beside)
        for key, value in node.items():
            if key not in columns and _is_rows(value):
                yield Part((*path, key), _named(value, node), beside)
            elif key not in columns and _is_nested(value):
                outer = {name: cell for name, cell in beside.items() if not name.startswith(f"{key}.")}
                yield from parts_in(value, (*path, key), outer)


def _is_nested(value: Any) -> bool:
    return isinstance(value, (dict, list))


def _is_array(value: Any) -> TypeGuard[list[Any]]:
    return isinstance(value, list) and bool(value) and not any(map(_is_nested, value))


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_array, value))


def _is_keyed(node: Any) -> bool:
    """Whether an object's keys are times or numbers, and so data and not names."""
    return isinstance(node, dict) and bool(node) and all(map(_is_index, islice(node, 20)))


@lru_cache(maxsize=4096)
def _is_index(key: str) -> bool:
    return bool(re.fullmatch(r"\d[\d:.]*", key)) or is_date(key)


def _may_hold_rows(node: Any) -> bool:
    if isinstance(node, dict):
        return _is_keyed(node) or any(
            isinstance(value, list) or _may_hold_rows(value) for value in node.values()
        )
    return isinstance(node, list) and not _is_array(node)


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
            row |= {f"{key.replace('data', 'value')} {number}": cell for number, cell in enumerate(value, 1)}
        elif isinstance(value, list):
            row |= _named_values(value)
    return row


def _named_values(items: list[Any]) -> Row:
    """The cells of one record, as [{"name": "temperature", "value": 5}, ...]."""
    cells: Row = {}
    for item in items:
        if not isinstance(item, dict) or not _are_names([label := _label(item)]) or label in cells:
            return {}
        value = item.get("value", item.get("values"))
        value = value[0] if _is_array(value) and len(value) == 1 else value
        if _is_nested(value) or not item.keys() & {"value", "values"} or any(map(is_stamp, item.values())):
            return {}
        cells[str(label)] = value
    return cells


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
    timed = [key for key in arrays if key in node and (is_stamp(arrays[key][0]) or names_time(key))]
    if not timed:
        return []
    count = max(len(arrays[key]) for key in timed)
    for key, value in arrays.items():
        if key in node and 12 < count / 2 < len(value) < 2 * count and len(value) != count:
            raise LfnetError(f"{key!r} has {len(value):,} values for {count:,} times. Export it again.")
    if {"index", "data"} <= set(arrays):  # a pandas series
        arrays = {"timestamp": arrays["index"], str(node.get("name") or "value"): arrays["data"]}
    for items in (value for value in node.values() if isinstance(value, list)):
        for name, value in _named_arrays(items):
            if len(value) == count:
                arrays[unique_names([*arrays, name])[-1]] = value
    arrays = {key: value for key, value in arrays.items() if len(value) == count}
    return [dict(zip(arrays, cells, strict=True)) for cells in zip(*arrays.values(), strict=True)]


def _named_arrays(node: Any) -> Iterator[tuple[str, list[Any]]]:
    """Those in a list of objects such as {"name": "Load", "data": [...]}."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(node, dict) and _is_array(value):
            yield (_label(node) if key in ("data", "values") else None) or str(key), value
        elif _is_nested(value):
            yield from _named_arrays(value)


def _label(node: Row) -> str | None:
    texts = (node.get(key) for key in ("name", "label", "title", *node))
    return next((text for text in texts if isinstance(text, str) and text), None)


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
