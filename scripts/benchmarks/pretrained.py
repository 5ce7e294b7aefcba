"""What Chronos-2 adds: in the blend, on 28 days of training, and untrained on ten days. Needs the chronos extra.

python -m scripts.benchmarks.pretrained DATA OUT [--studies blend month ten_days] [--sets ...] [--page PAGE.md]
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lfnet import Forecaster, LfnetError, read_load
from lfnet.evaluation import backtest
from scripts.benchmarks import ledger
from scripts.benchmarks.accuracy import SETS, WITH_CHRONOS, Bench, digits, mae
from scripts.benchmarks.runs import HARD_SETS, markdown

BLENDED = ("buildings", "city", "substation", "isone")
TRAINING, TESTED, FEW = (pd.Timedelta(days=days) for days in (28, 14, 10))
MONTHS, FEW_DAYS = (40, 220), range(15, 290, 23)  # days into the span
DAY = pd.Timedelta(days=1)
COLUMNS = ("last_week", "defaults", "chronos", "blend", "weight", "coverage")


def start_of(bench: Bench, name: str) -> pd.Timestamp:
    if name in HARD_SETS:
        return pd.Timestamp(HARD_SETS[name][not bench.earlier])
    return pd.Timestamp(bench.years[name], 1, 1)


def between(frame: pd.DataFrame, first: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    return frame[(frame.index >= first) & (frame.index < end)]


def row(scores: dict[str, Any], defaults: float, weight: float) -> dict[str, float]:
    errors = (scores["seasonal_naive"]["mae"], defaults, scores["chronos"]["mae"], scores["forecast"]["mae"])
    return dict(zip(COLUMNS, (*errors, weight, scores["forecast"]["coverage_90"]), strict=True))


def blend(bench: Bench, name: str, _: int) -> dict[str, float]:
    metrics = bench.metrics(name, "chronos")
    return row(metrics["scores"], mae(bench.metrics(name)), metrics["weights"]["chronos"])


def month(bench: Bench, name: str, day: int) -> dict[str, float]:
    end = start_of(bench, name) + day * DAY
    frame = between(read_load(bench.data / f"{name}.csv"), end - TRAINING, end + TESTED)
    usual, ours = (
        backtest(Forecaster(model, progress=False).fit(frame[frame.index < end]), frame)
        for model in ("lstm", {"members": WITH_CHRONOS})
    )
    return row(ours.scores(), usual.scores()["forecast"]["mae"], float(ours.weights["chronos"].mean()))


def ten_days(bench: Bench, name: str, _: int) -> dict[str, float]:
    whole, tables = read_load(bench.data / f"{name}.csv"), []
    keys = ["timestamp", *whole.columns.intersection(["series"])]
    loads = whole.rename_axis("timestamp").reset_index()[[*keys, "load"]]
    before = loads.assign(timestamp=loads["timestamp"] + 7 * DAY).rename(columns={"load": "last_week"})
    for origin in (start_of(bench, name) + day * DAY for day in FEW_DAYS):
        frame = between(whole, origin - FEW, origin + DAY)
        frame = frame.assign(load=frame["load"].where(frame.index < origin))
        try:
            tables.append(Forecaster("chronos", progress=False).predict(frame, origin=origin))
        except LfnetError as error:
            print(f"{name}, {origin:%Y-%m-%d}, is left out: {error}")
    table = pd.concat(tables).merge(loads, on=keys).merge(before, on=keys).dropna()
    errors = table[["last_week", "forecast"]].sub(table["load"], axis=0).abs().mean()
    covered = 100 * table["load"].between(table["q05"], table["q95"]).mean()
    found = {"last_week": errors["last_week"], "chronos": errors["forecast"], "coverage": covered}
    return dict.fromkeys(COLUMNS, "") | found


STUDIES = {
    "blend": (blend, BLENDED, (0,)),
    "month": (month, SETS, MONTHS),
    "ten_days": (ten_days, SETS, (0,)),
}


def by_set(results: ledger.Results, study: str) -> Iterator[tuple[str, pd.Series]]:
    _, names, days = STUDIES[study]
    for name in names:
        if runs := [results[key] for day in days if (key := f"{study}/{name}/{day}") in results]:
            yield name, pd.DataFrame(runs).replace("", np.nan).astype(float).mean()


def tables(results: ledger.Results) -> dict[str, str]:
    made = {}
    for study in ("blend", "month"):
        rows, changes = [], []
        for name, found in by_set(results, study):
            changes.append(found["blend"] / found[["defaults", "chronos"]].to_numpy() - 1)
            errors = map(digits, found[["defaults", "chronos", "blend"]])
            shares = f"{found['weight']:.0%}", f"{found['coverage']:.0f}%"
            rows.append([name, *errors, *(f"{change:+.1%}" for change in changes[-1]), *shares])
        if study == "month" and rows:
            rows.append(["mean", "", "", "", *(f"{change:+.1%}" for change in np.mean(changes, 0)), "", ""])
        against = ["against the defaults", "against Chronos-2", "its weight", "90% band covers"]
        made[study] = markdown(["set", "defaults", "Chronos-2", "blend", *against], rows)
    rows, shares = [], []
    for name, found in by_set(results, "ten_days"):
        shares.append([found["chronos"] / found["last_week"] - 1, found["coverage"]])
        errors = map(digits, found[["last_week", "chronos"]])
        rows.append([name, *errors, "{:+.0%}".format(*shares[-1]), f"{found['coverage']:.0f}%"])
    if rows:
        change, covered = np.mean(shares, axis=0)
        rows.append(["mean", "", "", f"{change:+.0%}", f"{covered:.0f}%"])
    return made | {"ten_days": markdown(["set", "last week", "Chronos-2", "change", "90% band covers"], rows)}


if __name__ == "__main__":
    parser = ledger.study_parser(__doc__)
    parser.add_argument("--studies", nargs="*", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--years-before", action="store_true", help="the spans on which to make choices")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    bench = Bench(given.data, given.out, given.sets, given.years_before)
    file = given.out / f"pretrained{'_earlier' * given.years_before}.csv"
    for study in given.studies:
        measure, names, days = STUDIES[study]
        for name, day in ((name, day) for name in names if name in given.sets for day in days):
            if (key := f"{study}/{name}/{day}") not in ledger.read(file):
                ledger.add(file, key, measure(bench, name, day))
    ledger.publish(tables, file, given.page)
