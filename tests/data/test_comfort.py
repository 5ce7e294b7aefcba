import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lfnet import LfnetError, LfnetWarning
from lfnet.data.features.comfort import (
    pmv,
    rain_index,
    vapour_from_dew_point,
    vapour_from_relative_humidity,
    vapour_from_specific_humidity,
)

TIMES = pd.date_range("2024-03-10", "2024-04-29", freq="h", tz="Europe/Paris", inclusive="left")
DAY = (TIMES.day_of_year - TIMES.day_of_year[0]).to_numpy()  # 0 to 49, across a change of the clocks
WARMING = 0.5 * DAY


@pytest.mark.parametrize(("air", "speed", "vote"), [(22, 0.1, -0.75), (27, 0.1, 0.76), (27, 0.3, 0.43)])
def test_the_standards_examples(air, speed, vote):
    vapour = vapour_from_relative_humidity(air, 60)
    assert pmv(air, vapour, met=1.2, clo=0.5, air_speed=speed) == pytest.approx(vote, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("met", "clo", "speed"), [(1.2, 0.75, 0.1), (0.9, 0.3, 0.5)])
def test_agrees_with_pythermalcomfort(met, clo, speed):
    from pythermalcomfort.models import pmv_ppd_iso

    air, humidity = (grid.ravel() for grid in np.meshgrid(np.arange(-20.0, 46), [10.0, 50.0, 100.0]))
    expected = pmv_ppd_iso(air, air, speed, humidity, met, clo, limit_inputs=False, round_output=False).pmv
    assert_allclose(
        pmv(air, vapour_from_relative_humidity(air, humidity), met, clo, speed), expected, atol=0.01
    )


def test_three_measures_of_the_same_air():
    # At 20 °C and sea level, saturated air holds 14.5 g/kg at 2,339 Pa.
    pressures = (
        vapour_from_relative_humidity(20, 100),
        vapour_from_dew_point(20),
        vapour_from_specific_humidity(0.0145),
    )
    assert_allclose(pressures, 2339, rtol=0.005)


def test_missing_humidity_is_assumed_aloud():
    with pytest.warns(LfnetWarning, match="50%"):
        assert pmv(25) == pmv(25, vapour_from_relative_humidity(25, 50))


@pytest.mark.filterwarnings("error")
def test_nan_stays_nan():
    air = pd.Series([20, None, 20], dtype="Float64")
    assert np.isnan(pmv(air, vapour_from_relative_humidity(air, [50, 50, np.nan]))).tolist() == [
        False,
        True,
        True,
    ]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pmv([20, 86], 1000), "Temperature .* 86"),
        (lambda: pmv(["warm"], 1000), "numbers"),
        (lambda: pmv(20, 1000, clo=-1), "clo"),
        (lambda: vapour_from_relative_humidity(20, 101), "humidity .* 101"),
        (lambda: vapour_from_dew_point(285), "dew point"),
        (lambda: vapour_from_specific_humidity(14.5), "kg/kg"),
        (lambda: vapour_from_specific_humidity(0.01, 1013), "Pa"),
        (lambda: rain_index(TIMES, WARMING, -WARMING), "Rain"),
        (lambda: rain_index(TIMES[1:], WARMING, WARMING), "one value for each"),
    ],
)
def test_wrong_units_are_refused(call, cause):
    with pytest.raises(LfnetError, match=cause):
        call()


@pytest.mark.parametrize(
    ("wet_days", "index"),
    [([39], 1), ([10], -1), ([25], 0), ([], 0), ([9], 0), ([40], 0), ([10, 25, 38, 39], 0.25)],
)
def test_the_rain_index_of_day_40(wet_days, index):
    assert_allclose(rain_index(TIMES, WARMING, np.isin(DAY, wet_days))[DAY == 40], index)


def test_the_rain_index_needs_seven_whole_days():
    index = rain_index(TIMES, WARMING, DAY == 1)
    assert not index[DAY < 7].any()
    assert (index[DAY == 7] == -1).all()
    assert not rain_index(TIMES[1:], WARMING[1:], DAY[1:] == 1)[DAY[1:] == 7].any()


def test_the_rain_index_ignores_today_and_unknown_days():
    rain = np.random.default_rng(0).random(len(TIMES))
    blank = rain_index(TIMES, WARMING, np.where(DAY >= 40, np.nan, rain))
    assert_array_equal(blank[DAY <= 40], rain_index(TIMES, WARMING, rain)[DAY <= 40])
    assert np.isfinite(blank).all()
