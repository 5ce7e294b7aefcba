"""A generated load series, for trying lfnet without any data."""

import numpy as np
import pandas as pd


def synthetic_load(
    days: int = 365, step: str = "1h", seed: int = 0, start: str = "2021-01-01"
) -> pd.DataFrame:
    """Generates load with daily and weekly cycles, heating and cooling, holidays and slow noise.

    Args:
        days, start: the number of days, and the first of them.
        step: the time between rows, such as "15min".
        seed: of the weather, the holidays and the noise. The same seed gives the same frame.

    Returns:
        A frame as `read_load` gives it, with `load` (around 1,000), `temperature` (°C) and `holiday` (0 or 1).

    Example:
        >>> synthetic_load(days=7, step="30min").shape
        (336, 3)
    """
    rng = np.random.default_rng(seed)
    first = pd.Timestamp(start)
    index = pd.date_range(
        first, first + pd.Timedelta(days=days), freq=step, inclusive="left", name="timestamp"
    )
    elapsed = ((index - first) / pd.Timedelta(days=1)).to_numpy()
    hour = 24 * (elapsed % 1)

    def drift(knots_per_day: int) -> np.ndarray:
        knots = np.arange(days * knots_per_day + 1) / knots_per_day
        smooth = np.convolve(rng.normal(size=len(knots) + 2), np.ones(3) / np.sqrt(3), "valid")
        return np.interp(elapsed, knots, smooth)

    season = np.cos(2 * np.pi * (index.day_of_year.to_numpy() - 200) / 365.25)
    temperature = 14 + 9 * season + 4 * np.cos(2 * np.pi * (hour - 15) / 24) + 3.5 * drift(1)
    holiday = (rng.random(days) < 0.03)[elapsed.astype(int)]
    working = (index.day_of_week.to_numpy() < 5) & ~holiday
    activity = np.exp(-(((hour - 10.5) / 3.5) ** 2)) * np.where(working, 1.0, 0.45)
    evening = np.exp(-(((hour - 18.5) / 2.8) ** 2))
    weather = 0.012 * np.maximum(14 - temperature, 0) + 0.0025 * np.maximum(temperature - 19, 0) ** 2
    noise = 0.008 * drift(4) + 0.004 * rng.normal(size=len(index))
    load = 1000 * (0.8 + 0.3 * activity + 0.28 * evening + 0.05 * working + weather) * (1 + noise)
    columns = {"load": load.round(2), "temperature": temperature.round(2), "holiday": holiday.astype(float)}
    return pd.DataFrame(columns, index=index)
