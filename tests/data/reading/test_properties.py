import contextlib
import json

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from lfnet import LfnetError
from lfnet.data.reading import read, read_load
from tests.data.reading import dialects
from tests.data.reading.samples import assert_same, lines, sample

DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%Y%m%d", "%Y/%m/%d"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]


@settings(max_examples=60)
@given(
    start=st.dates(pd.Timestamp("1995-01-01").date(), pd.Timestamp("2035-01-01").date()),
    step=st.sampled_from(["5min", "15min", "30min", "1h", "2h"]),
    scale=st.sampled_from([-1, 0.01, 1, 1000]),
    date=st.sampled_from(DATES),
    clock=st.sampled_from(CLOCKS),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "gbk"]),
    title=st.sampled_from(["", "负荷报表\n\n", "Report of 2020-01-01\nUnit: MW\n"]),
    is_split=st.booleans(),
    is_reversed=st.booleans(),
)
def test_any_dialect_reads_back(
    save, start, step, scale, date, clock, separator, marks, encoding, title, is_split, is_reversed
):
    frame = (sample(3, step, start) * scale).round(2)
    form = f"{date}{separator if is_split else ' '}{clock}"
    header = separator.join(["日期", "Time", "Load"][not is_split :])

    def row(time, load):
        number = f"{load:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
        return f'{time:{form}}{separator}"{number}"'

    text = title + lines(frame[:: -1 if is_reversed else 1], header, row)
    reading = read(save(text, encoding=encoding))
    assert_same(reading.frame, frame)
    assert_same(
        read_load(save(text, encoding=encoding), hints=json.loads(json.dumps(reading.options))), frame
    )


LOADS = st.builds(
    lambda step, start: sample(3, step, start)["load"].round(),
    st.sampled_from(["5min", "15min", "30min", "1h"]),
    st.dates(pd.Timestamp("1995-01-01").date(), pd.Timestamp("2035-01-01").date()),
)


def assert_reads_back(path, load, zone=None):
    reading = read(path)
    expected = load.to_frame().tz_localize(zone)
    assert_same(reading.frame[["load"]], expected)
    assert_same(read_load(path, hints=json.loads(json.dumps(reading.options)))[["load"]], expected)


@given(
    load=LOADS,
    order=st.permutations(range(4)),
    unit=st.sampled_from([("kWh", 1), ("WH", 1000), ("MWh", 1e-3)]),
)
def test_any_nem12_reads_back(save, load, order, unit):
    first, rest = load[: len(load) // 3], load[len(load) // 3 :]
    blocks = [
        dialects.nem_channel(first),
        dialects.nem_channel(rest * unit[1], unit=unit[0]),
        dialects.nem_channel(load + 1, "E2"),
        dialects.nem_channel(load.resample("1h").sum(), "Q1", unit="kVArh"),
    ]
    scale = unit[1] if order.index(1) < order.index(0) else 1  # the unit that comes first holds
    assert_reads_back(save(dialects.nem12(*(blocks[position] for position in order))), load * scale)


@given(load=LOADS, power=st.integers(-3, 3), prefix=st.sampled_from(["", "espi:"]), is_first=st.booleans())
def test_any_green_button_reads_back(save, load, power, prefix, is_first):
    delivered = dialects.espi_channel(load * 1000, 1, power=power, prefix=prefix)
    received = dialects.espi_channel(load, 11, prefix=prefix, flowDirection=19)
    feed = dialects.green_button(*[delivered, received][:: 1 if is_first else -1])
    assert_reads_back(save(feed), load * 1000, "UTC")


@given(
    load=LOADS,
    curve=st.sampled_from(["A01", "A03"]),
    cut=st.integers(2, 70),
    repeats=st.sets(st.integers(1, 35)),
)
def test_any_market_document_reads_back(save, load, curve, cut, repeats):
    load = load.mask(np.isin(range(len(load)), [2 * position + 1 for position in repeats])).ffill()
    parts = (dialects.market_series(part, curve) for part in (load[cut:], load[:cut]))
    assert_reads_back(save(dialects.market_document(*parts)), load, "UTC")


@settings(max_examples=60)
@given(
    load=LOADS,
    shape=st.sampled_from(list(dialects.JSON_SHAPES)),
    envelope=st.lists(st.sampled_from(["data", "response", "result", "items", None]), max_size=4),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    indent=st.sampled_from([None, 2]),
)
def test_any_json_reads_back(save, load, shape, envelope, encoding, indent):
    tree = dialects.JSON_SHAPES[shape](load)
    for key in envelope:
        tree = {"status": 200, "made": "2020-01-01", "links": [{"to": "a"}], key: tree} if key else [tree]
    assert_reads_back(save(json.dumps(tree, indent=indent), encoding=encoding), load)


@given(
    load=LOADS,
    names=st.permutations(["time", "load", "price", "temperature"]),
    separator=st.sampled_from(",;\t| "),
    first=st.integers(1, 10**6),
    has_row_names=st.booleans(),
)
def test_any_short_heading_reads_back(save, load, names, separator, first, has_row_names):
    table = load.rename_axis("time").reset_index().assign(price=12.5, temperature=7.5)[names]
    table.index += first
    heading, *rows = table.to_csv(sep=separator, index=has_row_names, index_label=False).splitlines()
    ending = "" if has_row_names else separator
    assert_reads_back(save("\n".join([heading, *(row + ending for row in rows)])), load)


FAULTS = st.lists(
    st.tuples(st.integers(30, 900), st.integers(1, 60), st.sampled_from([0, np.nan, 1234.5, 9000, -9999])),
    max_size=8,
)


def faulty(faults):
    frame = sample(40)
    for start, length, value in faults:
        frame.iloc[start : start + length] = value
    return frame


@given(faults=FAULTS, others=FAULTS, cut=st.integers(30, 950))
def test_earlier_rows_do_not_depend_on_later_load(faults, others, cut):
    frame = faulty(faults)
    whole = read(frame)
    for changed in (frame[:cut], pd.concat([frame[:cut], faulty(others)[cut:] * 3])):
        reading = read(changed)
        assert_same(reading.frame[:cut], whole.frame[:cut])
        assert_same(reading.as_filed()[:cut], whole.as_filed()[:cut])


@settings(max_examples=50)
@given(faults=FAULTS)
def test_reading_twice_changes_nothing(faults):
    frame = read_load(faulty(faults))
    assert_same(read_load(frame), frame)


@settings(max_examples=100)
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 700), st.integers(0, 30), st.text(',;"\n\t:-/. 0129eT+é\0', max_size=6))
    )
)
def test_damaged_text_is_read_or_refused_in_one_line(save, edits):
    text = sample(1).assign(holiday="no").to_csv()
    for position, length, insert in edits:
        text = text[:position] + insert + text[position + length :]
    with contextlib.suppress(LfnetError):
        frame = read_load(save(text))
        assert frame.index.to_series().diff().nunique() <= 1
