import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lfnet import LfnetError
from lfnet.data.reading import read, read_load
from tests.data.reading.samples import assert_same, lines, sample

UNPADDED = {
    "mdY": lambda t: f"{t.month}{t.day}{t.year}",
    "dmY": lambda t: f"{t.day}{t.month}{t.year}",
    "Ymd": lambda t: f"{t.year}{t.month}{t.day}",
    "padded": lambda t: f"{t:%m%d%Y}",
    "as a number": lambda t: f"{t:%d%m%Y}".lstrip("0"),
}


def unpadded(frame, order="mdY"):
    return lines(frame, "TIMESTAMP,LOAD", lambda t, x: f"{UNPADDED[order](t)} {t.hour}:00,{x}")


DATES = st.dates(pd.Timestamp("1995-01-01").date(), pd.Timestamp("2035-01-01").date())


@given(start=DATES, order=st.sampled_from(list(UNPADDED)))
def test_a_month_settles_dates_without_padding(save, start, order):
    frame = sample(35, "6h", start)
    assert_same(read_load(save(unpadded(frame, order))), frame)


@given(start=st.sampled_from(["01-09", "01-20", "10-31", "11-01", "12-01", "02-10"]), days=st.integers(1, 12))
def test_a_few_such_days_are_read_right_or_refused(save, start, days):
    frame = sample(days, "6h", f"2019-{start}")
    try:
        assert_same(read_load(save(unpadded(frame)), hints={"dayfirst": False}), frame)
    except LfnetError as error:
        assert "no other row settles it" in str(error)


@pytest.mark.parametrize("options", [{}, {"time_format": "%m%d%Y %H:%M"}])
def test_zones_that_follow_each_other_through_a_year(save, options):
    frame = sample(335, "12h", "2011-01-01")  # to 1 December, which might be 21 January
    text = "zone,time,load\n" + "".join(
        lines(frame, "", lambda t, x, zone=zone: f"{zone},{UNPADDED['mdY'](t)} {t.hour}:00,{x}")
        for zone in "AB"
    )
    assert_same(read_load(save(text), series="A", **options), frame)


def test_nine_days_of_january_might_be_november(save):
    with pytest.raises(LfnetError, match=r"'1112019' in row 2 may be 2019-01-11 or 2019-11-01"):
        read(save(unpadded(sample(9, start="2019-01-11"))), dayfirst=False)


FORMATS = [
    "%Y-%d-%m %H:%M",
    "%y%m%d %H:%M",
    "%d%m%y %H%M",
    "%Y%j %H:%M",
    "%d%m%Y%H%M",
    "%d%b%Y:%H:%M:%S",
    "%m/%d/%y %I:%M %p",
]


@pytest.mark.parametrize("codes", FORMATS)
def test_a_format_is_followed_and_remembered(save, codes):
    def written(frame):
        return save(lines(frame, "When,Load", lambda t, x: f"{t:{codes}},{x}"))

    reading = read(written(sample()), time_format=codes, time="When")
    assert_same(reading.frame, sample())
    assert_same(read_load(written(sample(1)), hints=reading.options), sample(1))
    assert_same(read_load(save(sample(1).to_csv()), hints=reading.options), sample(1))


@pytest.mark.parametrize("codes", ["%Hh%M on %d|%m|%Y", "%G-W%V-%u %H", "day %j of %Y, %H:%M"])
def test_any_format_in_a_frame_or_a_file(save, codes):
    table = sample().set_axis(sample().index.strftime(codes)).reset_index(names="when")
    for source in (table, save(table.to_csv(index=False))):
        assert_same(read_load(source, time_format=codes), sample())


def test_unpadded_dates_beside_a_column_of_hours(save):
    frame = sample(30, start="2011-11-01")
    text = lines(frame, "Date,Hour,Load", lambda t, x: f"{UNPADDED['mdY'](t)},{t.hour + 1},{x}")
    assert_same(read_load(save(text)), frame)


@pytest.mark.parametrize("codes", ["%Y.%d.%m", "%Y.%d.%m %H:%M"])
def test_a_format_with_the_clock_in_another_column(save, codes):
    path = save(lines(sample(), "Date,Time,Load", lambda t, x: f"{t:%Y.%d.%m,%H:%M},{x}"))
    assert_same(read_load(path, time_format=codes), sample())


def test_a_format_with_offsets_or_24_00(save):
    frame = sample(3, start="2023-03-25", zone="Europe/Berlin")
    path = save(lines(frame, "Time,Load", lambda t, x: f"{t:%Y/%d/%m %H:%M%z},{x}"))
    assert_same(read_load(path, time_format="%Y/%d/%m %H:%M%z"), frame)
    path = save(lines(sample(), "Time,Load", lambda t, x: f"{t:%Y/%d/%m} {t.hour + 1}:00,{x}"))
    assert_same(read_load(path, time_format="%Y/%-d/%-m %H:%M"), sample())


def test_a_hinted_format_does_not_turn_lfnets_own_dates(save):
    hints = {"time": "timestamp", "target": "MW", "time_format": "%Y-%d-%m %H:%M:%S"}
    assert_same(read_load(save(sample(3).to_csv()), hints=hints), sample(3))


@pytest.mark.parametrize("codes", ["", "%", "%Q", "%H:%M", "%d.%m", "%Y%Y%m%d", "dd.MM.yyyy", "%z %Y%m%d"])
def test_a_format_that_spells_no_date(codes):
    with pytest.raises(LfnetError, match=r"data\.time_format must spell"):
        read(sample(), time_format=codes)
