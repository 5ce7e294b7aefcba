"""One series' forecasts as a table of numbers, under keys by which those of several series line up."""

from pathlib import Path

import numpy as np
import pandas as pd

from lfnet.files import replacing
from lfnet.scoring.intervals import quantiles_in

SCALE, FLOOR, LAST_WEEK = "error_scale", "floor", "last_week"  # columns that users don't get
LEAD_BITS = 26  # a key is the origin and then the lead, in seconds


def keyed(table: pd.DataFrame) -> pd.DataFrame:
    """From the rows of `forecast_table`."""
    origin, time = (pd.DatetimeIndex(table[name]).as_unit("s").asi8 for name in ("origin", "timestamp"))
    rest = table.drop(columns=["origin", "timestamp", "series"], errors="ignore")
    return rest.set_axis(pd.Index((origin << LEAD_BITS) + time - origin))


def origin_seconds(table: pd.DataFrame) -> np.ndarray:
    return table.index.to_numpy() >> LEAD_BITS


def for_users(table: pd.DataFrame, name: str, zone: object) -> pd.DataFrame:
    origin, lead = origin_seconds(table), table.index.to_numpy() & (2**LEAD_BITS - 1)
    times = {"origin": origin, "timestamp": origin + lead}
    stamps = {
        key: pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone) for key, seconds in times.items()
    }
    first = [column for column in ("actual", "forecast") if column in table]
    columns = [*first, *sorted(levels := quantiles_in(list(table)), key=levels.__getitem__)]
    columns += table.columns.intersection(["unreconciled"]).tolist()
    return pd.DataFrame(stamps | {column: table[column].to_numpy() for column in columns}).assign(series=name)


def moved(table: pd.DataFrame, shift: pd.Series) -> pd.DataFrame:
    """The bands go with the forecast."""
    columns = ["forecast", *quantiles_in(list(table))]
    return table.assign(**{column: np.maximum(table[column] + shift, table[FLOOR]) for column in columns})


def save(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(
            file, keys=table.index.to_numpy(), columns=np.array(list(table)), values=table.to_numpy(float)
        )


def load(path: Path) -> pd.DataFrame:
    with np.load(path, allow_pickle=False) as stored:
        return pd.DataFrame(stored["values"], stored["keys"], stored["columns"].tolist())
