"""What pandas 2 and 3 do differently, and the reader does not. scripts/test-lowest runs these on pandas 2."""

import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.data.reading import read, read_load
from lfnet.storage.run_folder import fingerprint
from tests.data.reading.samples import assert_same, kinds, lines, sample

ZONE = "Europe/Berlin"


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_times_come_in_the_unit_and_the_zone_object_that_pandas_itself_would_choose(unit):
    frame = sample(3, start="2023-10-28", zone=ZONE)
    assert_same(read_load(frame.set_axis(frame.index.as_unit(unit))), frame)


def test_a_fingerprint_is_that_of_every_version(save):
    rows = (f"2023-10-28 0{hour}:00,{name},{hour + 1 / 3!r}" for hour in range(9) for name in "ab")
    frame = read_load(save("\n".join(["time,zone,load", *rows])), series="all", timezone=ZONE)
    assert fingerprint({}, frame) == "46cf1c1dc6cc5e98"
    assert fingerprint({}, frame.assign(a=-0.0, b=-np.nan)) == fingerprint({}, frame.assign(a=0.0, b=np.nan))


def test_long_numbers_are_read_to_the_last_bit(save):
    frame = sample() / 7
    np.testing.assert_array_equal(read_load(save(frame.to_csv())), frame)


def test_a_load_with_a_blank_time_is_reported_as_data(save):
    text = lines(sample(), "time,load", lambda time, load: f"{time},{load}").replace(
        "2023-01-06 03:00:00", ""
    )
    assert kinds(read(save(text)))["unreadable time"] == 1


def test_the_frame_that_is_given_stays_as_it_is_and_shares_nothing():
    given = sample().assign(temperature=5.5, tariff=pd.Categorical(["day", None] * 180))
    given.iloc[100, 0] = -9999
    before = given.copy()
    frame = read(given).frame
    assert np.isnan(frame["load"].iloc[100])
    frame.iloc[:, :] = 0.0
    assert_same(given, before)


def test_years_that_nanoseconds_cannot_count_are_read_or_refused_in_words(save):
    path = save(sample().to_csv().replace("2023-", "2566-"))
    if pd.__version__.startswith("2."):
        with pytest.raises(LfnetError, match=r"year 2566 .* install pandas 3"):
            read_load(path)
    else:
        assert read_load(path).index[0].year == 2566
