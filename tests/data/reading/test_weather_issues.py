import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lfnet import LfnetError
from lfnet.cli import main
from lfnet.data.reading import read, read_load
from lfnet.data.reading.weather import join
from lfnet.data.roles import JOINED_WEATHER, role_of
from tests.data.reading.samples import assert_same
from tests.data.reading.weather_samples import HOUR, air, as_of, demand, noted, runs

BERLIN = "Europe/Berlin"


def merged(table, index, hours_before):
    """The oracle: pandas' own join as of a time, on hourly forecasts."""
    times = pd.DataFrame(
        {"valid_time": index.floor("h") if index.tz is None else index.tz_convert("UTC").floor("h")}
    )
    times["origin"] = (index if index.tz is None else index.tz_convert("UTC")) - hours_before * HOUR
    table = table.dropna().sort_values("issue_time")
    found = pd.merge_asof(times, table, left_on="origin", right_on="issue_time", by="valid_time")
    return found["temperature"].to_numpy()


@given(
    names=st.sampled_from(
        [
            ("issue_time", "valid_time"),
            ("init", "time"),
            ("runtime", "ftime"),
            ("forecast_reference_time", "timestamp"),
            ("origin_datetime", "forecast_datetime"),
            ("created_at", "datetime"),
            ("publishedAt", "target"),
            ("forecast_time", "valid_time"),
            ("forecast dt", "slice dt"),
            ("time", "valid_time"),
            ("timestamp", "forecast_time"),
            ("发布时间", "时间"),
        ]
    ),
    clocks=st.sampled_from(
        [("UTC", "UTC"), ("UTC", BERLIN), (BERLIN, "UTC"), ("UTC", None), ("Asia/Tokyo", "UTC")]
    ),
    step=st.sampled_from(["15min", "1h"]),
    every=st.sampled_from([3, 12, 24]),
    first_lead=st.sampled_from([-2, 0, 5]),
    is_swapped=st.booleans(),
    hours_before=st.sampled_from([-1, 0, 7, 20]),
)
def test_each_origin_finds_what_was_out_by_then(
    save, names, clocks, step, every, first_lead, is_swapped, hours_before
):
    table = runs(count=96 // every, every=every, leads=range(first_lead, 37), zone="UTC").sample(
        frac=1, random_state=0
    )
    table.loc[table.index % 11 == 0, "temperature"] = np.nan
    written = table.copy()
    for column, clock in zip(table, clocks, strict=False):
        written[column] = table[column].dt.tz_convert(clock or BERLIN)
        written[column] = written[column] if clock else written[column].dt.tz_localize(None)
    written.columns = [*names, "temperature"]
    written = written.iloc[:, ::-1] if is_swapped else written
    frame = read(demand(step=step, zone=BERLIN), weather=save(written.to_csv(index=False), "w.csv")).frame
    np.testing.assert_array_equal(
        as_of(frame, "temperature", hours_before), merged(table, frame.index, hours_before)
    )


def leads(table):
    return (table["valid_time"] - table["issue_time"]) / HOUR


@pytest.mark.parametrize(
    "columns",
    [
        lambda t: {"init_time": t.issue_time, "lead_hours": leads(t)},
        lambda t: {"run": t.issue_time.dt.strftime("%Y%m%d%H"), "fhr": leads(t).map("f{:03.0f}".format)},
        lambda t: {"reference_time": t.issue_time, "valid_time": leads(t)},
        lambda t: {"time": t.issue_time, "step": t.valid_time - t.issue_time},
        lambda t: {"time": t.issue_time, "step": t.valid_time - t.issue_time, "valid_time": t.valid_time},
        lambda t: {"time": t.valid_time, "lead time (min)": leads(t) * 60},
        lambda t: {
            "run_date": t.issue_time.dt.date,
            "cycle": t.issue_time.dt.strftime("%HZ"),
            "forecast hour": leads(t),
        },
        lambda t: {
            "issue_date": t.issue_time.dt.date,
            "issue_time": t.issue_time.dt.time,
            "time": t.valid_time,
        },
        lambda t: {"issued": t.issue_time, "date": t.valid_time.dt.date, "hour": t.valid_time.dt.hour},
        lambda t: {"init": t.issue_time - 4 * HOUR, "available_at": t.issue_time, "lead": leads(t) + 4},
    ],
)
def test_other_ways_to_tell_the_issue(save, columns):
    table = runs()
    weather = pd.DataFrame(columns(table)).assign(temperature=table["temperature"])
    expected = read_load(demand(), weather=table)
    assert_same(read_load(demand(), weather=weather), expected)
    assert_same(read_load(demand(), weather=save(weather.to_csv(index=False), "w.csv")), expected)


def test_a_lead_counts_elapsed_hours_through_a_clock_change():
    table = runs(zone=BERLIN)
    local = pd.DataFrame({"init": table["issue_time"].dt.tz_localize(None), "lead": leads(table)})
    load = demand(zone=BERLIN)
    assert_same(read(load, weather=local.join(table["temperature"])).frame, read(load, weather=table).frame)


def test_each_issue_has_its_own_step_which_may_widen():
    table = runs("2023-03-24", 2, 12, [0, 1, 2, 3, 5, 6, 7, 8, 9, 12, 15, 18])
    frame = read(demand(), weather=table).frame
    first = table["temperature"][:12].tolist()
    held = [*first[:4], np.nan, *first[4:8], *np.repeat(first[8:], 3)]
    np.testing.assert_array_equal([as_of(frame, "temperature", hour)[hour] for hour in range(21)], held)
    assert frame["temperature [lead h]"].iloc[12] == 0
    assert frame["temperature [issue 2 lead h]"].iloc[12] == 12


def test_a_day_takes_the_mean_of_each_issue_that_covers_it():
    table = runs("2023-03-24", 3, 24, range(0, 54))
    frame = read(demand(step="1D"), weather=table).frame
    means = table.groupby([table["valid_time"].dt.day, table["issue_time"].dt.day])["temperature"].mean()
    assert frame.iloc[2, 1:].tolist() == pytest.approx([means[26, 26], 0, means[26, 25], 24])


def test_one_issue_for_each_hour_keeps_its_lead():
    frame = read(demand(), weather=runs(count=4, every=24, leads=range(24, 48))).frame
    assert list(frame) == ["load", "temperature", "temperature [lead h]"]
    assert frame["temperature [lead h]"].tolist() == (frame.index.hour + 24).tolist()


def test_issues_are_no_inputs_and_survive_another_reading(save, tmp_path, capsys):
    table = runs().assign(Tx=lambda t: t["temperature"] * 2, rain=0.0)
    reading = read(demand(), weather=table)
    frame = reading.frame
    assert reading.known == tuple(frame.attrs[JOINED_WEATHER]) == ("temperature", "Tx", "rain")
    assert {role_of(name) for name in frame if "[" in name} == {"other"}
    assert not noted(reading, "[issue")
    assert_same(read_load(frame), frame)
    files = [str(save(demand().to_csv())), "--weather", str(save(table.to_csv(index=False), "w.csv"))]
    assert main(["inspect", *files, "--json", "-o", str(tmp_path / "clean.csv")]) == 0
    assert [column["issues"] for column in json.loads(capsys.readouterr().out)["columns"]] == [6, 6, 6]
    assert_same(read_load(tmp_path / "clean.csv"), frame)


def test_issues_are_not_averaged_by_a_later_reading():
    with pytest.raises(LfnetError, match=r"original.*data\.resample"):
        read(read_load(demand(), weather=runs()), resample="3h")
    assert read_load(demand(), weather=runs(), resample="3h")["temperature [lead h]"].min() == 0


def test_thinning_keeps_the_earliest_and_the_newest(monkeypatch):
    table = runs(count=100, every=1)
    whole = read(demand(), weather=table).frame
    monkeypatch.setattr(join, "MOST_COLUMNS", 25)
    thinned = read(demand(), weather=table)
    assert thinned.frame.shape[1] < 25 < whole.shape[1]
    assert noted(thinned, "too many issues")
    assert_same(thinned.frame.iloc[:, :3], whole.iloc[:, :3])
    assert thinned.frame.filter(like="lead").max(axis=1).equals(whole.filter(like="lead").max(axis=1))


def test_two_times_that_say_nothing_are_refused_until_they_are_named():
    table = runs().set_axis(["a", "b", "temperature"], axis=1)
    with pytest.raises(LfnetError, match=r"'issue_time'.*'valid_time'"):
        read(demand(), weather=table)
    assert "temperature [issue 6]" in read(demand(), weather=table.set_axis(list(runs()), axis=1)).frame


def test_numbered_runs_are_refused():
    table = runs().assign(run=lambda t: pd.factorize(t["issue_time"])[0]).drop(columns="issue_time")
    with pytest.raises(LfnetError, match=r"'run'.*'issue_time'"):
        read(demand(), weather=table)


@pytest.mark.parametrize("name", ["updated_at", "end", "time_local"])
def test_a_second_time_that_is_no_issue(name):
    weather = air(demand().index).rename_axis("valid_time").reset_index()
    frame = read_load(demand(), weather=weather.assign(**{name: weather["valid_time"] + HOUR}))
    assert_same(frame, demand().join(air(demand().index)))


def test_a_row_without_an_issue_counts_from_its_end():
    table = runs(count=4, every=24, leads=range(24, 48))
    table.loc[:5, "issue_time"] = pd.NaT
    assert read(demand(), weather=table).frame["temperature [lead h]"][:7].tolist() == [-1] * 6 + [30]


def test_issues_in_the_loads_own_file(save):
    table = runs(count=10).query("valid_time >= '2023-03-24'")
    load = demand(2)
    reading = read(save(table.join(load, on="valid_time").to_csv(index=False)))
    assert_same(reading.frame, read(load, weather=table).frame)
    assert reading.ignored == {"issue_time": "issue time"}
    assert reading.known == ("temperature",)


def test_a_lead_in_the_loads_own_file():
    table = runs("2023-03-24", 4, 24, range(24))
    own = pd.DataFrame(
        {"init": table["issue_time"], "lead": leads(table), "temperature": table["temperature"]}
    )
    assert_same(read_load(own.assign(load=demand()["load"].to_numpy())), read_load(demand(), weather=table))


def test_the_time_at_which_the_load_was_published_is_no_issue():
    frame = demand().join(air(demand().index))
    assert_same(read_load(frame.assign(published=frame.index + 2 * HOUR)), frame)


def test_leading_reactive_power_is_no_lead():
    frame = demand().join(air(demand().index)).assign(**{"Lead kVArh": np.arange(96.0) % 3})
    assert_same(read_load(frame), frame)


@pytest.mark.filterwarnings("error")
def test_many_issues_are_read_again_without_a_warning():
    frame = read_load(demand(), weather=runs(count=140, every=1, leads=range(70)))
    assert_same(read_load(frame), frame)
