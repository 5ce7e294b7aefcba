"""For each message that names a reading option: a file that provokes it, and how its advice is followed.

To add one, append a `Case` to `CASES`. `test_advice.py` says which messages have none.
"""

import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pytest

from tests.data.reading.dialects import JSON_SHAPES, market_document, market_series, nem_channel
from tests.data.reading.meters import energy, is_day, tariff_columns, tariff_rows, text_of, total_of
from tests.data.reading.weather_samples import air

STATED = object()  # the value that the message itself writes after `data.option=`
DROP = None


@dataclass
class Case:
    says: str  # a pattern that finds the error, note or repair
    file: str | bytes | Callable[[], bytes]
    # What the user changes. A value is STATED, DROP, a number for that group of `says`, or text that only the
    # user knows. The message must name each option.
    then: dict[str, Any]
    load: pd.Series  # what is read after that; of several series, the last
    given: dict[str, Any] = field(default_factory=dict)
    weather: str | bytes | None = None  # the text of a second file
    mended: dict[str, str] = field(
        default_factory=dict
    )  # a new `file` or `weather`, where that is the advice
    columns: dict[str, pd.Series] = field(default_factory=dict)  # further columns to check
    earlier: str | None = None  # a file whose reading gives the hints


def rows(header, row, load=None):
    return "\n".join([header, *(row(t, x) for t, x in (LOAD if load is None else load).items())]) + "\n"


def long(**zones):
    return text_of(pd.concat(zones, names=["zone", "t"]).rename("MW").reset_index("zone"))


def two_sheets(second):
    def written():
        pytest.importorskip("openpyxl")
        with pd.ExcelWriter(content := io.BytesIO()) as book:
            (LOAD * 2).to_excel(book, sheet_name="East")
            LOAD.rename(second).to_excel(book, sheet_name="West")
        return content.getvalue()

    return written


LOAD = energy(4, start="2023-06-13")
PLAIN = text_of({"load": LOAD})
ZONES = long(A=LOAD, B=LOAD * 2)
TOTAL = total_of(LOAD)
FINE, MINUTES = energy(4, "15min"), energy(1, "1min")
DAY = energy(1, start="2023-02-01")
AUTUMN = energy(4, start="2023-10-27", zone="Europe/Berlin")
SPRING = energy(4, start="2023-03-24")
ENDS = energy(4, "15min", "2023-10-27", "Europe/Berlin")
LOCAL_DAYS = pd.Series(np.arange(40.0) % 7 + 1, pd.date_range("2023-03-10", periods=40, tz="Europe/Berlin"))
WITH_ZEROS = energy(12).mask(lambda load: (load.index.day == 22) & (load.index.hour < 5), 0)
THOUSANDS = (LOAD * 1000 + 1000).round()
DAY_ONLY = LOAD.where(is_day(LOAD.index))
TEMPERATURE = (LOAD * 20).round(2)
IN_UTC = TEMPERATURE.tz_localize("Europe/Berlin").tz_convert("UTC").rename("temperature").to_csv()
JITTER = pd.to_timedelta((np.arange(len(FINE)) % 4 == 1) * 300, unit="s")
TWO_KEYS = "time,zone,phase,MW\n" + "".join(
    f"{t},{zone},{phase},{x * factor}\n"
    for t, x in LOAD.items()
    for zone, phase, factor in (("A", "r", 1), ("A", "s", 2), ("B", "r", 3), ("B", "s", 4))
)

COLUMNS = [
    Case(r"looks like actual load.*'time', '(.*)'", text_of({"forecast": LOAD}), {"target": 1}, LOAD),
    Case(r"may be the load: '(\w+)'", text_of({"A": LOAD, "B": LOAD * 2}), {"target": 1}, LOAD),
    Case("may be the load", text_of({"A": LOAD, "B": LOAD * 2}), {"sum": STATED}, LOAD * 3),
    Case(r"no column 'x'.*'time', '(\w+)'", PLAIN, {"target": 1}, LOAD, {"target": "x"}),
    Case("is a time, not the load", PLAIN, {"target": "load"}, LOAD, {"target": "time"}),
    Case("holds no number", text_of({"load": LOAD * np.nan, "site": LOAD}), {"target": "site"}, LOAD),
    Case("is not a number", PLAIN.replace(",", ";"), {"decimal": "point"}, LOAD, {"decimal": "comma"}),
    Case(
        r"may hold a decimal mark.*=point or (\w+)",
        rows("time;load", lambda t, x: f"{t};{x / 1000:.3f}", THOUSANDS),
        {"decimal": 1},
        THOUSANDS,
    ),
    Case(
        "is read as 1",
        rows("time,load", lambda t, x: f'{t},"{x:,.0f}"', THOUSANDS),
        {"decimal": "comma"},
        THOUSANDS / 1000,
    ),
]

SERIES = [
    Case(r"such as --series '(.*?)'", ZONES, {"series": 1}, LOAD),
    Case("holds 2 series", ZONES, {"series": STATED}, LOAD * 2),
    Case("holds 2 series", ZONES, {"sum": STATED}, LOAD * 3),
    Case(r"such as --series '(.*?)'", TWO_KEYS, {"series": 1}, LOAD, {"series": "A"}),
    Case("holds 2 series", TWO_KEYS, {"series": STATED}, LOAD * 2, {"series": "A"}),
    Case("holds 2 series", TWO_KEYS, {"sum": STATED}, LOAD * 3, {"series": "A"}),
    Case("holds 2 series", TWO_KEYS, {"sum": STATED}, LOAD * 10),
    Case(r"no series 'X'.*holds '(\w)'", ZONES, {"series": 1}, LOAD, {"series": "X"}),
    Case("no series 'X'.*only one", PLAIN, {"series": DROP}, LOAD, {"series": "X"}),
    Case(
        r"No row belongs to all of '(\w)'",
        re.sub(r".*,(A,s|B,r),.*\n", "", TWO_KEYS),
        {"series": 1},
        LOAD,
        {"series": "A,s"},
    ),
    Case(r"rows of '(\w)'.* read as one series", long(A=LOAD[:48], B=LOAD[48:]), {"series": 1}, LOAD[:48]),
    Case("is a list, and the rows", ZONES, {"target": "MW"}, LOAD * 2, {"series": "all", "target": ["MW"]}),
    Case(
        "The step is 15min, but",
        long(A=energy(20), B=FINE),
        {"resample": STATED},
        FINE.resample("1h").mean(),
        {"series": "all"},
    ),
    Case(
        "None of the series",
        long(A=LOAD * 0 - 9999, B=LOAD * 0 - 9999, C=LOAD),
        {"series": "C"},
        LOAD,
        {"series": "A,B"},
    ),
    Case(
        "times have several loads",
        text_of(pd.concat([pd.DataFrame({"T": n, "MW": LOAD * n}) for n in (1, 2)])),
        {"series": "T"},
        LOAD * 2,
    ),
]

METERS = [
    Case(
        "Nothing is added",
        text_of({"load": LOAD, "B": LOAD}),
        {"target": "load,B"},
        LOAD * 2,
        {"sum": "true"},
    ),
    Case(r"sum of the rows of '.*', '(.*)'", tariff_rows(LOAD), {"series": 1}, DAY_ONLY.dropna()),
    Case(r"sum of the columns '(.*?)'", tariff_columns(LOAD), {"target": 1}, DAY_ONLY.fillna(0)),
    Case(
        "may be parts of one load",
        text_of({"Peak kWh": LOAD, "Shoulder kWh": LOAD * 2, "Off-peak kWh": LOAD}),
        {"sum": STATED},
        LOAD * 4,
    ),
    Case(
        r"holds '(\w+)', '(\w+)', and none is known",
        long(Solar=LOAD, Wind=LOAD * 2),
        {"series": "Solar,Wind"},
        LOAD * 3,
        {"sum": "true"},
    ),
    Case(
        "in different units",
        text_of({"A kWh": LOAD, "B kWh": LOAD * 2, "C kW": LOAD * 7}),
        {"target": "A kWh,B kWh"},
        LOAD * 3,
        {"sum": "true"},
    ),
    Case(
        "this file lacks",
        text_of({"Usage day kWh": LOAD}),
        {"target": "Usage day kWh"},
        LOAD,
        earlier=tariff_columns(LOAD),
    ),
    Case("is no running total", PLAIN, {"cumulative": DROP}, LOAD, {"cumulative": "true"}),
    Case(
        "is no running total",
        text_of({"load": TOTAL.diff(), "meter total": TOTAL}),
        {"target": "meter total"},
        LOAD,
        {"cumulative": "true"},
    ),
    Case("hardly ever falls", text_of({"load": TOTAL}), {"cumulative": STATED}, LOAD),
    Case("is a running total", text_of({"kWh": TOTAL}), {"cumulative": STATED}, TOTAL),
    Case("Each reading is taken", text_of({"kWh": TOTAL}, "Start"), {"stamps": STATED}, LOAD),
    Case(
        "are irregular",
        text_of({"kWh": total_of(MINUTES)}),
        {"resample": STATED},
        MINUTES.resample("1h").sum(),
    ),
    Case("under other headings", text_of({"A": LOAD}) + text_of({"B": LOAD * 2}), {"target": "B"}, LOAD * 2),
]

FORMATS = [
    Case(
        "is not utf-8 text",
        text_of({"Last ä": LOAD}).encode("cp1252"),
        {"encoding": "cp1252"},
        LOAD,
        {"encoding": "utf-8"},
    ),
    Case("The text is read as", text_of({"Obciążenie": LOAD}).encode("cp1250"), {"encoding": "cp1250"}, LOAD),
    Case(r"Several sheets.*'East', '(\w+)'", two_sheets("load"), {"sheet": 1}, LOAD),
    Case("Sheets read", two_sheets("hall"), {"sheet": "West"}, LOAD),
    Case(r"no data.sheet.*East, (\w+)", two_sheets("hall"), {"sheet": 1}, LOAD, {"sheet": "x"}),
]

TIMES = [
    Case(r"no column 'x' for data.time.*are '(\w+)'", PLAIN, {"time": 1}, LOAD, {"time": "x"}),
    Case(r"'load' holds no dates.*are '(\w+)'", PLAIN, {"time": 1}, LOAD, {"time": "load"}),
    Case(
        r"No column holds dates.*such as '(%.*?)'",
        rows("time,load", lambda t, x: f"{t:%d%m%y %H:%M},{x}"),
        {"time_format": 1},
        LOAD,
    ),
    Case(
        r"must spell.*such as '(.*?)'",
        rows("time,load", lambda t, x: f"{t:%d.%m.%Y %H:%M},{x}"),
        {"time_format": 1},
        LOAD,
        {"time_format": "dd.MM.yyyy"},
    ),
    Case("do not fit", PLAIN, {"time_format": DROP}, LOAD, {"time_format": "%d.%m.%Y %H:%M"}),
    Case(
        "Cannot read the time",
        rows("time,load", lambda t, x: f"{t:%Y-%d-%m %H:%M},{x}", energy(4, start="2023-06-10")),
        {"time_format": "%Y-%d-%m %H:%M"},
        energy(4, start="2023-06-10"),
    ),
    Case(
        "does not fit data.dayfirst",
        rows("time,load", lambda t, x: f"{t:%m/%d/%Y %H:%M},{x}"),
        {"dayfirst": DROP},
        LOAD,
        {"dayfirst": "true"},
    ),
    Case(
        "may be day first",
        rows("time,load", lambda t, x: f"{t:%d/%m/%Y %H:%M},{x}", DAY),
        {"dayfirst": STATED},
        DAY,
    ),
    Case(
        "may be 2023-01-02 or",
        rows("time,load", lambda t, x: f"122023 {t:%H:%M},{x}", DAY),
        {"dayfirst": STATED},
        DAY,
    ),
    Case(
        "are read day first",
        rows("time,load", lambda t, x: f"{t:%m.%d.%Y %H:%M},{x}", DAY),
        {"dayfirst": "false"},
        DAY,
    ),
    Case(
        "All rows have the same time",
        rows("day,slot,load", lambda t, x: f"{t.date()},{t.hour * 60},{x}", DAY).replace("slot", "m"),
        {"time": "day,m"},
        DAY,
    ),
    Case(
        "times have several loads",
        rows("day,m,load", lambda t, x: f"{t.date()},{t.hour * 60},{x}"),
        {"time": "day,m"},
        LOAD,
    ),
    Case(
        "counts up to",
        rows("date,period,m,load", lambda t, x: f"{t.date()},{t.hour // 8 + 1},{t.hour * 60},{x}"),
        {"time": "date,m"},
        LOAD,
    ),
    Case(
        "The rows are 2d apart",
        rows("billed,time,load", lambda t, x: f"{t.floor('2D').date()},{t},{x}", energy(8)),
        {"time": "time"},
        energy(8),
        {"time": "billed"},
    ),
    Case("taken as interval ends", text_of({"load": TOTAL.diff()[1:]}), {"stamps": STATED}, TOTAL.diff()[1:]),
    Case(r"no data.stamps.*from: (\w+)", PLAIN, {"stamps": 1}, LOAD, {"stamps": "begin"}),
]

CLOCKS = [
    Case(r"clock changes as in (\S+)\.", text_of({"load": AUTUMN}), {"timezone": 1}, AUTUMN),
    Case(r"clock changes as in (\S+)\.", text_of({"load": ENDS.shift(freq="15min")}), {"timezone": 1}, ENDS),
    Case("the clock went back", text_of({"load": AUTUMN}), {"timezone": "Europe/Berlin"}, AUTUMN),
    Case(
        r"no time zone 'Berlin'.*like (\S+)",
        text_of({"load": AUTUMN}),
        {"timezone": 1},
        AUTUMN,
        {"timezone": "Berlin"},
    ),
    Case(
        "The stamps are UTC",
        text_of({"load": AUTUMN.tz_convert("UTC")}, "time (UTC)"),
        {"timezone": "Europe/Berlin"},
        AUTUMN,
    ),
    Case("All stamps are", AUTUMN.tz_convert("UTC").to_csv(), {"timezone": "Europe/Berlin"}, AUTUMN),
    Case(
        "The offsets are those",
        AUTUMN.to_csv(),
        {"timezone": "Europe/Paris"},
        AUTUMN.tz_convert("Europe/Paris"),
    ),
    Case(
        "No time zone has",
        rows("time,load", lambda t, x: f"{t.tz_convert('+07:00') if t.day % 2 else t},{x}", AUTUMN),
        {"timezone": "Europe/Berlin"},
        AUTUMN,
    ),
    Case(
        "skips this time",
        text_of({"load": SPRING}),
        {"timezone": DROP},
        SPRING,
        {"timezone": "Europe/Berlin"},
    ),
    Case(
        "names an offset",
        text_of({"load": LOAD}, "time (UTC+1)"),
        {"timezone": DROP},
        LOAD,
        {"timezone": "Europe/Berlin"},
    ),
    Case(
        "All load lies in times",
        text_of({"load": energy(1, "5min", "2023-03-26")[27:32]}),
        {"timezone": DROP},
        energy(1, "5min", "2023-03-26")[27:32],
        {"timezone": "Europe/Berlin"},
    ),
    Case(
        "has more than 24 periods",
        rows(
            "date,hour,load",
            lambda t, x: f"{t.date()},{(t - t.normalize()) // pd.Timedelta('1h') + 1},{x}",
            energy(5, start="2014-10-24", zone="Europe/Berlin"),
        ),
        {"timezone": "Europe/Berlin"},
        energy(5, start="2014-10-24", zone="Europe/Berlin"),
        {"timezone": "America/New_York"},
    ),
    Case(
        "local days written in UTC",
        text_of({"load": LOCAL_DAYS.tz_convert("UTC")}, "time (UTC)"),
        {"timezone": "Europe/Berlin"},
        LOCAL_DAYS.tz_localize(None),
    ),
    Case(
        "local days written in UTC",
        text_of({"load": LOCAL_DAYS.tz_convert("UTC")}),
        {"timezone": "Europe/Berlin"},
        LOCAL_DAYS.tz_localize(None),
    ),
]

STEPS = [
    Case(
        r"no data.zeros rule.*auto, (\w+)",
        text_of({"load": WITH_ZEROS}),
        {"zeros": 1},
        WITH_ZEROS,
        {"zeros": "x"},
    ),
    Case(
        r"must be at least 5min.*such as (\w+)",
        text_of({"load": MINUTES}),
        {"resample": 1},
        MINUTES.resample("15min").mean(),
    ),
    Case(
        r"must be a step.*such as (\w+)",
        text_of({"load": FINE}),
        {"resample": 1},
        FINE.resample("1h").mean(),
        {"resample": "60"},
    ),
    Case(r"multiple of the file's step, (\w+)", PLAIN, {"resample": 1}, LOAD, {"resample": "15min"}),
    Case(
        "are off the 15min grid",
        text_of({"load": FINE.set_axis(FINE.index + JITTER)}),
        {"resample": "1h"},
        FINE.resample("1h").mean(),
    ),
    Case("left blank, unless", text_of({"load": WITH_ZEROS}), {"zeros": STATED}, WITH_ZEROS),
    Case("zero, under", text_of({"load": WITH_ZEROS}), {"zeros": "load"}, WITH_ZEROS, {"zeros": "missing"}),
    Case(
        "All of the load is zero",
        text_of({"load": LOAD * 0}),
        {"zeros": "load"},
        LOAD * 0,
        {"zeros": "missing"},
    ),
]

GOOD_WEATHER = {"weather": text_of({"temperature": TEMPERATURE})}
WEATHER = [
    Case(
        "Its times are UTC",
        PLAIN,
        {"timezone": "Europe/Berlin"},
        LOAD.tz_localize("Europe/Berlin"),
        weather=IN_UTC,
        columns={"temperature": TEMPERATURE},
    ),
    Case(
        "same period",
        PLAIN,
        {},
        LOAD,
        weather=text_of({"temperature": DAY}),
        mended=GOOD_WEATHER,
        columns={"temperature": TEMPERATURE},
    ),
    Case(
        "under the same names",
        ZONES,
        {},
        LOAD * 2,
        {"series": "all"},
        weather=long(A=TEMPERATURE, Y=TEMPERATURE).replace("MW", "temperature").replace("zone", "area"),
        mended=GOOD_WEATHER,
        columns={"temperature": TEMPERATURE},
    ),
]

BERLIN, NEW_YORK = (LOAD.tz_localize(zone) for zone in ("Europe/Berlin", "America/New_York"))
AIR = air(LOAD.index)
FAR_AIR = AIR.tz_localize("America/New_York").tz_convert("UTC")
FAR_WEATHER = text_of({"temperature": FAR_AIR})
PASTED = text_of({"load": LOAD, "temperature": air(LOAD.index - pd.Timedelta(hours=6)).to_numpy()})
RECORDS = {
    pace: [{"time": str(t), "temperature": x} for t, x in values.items()]
    for pace, values in (("hourly", AIR[:48] + 1), ("minutely", AIR + 2))
}
ISSUES = text_of({"load": FINE, "temperature": 9.5, "temperature [lead h]": 12})


def in_new_york(says, weather, then, given, file=PLAIN, **more):
    return Case(says, file, then, NEW_YORK, given, weather, columns={"temperature": AIR}, **more)


def beside_plain(says, weather):
    """The advice is to mend the weather's file, since the options reach only the load's."""
    return Case(says, PLAIN, {}, LOAD, {}, weather, GOOD_WEATHER, {"temperature": TEMPERATURE})


ITS_ZONE, THE_LOADS = {"weather_timezone": "UTC"}, {"timezone": "America/New_York"}
WEATHER_CLOCKS = [
    in_new_york("is not known", "Time zone: Zulu time\n" + FAR_WEATHER, ITS_ZONE, THE_LOADS),
    in_new_york("names several clocks", "Times: UTC, local UTC-4\n" + FAR_WEATHER, ITS_ZONE, THE_LOADS),
    in_new_york("as it states", "Time zone: UTC-4\n" + FAR_WEATHER, ITS_ZONE, THE_LOADS),
    in_new_york("are in UTC, and", FAR_WEATHER, THE_LOADS, ITS_ZONE),
    in_new_york("in spite of", FAR_AIR.to_csv(), {"weather_timezone": DROP}, ITS_ZONE | THE_LOADS),
    in_new_york(
        "are stated to be",
        "Time zone: UTC-5\n" + text_of({"temperature": FAR_AIR.tz_convert("-05:00")}),
        THE_LOADS,
        {},
    ),
    in_new_york(
        "peaks around",
        FAR_AIR.tz_convert("+03:00").tz_localize(None).to_csv(),
        {"weather_timezone": "UTC+3"} | THE_LOADS,
        {},
    ),
    in_new_york("peaks around", FAR_AIR.to_csv(), THE_LOADS, {"timezone": "Europe/Berlin"}),
    in_new_york(
        "peaks around.*move it",
        None,
        {"weather_timezone": "Europe/Berlin"} | THE_LOADS,
        {},
        PASTED,
        mended={"file": PLAIN, "weather": text_of({"temperature": FAR_AIR.tz_convert("Europe/Berlin")})},
    ),
    Case("has no effect", PLAIN, {"weather_timezone": DROP}, LOAD, ITS_ZONE),
    Case(
        "above the table name UTC",
        "Time zone: UTC\n" + text_of({"load": BERLIN.tz_convert("UTC")}),
        {},
        BERLIN,
        {"timezone": "Europe/Berlin"},
        mended={"file": text_of({"load": BERLIN.tz_convert("UTC")}, "time (UTC)")},
    ),
]
WEATHER_FILES = [
    beside_plain("Save it as UTF-8", text_of({"Ciśnienie": TEMPERATURE}).encode("cp1250")),
    beside_plain("Records read: 'minutely'. To choose.*own.$", json.dumps(RECORDS)),
    beside_plain(
        r"more\. Write its times like",
        rows("time,temperature", lambda t, x: f"{t:%Y-%d-%m %H:%M},{x}", energy(4, start="2023-06-10")),
    ),
    Case(
        "cannot be averaged",
        ISSUES,
        {"resample": "1h"},
        FINE.resample("1h").mean(),
        {"resample": "1h"},
        mended={
            "file": text_of({"load": FINE}),
            "weather": text_of({"temperature": FINE * 0 + 9.5, "lead_hours": 12}, "valid_time"),
        },
    ),
]

CHANNELS = nem_channel(LOAD) + nem_channel(LOAD * 2, "E2")
MIXED_UNITS = nem_channel(LOAD) + nem_channel(LOAD, "E2", unit="kW")
DOCUMENTS = [
    Case("no channel for data.target", CHANNELS, {"target": "E1"}, LOAD, {"target": "E9"}),
    Case("No channel of .* they are '(.*)'", nem_channel(LOAD, "B1"), {"target": 1}, LOAD),
    Case("Channels read.* another: '(E2)'", CHANNELS, {"target": 1}, LOAD * 2),
    Case("Channels read", CHANNELS, {"sum": "true"}, LOAD * 3),
    Case("are in both", MIXED_UNITS, {"target": "E1"}, LOAD, {"sum": "true"}),
    Case("as market time", CHANNELS, {"timezone": DROP}, LOAD, {"timezone": "Australia/Perth"}),
    Case(
        "Times are shown in",
        market_document(market_series(LOAD)),
        {"timezone": "Europe/Berlin"},
        LOAD.tz_localize("UTC").tz_convert("Europe/Berlin"),
    ),
    Case(
        "Records read.* another: '(.*)'",
        json.dumps({"a": JSON_SHAPES["records"](LOAD), "b": JSON_SHAPES["pairs"](LOAD[:48] * 2)}),
        {"sheet": 1},
        LOAD[:48] * 2,
    ),
]

CASES = [*DOCUMENTS, *COLUMNS, *SERIES, *METERS, *FORMATS, *TIMES, *CLOCKS, *STEPS]
CASES += [*WEATHER, *WEATHER_CLOCKS, *WEATHER_FILES]
