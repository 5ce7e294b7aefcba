"""Green Button (ESPI): an Atom feed whose links tie blocks of readings to a reading type and a meter."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from xml.etree.ElementTree import Element

import numpy as np

from lfnet.data.reading.choices import DAY
from lfnet.data.reading.formats.channels import Channel, Readings
from lfnet.data.reading.formats.documents import number_in
from lfnet.data.reading.formats.table import Table
from lfnet.data.reading.time.zones import common_zones
from lfnet.errors import LfnetError

_FLOWS = {0: "delivered", 1: "delivered", 4: "net", 19: "received", 20: "total"}
_UNITS = {72: "Wh", 38: "W", 71: "VAh", 61: "VA", 73: "VArh", 63: "VAr", 42: "m3", 119: "ft3", 169: "therm"}
_RUNNING_TOTALS = (1, 2, 3, 9)  # as accumulationBehaviour


@dataclass
class _Entry:
    element: Element
    own: set[str]  # its addresses
    links: set[str]  # and all that it names

    @classmethod
    def of(cls, element: Element) -> "_Entry":
        links = [
            (link.get("rel"), link.get("href", "").strip().rstrip("/")) for link in element.findall("link")
        ]
        own = {href for rel, href in links if rel == "self"} | {element.findtext("id", "").strip()}
        return cls(element, own - {""}, (own | {href for _, href in links}) - {""})


def read_green_button(root: Element, name: str) -> Table:
    entries = [_Entry.of(element) for element in list(root.iter("entry")) or [root]]
    types = [(entry, kind) for entry in entries for kind in entry.element.iter("ReadingType")]
    type_at = {address: kind for entry, kind in types for address in entry.own}
    # A block names its reading type, or lies under a meter reading that does.
    for entry in entries:
        if entry.element.find(".//MeterReading") is not None and (named := entry.links & type_at.keys()):
            below = entry.own | {link for link in entry.links if "/IntervalBlock" in f"/{link}"}
            type_at |= dict.fromkeys(below, type_at[min(named)])
    are_alike = len({tuple((field.tag, field.text) for field in kind) for _, kind in types}) < 2
    readings, zone = Readings(name), _zone(root, name)
    for entry in entries:
        if not (blocks := entry.element.findall(".//IntervalReading/..")):
            continue
        above = {link[: cut.start()] for link in entry.links for cut in re.finditer("/|$", link[:500])}
        if linked := above & type_at.keys():
            kind = type_at[max(sorted(linked), key=len)]
        elif are_alike:
            kind = types[0][1] if types else Element("ReadingType")
        else:
            raise LfnetError(f"{name} has several reading types, and readings that link to none. Export one.")
        meters = (re.search(r"UsagePoint/([^/]+)", link) for link in sorted(entry.links))
        meter = next((found[1] for found in meters if found), "meter")
        for block in blocks:
            _add(readings, block, kind, meter, zone)
    return readings.table()


def _intervals(block: Element, usual: float, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The starts, lengths and values. A reading need not say what follows from its block and the usual length."""
    found = block.findall("IntervalReading")
    if block.find("IntervalReading/timePeriod") is None:
        starts = number_in(block, "interval/start", name) + usual * np.arange(len(found))
    else:
        starts = np.array([number_in(one, "timePeriod/start", name) for one in found])
    starts = np.where(starts > 1e11, starts / 1000, starts)  # some write milliseconds
    lengths = np.array([number_in(one, "timePeriod/duration", name, 0) for one in found])
    lengths = np.where(lengths == 0, usual or np.median(lengths), lengths)
    lengths = np.where(lengths % 60 == 59, lengths + 1, lengths)  # some end a second early
    lengths = np.where(np.abs(lengths - DAY) <= 3600, DAY, lengths)
    return starts, lengths, np.array([number_in(one, "value", name, math.nan) for one in found])


def _add(readings: Readings, block: Element, kind: Element, meter: str, zone: str) -> None:
    name = readings.name
    starts, lengths, values = _intervals(block, number_in(kind, "intervalLength", name, 0), name)
    power = number_in(kind, "powerOfTenMultiplier", name, 0)
    if abs(power) > 12:
        raise LfnetError(f"{name} multiplies its values by 10 to the {power:g}. Export it again.")
    values = values * 10**power if power > 0 else values / 10**-power

    flow, code = (int(number_in(kind, *field)) for field in (("flowDirection", name, 1), ("uom", name, 72)))
    direction, unit = _FLOWS.get(flow, f"flow {flow}"), _UNITS.get(code, f"unit {code}")
    is_electric = unit in ("Wh", "W") and number_in(kind, "commodity", name, 1) in (0, 1, 2)
    is_register = number_in(kind, "accumulationBehaviour", name, 4) in _RUNNING_TOTALS
    label = direction + f" {unit}" * (unit != "Wh" or not is_electric) + " register" * is_register
    rank = {"delivered": 0, "net": 1}.get(direction, math.inf) if is_electric else math.inf
    rank += 2 * (unit == "W") + 4 * is_register
    # Totals of days and bills come beside the intervals that they cover.
    spans = np.sign(lengths - DAY) + 1
    for span, suffix in enumerate(("", " daily", " billed")):
        if (rows := spans == span).any():
            channel = Channel(meter, label + suffix, unit, rank + 8 * span, zone)
            readings.add(channel, starts[rows], lengths[rows], values[rows])


def _zone(root: Element, name: str) -> str:
    """The feed gives a standard offset, and says whether there is summer time."""
    if (local := root.find(".//LocalTimeParameters")) is None:
        return "UTC"
    seconds = number_in(local, "tzOffset", name, 0)
    if abs(seconds) > 14 * 3600 or seconds % 900:
        return "UTC"
    offset, winter = timedelta(seconds=seconds), datetime(2020, 1, 1)
    if number_in(local, "dstOffset", name, 0) and local.findtext("dstStartRule", "").upper() != "FFFFFFFF":
        for zone in common_zones():
            if zone.utcoffset(winter) == offset + (zone.dst(winter) or timedelta()):
                return str(zone)
    return str(timezone(offset))
