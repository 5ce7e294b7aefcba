"""The forecast on bad mornings, against the same days with a whole file.

python -m scripts.benchmarks.mornings DATA OUT [--sets isone nsw] [--every 2] [--years-before]
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lfnet import Forecaster, LfnetError, LfnetWarning, read_load
from lfnet.data.dataset import WindowDataset
from lfnet.data.series import by_series
from scripts.benchmarks.runs import markdown, metrics_of, parser_for, span_of

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
FILE_DAYS, UNLEARNED_DAYS = 45, 3
WHOLE = "whole morning"


def late(rows: pd.DataFrame, origin: pd.Timestamp, hours: int) -> None:
    rows.loc[rows.index >= origin - hours * HOUR, "load"] = np.nan


def patchy(rows: pd.DataFrame, origin: pd.Timestamp) -> None:
    chance = np.random.default_rng(origin.toordinal()).random(len(rows))
    rows.loc[(chance < 0.2) & (rows.index >= origin - 2 * DAY), "load"] = np.nan


def hole(rows: pd.DataFrame, origin: pd.Timestamp) -> None:
    rows.loc[(rows.index >= origin - 7 * HOUR) & (rows.index < origin - HOUR), "load"] = np.nan


def misread(rows: pd.DataFrame, origin: pd.Timestamp, factor: float) -> None:
    rows.loc[rows.index == rows.index[rows.index < origin].max(), "load"] *= factor


def stuck(rows: pd.DataFrame, origin: pd.Timestamp) -> None:
    for name in rows["series"].unique() if "series" in rows else [None]:
        own = (rows.index >= origin - 7 * HOUR) & (rows.index < origin)
        own &= True if name is None else (rows["series"] == name).to_numpy()
        rows.loc[own, "load"] = rows.loc[own, "load"].iloc[:1].max()


def impossible(rows: pd.DataFrame, origin: pd.Timestamp) -> None:
    rows.loc[rows.index == origin + 14 * HOUR, rows.columns.str.startswith("temp")] = -99.0


def no_weather(rows: pd.DataFrame, origin: pd.Timestamp) -> None:
    rows.loc[rows.index >= origin, rows.columns.difference(["holiday", "series"])] = np.nan


@dataclass(frozen=True)
class Morning:
    damage: Callable[[pd.DataFrame, pd.Timestamp], None] = lambda rows, origin: None
    hour: int = 0  # of issue


MORNINGS = {
    WHOLE: Morning(),
    "last hour missing": Morning(partial(late, hours=1)),
    "last 6 hours missing": Morning(partial(late, hours=6)),
    "last day missing": Morning(partial(late, hours=24)),
    "last 3 days missing": Morning(partial(late, hours=72)),
    "a fifth of 2 days missing": Morning(patchy),
    "17:00 to 23:00 missing": Morning(hole),
    "last reading halved": Morning(partial(misread, factor=0.5)),
    "last reading 10% low": Morning(partial(misread, factor=0.9)),
    "last reading tripled": Morning(partial(misread, factor=3.0)),
    "stuck for 6 hours": Morning(stuck),
    "one hour of −99°": Morning(impossible),
    "no weather, filled": Morning(no_weather),
    "issued at 06:00": Morning(hour=6),
    "issued at 14:00": Morning(hour=14),
    "issued at 20:00": Morning(hour=20),
}


def days_of(run: Path, frame: pd.DataFrame, every: int) -> Iterator[tuple[Forecaster, pd.Timestamp]]:
    """The run's test origins, each with the model as it stood some days before."""
    forecaster, times = Forecaster.load(run), pd.read_csv(run / "forecasts.csv", usecols=["origin"])["origin"]
    forecaster.progress, preprocessor = False, forecaster.fitted.preprocessor
    dataset = WindowDataset(preprocessor, preprocessor.timeline(by_series(frame)))
    for origin in pd.to_datetime(times.unique()).sort_values()[UNLEARNED_DAYS:-1:every]:
        earlier = np.flatnonzero(dataset.timeline.index == origin - UNLEARNED_DAYS * DAY)
        forecaster._fitted = forecaster.fitted.issue(dataset, earlier).model
        yield forecaster, origin


def forecast_of(
    forecaster: Forecaster, frame: pd.DataFrame, day: pd.Timestamp, morning: Morning
) -> pd.DataFrame:
    origin = day + morning.hour * HOUR
    rows = frame[(frame.index >= day - FILE_DAYS * DAY) & (frame.index < origin + DAY)].copy()
    late(rows, origin, 0)
    morning.damage(rows, origin)
    table = forecaster.predict(rows, origin=origin, missing_weather="fill")
    keys = ["timestamp", *frame.columns.intersection(["series"])]
    return table.merge(frame[rows.index.min() <= frame.index].reset_index()[[*keys, "load"]], on=keys)


def measured(run: Path, frame: pd.DataFrame, every: int, mornings: dict[str, Morning]) -> dict[str, str]:
    """For each morning, its MAE over a whole one's, and the share of loads within the 90% band."""
    tables: dict[str, list[pd.DataFrame]] = {name: [] for name in mornings}
    for forecaster, day in days_of(run, frame, every):
        try:
            found = {name: forecast_of(forecaster, frame, day, morning) for name, morning in mornings.items()}
        except LfnetError:  # the data's own gaps, added to these
            continue
        for name, table in found.items():
            tables[name].append(table.dropna(subset="load"))
    joined = {name: pd.concat(parts) for name, parts in tables.items()}
    errors = {name: (table["forecast"] - table["load"]).abs().mean() for name, table in joined.items()}
    covered = {name: t["load"].between(t["q05"], t["q95"]).mean() for name, t in joined.items()}
    cells = {name: f"{errors[name] / errors[WHOLE]:.2f} ({covered[name]:.0%})" for name in mornings}
    return cells | {"MAE when whole (days)": f"{errors[WHOLE]:.4g} ({len(tables[WHOLE])})"}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--sets", nargs="+", default=["isone", "nsw"])
    parser.add_argument("--every", type=int, default=2, help="take every so many days of the test span")
    parser.add_argument("--years-before", action="store_true", help="use the spans on which choices are made")
    given, columns = parser.parse_args(), {}
    warnings.simplefilter("ignore", LfnetWarning)
    for name in given.sets:
        run = given.out / f"{name}_{'earlier' if given.years_before else 'test'}_defaults"
        metrics_of(run, span_of(given.data, name, given.years_before))
        columns[name] = measured(run, read_load(given.data / f"{name}.csv"), given.every, MORNINGS)
    print(markdown(["morning", *columns], pd.DataFrame(columns).itertuples()))


if __name__ == "__main__":
    main()
