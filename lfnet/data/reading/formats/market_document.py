"""ENTSO-E's market documents (IEC 62325): time series of periods, whose points are numbered from 1."""

import math
import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

import numpy as np

from lfnet.data.reading.choices import DAY
from lfnet.data.reading.formats.channels import Channel, Readings
from lfnet.data.reading.formats.documents import number_in
from lfnet.data.reading.formats.table import Table
from lfnet.data.reading.limits import require_within
from lfnet.errors import LfnetError

_RESOLUTION = re.compile(r"P(?:(\d{1,3})D)?(?:T(?:(\d{1,4})H)?(?:(\d{1,4})M)?(?:(\d{1,5})S)?)?")
_AHEAD = {"A01": "day", "A31": "week", "A32": "month", "A33": "year", "A40": "hours"}  # as processType
_EXTREMES = {"A60": " minimum", "A61": " maximum"}  # as businessType
_UNITS = {"MAW": "MW", "KWT": "kW", "MWH": "MWh", "KWH": "kWh"}


def read_market_document(root: Element, name: str) -> Table:
    readings = Readings(name)
    for document in root.iter():
        if every_series := document.findall("*/Period/.."):
            head = {child.tag: (child.text or "").strip() for child in document}
            version = number_in(document, "revisionNumber", name, 0)
        for series in every_series:
            channel = _channel(head, series)
            holds_on = series.findtext("curveType", "").strip() == "A03"
            for period in series.findall("Period"):
                if period.find("Point") is not None:
                    readings.add(channel, *_intervals(period, holds_on, name), version=version)
    return readings.table()


def _channel(head: dict[str, str], series: Element) -> Channel:
    fields = {child.tag: (child.text or "").strip() for child in series}
    places = [
        text for tag, text in fields.items() if re.search(r"(Domain|Point|Resource)\.mRID$", tag) and text
    ]
    source = series.findtext(".//psrType", "").strip()
    if series.find("Period/Point/price.amount") is not None:
        label = "price"
    elif source or "inBiddingZone_Domain.mRID" in fields:
        label = f"{'intake' if 'outBiddingZone_Domain.mRID' in fields else 'generation'} {source}".strip()
    elif head.get("type", "A65") == "A65":
        label = "load"
    else:
        label = "quantity"
    if ahead := _AHEAD.get(head.get("process.processType", "")):
        label += f" {ahead} ahead"
    label += _EXTREMES.get(fields.get("businessType", ""), "")
    unit = next((text for tag, text in fields.items() if re.match(r"(quantity|measurement)_.*Unit", tag)), "")
    place = " ".join(dict.fromkeys(places)) or "area"
    return Channel(place, label, _UNITS.get(unit, unit), 0 if label == "load" else math.inf)


def _intervals(period: Element, holds_on: bool, name: str) -> tuple[np.ndarray, int, np.ndarray]:
    """The starts, their length and the values. Under curve type A03, a point that repeats the last is left out."""
    start, end = (_instant(period.findtext(f"timeInterval/{edge}", ""), name) for edge in ("start", "end"))
    resolution = period.findtext("resolution", "").strip()
    parts = found.groups("0") if (found := _RESOLUTION.fullmatch(resolution)) else ()
    length = sum(int(part) * size for part, size in zip(parts, (DAY, 3600, 60, 1), strict=False))
    if not 0 < length <= DAY:
        raise LfnetError(
            f"{name} has the resolution {resolution[:20]!r}. Export one such as PT15M, up to P1D."
        )
    count = round((end - start) / length)  # a day may have 23 or 25 hours
    require_within("rows", count, name)
    points = period.findall("Point")
    positions = np.array([number_in(point, "position", name) for point in points])
    if ((positions < 1) | (positions > count) | (positions % 1 > 0)).any() or len(set(positions)) < len(
        points
    ):
        raise LfnetError(f"A period of {name} has a position twice, or beyond its end. Export it again.")
    tag = "quantity" if period.find("Point/price.amount") is None else "price.amount"
    order = np.argsort(positions)
    positions, values = positions[order], np.array([number_in(p, tag, name, math.nan) for p in points])[order]
    if holds_on:
        values = np.repeat(values, np.diff(positions, append=count + 1).astype(int))
        positions = np.arange(positions[0], count + 1)
    return start + (positions - 1) * length, length, values


def _instant(text: str, name: str) -> float:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise LfnetError(
            f"A period of {name} has the time {text[:40]!r}. Write it like 2024-01-31T23:00Z."
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
