"""Dates in the config that lie beyond the nanoseconds of pandas 2."""

import pytest

from lfnet import LfnetError
from lfnet.data.splits import between
from tests.toy import quick, wandering

FRAME = wandering(40, zone="Europe/Berlin")


@pytest.mark.parametrize(
    ("end", "days"), [("9999-12-31", 40), ("3000", 40), ("2022-01", 29), ("2022/1/4", 2)]
)
def test_an_end_includes_its_whole_day_month_or_year(end, days):
    assert len(between(FRAME, end=end)) == 24 * days


@pytest.mark.parametrize("start", ["0202-02-01", "2302-02-01"])
def test_a_test_span_in_a_mistyped_year_is_refused_in_words(start):
    with pytest.raises(LfnetError, match="Pick a date within"):
        quick("ridge").fit(FRAME, test_start=start)
