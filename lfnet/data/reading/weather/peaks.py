"""The hour at which the weather peaks, which shows when it is on another clock than the load."""

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.quality.grid import Grid
from lfnet.data.reading.time.zones import to_wall
from lfnet.data.reading.weather.clock import is_universal
from lfnet.data.roles import role_of, sun_columns

IMPLAUSIBLE = "which is not plausible"  # in a note that is worth a warning
SET_ZONE = "set data.weather_timezone (--weather-timezone) to the zone of its times, such as UTC"
AND_THE_LOADS = ", and data.timezone (--timezone) to the load's"
# Wide enough for summer time at the western end of a broad zone.
_PLAUSIBLE_HOURS = {"radiation": (9.5, 16), "temperature": (11, 19)}
_LOWEST_LOAD_HOUR = 3.5


def note_odd_peak(grid: Grid, columns: list[str], source: str, advice: str, findings: Findings) -> None:
    if not is_universal(grid.zone) and (peak := _odd_peak(grid, columns)):
        findings.note(
            f"{peak[0]!r} of {source} peaks around {round(peak[1]) % 24:02}:00 on the load's clock, "
            f"{IMPLAUSIBLE}. If it is on another clock, {advice}."
        )


def _odd_peak(grid: Grid, columns: list[str]) -> tuple[str, float] | None:
    """A column that peaks at the wrong hour, and that hour. The sun is the better witness."""
    temperatures = [name for name in columns if role_of(name) == "temperature"]
    witnesses = {
        "radiation": sun_columns(columns).get("radiation"),
        "temperature": next(iter(temperatures), None),
    }
    hours = to_wall(grid.starts, grid.zone) % DAY / 3600
    for kind, name in witnesses.items():
        if name is None or (peak := _peak(grid.cells[name], hours, grid.step)) is None:
            continue
        # Load without a zone may itself be on a far clock, such as UTC. Its night shows that.
        night = grid.cells["load"].groupby(hours).mean().idxmin()
        shifts = (0, night - _LOWEST_LOAD_HOUR) if grid.zone is None and not 0 <= night <= 6 else (0,)
        earliest, latest = _PLAUSIBLE_HOURS[kind]
        return None if any(earliest <= (peak - shift) % 24 <= latest for shift in shifts) else (name, peak)
    return None


def _peak(values: pd.Series, hours: np.ndarray, step: float) -> float | None:
    """Of the daily wave, if there is a clear one. A few days need a clearer one, since a front may fake it."""
    day = int(DAY // step)
    if day < 8 or values.count() < 2 * day - 2:
        return None
    anomaly = (values - values.rolling(day, center=True, min_periods=day * 3 // 4).mean()).to_numpy()
    known = np.isfinite(anomaly)
    if not known.any() or not anomaly[known].std():
        return None
    wave = np.mean(anomaly[known] * np.exp(2j * np.pi * hours[known] / 24))
    explained = 2 * abs(wave) ** 2 / np.mean(anomaly[known] ** 2)
    return (
        float(np.angle(wave) * 12 / np.pi % 24)
        if explained > (0.2 if known.sum() > 14 * day else 0.7)
        else None
    )
