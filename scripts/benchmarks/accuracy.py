"""Day-ahead errors beside those of LightGBM, NHITS and NBEATSx. Needs the bench extra.

python -m scripts.benchmarks.accuracy DATA OUT [--tables peers members ...] [--sets isone ...] [--years-before]
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lfnet.scoring.intervals import interval_scores, quantiles_in
from scripts.benchmarks.neural_peers import PEERS
from scripts.benchmarks.runs import (
    TEST_YEARS,
    finished,
    markdown,
    metrics_in,
    metrics_of,
    parser_for,
    seconds_of,
    year_of,
)

MAIN_LINE = ["model=pyraformer", "decomp=ssa_vmd"]
OWN = {"LightGBM": ["model=lightgbm", "decomp=none"], "defaults": [], "accurate": ["experiment=accurate"]}
CONTENDERS = ("LightGBM", *PEERS, "defaults", "accurate")


@dataclass(frozen=True)
class Bench:
    data: Path
    out: Path
    years: dict[str, int]

    def folder(self, name: str, run: str) -> Path:
        return self.out / f"{name}_{self.years[name]}_{run}"

    def label(self, name: str) -> str:
        return f"{name} {self.years[name]}"

    def metrics(self, name: str, contender: str = "defaults") -> dict[str, Any]:
        folder, year = self.folder(name, contender), self.years[name]
        if contender in OWN:
            return metrics_of(folder, [*year_of(self.data, name, year), *OWN[contender]])
        if not finished(folder):
            seconds_of("scripts.benchmarks.neural_peers", contender, self.data / f"{name}.csv", year, folder)
        return metrics_in(folder)

    def errors(self) -> pd.DataFrame:
        """MAPE, a row for each set and a column for each contender."""
        found = {
            self.label(name): [mape(self.metrics(name, one)) for one in CONTENDERS] for name in self.years
        }
        return pd.DataFrame(found, CONTENDERS).T


def mape(metrics: dict[str, Any], part: str = "forecast") -> float:
    return metrics["scores"][part]["mape"]


def peers(bench: Bench) -> str:
    errors = bench.errors()
    rows = [[label, *(f"{error:.2f}" for error in row)] for label, row in errors.iterrows()]
    gains = 1 - errors.div(errors["LightGBM"], axis=0).mean()
    rows.append(["below LightGBM, mean", "", *(f"{gain:.1%}" for gain in gains.iloc[1:])])
    seconds = [[bench.metrics(name, one)["seconds"]["total"] for name in bench.years] for one in CONTENDERS]
    rows.append(["seconds a set", *(f"{min(own):.0f} to {max(own):.0f}" for own in seconds)])
    draw(errors, bench.out / "accuracy.png")
    return markdown(["set, year", *CONTENDERS], rows)


def draw(errors: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), dpi=110, layout="constrained")
    axes, places = figure.subplots(), np.arange(len(errors))
    colours = ("#555555", "#999999", "#cccccc", "#56b4e9", "#0b5fa5")
    for number, (name, colour) in enumerate(zip(CONTENDERS, colours, strict=True)):
        label = f"lfnet, {name}" if name in ("defaults", "accurate") else name
        bars = axes.bar(places + 0.18 * (number - 2), errors[name], 0.17, color=colour, label=label)
        axes.bar_label(bars, fmt="%.2f", fontsize=7.5, padding=2)
    axes.set_xticks(places, errors.index)
    axes.set_ylabel("day-ahead MAPE in %, less is better")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(CONTENDERS), frameon=False)
    figure.savefig(path)


def members(bench: Bench) -> str:
    parts = ("seasonal_naive", "ridge", "kernel", "network", "forecast")
    rows = [
        [bench.label(name), *(f"{mape(bench.metrics(name), part):.2f}" for part in parts)]
        for name in bench.years
    ]
    return markdown(["set, year", "last week", "ridge", "kernel", "LSTM", "their blend"], rows)


def intervals(bench: Bench) -> str:
    rows = []
    for name in bench.years:
        ours = bench.metrics(name)["scores"]["forecast"]
        gain = gain_over_constant_band(bench.folder(name, "defaults"))
        rows.append(
            [bench.label(name), f"{ours['coverage_90']:.1f}%", f"{ours['coverage_50']:.1f}%", f"{gain:.1%}"]
        )
    return markdown(
        ["set, year", "90% band covers", "50% band covers", "pinball loss below a constant band's"], rows
    )


def gain_over_constant_band(run: Path) -> float:
    """In pinball loss, over the best band of constant width: one set from the test errors themselves."""
    table = pd.read_csv(run / "forecasts.csv").dropna(subset="actual")
    levels, actual = quantiles_in(list(table)), table["actual"].to_numpy()
    ours = {name: table[name].to_numpy() for name in levels}
    errors = actual - table["forecast"]
    constant = {
        name: (table["forecast"] + errors.quantile(level)).to_numpy() for name, level in levels.items()
    }
    return 1 - interval_scores(actual, ours)["pinball"] / interval_scores(actual, constant)["pinball"]


def scarce(bench: Bench) -> str:
    """Little history, or no weather."""
    cases = {"delhi, no weather": [f"data.path={bench.data / 'delhi.csv'}"]}
    for name, year in bench.years.items():
        span = year_of(bench.data, name, year)
        cases[f"{name} {year}, no weather"] = [*span, "data.known=[holiday]", "data.past=[]"]
    for name, year in bench.years.items():
        days = [f"data.start={year}-05-02", f"data.end={year}-06-30"]
        cases[f"{name}, 60 days of {year}"] = [f"data.path={bench.data / name}.csv", *days]
    rows, gains = [], []
    for label, span in cases.items():
        stem = label.replace(",", "").replace(" ", "_")
        trees, ours = (
            metrics_of(bench.out / f"{stem}_{one}", [*span, *OWN[one]]) for one in ("LightGBM", "defaults")
        )
        errors = (
            mape(trees),
            min(mape(ours, part) for part in ("ridge", "kernel", "seasonal_naive", "persistence")),
            mape(ours),
        )
        gains.append(1 - mape(ours) / mape(trees))
        rows.append([label, *(f"{error:.2f}" for error in errors), f"{gains[-1]:.0%}"])
    rows.append(["mean", "", "", "", f"{np.mean(gains):.0%}"])
    return markdown(["data", "LightGBM", "best baseline", "defaults", "below LightGBM"], rows)


def runs(bench: Bench) -> str:
    """Other networks and tasks."""
    isone, australia = (year_of(bench.data, name, TEST_YEARS[name]) for name in ("isone", "australia"))
    last_tenth = [australia[0], "data.start=2010-01-01", "data.split=[0.7,0.2,0.1]"]
    cases = {
        "demo_main": ("demo set", ["data=demo"], MAIN_LINE),
        "australia_main": ("australia 2010", australia, MAIN_LINE),
        "isone_cnn_bilstm": ("isone 2006", isone, ["model=cnn_bilstm"]),
        "isone_per_mode": ("isone 2006", isone, ["strategy=per_mode"]),
        "australia_one_step": ("australia, last tenth of 2010", last_tenth, ["task=one_step"]),
    }
    rows = []
    for folder, (label, span, overrides) in cases.items():
        metrics = metrics_of(bench.out / folder, [*span, *overrides])
        ours = metrics["scores"]["forecast"]
        errors = [
            f"{ours['mae']:.1f}",
            f"{ours['rmse']:.1f}",
            f"{mape(metrics):.2f}",
            f"{mape(metrics, 'network'):.2f}",
        ]
        costs = [f"{metrics['seconds']['total']:.0f}", f"{metrics['memory_mb']:.0f}"]
        rows.append([f"`{' '.join(overrides)}`", label, *errors, *costs])
    return markdown(["run", "data", "MAE", "RMSE", "MAPE", "network's MAPE", "seconds", "MB"], rows)


TABLES = {table.__name__: table for table in (peers, members, intervals, scarce, runs)}

if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--sets", nargs="+", choices=TEST_YEARS, default=list(TEST_YEARS))
    parser.add_argument("--years-before", action="store_true", help="the years on which to make choices")
    given = parser.parse_args()
    years = {name: TEST_YEARS[name] - given.years_before for name in given.sets}
    for table in given.tables:
        print(TABLES[table](Bench(given.data, given.out, years)), flush=True)
