"""The tables of docs/research/papers.md: the experiments under both protocols, and on ten weeks of each set.

    python -m scripts.benchmarks.papers DATA OUT [--only PATTERN] [--seeds N]

A run's name is EXPERIMENT/ROW/PROTOCOL/SEED or weeks/EXPERIMENT/SET. The tables show every finished run.
"""

import contextlib
import json
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean, stdev
from typing import Any

from lfnet import cli
from lfnet.cli.hydra_app import compose
from scripts.benchmarks.paper_studies import STUDIES, Row, Study
from scripts.benchmarks.runs import finished, markdown, metrics_in, parser_for

DEFAULTS = Row("lfnet's defaults", "task=one_step")
TEN_WEEKS = {
    "australia": ("2010-03-01", "2010-05-09"),
    "isone": ("2006-05-01", "2006-07-09"),
    "victoria": ("2014-01-06", "2014-03-16"),
    "panama": ("2018-03-05", "2018-05-13"),
    "china_area1": ("2014-06-02", "2014-08-10"),
    "delhi": ("2018-05-07", "2018-07-15"),
}
CPU_SECONDS = "cpu_seconds.json"

Metrics = dict[str, Any]
Runs = Iterator[tuple[str, list[str]]]  # a name and its overrides


def row_overrides(study: Study, row: Row) -> list[str]:
    experiment = [] if row is DEFAULTS else [f"experiment={study.experiment}"]
    return [*experiment, *study.span.split(), *row.overrides.split()]


def protocols(study: Study, row: Row) -> list[str]:
    """Without a decomposition the two are one."""
    decomposes = row is not DEFAULTS and compose(row_overrides(study, row))["decomp"]["name"] != "none"
    return ["paper", "causal"] if decomposes else ["causal"]


def row_name(study: Study, row: Row) -> str:
    return f"{study.experiment}/{re.sub(r'[^a-z]+', '_', row.label.lower()).strip('_')}"


def study_runs(data: Path, seed: int) -> Runs:
    for study in STUDIES:
        for row in [*study.rows, DEFAULTS]:
            for protocol in protocols(study, row):
                own = [f"data.path={data / study.file}", f"protocol={protocol}", f"seed={seed}"]
                yield f"{row_name(study, row)}/{protocol}/{seed}", [*row_overrides(study, row), *own]


def ten_week_runs(data: Path) -> Runs:
    for study in STUDIES:
        for name, (start, end) in TEN_WEEKS.items():
            span = [f"data.path={data / name}.csv", f"data.start={start}", f"data.end={end}"]
            yield f"weeks/{study.experiment}/{name}", [f"experiment={study.experiment}", *span]


def train(folder: Path, overrides: list[str]) -> None:
    """In this process, since many of the runs take less time than importing Lightning."""
    print(f"lfnet train {' '.join(overrides)}", file=sys.stderr, flush=True)
    started = time.process_time()
    with contextlib.redirect_stdout(sys.stderr):
        if code := cli.main(["train", *overrides, f"out={folder}"]):
            sys.exit(code)
    (folder / CPU_SECONDS).write_text(json.dumps(time.process_time() - started), encoding="utf-8")


def results(out: Path, pattern: str) -> list[Metrics]:
    found = []
    for folder in sorted(out.glob(pattern)):
        if finished(folder) and (folder / CPU_SECONDS).exists():
            cpu = json.loads((folder / CPU_SECONDS).read_text(encoding="utf-8"))
            found.append(metrics_in(folder) | {"cpu": cpu})
    return found


def errors(runs: list[Metrics], of: str = "forecast") -> str:
    """MAE / RMSE; over several seeds their means, the RMSE's standard deviation and the number of seeds."""
    if not runs:
        return "not run"
    mae, rmse = ([run["scores"][of][measure] for run in runs] for measure in ("mae", "rmse"))
    spread = f" ± {stdev(rmse):.1f} ({len(runs)})" if len(runs) > 1 else ""
    return f"{mean(mae):.1f} / {mean(rmse):.1f}{spread}"


def study_table(study: Study, out: Path) -> str:
    lines, spans = [], set()
    for row in [*study.rows, DEFAULTS]:
        runs = {name: results(out, f"{row_name(study, row)}/{name}/*") for name in protocols(study, row)}
        every = [run for own in runs.values() for run in own]
        if not every:
            continue
        spans |= {(run["test"]["start"], run["test"]["end"], run["test"]["scored"]) for run in every}
        reported = "{:.1f} / {:.1f}".format(*row.reported) if row.reported else ""
        paper = errors(runs["paper"]) if "paper" in runs else ""
        seconds = f"{mean(run['cpu'] for run in every):.0f}"
        lines.append([row.label, reported, paper, errors(runs["causal"]), seconds])
    if baselines := results(out, f"{row_name(study, DEFAULTS)}/causal/*")[:1]:
        lines += [[name, "", "", errors(baselines, name), ""] for name in ("ridge", "persistence")]
    table = [["model", "reported", "`protocol=paper` (leaks)", "`protocol=causal`", "CPU s"], *lines]
    filled = [column for column in zip(*table, strict=True) if any(column[1:])]
    if not filled:
        return f"{study.experiment}: not run\n"
    headers, *rows = zip(*filled, strict=True)
    scored = "; ".join(f"{count} loads from {start} to {end}" for start, end, count in sorted(spans))
    return f"{study.experiment}, MAE / RMSE on {scored}\n\n{markdown(headers, rows)}"


def ten_week_table(out: Path) -> str:
    def cell(runs: list[Metrics]) -> str:
        return "".join(f"{run['scores']['forecast']['mape']:.2f} ({run['cpu']:.0f} s)" for run in runs)

    rows = [
        [f"`{study.experiment}`", *(cell(results(out, f"weeks/{study.experiment}/{n}")) for n in TEN_WEEKS)]
        for study in STUDIES
    ]
    return f"MAPE in % on ten weeks, causal\n\n{markdown(['experiment', *TEN_WEEKS], rows)}"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", default="", help="train only the runs whose name holds this pattern")
    arguments = parser.parse_args()
    data, out = arguments.data, arguments.out
    planned = [run for seed in range(arguments.seeds) for run in study_runs(data, seed)]
    for name, overrides in [*planned, *ten_week_runs(data)]:
        if re.search(arguments.only, name) and not results(out, name):
            train(out / name, overrides)
    print(*(study_table(study, out) for study in STUDIES), ten_week_table(out), sep="\n")


if __name__ == "__main__":
    main()
