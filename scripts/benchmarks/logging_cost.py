"""The share of one run's CPU time that goes into TensorBoard.

python -m scripts.benchmarks.logging_cost [KEY=VALUE ...]   (as for lfnet train; by default the demo set)
"""

import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import wraps
from typing import Any

from scripts.benchmarks.runs import markdown


def main(overrides: list[str]) -> str:
    from lightning import Callback

    from lfnet.cli import main as lfnet
    from lfnet.report import tensorboard

    spent: Counter[str] = Counter()

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """Books its time, less that of the timed functions that it calls."""

        @wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            started, booked = time.process_time(), spent.total()
            try:
                return function(*arguments, **options)
            finally:
                within = spent.total() - booked
                spent[part] += time.process_time() - started - within

        return call

    hooks = [
        name for name in vars(tensorboard.Inspection) if name.startswith("on_") and hasattr(Callback, name)
    ]
    parts = {
        "the modes' picture": (tensorboard.Inspection, ["on_train_start"]),
        "while it trains": (tensorboard.Inspection, [name for name in hooks if name != "on_train_start"]),
        "writing scalars": (tensorboard.RunLogger, ["log_metrics", "save", "finalize"]),
        "the config, the scores and the test span's picture": (tensorboard, ["log_config", "log_results"]),
    }
    for part, (owner, names) in parts.items():
        for name in names:
            setattr(owner, name, timed(part, getattr(owner, name)))
    with tempfile.TemporaryDirectory() as out, redirect_stdout(sys.stderr):
        if failure := lfnet(["train", *overrides, f"out={out}/run"]):
            sys.exit(failure)
    whole = time.process_time()
    seconds = {part: spent[part] for part in parts} | {"all logging": spent.total(), "the run": whole}
    rows = [[part, f"{taken:.2f}", f"{taken / whole:.1%}"] for part, taken in seconds.items()]
    return markdown(["", "CPU seconds", "share"], rows)


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"
    print(main(sys.argv[1:]))
