"""Perceived temperature: Fanger's predicted mean vote (ISO 7730) and a rain index. Units are °C and Pa."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lfnet.errors import LfnetError, require_number, warn

SEA_LEVEL_PRESSURE = 101_325.0
ASSUMED_HUMIDITY = 50.0
BISECTIONS = 40
RAIN_DAYS, FEWEST_RAIN_DAYS = 30, 7
KNOWN_SHARE = 0.75  # of a day's rows, for its mean temperature and total rain to count


def vapour_from_relative_humidity(temperature: ArrayLike, humidity: ArrayLike) -> np.ndarray:
    """The vapour pressure at a relative humidity in %."""
    share = _within("Relative humidity", humidity, 0, 100, "%") / 100
    return _saturation(_within("Temperature", temperature, -60, 60, "°C")) * share


def vapour_from_dew_point(dew_point: ArrayLike) -> np.ndarray:
    # Cold, dry air has its dew point well below its temperature.
    return _saturation(_within("The dew point", dew_point, -90, 60, "°C"))


def vapour_from_specific_humidity(
    humidity: ArrayLike, pressure: ArrayLike = SEA_LEVEL_PRESSURE
) -> np.ndarray:
    """The vapour pressure at a specific humidity in kg/kg."""
    water = _within("Specific humidity", humidity, 0, 0.1, "kg/kg")
    return water * _within("Air pressure", pressure, 30_000, 120_000, "Pa") / (0.622 + 0.378 * water)


def pmv(
    temperature: ArrayLike,
    vapour_pressure: ArrayLike | None = None,
    met: float = 1.2,
    clo: float = 0.75,
    air_speed: float = 0.1,
) -> np.ndarray:
    """The comfort vote, unclipped: 0 is neutral, 3 hot, -3 cold. NaN where an input is NaN.

    `met` is the activity, `clo` the clothing, `air_speed` the draught indoors in m/s. Walls are as warm as
    the air. Without `vapour_pressure` the relative humidity is taken as 50%, with a warning.
    """
    require_number("met", met, least=0.5, most=10)
    require_number("clo", clo, most=5)
    require_number("air_speed", air_speed, most=50)
    air = _within("Temperature", temperature, -60, 60, "°C")
    if vapour_pressure is None:
        warn(f"Perceived temperature assumes {ASSUMED_HUMIDITY:g}% humidity: no humidity or dew point given.")
        vapour_pressure = vapour_from_relative_humidity(air, ASSUMED_HUMIDITY)
    vapour = _within("Vapour pressure", vapour_pressure, 0, 20_000, "Pa")
    heat = 58.15 * met  # W/m²
    diffusion = 3.05e-3 * (5733 - 6.99 * heat - vapour)
    sweating = 0.42 * max(heat - 58.15, 0)
    breathing = 1.7e-5 * heat * (5867 - vapour) + 0.0014 * heat * (34 - air)
    surplus = heat - diffusion - sweating - breathing - _loss_through_clothes(air, heat, clo, air_speed)
    return (0.303 * np.exp(-0.036 * heat) + 0.028) * surplus


def _loss_through_clothes(air: np.ndarray, heat: float, clo: float, air_speed: float) -> np.ndarray:
    """Radiation and convection, at the surface temperature where they equal what the clothes conduct."""
    insulation = 0.155 * clo
    area = 1 + 1.29 * insulation if insulation <= 0.078 else 1.05 + 0.645 * insulation
    skin = 35.7 - 0.028 * heat

    def loss(surface: np.ndarray) -> np.ndarray:
        convection = np.maximum(2.38 * np.abs(surface - air) ** 0.25, 12.1 * np.sqrt(air_speed))
        return area * (3.96e-8 * ((surface + 273) ** 4 - (air + 273) ** 4) + convection * (surface - air))

    low, high = np.minimum(air, skin), np.maximum(air, skin)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        too_warm = middle > skin - insulation * loss(middle)
        low, high = np.where(too_warm, low, middle), np.where(too_warm, middle, high)
    return loss((low + high) / 2)


def rain_index(times: pd.DatetimeIndex, temperature: ArrayLike, rain: ArrayLike) -> np.ndarray:
    """Per row, from -1 to 1: the share of rain that fell on the hottest quarter of days, less the coldest's.

    The days are the 30 before the row's own, so a row needs no weather of its day. `times` are local and on
    a regular grid. Days that are cut off or largely NaN are left out; under 7 days, or no rain, give 0.
    """
    weather = np.broadcast_arrays(
        _within("Temperature", temperature, -60, 60, "°C"), _within("Rain", rain, 0, np.inf, "mm")
    )
    if weather[0].shape != (len(times),) or not len(times):
        raise LfnetError(
            f"The rain index needs one value for each of {len(times)} times, not {weather[0].shape}."
        )
    local = pd.DatetimeIndex(times).tz_localize(None)
    day = ((local - local.min().normalize()) // pd.Timedelta(days=1)).to_numpy()
    known = ~np.isnan(weather).any(axis=0)
    rows, known_rows = np.bincount(day), np.bincount(day, known)
    degrees, rainfall = (np.bincount(day, np.where(known, column, 0.0)) for column in weather)
    warmth = degrees / np.maximum(known_rows, 1)
    usable = (rows > 0) & (known_rows >= KNOWN_SHARE * rows)
    if len(times) > 1:
        usable[0] &= local[0] - local[0].normalize() < times[1] - times[0]
    index = np.zeros(len(rows))
    for today in range(len(rows)):
        past = slice(max(today - RAIN_DAYS, 0), today)
        warm, wet = warmth[past][usable[past]], rainfall[past][usable[past]]
        if len(wet) >= FEWEST_RAIN_DAYS and wet.any():
            cold, hot = np.percentile(warm, [25, 75])
            index[today] = (wet[warm > hot].sum() - wet[warm < cold].sum()) / wet.sum()
    return index[day]


def _saturation(temperature: np.ndarray) -> np.ndarray:
    return 1000 * np.exp(16.6536 - 4030.183 / (temperature + 235))


def _within(name: str, values: ArrayLike, low: float, high: float, unit: str) -> np.ndarray:
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise LfnetError(f"{name} must be numbers in {unit}. Choose a numeric column.") from error
    wrong = array[(array < low) | (array > high) | np.isinf(array)]
    if wrong.size:
        span = f"at least {low:g}" if np.isinf(high) else f"from {low:g} to {high:g}"
        raise LfnetError(f"{name} must be {span} {unit}, but reaches {wrong[0]:g}. Convert it, or blank it.")
    return array
