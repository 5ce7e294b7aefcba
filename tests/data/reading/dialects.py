"""Writers of the meter, market and web formats, from a frame's load."""

import json
import struct

import pandas as pd


def nem_channel(load, suffix="E1", nmi="6001234567", unit="kWh", quality="A", updated="20230201020000"):
    minutes = (load.index[1] - load.index[0]).seconds // 60
    days = (
        f"300,{day:%Y%m%d},{','.join(map(str, values))},{quality},,,{updated},\n"
        for day, values in load.groupby(load.index.normalize())
    )
    return f"200,{nmi},E1E2B1,1,{suffix},N1,M1,{unit},{minutes},\n" + "".join(days)


def nem12(*channels):
    return "100,NEM12,202302010300,FROM,TO\n" + "".join(channels) + "900\n"


def espi_channel(load, number=1, meter="m1", power=0, prefix="", **reading_type):
    """A meter reading, its block and its type, which stand apart as they may in a feed."""

    def element(tag, content):
        return f"<{prefix}{tag}>{content}</{prefix}{tag}>"

    def entry(content, own, *related):
        links = "".join(f'<link rel="related" href="{link}"/>' for link in related)
        return f'<entry><link rel="self" href="{own}"/>{links}<content>{content}</content></entry>\n'

    seconds = (load.index[1] - load.index[0]) // pd.Timedelta("1s")
    readings = "".join(
        element(
            "IntervalReading",
            element("timePeriod", element("duration", seconds) + element("start", int(time.timestamp())))
            + element("value", round(value / 10**power)),
        )
        for time, value in load.items()
    )
    fields = {"flowDirection": 1, "powerOfTenMultiplier": power, "uom": 72} | reading_type
    address, kind = f"/espi/UsagePoint/{meter}/MeterReading/{number}", f"/espi/ReadingType/{number}"
    return (
        entry(element("IntervalBlock", readings), f"{address}/IntervalBlock/1")
        + entry(element("MeterReading", ""), address, f"{address}/IntervalBlock", kind)
        + entry(element("ReadingType", "".join(element(*field) for field in fields.items())), kind)
    )


def green_button(*channels, offset=None, summer=3600):
    local = f"<LocalTimeParameters><dstOffset>{summer}</dstOffset><tzOffset>{offset}</tzOffset></LocalTimeParameters>"
    clock = "" if offset is None else f"<entry><content>{local}</content></entry>"
    opening = '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:espi="http://naesb.org/espi">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{opening}{clock}{"".join(channels)}</feed>'


def market_series(load, curve="A01", area="10YAA", more=""):
    step = load.index[1] - load.index[0]
    is_written = load.notna() & ((load != load.shift()) | (curve != "A03"))
    points = "".join(
        f"<Point><position>{position}</position><quantity>{value}</quantity></Point>\n"
        for position, (value, written) in enumerate(zip(load, is_written, strict=True), 1)
        if written
    )
    return (
        f"<TimeSeries><outBiddingZone_Domain.mRID>{area}</outBiddingZone_Domain.mRID>{more}"
        f"<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><curveType>{curve}</curveType><Period>"
        f"<timeInterval><start>{load.index[0]:%Y-%m-%dT%H:%MZ}</start><end>{load.index[-1] + step:%Y-%m-%dT%H:%MZ}"
        f"</end></timeInterval><resolution>PT{step.seconds // 60}M</resolution>{points}</Period></TimeSeries>"
    )


def market_document(*series, process="A16", revision=1):
    return (
        '<GL_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-6:generationloaddocument:3:0">'
        f"<revisionNumber>{revision}</revisionNumber><type>A65</type>"
        f"<process.processType>{process}</process.processType>{''.join(series)}</GL_MarketDocument>"
    )


def _pairs(load):
    return [[time.isoformat(), value] for time, value in load.items()]


def _records(load):
    return [{"time": time, "load": value} for time, value in _pairs(load)]


def _days(load):
    return [(f"{day:%Y-%m-%d}", values) for day, values in load.groupby(load.index.normalize())]


JSON_SHAPES = {
    "records": _records,
    "nested records": lambda load: [{"at": {"time": t}, "meter": {"kw": str(x)}} for t, x in _pairs(load)],
    "records in pages": lambda load: [
        {"page": n, "items": _records(x)} for n, (_, x) in enumerate(_days(load))
    ],
    "hours in days": lambda load: [
        {"date": day, "total": x.sum(), "hours": [{"time": f"{t:%H:%M}", "kwh": v} for t, v in x.items()]}
        for day, x in _days(load)
    ],
    "an array a day": lambda load: [{"date": day, "data": x.tolist()} for day, x in _days(load)],
    "keyed by day": lambda load: {day: {f"{t:%H:%M}": v for t, v in x.items()} for day, x in _days(load)},
    "keyed by time": lambda load: dict(_pairs(load)),
    "pairs": _pairs,
    "epoch pairs": lambda load: {"data": [[int(t.timestamp()) * 1000, x] for t, x in load.items()]},
    "dot net": lambda load: [
        {"Time": f"/Date({int(t.timestamp())}000)/", "data": x} for t, x in load.items()
    ],
    "rows": lambda load: {"fields": [{"name": "time"}, {"name": "MW"}], "rows": _pairs(load)},
    "rows with a heading": lambda load: [["time", "MW"], *_pairs(load)],
    "arrays": lambda load: {"time": [t for t, _ in _pairs(load)], "load": load.tolist()},
    "named arrays": lambda load: {
        "unix_seconds": [int(t.timestamp()) for t in load.index],
        "kinds": [{"name": "Solar", "data": (load / 2).tolist()}, {"name": "Load", "data": load.tolist()}],
    },
    "named values": lambda load: [{"time": t, "of": [{"name": "Load", "value": x}]} for t, x in _pairs(load)],
    "actual and forecast": lambda load: {"forecast": _records(load + 1), "actual": _records(load)},
    **{
        f"pandas {orient}": lambda load, o=orient: json.loads(
            load.to_frame().to_json(orient=o, date_format="iso")
        )
        for orient in ("columns", "index", "split", "table")
    },
    **{
        f"pandas {orient} of columns": lambda load, o=orient: json.loads(
            load.reset_index().to_json(orient=o, date_format="iso")
        )
        for orient in ("columns", "index", "split", "values")
    },
    "pandas series": lambda load: json.loads(load.to_json(orient="split", date_format="iso")),
}


def old_excel(rows, version=2):
    """A bare stream of BIFF records. Times are serial numbers with a date's format."""

    def record(code, body):
        return struct.pack("<HH", code, len(body)) + body

    def cell(row, column, value):
        is_time = isinstance(value, pd.Timestamp)
        value = (value - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D") if is_time else value
        style = bytes([is_time, is_time, 0]) if version == 2 else struct.pack("<H", is_time)
        place, newer = struct.pack("<HH", row, column) + style, 0x200 * (version > 2)
        if isinstance(value, str):
            return record(
                newer + 4, place + struct.pack("<H" if newer else "<B", len(value)) + value.encode()
            )
        return record(newer + 3, place + struct.pack("<d", value))

    opening = record(
        {2: 0x9, 3: 0x209, 4: 0x409}[version], struct.pack("<HH", 0, 16) + bytes(2 * (version > 2))
    )
    formats = [
        record(0x41E, bytes([0, 0, len(form)]) + form)
        if version == 4
        else record(0x1E, bytes([len(form)]) + form)
        for form in (b"General", b"m/d/yy h:mm")
    ]
    styles = [
        record(0x43, bytes([0, 0, n, 0]))
        if version == 2
        else record(version * 0x200 - 0x3BD, bytes([0, n, *[0] * 10]))
        for n in (0, 1)
    ]
    cells = [cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row)]
    return b"".join([opening, *formats, *styles, *cells, record(0xA, b"")])
