"""A whole default run on isone beside NHITS and NBEATSx, and where a training step's time goes.

python -m scripts.benchmarks.speed DATA [--tables whole_run decomposing step batch]   (whole_run: the bench extra)
"""

import os
import tempfile
import time
from argparse import ArgumentParser
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

from scripts.benchmarks.neural_peers import PEERS
from scripts.benchmarks.runs import TEST_YEARS, markdown, metrics_in, seconds_of, year_of

YEAR = TEST_YEARS["isone"]
REPEATS = 5
AHEAD = "decomposing and building the windows"


def whole_run(data: Path) -> str:
    """lfnet's time includes its report, intervals and saved model; the peers only forecast."""
    with tempfile.TemporaryDirectory() as out:
        seconds = {"lfnet": seconds_of("lfnet", "train", *year_of(data, "isone", YEAR), f"out={out}/lfnet")}
        for peer in PEERS:
            seconds[peer] = seconds_of(
                "scripts.benchmarks.neural_peers", peer, data / "isone.csv", YEAR, Path(out, peer)
            )
        errors = {name: metrics_in(Path(out, name))["scores"]["forecast"]["mape"] for name in seconds}
    fastest = min(seconds[peer] for peer in PEERS)
    rows = [
        [name, f"{errors[name]:.2f}", f"{taken:.1f}", f"{taken / fastest:.2f}"]
        for name, taken in seconds.items()
    ]
    return markdown(["", "MAPE", "seconds", "of the faster peer's"], rows)


def decomposing(data: Path) -> str:
    """On all cores, in turns, so that a change in the machine's pace reaches both."""
    seconds: dict[str, list[float]] = {"none": [], "vmd": []}
    with tempfile.TemporaryDirectory() as out, patch.dict(os.environ):
        del os.environ["OMP_NUM_THREADS"]
        for decomp in [*seconds] * REPEATS:
            overrides = [*year_of(data, "isone", YEAR), f"decomp={decomp}", f"out={out}", "overwrite=true"]
            seconds[decomp].append(seconds_of("lfnet", "train", *overrides))
    medians = {decomp: median(taken) for decomp, taken in seconds.items()}
    rows = [
        [f"`{name}`", f"{taken:.1f}", f"{taken / medians['none']:.2f}"] for name, taken in medians.items()
    ]
    return markdown(["`decomp`", "a whole run, s", "ratio"], rows)


def step(data: Path) -> str:
    from lightning import Callback

    from lfnet import Forecaster, read_load

    spent: Counter[str] = Counter()

    class Stopwatch(Callback):
        """Each hook books the time since the one before."""

        since = 0.0

        def book(self, part: str) -> None:
            now = time.perf_counter()
            spent[part] += now - (self.since or now)
            self.since = now

        def on_train_start(self, *_: Any) -> None:
            self.since = time.perf_counter()

        def on_train_epoch_start(self, trainer: Any, _: Any) -> None:
            self.book("validation" if trainer.current_epoch else AHEAD)

        def on_train_batch_start(self, *_: Any) -> None:
            self.book("gathering the batch, and Lightning's loop")

        def on_before_backward(self, *_: Any) -> None:
            self.book("the network, forward, and the loss")

        def on_after_backward(self, *_: Any) -> None:
            self.book("the network, backward")

        def on_train_batch_end(self, *_: Any) -> None:
            self.book("the optimizer and its schedule")

    forecaster = Forecaster(trainer={"callbacks": [Stopwatch()]}, progress=False)
    steps = forecaster.fit(read_load(data / "isone.csv").loc[: str(YEAR - 1)]).fitted.steps
    ahead = spent.pop(AHEAD)
    rows = [
        [part, f"{1000 * taken / steps:.2f}", f"{taken / spent.total():.1%}"]
        for part, taken in spent.most_common()
    ]
    once = (
        f"Before the {steps:,} steps, {AHEAD} took {ahead:.1f} s, or {ahead / spent.total():.0%} of theirs."
    )
    return f"{markdown(['a training step', 'ms', 'share'], rows)}\n{once}\n"


def batch(data: Path) -> str:
    from lfnet import Forecaster, read_load
    from lfnet.training.batches import batch_at

    module = Forecaster(progress=False).datamodule(read_load(data / "isone.csv").loc[: str(YEAR - 1)])
    batches = module.train_dataloader()
    sum(1 for _ in batches)  # builds the windows
    ways = {
        "gathered by index": lambda: batches,
        "built from cached modes": lambda: (batch_at(module.dataset, row) for row in batches.drawn(0)),
    }
    seconds: dict[str, list[float]] = {name: [] for name in ways}
    for name in [*ways] * REPEATS:
        started = time.perf_counter()
        count = sum(1 for _ in ways[name]())
        seconds[name].append((time.perf_counter() - started) / count)
    return markdown(
        ["a batch", "ms"], [[name, f"{1000 * median(taken):.2f}"] for name, taken in seconds.items()]
    )


TABLES = {table.__name__: table for table in (whole_run, decomposing, step, batch)}

if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with isone.csv")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    given = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"
    for table in given.tables:
        print(TABLES[table](given.data), flush=True)
