import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.data.reading import read, read_load
from tests.data.reading.samples import assert_same, kinds, lines, sample

HOUR = pd.Timedelta("1h")
NEW_YORK = "America/New_York"
SPRING, AUTUMN = "2023-03-10", "2023-11-03"


def elapsed(time):
    return (time - time.normalize()) // HOUR


STYLES = {
    "time": lambda t: f"{t:%Y-%m-%d %H:%M}",
    "time,zone": lambda t: f"{t:%Y-%m-%d %H:%M,%Z}",
    "with offset": lambda t: t.isoformat(),
    "utc offset": lambda t: t.tz_convert("UTC").isoformat(),
    "time (UTC)": lambda t: f"{t.tz_convert('UTC'):%Y-%m-%d %H:%M}",
    "epoch": lambda t: f"{t.timestamp():.0f}",
    "Hour Ending": lambda t: f"{t:%Y-%m-%d} {t.hour + 1:02}:00{' DST' * t.fold}",
    "Local Time at End of Hour": lambda t: f"{t + HOUR:%Y-%m-%d %H:%M}",
    "date,hour": lambda t: f"{t.date()},{t.hour + 1}",
    "date,hour ending": lambda t: f"{t.date()},{t.hour + 1:02}{'X' * t.fold}",
    "date,hour number": lambda t: f"{t.date()},{elapsed(t) + 1}",
    "date,HE": lambda t: f"{t.date()},{t.hour + 1 + (t.hour == 1 and (t + HOUR).hour == 3)}",
    "time,UTC offset": lambda t: f"{t:%Y-%m-%d %H:%M},{t.isoformat()[-6:]}",
    "lettered": lambda t: f"{t:%Y-%m-%d %H}{'B' * t.fold}:00",
    "date,period": lambda t: f"{t.date()},{elapsed(t)}",
    "date,time": lambda t: f"{t.date()},{elapsed(t) + 1:02}:00",
}


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("header", STYLES)
def test_with_a_zone_every_hour_has_its_place(save, header, start):
    frame = sample(5, start=start, zone=NEW_YORK)
    path = save(lines(frame, f"{header},load", lambda t, x: f"{STYLES[header](t)},{x}"))
    assert_same(read_load(path, timezone=NEW_YORK), frame)


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize(
    "header", ["time", "lettered", "Hour Ending", "date,hour ending", "date,hour number"]
)
def test_without_a_zone_no_value_is_lost_silently(save, header, start):
    frame = sample(5, start=start, zone=NEW_YORK)
    reading = read(save(lines(frame, f"{header},load", lambda t, x: f"{STYLES[header](t)},{x}")))
    filed = reading.as_filed().dropna()
    assert filed["load"].tolist() == frame["load"].tolist()
    assert filed["timestamp"].tolist() == frame.index.tz_localize(None).tolist()
    assert kinds(reading) == {"skipped hour" if start == SPRING else "repeated hour": 1}
    assert len(reading.frame) == 5 * 24
    assert "data.timezone" in " ".join(reading.notes)


def test_quarter_hours_newest_first(save):
    frame = sample(3, "15min", "2023-10-28", "Europe/Berlin")
    path = save(lines(frame[::-1], "time,load", lambda t, x: f"{t:%d.%m.%Y %H:%M},{x}"))
    assert_same(read_load(path, timezone="europe/berlin"), frame)
    assert read(path).as_filed()["load"].tolist() == frame["load"].tolist()


@pytest.mark.parametrize("flag", [lambda t: "NY"[t.fold], lambda t: int(bool(t.dst()))])
def test_a_flag_tells_the_passes_apart_in_any_order(save, flag):
    frame = sample(5, start=AUTUMN, zone=NEW_YORK)
    swapped = frame.iloc[[*range(49), 50, 49, *range(51, len(frame))]]
    path = save(lines(swapped, "time,load,DSTFlag", lambda t, x: f"{t:%Y-%m-%d %H:%M},{x},{flag(t)}"))
    assert_same(read_load(path, timezone=NEW_YORK), frame)


def test_offsets_give_a_zone_that_keeps_the_local_clock(save):
    frame = sample(5, start=AUTUMN, zone="America/Toronto")
    reading = read(save(frame.to_csv()))
    assert_same(reading.frame, frame.tz_convert(NEW_YORK))
    assert NEW_YORK in reading.notes[0]
    assert reading.options["timezone"] == NEW_YORK


def test_a_utc_column_beside_the_local_one_gives_the_offsets(save):
    frame = sample(5, start=AUTUMN, zone=NEW_YORK)
    form = "%m/%d/%Y %I:%M:%S %p"
    header = "datetime_beginning_utc,datetime_beginning_ept,mw"
    path = save(lines(frame, header, lambda t, x: f"{t.tz_convert('UTC'):{form}},{t:{form}},{x}"))
    assert_same(read_load(path), frame)


def test_a_fixed_offset_survives_as_a_hint(save):
    frame = sample(3, zone="+05:30")
    options = read(save(frame.to_csv())).options
    assert_same(read_load(save(frame.tz_localize(None).to_csv()), hints=options), frame)


def test_load_in_a_skipped_hour_points_to_data_clock(save):
    reading = read(save(sample(5, start=SPRING).to_csv()), timezone=NEW_YORK)
    assert kinds(reading) == {"skipped time": 1}
    assert "data.clock" in reading.repairs[0].detail


def test_fifty_periods_on_an_ordinary_day_are_refused(save):
    text = lines(
        sample(4, "30min"),
        "date,period,load",
        lambda t, x: f"{t.date()},{t.hour * 2 + t.minute // 30 + 1},{x}",
    )
    with pytest.raises(LfnetError, match=r"2023-01-06 has more than 48 periods.*data\.timezone"):
        read(save(text + "2023-01-06,49,1\n2023-01-06,50,1\n"))


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_a_day_a_row_with_a_spare_column(save, start):
    frame = sample(5, start=start, zone=NEW_YORK)
    days = [[day, *load, "", ""][:26] for day, load in frame["load"].groupby(frame.index.date)]
    text = "\n".join(",".join(map(str, row)) for row in [["date", *(f"HE{n}" for n in range(1, 26))], *days])
    assert_same(read_load(save(text), timezone=NEW_YORK), frame)


def test_daily_means_follow_the_local_day():
    frame = sample(245, start=SPRING, zone=NEW_YORK)
    daily = read_load(frame, resample="1d")
    assert daily.index.tz is None
    np.testing.assert_allclose(daily["load"], frame["load"].groupby(frame.index.date).mean())


def test_an_unknown_zone():
    with pytest.raises(LfnetError, match="no time zone 'Mars/Olympus'"):
        read(sample(), timezone="Mars/Olympus")


@pytest.mark.parametrize("step", ["15min", "30min", "1h"])
@pytest.mark.parametrize(
    "zone",
    [
        *("Europe/Berlin", "Europe/London", "Europe/Athens", NEW_YORK),
        *("Australia/Sydney", "America/Santiago"),
    ],
)
@pytest.mark.slow
def test_interval_ends_are_told_their_own_zone_and_lose_no_load(save, zone, step):
    year = sample(330, step, "2023-01-15", zone)
    moves = np.flatnonzero(np.diff(year.index.tz_localize(None) - year.index.tz_convert(None)))
    days = (year.index[move].date() - pd.Timedelta(days=2) for move in moves)
    first, second = (sample(5, step, day, zone) for day in days)
    for frame in (first, second, pd.concat([first, second])):
        path = save(lines(frame, "time,load", lambda t, x: f"{t + pd.Timedelta(step):%Y-%m-%d %H:%M},{x}"))
        reading = read(path)
        assert f"as in {zone}." in " ".join(reading.notes)
        filed = reading.as_filed().dropna()
        assert filed["load"].tolist() == frame["load"].tolist()
        assert filed["timestamp"].tolist() == frame.index.tz_localize(None).tolist()
        assert "conflicting duplicate" not in kinds(reading)
        assert_same(read(path, timezone=zone).frame.dropna(), frame)
