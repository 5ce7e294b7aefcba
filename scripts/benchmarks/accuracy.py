"""Errors beside those of LightGBM, NHITS and NBEATSx, which are frozen, and of Chronos-2. Needs the bench extra.

python -m scripts.benchmarks.accuracy DATA OUT [--tables peers members ...] [--sets isone ...] [--years-before]
"""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lfnet import Forecaster, read_load
from lfnet.data.dataset import WindowDataset
from lfnet.ensemble.issuing import member_forecasts
from lfnet.evaluation import backtest
from lfnet.members.chronos import Chronos
from lfnet.scoring.intervals import interval_scores, quantiles_in
from scripts.benchmarks.neural_peers import PEERS
from scripts.benchmarks.runs import (
    HARD_SETS,
    TEST_YEARS,
    finished,
    markdown,
    metrics_in,
    metrics_of,
    parser_for,
    seconds_of,
    span_of,
    year_of,
)

SETS = [*TEST_YEARS, *HARD_SETS]
MAIN_LINE = ["model=pyraformer", "decomp=ssa_vmd"]
WITH_CHRONOS = ["network", "ridge", "kernel", "quick", "chronos"]
CONTEXTS, CHRONOS_STRIDE = (2048, 8192), 15  # it forecasts every 15th day, and so each weekday in turn
OWN = {
    "LightGBM": ["model=lightgbm", "decomp=none", "model.adapt=false"],
    "frozen": ["model.adapt=false"],
    "defaults": [],
    "accurate": ["experiment=accurate"],
    "chronos": [f"model.members=[{','.join(WITH_CHRONOS)}]"],
}
CONTENDERS = ("LightGBM", *PEERS, "frozen", "defaults", "accurate")
TASKS = ("task.gap=16h", "task=week_ahead", "task=one_step")
STEP_MONTHS, STEP_FACTORS = (2, 5, 8, 11), (0.7, 1.3)
SETTLING, SCORED = pd.Timedelta(days=21), pd.Timedelta(days=28)


@dataclass(frozen=True)
class Bench:
    data: Path
    out: Path
    sets: list[str]
    earlier: bool = False

    @property
    def years(self) -> dict[str, int]:
        """Of the steady sets."""
        return {name: TEST_YEARS[name] - self.earlier for name in self.sets if name in TEST_YEARS}

    def label(self, name: str) -> str:
        return f"{name} {self.years[name]}" if name in self.years else name

    def folder(self, name: str, run: str) -> Path:
        return self.out / f"{name}_{'earlier' if self.earlier else 'test'}_{run}"

    def metrics(self, name: str, contender: str = "defaults", task: str = "") -> dict[str, Any]:
        folder = self.folder(name, contender + task.replace("=", "_"))
        if contender in OWN:
            return metrics_of(
                folder, [*span_of(self.data, name, self.earlier), *OWN[contender], *task.split()]
            )
        if not finished(folder):
            file = self.data / f"{name}.csv"
            seconds_of("scripts.benchmarks.neural_peers", contender, file, self.years[name], folder)
        return metrics_in(folder)

    def errors(self) -> pd.DataFrame:
        """MAPE, a row for each steady set and a column for each contender."""
        found = {
            self.label(name): [mape(self.metrics(name, one)) for one in CONTENDERS] for name in self.years
        }
        return pd.DataFrame(found, CONTENDERS).T


def mae(metrics: dict[str, Any], part: str = "forecast") -> float:
    return metrics["scores"][part]["mae"]


def digits(error: float) -> str:
    return f"{error:,.0f}" if error >= 1000 else f"{error:#.4g}"


def mape(metrics: dict[str, Any], part: str = "forecast") -> float:
    return metrics["scores"][part]["mape"]


def peers(bench: Bench) -> str:
    errors = bench.errors()
    rows = [[label, *(f"{error:.2f}" for error in row)] for label, row in errors.iterrows()]
    gains = 1 - errors.div(errors["LightGBM"], axis=0).mean()
    rows.append(["below LightGBM, mean", "", *(f"{gain:.1%}" for gain in gains.iloc[1:])])
    draw(errors, bench.out / "accuracy.png")
    return markdown(["set, year", *CONTENDERS], rows)


def draw(errors: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), dpi=110, layout="constrained")
    axes, places = figure.subplots(), np.arange(len(errors))
    colours = ("#555555", "#999999", "#cccccc", "#b8def5", "#56b4e9", "#0b5fa5")
    for number, (name, colour) in enumerate(zip(CONTENDERS, colours, strict=True)):
        label = f"lfnet, {name}" if name in ("frozen", "defaults", "accurate") else name
        bars = axes.bar(places + 0.15 * (number - 2.5), errors[name], 0.14, color=colour, label=label)
        axes.bar_label(bars, fmt="%.2f", fontsize=6.5, padding=2)
    axes.set_xticks(places, errors.index)
    axes.set_ylabel("day-ahead MAPE in %, less is better")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(CONTENDERS), frameon=False)
    figure.savefig(path)


def hard(bench: Bench) -> str:
    rows, contenders = [], ("LightGBM", "frozen", "defaults")
    for name in (name for name in bench.sets if name in HARD_SETS):
        errors = [
            mae(bench.metrics(name), "seasonal_naive"),
            *(mae(bench.metrics(name, one)) for one in contenders),
        ]
        gain = 1 - mae(bench.metrics(name)) / mae(bench.metrics(name, "LightGBM"))
        rows.append([name, *map(digits, errors), f"{gain:.0%}"])
    return markdown(["set", "last week", *contenders, "defaults below LightGBM"], rows)


def chronos(bench: Bench) -> str:
    """Zero-shot, beside the defaults on the same days. It gets the better of its contexts, by the very days scored."""
    rows, changes = [], []
    for name in bench.sets:
        bench.metrics(name)
        forecaster, days = Forecaster.load(bench.folder(name, "defaults")), bench.metrics(name)["test"]
        frame = read_load(bench.data / f"{name}.csv")
        result = backtest(forecaster, frame[frame.index <= days["end"]])
        times = result.timeline.index[result.origins]
        drawn = (times - times.min()).days % CHRONOS_STRIDE == 0
        known = WindowDataset(forecaster.fitted.preprocessor, result.timeline).at(result.origins[drawn])
        members = {str(context): Chronos(context=context) for context in CONTEXTS}
        for member in members.values():
            member.find_weights()
        forecasts = [*member_forecasts(members, known).values(), result.forecasts["forecast"][drawn]]
        *theirs, ours = (np.nanmean(np.abs(values - result.actual[drawn])) for values in forecasts)
        changes.append(ours / min(theirs) - 1)
        rows.append([bench.label(name), drawn.sum(), *map(digits, (*theirs, ours)), f"{changes[-1]:+.0%}"])
    rows.append(["mean", "", "", "", "", f"{np.mean(changes):+.0%}"])
    contexts = (f"Chronos-2, {context:,} steps" for context in CONTEXTS)
    return markdown(["set", "forecasts", *contexts, "defaults", "against the better"], rows)


def members(bench: Bench) -> str:
    parts = ("seasonal_naive", "ridge", "kernel", "quick", "network", "forecast")
    rows = []
    for name in bench.sets:
        metrics = bench.metrics(name)
        errors, tuning = (metrics["scores"][part]["nmae"] for part in parts), metrics["tuning"]["kernel"]
        rows.append([bench.label(name), *(f"{e:.2f}" for e in errors), f"{tuning['validation_gain']:.1%}"])
    return markdown(["set", "last week", "ridge", "kernel", "quick", "LSTM", "blend", "tuning's gain"], rows)


def steps(bench: Bench) -> str:
    """The MAPE of four weeks, from three weeks after a lasting step, over that of the same days without it."""
    rows = []
    for name, year in bench.years.items():
        bench.metrics(name)
        frame, forecaster = (
            read_load(bench.data / f"{name}.csv"),
            Forecaster.load(bench.folder(name, "defaults")),
        )
        ratios = []
        for day in (pd.Timestamp(year, month, 1) for month in STEP_MONTHS):
            usual, *changed = (after_step(forecaster, frame, day, f) for f in (1, *STEP_FACTORS))
            ratios.append(np.array(changed) / usual)
        rows.append([bench.label(name), *(f"{r:.2f}" for r in (*np.mean(ratios, axis=0), np.max(ratios)))])
    return markdown(["set", *(f"{factor - 1:+.0%}" for factor in STEP_FACTORS), "worst"], rows)


def after_step(forecaster: Forecaster, frame: pd.DataFrame, day: pd.Timestamp, factor: float) -> float:
    rows = frame[frame.index < day + SETTLING + SCORED]
    rows = rows.assign(load=rows["load"] * np.where(rows.index >= day, factor, 1))
    return backtest(forecaster, rows, day + SETTLING).scores()["forecast"]["mape"]


def tasks(bench: Bench) -> str:
    rows = []
    for name, task in product([name for name in ("isone", "city") if name in bench.sets], TASKS):
        frozen, ours = (bench.metrics(name, one, task) for one in ("frozen", "defaults"))
        covered = (f"{one['scores']['forecast']['coverage_90']:.1f}%" for one in (frozen, ours))
        rows.append([bench.label(name), f"`{task}`", digits(mae(frozen)), digits(mae(ours)), *covered])
    return markdown(["set", "task", "frozen", "defaults", "frozen, 90% band", "defaults, 90% band"], rows)


def intervals(bench: Bench) -> str:
    rows = []
    for name in bench.sets:
        ours = bench.metrics(name)["scores"]["forecast"]
        gain = gain_over_constant_band(bench.folder(name, "defaults"))
        rows.append(
            [bench.label(name), f"{ours['coverage_90']:.1f}%", f"{ours['coverage_50']:.1f}%", f"{gain:.1%}"]
        )
    return markdown(
        ["set", "90% band covers", "50% band covers", "pinball loss below a constant band's"], rows
    )


def gain_over_constant_band(run: Path) -> float:
    """In pinball loss, over the best band of constant width: one set from the test errors themselves."""
    table = pd.read_csv(run / "forecasts.csv").dropna(subset="actual")
    levels, actual = quantiles_in(list(table)), table["actual"].to_numpy()
    ours = {name: table[name].to_numpy() for name in levels}
    errors = (actual - table["forecast"]).groupby(table.get("series", np.zeros(len(table))))
    constant = {
        name: (table["forecast"] + errors.transform("quantile", level)).to_numpy()
        for name, level in levels.items()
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
            min(mape(ours, part) for part in ("ridge", "kernel", "quick", "seasonal_naive", "persistence")),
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
        rows.append([f"`{' '.join(overrides)}`", label, *errors, f"{metrics['memory_mb']:.0f}"])
    return markdown(["run", "data", "MAE", "RMSE", "MAPE", "network's MAPE", "MB"], rows)


TABLES = {
    table.__name__: table for table in (peers, hard, chronos, members, steps, tasks, intervals, scarce, runs)
}

if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--years-before", action="store_true", help="the spans on which to make choices")
    given = parser.parse_args()
    bench = Bench(given.data, given.out, given.sets, given.years_before)
    for table in given.tables:
        print(TABLES[table](bench), flush=True)
