"""The papers' optimizers beside TPE and random search, at equal trials on one small tuning task.

    python -m scripts.benchmarks.tuning DATA OUT

The task is a plain LSTM, one hour ahead on ten weeks of isone.csv.
"""

import json
from pathlib import Path

import numpy as np
import optuna
from scipy import stats

from lfnet.job import Job
from lfnet.tuning.searching.driver import Driver, run_trials
from lfnet.tuning.searching.objective import Objective
from lfnet.tuning.searching.options import SearchOptions
from lfnet.tuning.searching.space import Space
from lfnet.tuning.searching.tasks import Tasks
from lfnet.tuning.workers import pool as workers
from scripts.benchmarks.runs import markdown, parser_for

METHODS = ("msfoa", "nrbo", "sparrow", "clssa", "ifla", "tpe", "random")
SPACE = {
    "model.lr": {"low": 1e-3, "high": 0.3, "log": True},
    "model.weight_decay": {"low": 1e-6, "high": 0.1, "log": True},
    "model.hidden": {"low": 4, "high": 48},
    "model.dropout": {"low": 0.0, "high": 0.5},
}


def job_for(data: Path, seed: int) -> Job:
    return Job(
        data={"path": data / "isone.csv", "start": "2006-05-01", "end": "2006-07-09"},
        task={"name": "one_step", "window": 6},
        decomp="none",
        model={"head": "plain", "loss": "mse", "optimizer": "adam", "blend": False, "batch_size": 32},
        trainer={"max_steps": 60},
        seed=seed,
    )


def trial_values(job: Job, method: str, trials: int) -> list[float | None]:
    """The loop of `search`, without its folder and its final run."""
    options = SearchOptions(method, trials, "rmse", None, {}, False, False, None, 1, None)
    study = optuna.create_study()
    objective, space = Objective.of(job, job.read(), "rmse"), Space.parse(SPACE, job.config())
    with workers.started(1, None, job.trainer) as pool:
        run_trials([Driver(study, None, objective, space, options, lambda _: None)], Tasks(pool))
    return [trial.value for trial in study.trials]


def table(best: dict[str, np.ndarray]) -> str:
    """`best[method]` has each seed's lowest RMSE. A seed trains alike under all methods, so they are paired."""
    ranks = dict(zip(best, stats.rankdata(list(best.values()), axis=0).mean(axis=1), strict=True))
    rows = []
    for method in sorted(best, key=lambda method: best[method].mean()):
        own, gap = best[method], best[method] - best["random"]
        margin = stats.t.ppf(0.975, len(gap) - 1) * stats.sem(gap)
        against = "" if method == "random" else f"{gap.mean():+.1f} ± {margin:.1f}"
        rows.append(
            [f"`{method}`", f"{own.mean():.1f} ± {own.std(ddof=1):.1f}", against, f"{ranks[method]:.1f}"]
        )
    return markdown(["search", "best RMSE, mean ± sd", "against random, 95% interval", "mean rank"], rows)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="two or more")
    parser.add_argument("--trials", type=int, default=20)
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    arguments.out.mkdir(parents=True, exist_ok=True)
    best: dict[str, list[float]] = {method: [] for method in METHODS}
    for seed in range(arguments.seeds):
        for method in METHODS:
            record = arguments.out / f"{method}_{arguments.trials}_trials_seed_{seed}.json"
            if not record.exists():
                values = trial_values(job_for(arguments.data, seed), method, arguments.trials)
                record.write_text(json.dumps(values), encoding="utf-8")
            best[method].append(min(filter(None, json.loads(record.read_text(encoding="utf-8")))))
    print(table({method: np.array(values) for method, values in best.items()}))


if __name__ == "__main__":
    main()
