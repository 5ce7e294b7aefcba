import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.data.reading import read, read_load
from lfnet.data.roles import quantity_of, role_of
from tests.data.reading.samples import assert_same, kinds, lines, sample


def with_columns(*names):
    load = sample()["load"]
    return pd.DataFrame({name: load * (1 + number / 7) for number, name in enumerate(names)})


@pytest.mark.parametrize(
    "names",
    [
        ["Day-ahead Total Load Forecast [MW]", "Actual Total Load [MW]"],
        ["LOAD_TYPE", "POS", "MW"],
        ["RRP", "TOTALDEMAND"],
        ["LOAD_FORECAST", "Price", "temp", "ActualLoad"],
        ["DA_Demand", "RT_LMP", "RT_Demand"],
        ["Demand (MW) (Adjusted)", "Net Generation (MW)", "Demand (MW)"],
        ["Residuallast [MWh]", "Netzlast inkl. Pumpspeicher [MWh]", "Netzlast [MWh]"],
        ["Prévision J-1", "Fioul", "Consommation"],
        ["预测负荷", "电价", "最高温度", "实际负荷"],
        ["无功功率", "有功功率"],
        ["予測値(万kW)", "使用率(%)", "当日実績(万kW)"],
        ["Solar MW", "Humidity", "North_MW"],
        ["Voltage", "Global_reactive_power", "Global_active_power"],
        ["meter_id", "temperature", "reading"],
        ["load_lag_24", "last_week", "nat_demand"],
        ["price", "KWH/hh (per half hour)"],
    ],
)
def test_the_actual_load_is_taken(names):
    assert read(with_columns(*names)).target == names[-1]


def test_equal_candidates_are_listed():
    frame = with_columns("Market Demand", "Ontario Demand", "price")
    with pytest.raises(LfnetError, match=r"'Market Demand', 'Ontario Demand'\. Pick one with data\.target"):
        read(frame)
    for options in (
        {"target": "ontario demand"},
        {"series": "Ontario Demand"},
        {"hints": {"target": "Ontario Demand"}},
    ):
        assert read(frame, **options).target == "Ontario Demand"
    with pytest.raises(LfnetError, match=r"no column 'x' for data\.target.*'price'"):
        read(frame, target="x")


def test_a_constant_column_is_the_load_only_if_nothing_else_is():
    assert read(with_columns("MW").assign(Demand=0)).target == "MW"
    assert read(with_columns("temperature", "x").assign(Demand=5)).target == "Demand"


def test_a_forecast_alone_is_not_taken():
    with pytest.raises(LfnetError, match=r"data\.target"):
        read(with_columns("Load forecast", "price"))


def test_the_sum_of_zones_is_taken():
    frame = with_columns("COAST", "EAST", "WEST")
    assert read(frame.assign(GRID=frame.sum(axis=1), temperature=3.0)).target == "GRID"


def test_a_second_column_named_load_is_kept_apart():
    frame = read_load(with_columns("load", "mine"), target="mine")
    assert list(frame) == ["load", "load (3)"]
    assert_same(read_load(frame), frame)


def test_other_columns(save):
    def row(t, x):
        return (
            f"{t},{t.year},{t.hour},61757,ok,{x},5,{'Epiphany' * (t.day == 6)},{t.weekday() > 4},-9999,{x},"
        )

    header = "time,year,hour,PTID,remark,load,Temp,Holiday,weekend,humidity,price,rain"
    reading = read(save(lines(sample(), header, row)))
    frame = reading.frame
    assert list(frame) == ["load", "Temp", "Holiday", "weekend", "humidity", "price", "rain"]
    assert (frame.dtypes == np.float64).all()
    assert frame["Holiday"].tolist() == (frame.index.day == 6).tolist()
    assert frame["weekend"].tolist() == (frame.index.day_of_week > 4).tolist()
    assert frame["humidity"].isna().all()
    assert reading.known == ("Temp", "Holiday", "weekend", "humidity", "rain")
    assert reading.ignored == {"year": "time", "hour": "time", "PTID": "id", "remark": "text"}
    assert_same(read_load(frame), frame)


def long_file():
    zones = [sample().assign(Name=name, PTID=ptid) for name, ptid in (("N.Y.C.", 61), ("A, B", 7))]
    zones[0]["load"] += 1
    return pd.concat(zones).sort_index().to_csv()


@pytest.mark.parametrize("options", [{"series": "a, b"}, {"series": 7}, {"hints": {"series": "A, B"}}])
def test_a_series_of_a_long_file(save, options):
    assert_same(read_load(save(long_file()), **options), sample())


def test_series_are_listed(save):
    with pytest.raises(LfnetError, match=r"'Name' holds 2 series: .*'N\.Y\.C\.'.*data\.series"):
        read(save(long_file()))
    with pytest.raises(LfnetError, match=r"no series 'X'.*'N\.Y\.C\.'"):
        read(save(long_file()), series="X")


def test_series_that_follow_each_other_are_pointed_out():
    frame = sample().assign(meter=np.where(sample().index.day < 10, "old", "new"))
    assert "'old', 'new'" in read(frame).notes[0]
    assert_same(read_load(frame, series="new"), sample()["2023-01-10":])


def test_rows_of_forecast_and_actual_in_two_zones(save):
    parts = {
        (zone, kind): sample().rename(columns={"load": "value"}) + (zone == "N") + 2 * (kind != "Demand")
        for zone in "NS"
        for kind in ("Demand forecast", "Demand")
    }
    path = save(pd.concat(parts, names=["zone", "type"]).to_csv())
    reading = read(path, series="S")
    assert_same(reading.frame, sample())
    assert_same(read_load(path, series=reading.options["series"]), sample())


@pytest.mark.parametrize(
    ("separator", "spell"),
    [
        (";", lambda x: f"{x}".replace(".", ",")),
        (";", lambda x: f"{x:,}".translate(str.maketrans(",.", ".,"))),
        (";", lambda x: f"{x:,}".translate(str.maketrans(",.", "\u202f,"))),
        (";", lambda x: f"{x:,}".replace(",", "'")),
        (",", lambda x: f'"{x:,}"'),
        (",", lambda x: f'"{x}"'.replace(".", ",")),
        (",", lambda x: f"{x:.6E}"),
        (",", lambda x: f" {x} MW"),
        ("\t", lambda x: f"{x:,}"),
    ],
)
def test_numbers(save, separator, spell):
    text = lines(sample(), f"time{separator}load", lambda t, x: f"{t}{separator}{spell(x)}")
    assert_same(read_load(save(text)), sample())


@pytest.mark.parametrize("mark", ",.")
def test_hundreds_beside_thousands_settle_the_mark(save, mark):
    frame = sample().round()
    text = lines(frame, "time;load", lambda t, x: f"{t};{x:,.0f}".replace(",", mark))
    assert_same(read_load(save(text)), frame)


def test_a_doubtful_point_needs_the_option_another_column_or_a_hint(save):
    frame = sample().round() + 10_000
    text = lines(frame, "time;load", lambda t, x: f"{t};{x / 1000:.3f}")
    with pytest.raises(LfnetError, match=r"row 2.*data\.decimal"):
        read(save(text))
    assert_same(read_load(save(text), decimal="comma"), frame)
    assert_same(read_load(save(text), hints={"decimal": "comma"}), frame)
    assert_same(read_load(save(text), decimal="."), frame / 1000)
    beside = text.replace("\n", ";4,5\n").replace("load;4,5", "load;temperature")
    assert_same(read_load(save(beside))[["load"]], frame)


@pytest.mark.parametrize("word", ["", "-", "N/A", "n/e", "#N/A", "NULL", "?", "inf", "--", "oops", "-9999"])
def test_words_for_nothing(save, word):
    reading = read(save(lines(sample(), "time,load", lambda t, x: f"{t},{word if t.day == 7 else x}")))
    assert_same(reading.frame, sample().mask(sample().index.to_frame().eval("timestamp.dt.day == 7"), axis=0))
    assert kinds(reading)["missing load"] == 24
    assert ("not a number" in kinds(reading)) == (word == "oops")


def test_negative_numbers(save):
    text = "time,load\n2023-01-01,−1.5\n2023-01-02,(2.5)\n2023-01-03,3.5-\n2023-01-04,+4\n"
    assert read_load(save(text))["load"].tolist() == [-1.5, -2.5, -3.5, 4]


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("temperature", "Temperature|TEMP_C|DryBulb|T2M_toc|tmax|Highest temperature|平均温度|最高气温(℃)"),
        ("weather", "dew_point|Dew Point Temperature|wet_bulb|RH|WindSpeed|rainfall(mm)|相对湿度|露点温度"),
        ("holiday", "holiday|IsHoliday|Holiday_ID|节假日"),
        ("calendar", "weekend|is_workday|date type|school|工作日"),
        ("other", "price|attempts|wind generation|Weather corrected load|EMBEDDED_WIND_CAPACITY|电价|wind"),
    ],
)
def test_roles(role, names):
    assert {name: role_of(name) for name in names.split("|")} == dict.fromkeys(names.split("|"), role)


def test_quantities():
    names = ["RelativeHumidity", "DewPnt", "QV2M_toc", "气压", "precipitation", "temperature"]
    expected = ["humidity", "dew_point", "specific_humidity", "pressure", "rain", None]
    assert [quantity_of(name) for name in names] == expected
