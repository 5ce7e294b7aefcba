"""Every layout of a fleet's files gives the same series."""

from pathlib import Path

import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.fleet.sources import frame_of, opened
from tests.toy import weeks

SERIES = {
    name: weeks(6, seed=seed).drop(columns="price") for seed, name in enumerate(["007", "7", "NA", "Süd 1"])
}
LONG = pd.concat(frame.assign(meter=name) for name, frame in SERIES.items()).sort_index(kind="stable")


def files(folder):
    for number, (name, frame) in enumerate(SERIES.items()):
        frame.to_csv(folder / f"{name}.csv{'.gz' * (number % 2)}")


def folders(folder):
    for name, frame in SERIES.items():
        (folder / name).mkdir()
        frame[:50].to_csv(folder / name / "a.csv")
        frame[50:].to_csv(folder / name / "b.csv")


def parquet_files(folder):
    for name, frame in SERIES.items():
        frame.to_parquet(folder / f"{name}.parquet")


def by_meter(folder):
    LONG.to_parquet(folder, partition_cols=["meter"])
    (folder / "_SUCCESS").touch()


def by_day(folder):
    LONG.assign(day=LONG.index.day).reset_index().to_parquet(
        folder, partition_cols=["day"], row_group_size=40
    )


def one_file(folder):
    LONG.rename(columns={"meter": "series"}).astype({"series": "category"}).to_parquet(folder / "all.parquet")


def exports(folder):
    for day, rows in LONG.groupby(LONG.index.day // 3):
        rows.to_csv(folder / f"{day}.csv", sep=";", decimal=",")


@pytest.mark.parametrize(
    ("write", "column"),
    [
        (files, None),
        (folders, None),
        (parquet_files, None),
        (by_meter, "meter"),
        (by_day, "Meter"),
        (one_file, None),
        (exports, "meter"),
    ],
)
def test_a_layout(tmp_path, write, column):
    write(tmp_path)
    with opened(tmp_path, {"series": column}) as sources:
        found = {name: frame_of(read({})) for batch in sources.batches() for name, read in batch.each()}
    assert list(found) == sorted(SERIES) and not sources.unread
    for name, frame in SERIES.items():
        pd.testing.assert_frame_equal(found[name], frame, check_freq=False, check_index_type=False)


def test_untidy_tables(tmp_path):
    rows = LONG.assign(meter=(LONG["meter"] + " ").where(LONG["meter"] != "7"))
    rows[:200].to_parquet(tmp_path, partition_cols=["meter"])
    rows[200:].rename(columns={"load": "Load"}).to_parquet(tmp_path / "later.parquet")
    with opened(tmp_path, {"series": "meter"}) as sources:
        found = {name: list(read({}).frame["load"]) for name, read in sources.each()}
    assert found == {name: list(frame["load"]) for name, frame in SERIES.items() if name != "7"}


def test_the_layout_may_differ_from_that_of_training(tmp_path):
    files(tmp_path)
    with opened(tmp_path, {}, usual_column="meter") as sources:
        assert list(sources.places) == sorted(SERIES)


def test_a_batch_opens_only_the_files_of_its_series(tmp_path):
    by_meter(tmp_path)
    with opened(tmp_path, {"series": "meter"}) as sources:
        assert [piece.file.parent.name for piece in sources.only(["7"]).tables.pieces] == ["meter=7"]


def test_a_damaged_file_is_named_and_stops_no_other(tmp_path):
    by_meter(tmp_path)
    file = next((tmp_path / "meter=7").iterdir())
    file.write_bytes(file.read_bytes()[:-99])
    with opened(tmp_path, {"series": "meter"}) as sources:
        assert "7" not in sources.places and len(sources.places) == 3
        assert [Path(name).parent.name for name in sources.unread] == ["meter=7"]


@pytest.mark.parametrize("write", [files, by_meter])
def test_each_series_gets_its_own_weather(tmp_path, write):
    (data := tmp_path / "data").mkdir()
    write(data)
    weather = LONG[["meter"]].assign(humidity=LONG["temperature"] + 50)
    weather.to_csv(data / "weather.csv")
    options = {"series": "meter" if write is by_meter else None, "weather": data / "weather.csv"}
    with opened(data, options) as sources:
        for name, read in sources.each():
            assert list(frame_of(read({}))["humidity"]) == pytest.approx(
                list(SERIES[name]["temperature"] + 50)
            )


@pytest.mark.parametrize(
    ("write", "column", "cause"),
    [
        (lambda folder: None, None, "There is no file"),
        (lambda folder: (files(folder), parquet_files(folder)), None, "would both be the series"),
        (by_day, "zone", "There is no column 'zone'"),
        (by_day, "all", "give the column"),
        (by_meter, None, "--series meter"),
    ],
)
def test_a_mistake_is_named(tmp_path, write, column, cause):
    write(tmp_path)
    with pytest.raises(LfnetError, match=cause), opened(tmp_path, {"series": column}):
        pass
