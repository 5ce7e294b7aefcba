"""Day-ahead errors on the test years: the defaults beside LightGBM, other networks, and each decomposition.

python -m scripts.benchmarks.accuracy DATA OUT [--tables defaults runs decompositions] [--sets isone ...]
"""

from pathlib import Path

import numpy as np
import pandas as pd

from lfnet.scoring.intervals import interval_scores, quantiles_in
from scripts.benchmarks.runs import TEST_YEARS, markdown, metrics_of, parser_for, test_year

MAIN_LINE = ["model=pyraformer", "decomp=ssa_vmd"]
DECOMPOSITIONS = ("none", "vmd", "ssa_vmd", "fmd", "emd", "wavelet")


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


def defaults(data: Path, out: Path, sets: list[str]) -> str:
    errors, bands, gains = [], [], []
    for name in sets:
        span = test_year(data, name)
        scores = metrics_of(out / f"{name}_vmd", span)["scores"]
        trees = metrics_of(out / f"{name}_lightgbm", [*span, "model=lightgbm", "decomp=none"])["scores"][
            "forecast"
        ]
        ours, label = scores["forecast"], f"{name} {TEST_YEARS[name]}"
        gains.append(1 - ours["mape"] / trees["mape"])
        columns = (scores["seasonal_naive"], trees, scores["ridge"], scores["network"], ours)
        errors.append([label, *(f"{score['mape']:.2f}" for score in columns), f"{gains[-1]:.0%}"])
        gain = gain_over_constant_band(out / f"{name}_vmd")
        bands.append([label, f"{ours['coverage_90']:.1f}%", f"{ours['coverage_50']:.1f}%", f"{gain:.1%}"])
    errors.append(["mean", *[""] * 5, f"{np.mean(gains):.0%}"])
    headers = ["set, test year", "last week", "LightGBM", "ridge", "LSTM alone", "lfnet", "below LightGBM"]
    band_headers = [
        "set, test year",
        "90% band covers",
        "50% band covers",
        "pinball loss below a constant band's",
    ]
    return f"{markdown(headers, errors)}\n{markdown(band_headers, bands)}"


def runs(data: Path, out: Path, sets: list[str]) -> str:
    isone, australia = test_year(data, "isone"), test_year(data, "australia")
    last_tenth = [australia[0], "data.start=2010-01-01", "data.split=[0.7,0.2,0.1]"]
    cases = {
        "demo_main": ("demo set", ["data=demo"], MAIN_LINE),
        "australia_main": ("australia 2010", australia, MAIN_LINE),
        "isone_vmd": ("isone 2006", isone, []),
        "isone_cnn_bilstm": ("isone 2006", isone, ["model=cnn_bilstm"]),
        "isone_per_mode": ("isone 2006", isone, ["strategy=per_mode"]),
        "australia_one_step": ("australia, last tenth of 2010", last_tenth, ["task=one_step"]),
    }
    rows = []
    for folder, (label, span, overrides) in cases.items():
        metrics = metrics_of(out / folder, [*span, *overrides])
        ours, naive = metrics["scores"]["forecast"], metrics["scores"]["seasonal_naive"]
        errors = [f"{ours['mae']:.1f}", f"{ours['rmse']:.1f}", f"{ours['mape']:.2f}", f"{naive['mape']:.2f}"]
        costs = [f"{metrics['seconds']['total']:.0f}", f"{metrics['memory_mb']:.0f}"]
        rows.append([f"`{' '.join(overrides)}`" if overrides else "defaults", label, *errors, *costs])
    return markdown(["run", "data", "MAE", "RMSE", "MAPE", "last week's MAPE", "seconds", "MB"], rows)


def decompositions(data: Path, out: Path, sets: list[str]) -> str:
    rows = []
    for name in sets:
        row = [f"{name} {TEST_YEARS[name]}"]
        for decomp in DECOMPOSITIONS:
            metrics = metrics_of(out / f"{name}_{decomp}", [*test_year(data, name), f"decomp={decomp}"])
            row.append(
                " / ".join(f"{metrics['scores'][part]['mape']:.2f}" for part in ("forecast", "network"))
            )
        rows.append(row)
    return markdown(["set, test year", *DECOMPOSITIONS], rows)


TABLES = {table.__name__: table for table in (defaults, runs, decompositions)}

if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--sets", nargs="+", choices=TEST_YEARS, default=list(TEST_YEARS))
    given = parser.parse_args()
    for table in given.tables:
        print(TABLES[table](given.data, given.out, given.sets), flush=True)
