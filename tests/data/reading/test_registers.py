import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lfnet import LfnetError
from lfnet.cli import main
from lfnet.data.reading import read, read_load
from tests.data.reading.meters import (
    assert_load,
    blocks,
    energy,
    is_day,
    tariff_columns,
    tariff_rows,
    text_of,
)

LOAD = energy()
WEEKEND = energy(2, start="2023-06-17")
DELIVERED = "Energy  Delivered time period,Usage Delivered(Real energy in kilowatt-hours),Reading quality"
RECEIVED = DELIVERED.replace("Delivered", "Received")
OLD_HINTS = {"time": "time", "stamps": "start", "zeros": "auto"}


def long(**zones):
    return text_of(pd.concat(zones, names=["zone", "t"]).rename("MW").reset_index("zone"))


NAMES = [
    ("Usage day kWh", "Usage night kWh"),
    ("Import T1 kWh", "Import T2 kWh"),
    ("levering_normaal", "levering_laag"),
    ("Electricity 2 (Normal Tariff)", "Electricity 1 (Low Tariff)"),
    ("Peak kWh", "Off-peak kWh"),
    ("Day", "Night"),
    ("Verbrauch HT", "Verbrauch NT"),
    ("1-0:1.8.1", "1-0:1.8.2"),
    ("Afname Dagtarief (kWh)", "Afname Nachttarief (kWh)"),
]


@pytest.mark.parametrize("idle", [0.0, np.nan])
@pytest.mark.parametrize("asked", [None, True])
@pytest.mark.parametrize("names", NAMES)
def test_tariff_columns_are_added(save, names, asked, idle):
    others = {"teruglevering_laag": 0.3, "Export T1 kWh": LOAD / 2, "Gas": LOAD * 2, "temperature": LOAD + 9}
    reading = read(save(tariff_columns(LOAD, names, idle, **others)), sum=asked)
    assert_load(reading.frame, LOAD)
    assert list(reading.frame) == ["load", *others]
    assert "sum of the columns" in reading.notes[0]


@given(
    names=st.sampled_from(NAMES),
    in_rows=st.booleans(),
    step=st.sampled_from(["15min", "1h"]),
    start=st.sampled_from(["2023-03-23", "2023-10-26", "2023-06-12"]),
    is_reversed=st.booleans(),
    asked=st.sampled_from([None, True]),
)
def test_any_dialect_of_registers_reads_back_today_and_tomorrow(
    save, names, in_rows, step, start, is_reversed, asked
):
    def written(load):
        text = tariff_rows(load, "{}", "Export {}", names) if in_rows else tariff_columns(load, names)
        head, *rows = text.splitlines()
        return save("\n".join([head, *rows[:: -1 if is_reversed else 1]]))

    load = energy(5, step, start, "Europe/Brussels")
    reading = read(written(load), timezone="Europe/Brussels", sum=asked, decimal="point")
    assert_load(reading.frame, load)
    night = energy(2, step, "2023-12-02", "Europe/Brussels")
    assert_load(read_load(written(night), hints=json.loads(json.dumps(reading.options))), night)


@pytest.mark.parametrize("total", ["Total kWh", "Site"])
@pytest.mark.parametrize("in_rows", [False, True])
def test_a_bare_sum_leaves_out_totals_and_energy_returned(save, total, in_rows):
    unit = " kWh" * (total != "Site")
    zones = {f"East{unit}": LOAD * 0.25, total: LOAD, f"West{unit}": LOAD * 0.75, f"Export{unit}": LOAD / 3}
    assert_load(read_load(save(long(**zones) if in_rows else text_of(zones)), sum=True), LOAD)


@pytest.mark.parametrize(
    "option", [{"target": "A,temp hall"}, {"target": ["A", "temp hall"]}, {"series": "A,temp hall"}]
)
def test_named_columns_are_added_and_are_no_inputs(save, option):
    path = save(text_of({"A": LOAD * 0.5, "temp hall": LOAD * 0.5, "C": LOAD}))
    reading = read(path, sum=True, **option)
    assert_load(reading.frame, LOAD)
    assert (list(reading.frame), reading.known) == (["load", "C"], ())
    assert_load(read_load(path, hints=reading.options), LOAD)
    assert_load(read_load(path, hints=reading.options, **option), LOAD)


@pytest.mark.parametrize("series", ["A,B", ["A", "B"]])
def test_named_rows_are_added(save, series):
    path = save(long(A=LOAD * 0.5, B=LOAD * 0.5, C=LOAD))
    reading = read(path, sum=True, series=series)
    assert_load(reading.frame, LOAD)
    assert_load(read_load(path, hints=reading.options), LOAD)
    assert_load(read_load(path, sum=True, target=series), LOAD)
    assert_load(read_load(path, hints=reading.options, series="A"), LOAD * 0.5)


@pytest.mark.parametrize("in_rows", [False, True])
def test_a_part_that_is_missing_leaves_the_sum_blank(save, in_rows):
    def written(part):
        return save(long(A=LOAD / 2, B=part.dropna()) if in_rows else text_of({"A": LOAD / 2, "B": part}))

    is_known = np.arange(len(LOAD)) >= 10
    reading = read(written((LOAD / 2).where(is_known)), sum=True)
    assert_load(reading.frame, LOAD.where(is_known))
    with pytest.raises(LfnetError, match="'B' has no value"):
        read(written(LOAD * np.nan), hints=reading.options)


@pytest.mark.parametrize("in_rows", [False, True])
def test_each_meter_keeps_its_own_sum(save, in_rows):
    tables = []
    for meter, load in {"a": LOAD, "b": LOAD * 2}.items():
        head, *rows = (tariff_rows(load).replace(";", ",") if in_rows else tariff_columns(load)).splitlines()
        tables += [f"{row},{meter}" for row in rows]
    path = save("\n".join([f"{head},meter", *tables]))
    named = {} if in_rows else {"target": "Usage day kWh,Usage night kWh"}
    reading = read(path, series="all", sum=True, **named)
    for frame in (reading.frame, read_load(path, hints=reading.options)):
        assert_load(frame[frame["series"] == "b"], LOAD * 2)
    assert_load(read_load(path, series="b"), LOAD * 2)


def test_one_tariff_beside_energy_returned(save):
    assert_load(read_load(save(tariff_rows(WEEKEND, "Afname {}", "Injectie {}"))), WEEKEND)
    assert_load(read_load(save(text_of({"Received kWh": LOAD / 2, "Delivered kWh": LOAD}))), LOAD)


@pytest.mark.parametrize(
    "others",
    [
        {
            "Usage day kWh": LOAD.where(is_day(LOAD.index), 0),
            "Usage night kWh": LOAD.mask(is_day(LOAD.index), 0),
        },
        {"peak": is_day(LOAD.index) * 1, "offpeak": 1 - is_day(LOAD.index)},
        {"High": LOAD + 1, "Low": LOAD - 1},
    ],
)
def test_a_column_that_is_the_load_is_not_replaced_by_a_sum(save, others):
    reading = read(save(text_of({"Consumption": LOAD, **others})))
    assert (reading.target, "sum" in reading.options) == ("Consumption", False)


def test_tariff_names_alone_are_no_reason_to_add(save):
    scenarios = {"High load": LOAD + 1, "Low load": LOAD}
    for text in (text_of(scenarios), long(**scenarios)):
        with pytest.raises(LfnetError, match=r"data\.sum=true"):
            read(save(text))


def test_no_sum_keeps_registers_apart(save):
    for text in (tariff_columns(LOAD), tariff_rows(LOAD)):
        with pytest.raises(LfnetError, match="Pick one"):
            read(save(text), sum=False)


def test_a_model_from_before_sums_reads_its_one_register(save):
    day = LOAD.where(is_day(LOAD.index), 0)
    assert_load(read_load(save(tariff_columns(LOAD)), hints=OLD_HINTS | {"target": "Usage day kWh"}), day)
    hints = OLD_HINTS | {"time": "Start", "target": "Volume", "series": "Offtake Day"}
    assert read_load(save(tariff_rows(LOAD)), hints=hints)["load"].sum() == pytest.approx(day.sum())


def test_what_lfnet_wrote_is_not_added_again(save, tmp_path):
    path = save(text_of({"load": LOAD / 2, "annex": LOAD / 2, "yard": LOAD}))
    options, clean = read(path, sum=True, target="load,annex").options, tmp_path / "clean.csv"
    assert main(["inspect", str(path), "--sum", "--target", "load,annex", "-o", str(clean)]) == 0
    for source in (clean, read_load(clean)):
        assert_load(read_load(source, hints=options), LOAD)
        assert_load(read_load(source, sum=True), LOAD)


@given(
    headings=st.sampled_from(
        [
            (DELIVERED, RECEIVED),
            (
                "Energy consumption time period,Usage (kWh),Quality",
                "Energy generation time period,Usage (kWh),Quality",
            ),
            ("Period,Import kWh,Quality", "Period,Export kWh,Quality"),
        ]
    ),
    is_returned_first=st.booleans(),
    step=st.sampled_from(["15min", "1h"]),
    start=st.sampled_from(["2023-03-11", "2023-11-04", "2023-06-12"]),
    asked=st.sampled_from([None, True]),
)
def test_stacked_blocks_give_the_energy_taken(save, headings, is_returned_first, step, start, asked):
    load = energy(3, step, start, "America/Los_Angeles")
    factors = dict([*zip(headings, (1, 3), strict=True)][:: -1 if is_returned_first else 1])
    path = save(blocks(load, factors))
    reading = read(path, timezone="America/Los_Angeles", sum=asked)
    assert_load(reading.frame, load)
    assert_load(read_load(path, hints=reading.options), load)


def test_blocks_under_one_heading_are_known_by_their_titles(save):
    path = save("".join(f"Meter {n}\n" + text_of({"kWh": LOAD * n}) + "\n" for n in (1, 2)))
    assert_load(read_load(path, target="Meter 2 kWh"), LOAD * 2)
    assert_load(read_load(path, sum=True), LOAD * 3)


def test_exports_that_continue_each_other_are_no_blocks(save):
    parts = {"May's export": LOAD[:60], "June's export": LOAD[30:]}
    reading = read(save("".join(f"{title}\n" + text_of({"kWh": part}) for title, part in parts.items())))
    assert_load(reading.frame, LOAD)
    assert reading.target == "kWh"


CASES = {
    "tariff_rows.csv": [["--sum"], ["--sum", "--series", "Offtake Day,Offtake Night"]],
    "tariff_columns.csv": [
        ["--sum"],
        ["--sum", "--target", "Electricity 1 (low rate),Electricity 2 (normal rate)"],
    ],
    "running_total.csv": [["--cumulative"], ["--sum"]],
    "stacked_blocks.csv": [["--sum"]],
    "unpadded_dates.csv": [["--time-format", "%m%d%Y %H:%M"]],
    "ends_at_clock_change.csv": [["--timezone", "Europe/Berlin"]],
}


@pytest.mark.parametrize("name", CASES)
def test_the_shared_cases(shared, tmp_path, name):
    folder, clean = shared / "cases" / "files", tmp_path / "clean.csv"
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))[name]
    for more in ([], *CASES[name]):
        assert main(["inspect", str(folder / name), "-o", str(clean), *expected["options"], *more]) == 0
        table = pd.read_csv(clean).dropna(subset="load")
        assert (len(table), table["load"].sum()) == (expected["count"], pytest.approx(expected["sum"]))
        assert table["timestamp"].iloc[0].startswith(expected["first_timestamp"])
