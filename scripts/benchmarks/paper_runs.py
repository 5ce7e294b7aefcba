"""The runs behind the papers' page: their names and overrides, how they train, and what is kept of each."""

import contextlib
import re
import sys
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from lfnet import cli
from lfnet.cli.hydra_app import compose
from scripts.benchmarks.paper_studies import DEFAULTS, STUDIES, Row, Study
from scripts.benchmarks.runs import finished, metrics_in

SEEDS = 3
BASELINES = ("ridge", "persistence")


def row_overrides(study: Study, row: Row) -> list[str]:
    experiment = [] if row is DEFAULTS else [f"experiment={study.experiment}"]
    return [*experiment, *study.span.split(), *row.overrides.split()]


@cache
def _decomposes(*overrides: str) -> bool:
    return compose(overrides)["decomp"]["name"] != "none"


def protocols(study: Study, row: Row) -> list[str]:
    """Without a decomposition the two are one."""
    return (
        ["paper", "causal"] if row is not DEFAULTS and _decomposes(*row_overrides(study, row)) else ["causal"]
    )


def run_name(study: Study, row: Row, protocol: str, seed: int) -> str:
    return f"{study.name}/{re.sub(r'[^a-z]+', '_', row.label.lower()).strip('_')}/{protocol}/{seed}"


def planned(data: Path) -> Iterator[tuple[str, list[str]]]:
    """Each run's name and overrides, a seed at a time."""
    for seed in range(SEEDS):
        for study in STUDIES:
            for row in [*study.rows, DEFAULTS]:
                for protocol in protocols(study, row):
                    own = [f"data.path={data / study.file}", f"protocol={protocol}", f"seed={seed}"]
                    yield run_name(study, row, protocol, seed), [*row_overrides(study, row), *own]


def train(folder: Path, overrides: list[str]) -> dict[str, Any]:
    """In this process, since many of the runs take less time than importing Lightning."""
    print(f"lfnet train {' '.join(overrides)}", file=sys.stderr, flush=True)
    started = time.process_time()
    with contextlib.redirect_stdout(sys.stderr):
        if not finished(folder) and (code := cli.main(["train", *overrides, f"out={folder}"])):
            sys.exit(code)
    metrics = metrics_in(folder)
    scores = metrics["scores"]
    return {
        **{measure: scores["forecast"][measure] for measure in ("mae", "rmse", "mape")},
        **{f"{name}_{measure}": scores[name][measure] for name in BASELINES for measure in ("mae", "rmse")},
        "validation_rmse": metrics["validation"]["forecast"]["rmse"],
        "scored": metrics["test"]["scored"],
        "decomposition": metrics["decomposition"],
        "cpu_seconds": time.process_time() - started,
    }
