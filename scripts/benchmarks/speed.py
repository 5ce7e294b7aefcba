"""A whole default run on isone beside NHITS and NBEATSx, and where a training step's time goes.

python -m scripts.benchmarks.speed DATA [--tables whole_run step]   (the bench extra; all on one core)
"""

import os
import tempfile
import time
from argparse import ArgumentParser
from collections import Counter
from pathlib import Path
from typing import Any

from scripts.benchmarks.neural_peers import PEERS
from scripts.benchmarks.runs import TEST_YEARS, markdown, metrics_in, seconds_of, year_of

YEAR = TEST_YEARS["isone"]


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

        def on_train_batch_start(self, *_: Any) -> None:
            self.book("cutting and decomposing windows, and Lightning's loop")

        def on_before_backward(self, *_: Any) -> None:
            self.book("the network, forward, and the loss")

        def on_after_backward(self, *_: Any) -> None:
            self.book("the network, backward")

        def on_train_batch_end(self, *_: Any) -> None:
            self.book("the optimizer and its schedule")

        def on_train_epoch_start(self, *_: Any) -> None:
            self.book("validation")

    forecaster = Forecaster(trainer={"callbacks": [Stopwatch()]}, progress=False)
    steps = forecaster.fit(read_load(data / "isone.csv").loc[: str(YEAR - 1)]).fitted.steps
    rows = [
        [part, f"{1000 * taken / steps:.2f}", f"{taken / spent.total():.0%}"]
        for part, taken in spent.most_common()
    ]
    return markdown(["a training step", "ms", "share"], rows)


TABLES = {table.__name__: table for table in (whole_run, step)}

if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with isone.csv")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    given = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"
    for table in given.tables:
        print(TABLES[table](given.data), flush=True)
