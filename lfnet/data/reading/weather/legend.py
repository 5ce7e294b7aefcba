"""A legend above the table that explains its headings, such as "TG = mean temperature (in 0.1 degrees)"."""

import re

import numpy as np

from lfnet.data.reading.columns.names import find_name
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.table import Table
from lfnet.data.roles import quantity_of, role_of, says, sun_columns

_ENTRY = re.compile(r"[#\s]*(\w+)(?:\s*[=:]\s*|\s+)(.+)")
_TENTHS = re.compile(r"(?i)(?:\bin |[(\[])0[.,] ?1(?![\d.])|\btenths\b|\bzehntel|\b1/10\b")
_TRACE = re.compile(r"-1 \w+ <")  # "-1 for <0.05 mm"
_OF_A_TIME = r"duration|\bduur\b|dauer|division in which|uurvak waarin|percentage"


def explained(values: dict[str, np.ndarray], table: Table, findings: Findings) -> dict[str, np.ndarray]:
    """Tenths become units. Such a file's headings are codes, and get the legend's word for what they hold."""
    lines = (_ENTRY.fullmatch(", ".join(filter(None, row))) for row in table.preamble)
    legend = {name: line[2] for line in lines if line and (name := find_name(line[1], values))}
    tenths = [name for name, text in legend.items() if _TENTHS.search(text)]
    if not tenths:
        return values
    findings.note(f"The legend gives {listing(tenths)} in tenths, so they are divided by 10.")
    result = {}
    for name, column in values.items():
        text = legend.get(name, "")
        column = np.where(column == -1, 0, column) if _TRACE.search(text) else column
        result[_named(name, text)] = column / 10 if name in tenths else column
    return result


def _named(code: str, text: str) -> str:
    subject = re.split(r"[(;]", text)[0]
    what = quantity_of(subject) or next(iter(sun_columns([subject])), None)
    if role_of(subject) == "temperature":
        what = next(
            (f"{end} temperature" for end in ("min", "max") if says(rf"\b{end}", subject)), "temperature"
        )
    if (
        what is None
        or says(_OF_A_TIME, subject)
        or (role_of(code), quantity_of(code)) == (role_of(what), quantity_of(what))
    ):
        return code
    return f"{code} ({what.replace('_', ' ')})"
