"""Can a causal decomposition help? Each method, and four remedies for a window's unreliable end, against none.

python -m scripts.benchmarks.causal_modes DATA OUT [--sets isone ...] [--seeds 3] [--test-years]
"""

from pathlib import Path

import numpy as np

from lfnet import Forecaster, read_load
from lfnet.data.modes import TrailingModes
from lfnet.data.windows import trailing
from lfnet.decomp import VMD
from lfnet.members import Examples
from lfnet.members.regression import fit_ridge
from lfnet.members.ridge import Ridge
from lfnet.scoring.significance import diebold_mariano, holm
from lfnet.training import IMFDataModule
from scripts.benchmarks.runs import TEST_YEARS, markdown, parser_for

PARTS = ("forecast", "network")
LEVEL = 0.05


class Remedy(TrailingModes):
    """Stands in for the modes of a DataModule, and learns from its training span alone."""

    def __init__(self, data: IMFDataModule) -> None:
        preprocessor, self.timeline = data.dataset.preprocessor, data.dataset.timeline
        self.dataset = data.dataset
        super().__init__(
            self.timeline, preprocessor.decomposer, preprocessor.history, preprocessor.task.window
        )


class Extended(Remedy):
    """Decomposes the window together with the ridge's forecast of the next day, and cuts that day off again."""

    def __init__(self, data: IMFDataModule) -> None:
        super().__init__(data)
        origins, day = data.strata[1], self.timeline.task.day
        self.ridges = [Ridge() for _ in range(day)]
        for slot, ridge in enumerate(self.ridges):
            ridge.fit(Examples(self.dataset, origins[origins % day == slot], seed=0))

    def decompose(self, origins: np.ndarray) -> np.ndarray:
        ahead, slots = np.empty((len(origins), self.timeline.width), np.float32), origins % len(self.ridges)
        for slot in np.unique(slots):
            ahead[slots == slot] = self.ridges[slot].forecast(self.dataset.at(origins[slots == slot]))
        windows = np.hstack([trailing(self.load, origins, self.history), ahead])
        return self.decomposer.transform(windows)[:, :, : self.history]


class Unexplained(Remedy):
    """Decomposes what a regression on the weather and the calendar, one for each time of day, leaves over."""

    def __init__(self, data: IMFDataModule) -> None:
        super().__init__(data)
        timeline, training = self.timeline, data.strata[1]
        day, known = timeline.task.day, timeline.features.shape[1] - len(timeline.columns["past"])
        features = timeline.features[:, :known].astype(float)
        for slot in range(day):
            rows = training[training % day == slot]
            coefficients = fit_ridge(features[rows], timeline.measured[rows, None])[:, 0]
            self.load[slot::day] -= features[slot::day] @ coefficients[:-1] + coefficients[-1]

    def decompose(self, origins: np.ndarray) -> np.ndarray:
        modes = super().decompose(origins)
        modes[:, 0] += self.dataset.at(origins).scaler.level  # which the dataset takes off the slowest mode
        return modes


class Longer(Remedy):
    """Decomposes four weeks. The first is repeated before the start, so that training loses no day."""

    def decompose(self, origins: np.ndarray) -> np.ndarray:
        rows = origins[:, None] + np.arange(-4 * self.history, 0)
        return self.decomposer.transform(self.load[np.where(rows < 0, rows % self.history, rows)])


CASES: dict[str, tuple[str | VMD, type[Remedy] | None]] = {
    **{name: (name, None) for name in ("none", "vmd", "ssa_vmd", "fmd", "emd", "wavelet")},
    "vmd, fixed centres": (VMD(centres="fixed"), None),
    "vmd of four weeks": ("vmd", Longer),
    "vmd, extended by the ridge": ("vmd", Extended),
    "vmd, less weather and calendar": (VMD(dc=True), Unexplained),
}


def daily_errors(file: Path, year: int, case: str, seed: int) -> np.ndarray:
    """(parts, days): MAPE in %."""
    frame, (decomp, remedy) = read_load(file).loc[: str(year)], CASES[case]
    forecaster = Forecaster(decomp=decomp, seed=seed, progress=False)
    data = forecaster.datamodule(frame, test_start=f"{year}-01-01")
    if remedy:
        data.dataset.modes = remedy(data)
        data.dataset.fit(data.strata[1])
    forecasts = forecaster.fit(data).fitted.forecast(data.dataset, data.test)
    actual = data.dataset.timeline.actual(data.test)
    return np.stack([100 * np.nanmean(np.abs(forecasts[part] / actual - 1), axis=1) for part in PARTS])


def stored_errors(data: Path, out: Path, name: str, year: int, case: str, seeds: int) -> np.ndarray:
    """(seeds, parts, days)."""
    paths = [out / f"{name} {year} {case} {seed}.npy" for seed in range(seeds)]
    for seed, path in enumerate(paths):
        if not path.exists():
            np.save(path, daily_errors(data / f"{name}.csv", year, case, seed))
    return np.stack([np.load(path) for path in paths])


def table(errors: dict[str, list[np.ndarray]], labels: list[str]) -> str:
    """`errors` holds (seeds, days) for each case and set. Bold: significant after Holm's correction of all."""
    plain, others = errors["none"], [case for case in errors if case != "none"]
    changes = {
        case: [(own - none) / none.mean() for own, none in zip(errors[case], plain, strict=True)]
        for case in others
    }
    p_values = np.array(
        [[diebold_mariano(change.mean(axis=0))[1] for change in changes[case]] for case in others]
    )
    significant = holm(p_values.ravel()).reshape(p_values.shape) < LEVEL
    rows = [["none, MAPE", *(f"{none.mean():.3f}" for none in plain), ""]]
    if len(plain[0]) > 1:
        deviations = (none.mean(axis=1).std(ddof=1) / none.mean() for none in plain)
        rows.append(["none, deviation between seeds", *(f"{share:.1%}" for share in deviations), ""])
    for case, row, marks in zip(others, p_values, significant, strict=True):
        means = [change.mean() for change in changes[case]]
        cells = [f"{mean:+.1%} ({p:.3f})" for mean, p in zip(means, row, strict=True)]
        cells = [f"**{cell}**" if mark else cell for cell, mark in zip(cells, marks, strict=True)]
        rows.append([case, *cells, f"{np.mean(means):+.1%}"])
    return markdown(["", *labels, "mean"], rows)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--sets", nargs="+", choices=TEST_YEARS, default=list(TEST_YEARS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--test-years", action="store_true", help="in place of the years before them")
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    years = {name: TEST_YEARS[name] - (not given.test_years) for name in given.sets}
    errors = {
        case: [
            stored_errors(given.data, given.out, name, year, case, given.seeds)
            for name, year in years.items()
        ]
        for case in CASES
    }
    for number, part in enumerate(PARTS):
        own = {case: [values[:, number] for values in sets] for case, sets in errors.items()}
        print(f"{part}\n\n{table(own, [f'{name} {year}' for name, year in years.items()])}")


if __name__ == "__main__":
    main()
