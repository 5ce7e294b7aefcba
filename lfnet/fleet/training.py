"""A fleet's run, start to finish: the sample and its network, each series on the workers, the totals, the report."""

import hashlib
import json
import os
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from lfnet.data.forecast_table import forecast_csv
from lfnet.data.splits import moment
from lfnet.ensemble.ensemble import Ensemble
from lfnet.ensemble.lineup import Lineup
from lfnet.errors import LfnetError, require_whole
from lfnet.evaluation.backtesting import check_refit
from lfnet.files import remove, replacing, write_text
from lfnet.fleet import each_series, report, scores, tables
from lfnet.fleet.each_series import Plan
from lfnet.fleet.folder import FleetFolder, shared_model
from lfnet.fleet.hierarchy import Hierarchy
from lfnet.fleet.reconciliation import reconciled
from lfnet.fleet.sample import Sample
from lfnet.fleet.sources import Sources, opened, refuse_among_data
from lfnet.fleet.spreading import spread, started
from lfnet.fleet.summing import built_sources, summed
from lfnet.fleet.totals import Totals
from lfnet.job import Job, Source, reading_options_in
from lfnet.members.base import Examples, Member
from lfnet.members.daily import fitted_member
from lfnet.members.pretrained import context_of
from lfnet.progress import progress_bar
from lfnet.report import terminal
from lfnet.report.facts import Facts, run_facts
from lfnet.storage import run_folder
from lfnet.tuning.workers.pool import Workers, check_workers

SAMPLE = "sample.json"  # is there once the sample's models are saved


@dataclass(frozen=True)
class Asked:
    """The arguments of `Fleet.train`."""

    hierarchy: str | os.PathLike[str] | None
    sample: int
    workers: int | None
    scheduler: str | None
    overwrite: bool
    quiet: bool


def train(job: Job, out: str | os.PathLike[str] | None, asked: Asked) -> Path:
    began, config = time.perf_counter(), _checked(job, asked)
    if out is not None:
        run_folder.check_free(Path(out), asked.overwrite)
    data, show = config["data"], (lambda _: None) if asked.quiet else terminal.show_facts
    refuse_among_data(out, data["path"])
    with opened(data["path"], reading_options_in(data), asked.hierarchy) as sources:
        hierarchy = Hierarchy.read(asked.hierarchy, sources.places) if asked.hierarchy else Hierarchy()
        facts: Facts = {"data": [str(data["path"]), f"{len(sources.places):,} series"]}
        show(facts := facts | ({"levels": hierarchy.describe()} if hierarchy.parts else {}))
        folder = run_folder.new_folder("fleet") if out is None else Path(out)
        identity = f"{run_folder.fingerprint(config, pd.DataFrame())} {sources.stamp} {asked.sample}"
        identity = hashlib.sha256(identity.encode()).hexdigest()[:16]
        # Only a pretrained member has a use for a GPU on the workers.
        device = job.trainer.get("accelerator") if context_of(Lineup.of(job.model).members) else "cpu"
        with (
            run_folder.resumable(folder, out is not None),
            run_folder.working_in(folder, config, identity, asked.overwrite, repeatable=False) as work,
            started(asked.workers, asked.scheduler, len(sources.places), {"accelerator": device}) as workers,
        ):
            scratch, models = (work.absolute() / name for name in (run_folder.CHECKPOINTS, "model"))
            plan = Plan(models, scratch, config, [])
            if not (scratch / SAMPLE).exists():
                sample = Sample.drawn(workers, sources, data, asked.sample, job.seed)
                _fit_sample(job, sample, plan, lambda found: show(found | {"run folder": str(folder)}))
            else:
                show({"run folder": f"{folder}, resuming"})
            fitted = json.loads((scratch / SAMPLE).read_text(encoding="utf-8"))
            plan = replace(plan, split=fitted["split"])
            metrics = _each_series(workers, sources, hierarchy, plan)
            metrics["seconds"] = {"total": time.perf_counter() - began}
            write_text(work / "report.html", report.report_page(facts | fitted["facts"], metrics))
            write_text(work / run_folder.METRICS, json.dumps(metrics, indent=1, ensure_ascii=False) + "\n")
            remove(scratch)
    if not asked.quiet:
        report.show_scores(metrics)
        terminal.say()
        terminal.say(
            f"Done in {metrics['seconds']['total']:.0f} s. The report is {folder / 'report.html'}. Next:",
            "bold",
        )
        terminal.say(f"  {terminal.command('lfnet', 'update', folder, data['path'], '-o', 'service')}")
    return folder


def _checked(job: Job, asked: Asked) -> dict[str, Any]:
    config = job.config()
    check_refit(**config["refit"], protocol=job.protocol)
    check_workers(asked.workers, asked.scheduler, "--")
    require_whole("--sample", asked.sample)
    if config["data"]["path"] is None:
        raise LfnetError("A fleet needs data.path: a folder of load files, or a Parquet data set.")
    if job.protocol != "causal" or config["refit"]["mode"] != "update":
        raise LfnetError(
            "A fleet is causal, and its network trains once. Drop protocol=paper and refit.mode=retrain."
        )
    return config


def _fit_sample(job: Job, sample: Sample, plan: Plan, show: Any) -> None:
    """Saves its model, which also serves the series that are too short for their own, and that model's first fit."""
    from lfnet.report.loggers import check_loggers, run_loggers

    check_loggers(job.logger, job.trainer)
    lineup, first_fit = Lineup.of(job.model), dict[str, Member]()
    frame, split = sample.split(job, plan.config["data"])
    forecaster = job.forecaster(Source(frame, "", [], sample.reading))
    data = forecaster.datamodule(frame, split=split)
    facts = {"sample": f"{len(sample.frames):,} series, {len(frame):,} rows", **run_facts(plan.config, data)}
    show(facts)

    def remembered(member: Member, examples: Examples, daily: bool) -> Member:
        return first_fit.setdefault(member.name, fitted_member(member, examples, daily))

    with run_loggers(plan.config, plan.scratch.parent) as logs:
        trainer = {**forecaster.trainer, "logger": logs.of_training}
        forecaster._fitted = model = Ensemble.fit(data, lineup, trainer, plan.scratch, remembered)
    forecaster.save(shared_model(plan.models))
    forecaster._fitted = replace(
        model, members={key: first_fit[one.name] for key, one in model.members.items()}
    )
    forecaster.save(plan.first_fit)
    write_text(plan.scratch / SAMPLE, json.dumps({"split": split, "facts": facts}))
    (plan.scratch / "series.ckpt").touch()  # a folder with a checkpoint is not given to another run unasked


def _each_series(workers: Workers, sources: Sources, hierarchy: Hierarchy, plan: Plan) -> dict[str, Any]:
    """Fits and backtests those that are not finished. Returns the metrics."""
    failed = dict(sources.unread)

    def judged(index: pd.DatetimeIndex) -> Any:
        return index < moment("data.split", plan.split[1], index)

    totals = summed(
        workers, sources, hierarchy, plan.models, partial(each_series.read_in_training, plan), judged
    )
    for part, title in ((sources, "Fitting each series"), (built_sources(totals), "Fitting the totals")):
        part = part.only([name for name in part.places if not plan.result_file(name).exists()])
        for name, outcome in spread(workers, part, partial(each_series.trained, plan), title):
            if outcome.failure:
                failed[name] = outcome.failure
    finished = [name for name in (*sources.places, *totals.frames) if plan.result_file(name).exists()]
    if not finished:
        raise LfnetError(f"No series could be fitted. {min(failed)}: {failed[min(failed)]}")
    for name in sorted(set(hierarchy.levels) - {*finished, *failed}):
        failed[name] = "The hierarchy names it, and the data has no load for it."
    found, span = _written(finished, totals, plan)
    for name in found:
        stored: dict[str, Any] = {
            "own_model": False,
            "weights": {},
            "notes": ["It has no forecast of its own: this is its parts' sum."],
        }
        if name in finished:
            stored = json.loads(plan.result_file(name).read_text(encoding="utf-8"))
        found[name] |= stored
    column = sources.tables.column if sources.tables else None
    FleetFolder(plan.models, finished, totals.hierarchy, column, sources.passed_over).write()
    return {
        "fleet_format": scores.FORMAT,
        "test": span,
        **scores.fleet_scores(found, totals.hierarchy),
        "failed": failed,
    }


def _written(
    names: Iterable[str], totals: Totals, plan: Plan
) -> tuple[dict[str, dict[str, Any]], Mapping[str, str]]:
    """Writes `forecasts.csv`, a series at a time. Returns the scores of each, and the span of all."""
    zone = each_series.loaded(shared_model(plan.models)).fitted.preprocessor.timezone
    files, found, times = {name: plan.table_file(name) for name in names}, dict[str, Any](), []

    def table_of(name: str) -> pd.DataFrame | None:
        return tables.load(files[name]) if name in files else None

    with (
        replacing(plan.scratch.parent / "forecasts.csv") as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
        progress_bar("Scoring", len(files)) as advance,
    ):
        for name, table in reconciled(totals, files, table_of):
            rows = tables.for_users(table, name, zone)
            text = forecast_csv(rows)
            file.write(text.partition("\n")[2] if found else text)
            found[name] = dict(scores.series_scores(table))
            times += [rows["timestamp"].min(), rows["timestamp"].max()]
            advance(name in files)
    return found, {"start": min(times).isoformat(), "end": max(times).isoformat()}
