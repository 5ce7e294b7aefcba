"""From cells to numbers: decimal marks, thousands separators, and words for nothing."""

import re
import unicodedata
from itertools import islice

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.findings import Findings
from lfnet.errors import LfnetError

MISSING = re.compile(
    r"[-–—_?*./\\# ]*|#?n[/.]?[ade]\.?|-?nan|nat|null|none|nil|missing|no ?data|<na>|\\n|k\.? ?a\.?"
    r"|[+-]?inf(inity)?|#(value|div/0|ref|num|name|nv|wert)[!?]?|缺失?|缺测|无|空|欠測",
    re.IGNORECASE,
)

_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_DECORATION = re.compile(r"^(?:'|=\"|[$€£¥] ?)|(?:\"| ?(?:%|°[CF]?|[$€£]))$")
_POWER_UNIT = re.compile(r" ?([kmg]?wh?)$", re.IGNORECASE)
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_WITH_POINT = r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_FITS = {
    "point": re.compile(_WITH_POINT, re.ASCII),
    "comma": re.compile(
        r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][+-]?\d+)?", re.ASCII
    ),
}
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TO_PYTHON = {"point": str.maketrans("", "", ","), "comma": str.maketrans(",", ".", ".")}


def is_number(cell: str) -> bool:
    text = _tidy(cell)
    return any(pattern.fullmatch(text) for pattern in _FITS.values())


def _tidy(cell: str) -> str:
    text = cell.strip()
    if text.isascii() and text.replace(",", "").replace(".", "").isdigit():
        return text
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = _GROUPING.sub("", _POWER_UNIT.sub("", _DECORATION.sub("", text)))
    negative = _NEGATIVE.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def looks_numeric(column: pd.Series) -> bool:
    """Whether most of the cells that say anything are numbers."""
    if pd.api.types.is_numeric_dtype(column):
        return bool(column.notna().any())
    said = [str(cell) for cell in filled_sample(column, 300) if not MISSING.fullmatch(str(cell).strip())]
    return bool(said) and sum(map(is_number, said)) >= 0.5 * len(said)


def is_blank(column: pd.Series) -> bool:
    return all(MISSING.fullmatch(str(cell).strip()) for cell in filled_sample(column, 50))


def sampled(column: pd.Series, most: int) -> pd.Series:
    """Cells from all over the column, at uneven distances so that no period hides among them."""
    if len(column) <= most:
        return column
    return column.iloc[np.unique((np.arange(most) * 0.6180339887 % 1 * len(column)).astype(int))]


def filled_sample(column: pd.Series, most: int) -> pd.Series:
    sample = sampled(column, most).dropna()
    return sample if len(sample) > most / 2 else sampled(column.dropna(), most)


def as_text(column: pd.Series) -> pd.Series:
    """A blank cell is empty. `astype(str)` alone leaves it NaN in pandas 3, and makes it "nan" in pandas 2."""
    return column.astype(str).where(column.notna().to_numpy(), "")


def mostly(cells: pd.Series, pattern: str) -> bool:
    return bool(as_text(cells).str.contains(pattern).mean() > 0.5)


class NumberReader:
    """Converts the columns of one table. A column that does not show its decimal mark follows the others."""

    def __init__(self, cells: pd.DataFrame, separator: str, choices: Choices, findings: Findings) -> None:
        self.cells, self.separator, self.choices, self.findings = cells, separator, choices, findings

    def convert(self, column: pd.Series, is_load: bool = False) -> np.ndarray:
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(dtype=float, na_value=np.nan)
            return np.where(np.isfinite(values), values, np.nan)
        codes, distinct = pd.factorize(column.astype(object))
        cells = distinct.to_numpy()
        is_text = np.fromiter((isinstance(cell, str) for cell in cells), bool, len(cells))
        values = np.full(len(cells) + 1, np.nan)  # the last is for blank cells, whose code is -1
        values[:-1][~is_text] = pd.to_numeric(cells[~is_text], errors="coerce")
        texts = [_tidy(cell) for cell in cells[is_text]]
        mark = self._decimal_mark(texts, column, is_load)
        fits, grouping = _FITS[mark].fullmatch, {"point": ",", "comma": "."}[mark]
        values[:-1][is_text] = [
            float(text.replace(grouping, "").replace(",", ".")) if fits(text) else self._exception(text)
            for text in texts
        ]
        failed = np.flatnonzero(is_text & np.isnan(values[:-1]))
        unreadable = [position for position in failed if not MISSING.fullmatch(cells[position].strip())]
        self._report(column[np.isin(codes, unreadable)], len(column), is_load)
        if is_load:
            self._require_one_unit(column, cells[is_text].tolist())
        return np.where(np.isfinite(values), values, np.nan)[codes]

    def _exception(self, text: str) -> float:
        """A number that is written unlike its column, and yet in only one possible way."""
        mark = None if self.choices.decimal else _only_mark(text)
        return float(text.translate(_TO_PYTHON[mark])) if mark else np.nan

    def _report(self, unreadable: pd.Series, rows: int, is_load: bool) -> None:
        if unreadable.empty:
            return
        example = f"{str(unreadable.iloc[0])[:40]!r} in column {unreadable.name!r}"
        if is_load and len(unreadable) > rows / 2:
            where = self.findings.where(unreadable.index[0])
            raise LfnetError(f"{example}, {where}, is not a number. Check data.target and data.decimal.")
        self.findings.repair("not a number", unreadable.index.to_numpy(), f"such as {example}; left blank")

    def _require_one_unit(self, column: pd.Series, cells: list[str]) -> None:
        found = (_POWER_UNIT.search(cell) for cell in cells if cell[-1:] in "WwHh" and is_number(cell))
        units = sorted({unit[1].lower() for unit in found if unit})
        if len(units) > 1:
            raise LfnetError(f"Column {column.name!r} mixes {' and '.join(units)}. Write it in one unit.")

    def _decimal_mark(self, texts: list[str], column: pd.Series, is_load: bool) -> str:
        mark = self.choices.decimal or _shown_mark(texts)
        doubtful = None if mark else next(filter(_DOUBTFUL.fullmatch, texts), None)
        if mark is None and doubtful is None:
            return "point"
        mark = mark or self._mark_of_table() or _mark_by_size(texts) or self.choices.hints.get("decimal")
        if mark is None and doubtful is not None:
            # The separator tells the locale, unless the mark is one that this locale also groups with.
            usual = {(",", ","): "point", (";", ","): "comma", (";", "."): None}
            sign = "," if "," in doubtful else "."
            mark = usual.get((self.separator, sign), "point" if sign == "." else None)
            row = column.index[column.astype(str).str.contains(doubtful[-4:], regex=False).argmax()]
            example = f"{doubtful!r} in column {column.name!r}, {self.findings.where(row)},"
            if mark is None and is_load:
                raise LfnetError(
                    f"{example} may hold a decimal mark or a thousands separator, and no other value settles "
                    "it. Set data.decimal=point or comma (--decimal)."
                )
            mark = mark or ("point" if sign == "." else "comma")
            if sign == "," or self.separator == ";":
                value = float(doubtful.translate(_TO_PYTHON[mark]))
                self.findings.note(f"{example} is read as {value:g}; data.decimal changes that.")
        if is_load:
            self.findings.resolved["decimal"] = mark
        return str(mark)

    def _mark_of_table(self) -> str | None:
        texts = []
        for _, column in self.cells.items():
            if self.separator and looks_numeric(column):
                cells = filled_sample(column, 300)
                texts += [_tidy(str(cell)) for cell in cells if isinstance(cell, str) or cell % 1]
        return _shown_mark(texts)


def _only_mark(text: str) -> str | None:
    fitting = [mark for mark, pattern in _FITS.items() if pattern.fullmatch(text)]
    return fitting[0] if len(fitting) == 1 else None


def _shown_mark(texts: list[str]) -> str | None:
    votes = list(islice(filter(None, (_only_mark(text) for text in texts if not text.isdigit())), 1000))
    # One stray "12,5" among a thousand "1,234" settles nothing.
    doubtful = list(filter(_DOUBTFUL.fullmatch, texts[:50_000]))
    return max(_FITS, key=votes.count) if votes and len(votes) >= min(1000, 0.02 * len(doubtful)) else None


def _mark_by_size(texts: list[str]) -> str | None:
    """Beside a plain 987, the mark in 1.023 separates thousands."""
    marked = [text for text in texts if _DOUBTFUL.fullmatch(text)]
    has_hundreds = any(len(text) == 3 and text.isdigit() for text in texts)
    if has_hundreds and all(len(text.lstrip("+-")) < 7 for text in marked):
        return "point" if "," in marked[0] else "comma"
    return None
