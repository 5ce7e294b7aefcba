import re

import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.data.reading import read, read_load
from tests.data.reading.dialects import (
    espi_channel,
    green_button,
    market_document,
    market_series,
    nem12,
    nem_channel,
)
from tests.data.reading.samples import assert_same, kinds, sample
from tests.data.reading.test_containers import workbook, zipped

FRAME = sample(4, "30min").round()
LOAD = FRAME["load"]
IN_UTC = FRAME.tz_localize("UTC")
PLAIN = nem12(nem_channel(LOAD))
CHANNELS = nem12(nem_channel(LOAD + 2, "B1"), nem_channel(LOAD + 1, "E2"), nem_channel(LOAD))


def assert_load(frame, expected):
    assert list(frame.index) == list(expected.index)
    np.testing.assert_allclose(frame["load"], expected)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "\n" + nem_channel(LOAD),
        "My meter\n\n" + PLAIN,
        PLAIN.replace("\n", ",,,\r\n"),
        PLAIN.replace(",A,,,20230201020000,", ""),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("900\n", "500,S,1,20230201020000,\n900\n") * 2,
        zipped(a=nem12(nem_channel(LOAD[:96])), b=nem12(nem_channel(LOAD[96:] / 1000, unit="MWH"))),
    ],
    ids=range(8),
)
def test_nem12_as_it_is_handed_on(save, content):
    assert_same(read_load(save(content)), FRAME)


def test_nem12_saved_as_a_workbook(save):
    rows = [[float(c) if c[:1].isdigit() else c for c in line.split(",")] for line in PLAIN.splitlines()]
    assert_same(read_load(save(workbook(a=rows))), FRAME)


def test_nem12_channels(save):
    path = save(CHANNELS)
    reading = read(path)
    assert_same(reading.frame, FRAME)
    assert "data.sum adds 'E1', 'E2'" in reading.notes[0]
    for options in ({"target": "b1"}, {"series": "B1"}, {"hints": read(path, target="B1").options}):
        assert_same(read_load(path, **options), FRAME + 2)
    assert set(read_load(path, target=["E1", "B1"])["series"]) == {"E1", "B1"}
    with pytest.raises(LfnetError, match="Choose from: E1, E2, B1"):
        read(path, target="Q1")


def test_nem12_channels_are_added(save):
    alone = save(CHANNELS)
    among_others = save(CHANNELS + nem_channel(LOAD, nmi="NB02"), "two.csv")
    for path, options in (
        (alone, {}),
        (alone, {"target": ["E1", "E2"]}),
        (alone, {"series": "E1,E2"}),
        (among_others, {"series": "6001234567"}),
    ):
        reading = read(path, sum=True, **options)
        assert_load(reading.frame, 2 * LOAD + 1)
        assert_load(read_load(path, hints=reading.options), 2 * LOAD + 1)
    assert_load(read_load(among_others, series="NB02", sum=True), LOAD)


def test_nem12_meters(save):
    hourly = sample(4)["load"]
    path = save(CHANNELS + nem_channel(hourly, nmi="NB02") + nem_channel(LOAD + 3, "E2", "NC03"))
    with pytest.raises(LfnetError, match="holds 2 series"):
        read(path)
    for series, load in (("NB02", hourly), ("NC03", LOAD + 3), ("6001234567,B1", LOAD + 2)):
        reading = read(path, series=series)
        assert_load(reading.frame, load)
        assert_load(read_load(path, hints=reading.options), load)
    assert read_load(path, series="all", resample="1h")["series"].nunique() == 2


def test_energy_is_added_up_when_a_meter_turns_to_five_minutes(save):
    fine = sample(4, "5min")["load"]
    summed = fine.resample("30min").sum()
    reading = read(save(nem12(nem_channel(summed[:96]), nem_channel(fine[576:]))))
    assert_load(reading.frame, summed)
    later = save(nem12(nem_channel(fine)))
    for options in ({"hints": reading.options}, {"resample": "30min"}):
        assert_load(read_load(later, **options), summed)


def test_nem12_null_data_is_blank_and_no_zero(save):
    zeros = nem_channel(LOAD[48:96] * 0, quality="N")
    varied = nem_channel(LOAD[96:144], quality="V") + "400,1,2,A,,\n400,3,4,N,,\n400,5,48,S14,1,\n"
    reading = read(save(nem12(nem_channel(LOAD[:48]), zeros, varied, nem_channel(LOAD[144:]))))
    assert_load(reading.frame, LOAD.mask(np.isin(range(192), [*range(48, 96), 98, 99])))
    assert any("substitutes" in note for note in reading.notes)


def test_nem12_days_that_come_again(save):
    reading = read(save(nem_channel(LOAD[:48] + 1, updated="20230301000000") + PLAIN))
    assert (reading.frame["load"].iloc[0], kinds(reading)) == (LOAD.iloc[0] + 1, {"revised": 48})
    reading = read(save(PLAIN + nem_channel(LOAD[48:96] + 1)))
    assert reading.frame["load"].isna().sum() == kinds(reading)["conflicting duplicate"] == 48
    with pytest.raises(LfnetError, match="several values"):
        read(save(PLAIN + nem_channel(LOAD + 1)))


def test_nem12_stays_on_standard_time(save):
    frame = read_load(save(PLAIN), timezone="Australia/Sydney")
    assert str(frame.index[0]) == "2023-01-05 01:00:00+11:00"


@pytest.mark.parametrize("prefix", ["", "espi:"])
def test_green_button_channels(save, prefix):
    path = save(
        green_button(
            espi_channel(LOAD + 1, 1, prefix=prefix, flowDirection=19),
            espi_channel(LOAD.resample("1D").sum(), 2, prefix=prefix),
            espi_channel(LOAD + 2, 3, "gas", prefix=prefix, uom=169),
            espi_channel(LOAD.cumsum(), 4, prefix=prefix, accumulationBehaviour=1),
            espi_channel(LOAD, 10, power=-3, prefix=prefix),
        )
    )
    assert_load(read_load(path), IN_UTC["load"])
    assert_load(read_load(path, target="received"), IN_UTC["load"] + 1)
    assert_load(read_load(path, target="delivered daily"), LOAD.resample("1D").sum())


@pytest.mark.parametrize(("summer", "zone"), [(3600, "America/Denver"), (0, "UTC-07:00")])
def test_green_button_names_its_clock(save, summer, zone):
    path = save(green_button(espi_channel(LOAD), offset=-25200, summer=summer))
    reading = read(path)
    assert (reading.options["timezone"], str(reading.frame.index[0])) == (zone, "2023-01-04 17:00:00-07:00")
    assert str(read_load(path, timezone="Asia/Tokyo").index[0]) == "2023-01-05 09:00:00+09:00"


def test_green_button_readings_may_leave_their_times_to_the_block(save):
    feed = re.sub("<timePeriod>.*?</timePeriod>", "", green_button(espi_channel(LOAD, intervalLength=1800)))
    start = f"<IntervalBlock><interval><start>{LOAD.index[0].timestamp():.0f}</start></interval>"
    assert_load(read_load(save(feed.replace("<IntervalBlock>", start))), IN_UTC["load"])


def test_one_long_reading_does_not_make_the_step(save):
    reading = read(save(green_button(espi_channel(LOAD)).replace("<duration>1800", "<duration>7200", 1)))
    assert_load(reading.frame, IN_UTC["load"][1:])
    assert kinds(reading) == {"off the grid": 1}


def test_an_omitted_point_repeats_only_under_curve_type_a03(save):
    load = IN_UTC["load"].copy()
    load.iloc[[11, 12]], load.iloc[-1] = load.iloc[10], load.iloc[-2]
    text = market_document(market_series(load, "A03"))
    assert_load(read_load(save(text)), load)
    assert_load(read_load(save(text.replace("A03", "A01"))), load.mask(load == load.shift())[:-1])


def test_market_series_continue_each_other_or_are_areas(save):
    hourly = IN_UTC["load"].resample("1h").mean()
    parts = market_series(hourly[:24]), market_series(LOAD[48:])
    assert_load(read_load(save(market_document(*parts))), hourly)
    path = save(market_document(*parts, market_series(LOAD + 1, area="10YBB")))
    assert_load(read_load(path, series="10YBB"), IN_UTC["load"] + 1)


def test_a_forecast_is_load_only_on_request(save):
    forecast = market_document(market_series(LOAD + 1), process="A01")
    assert_load(read_load(save(zipped(a=forecast, b=market_document(market_series(LOAD))))), IN_UTC["load"])
    with pytest.raises(LfnetError, match=r"data\.target.*'load day ahead'"):
        read(save(forecast))
    assert_load(read_load(save(forecast), target="load day ahead"), IN_UTC["load"] + 1)


MARKET, FEED = market_document(market_series(LOAD)), green_button(espi_channel(LOAD))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "100,NEM13,202302010300,FROM,TO\n250,6001234567,11,1,11,11,M1,E,000021.2,20230101000000\n",
            "is NEM13",
        ),
        (nem12(), "no interval readings"),
        (PLAIN.replace(",30,", ",15,"), "Row 3 .* 48 values, where .* 96"),
        (PLAIN.replace("20230106", "20230132"), "Row 4 "),
        (PLAIN.replace("900\n", "400,1,49,N,,\n"), "Row 7 .* 400 record"),
        (PLAIN + nem_channel(LOAD.shift(4, "D"), unit="kW"), "both 'kWh' and 'kW'"),
        (nem12(nem_channel(LOAD, "B1")), "No channel .* 'B1'"),
        (green_button(espi_channel(LOAD, uom=169)), "No channel .* 'delivered therm'"),
        (FEED.replace("<value>", "<value>x"), "not a number"),
        (FEED[:-20], "XML is damaged"),
        (
            green_button(espi_channel(LOAD), espi_channel(LOAD, 2, power=3)).replace("link", "a"),
            "link to none",
        ),
        (MARKET.replace("PT30M", "P1M"), "resolution 'P1M'"),
        (MARKET.replace("PT30M", "PT60M"), "beyond its end"),
        (
            "<?xml version='1.0'?><Answer><Reason><text>No matching data</text></Reason></Answer>",
            "No matching",
        ),
        ("<rows><row><load>1</load></row></rows>", "is XML without"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_their_cause(save, content, message):
    with pytest.raises(LfnetError, match=message):
        read(save(content))


def test_a_partly_known_step_is_blank(save):
    text = market_document(market_series(LOAD[:48:2]), market_series(LOAD[48:].mask(LOAD.iloc[60] == LOAD)))
    reading = read(save(text))
    assert pd.isna(reading.frame["load"].iloc[30])
    assert "partial step" in kinds(reading)
