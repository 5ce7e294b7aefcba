"""One command's work in a search's folder: check, try, then train the best settings as a run."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import optuna
from optuna import Study
from optuna.storages import RDBStorage
from optuna.trial import FrozenTrial

from lfnet.errors import warn
from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.files import csv_text, remove, write_text
from lfnet.job import Job, Source
from lfnet.report import terminal
from lfnet.report.search import Row, SearchReport
from lfnet.storage import run_folder
from lfnet.tuning.searching import database, search_folder
from lfnet.tuning.searching.driver import Driver, run_trials
from lfnet.tuning.searching.duration import Countdown
from lfnet.tuning.searching.objective import Objective, for_mode, forget_data, tuned
from lfnet.tuning.searching.options import SearchOptions
from lfnet.tuning.searching.preflight import preflight
from lfnet.tuning.searching.results import (
    SearchResult,
    Studies,
    best_trial,
    finished_rows,
    trial_row,
    trials_table,
)
from lfnet.tuning.searching.retries import current_trials, due_again, has_nothing_to_keep
from lfnet.tuning.searching.space import Space
from lfnet.tuning.searching.tasks import Tasks
from lfnet.tuning.searching.untuned import Untuned
from lfnet.tuning.workers.pool import ThisProcess, Workers


@dataclass
class Session:
    job: Job
    source: Source
    space: Space
    options: SearchOptions
    folder: Path
    quiet: bool
    workers: Callable[[], Workers]  # starts them, unless they are running

    @cached_property
    def report(self) -> SearchReport:
        events, leaks = self.folder / search_folder.EVENTS, self.job.protocol == "paper"
        return SearchReport(events, self.options.method, self.options.objective, leaks, self.quiet)

    def run(self, settings: Mapping[str, Any], overwrite: bool) -> SearchResult:
        options, folder = self.options, self.folder
        try:
            objective = Objective.of(self.job, self.source, options.objective)
            objective, modes = preflight(objective, self.space, options)
            if options.storage is not None:
                with database.opened(options.storage, folder):
                    pass  # a wrong URL must fail before `overwrite` clears anything
            with run_folder.locked(folder):
                name = search_folder.claim(folder, settings, overwrite)
                with database.opened(options.storage, folder / search_folder.STUDY) as store:
                    studies = {
                        m: self._study(store, name if m is None else f"{name}-mode-{m}") for m in modes
                    }
                    untuned = Untuned(studies[modes[0]], objective)
                    return self._conclude(studies, untuned, self._try_all(studies, untuned, objective))
        finally:
            forget_data()

    def _study(self, store: RDBStorage, name: str) -> Study:
        create = partial(optuna.create_study, storage=store, study_name=name, load_if_exists=True)
        study = create()
        attributes = {"warning": LEAK_LABEL} if self.report.leaks else {}
        if due_again(current_trials(study)):
            remove(self.report.events)  # the report writes those of the other trials again
        if has_nothing_to_keep(study):
            attributes = study.user_attrs
            optuna.delete_study(study_name=name, storage=store)
            study = create()
        for key, value in attributes.items():
            study.set_user_attr(key, value)
        return study

    def _try_all(self, studies: Studies, untuned: Untuned, objective: Objective) -> Tasks:
        def write_table() -> list[Row]:
            if rows := finished_rows(studies):
                table = trials_table(rows, self.space, self.report.leaks)
                write_text(self.folder / search_folder.TRIALS, csv_text(table))
            return rows

        def on_finished(mode: int | None, trial: FrozenTrial) -> None:
            rows = write_table()
            self.report.trial(trial_row(trial, mode))
            countdown.after(len(rows), [row.seconds for row in rows if row.seconds])

        due = _due_again(studies)
        done = [row for row in finished_rows(studies) if (row.mode, row.number) not in due]
        self.report.start(
            self.source.title, self.space.spans, self.options.trials, len(studies), self.folder, done
        )
        write_table()
        drivers = [
            Driver(study, mode, objective, self.space, self.options, partial(on_finished, mode))
            for mode, study in studies.items()
        ]
        summary = self.folder / search_folder.BEST
        has_trials = untuned.is_due or any(driver.has_work() for driver in drivers)
        if not has_trials and (summary.exists() or self.options.scheduler):
            return Tasks(ThisProcess())
        tasks = Tasks(self.workers())
        countdown = Countdown(self.options.trials * len(studies), tasks.workers.size, self.report.say)
        if not self.quiet:
            countdown.before(len(done), objective, self.space, drivers[0].mode, tasks)
        remove(summary)
        run_trials(drivers, tasks, untuned)
        return tasks

    def _conclude(self, studies: Studies, untuned: Untuned, tasks: Tasks) -> SearchResult:
        folder, report, rows = self.folder, self.report, finished_rows(studies)
        bests = {mode: best_trial(study) for mode, study in studies.items()}
        params: dict[str, Any] = {}
        for mode, trial in bests.items():
            params |= for_mode(self.job, self.space.values(trial.params), mode)
        best_job = tuned(self.job, params)
        self._train_best(best_job, tasks)
        report.plot(rows, untuned.value, folder / search_folder.PLOT)
        # Each mode's trials know only that mode's loss.
        value = (
            bests[None].values[0]
            if None in bests
            else self._metrics()["validation"]["forecast"][report.measure]
        )
        table = trials_table(rows, self.space, report.leaks)
        result = SearchResult(folder, best_job, params, value, untuned.value, table)
        summary = {
            "format": search_folder.FORMAT,
            "leaks_future": report.leaks,
            **({"warning": LEAK_LABEL} if report.leaks else {}),
            "objective": report.measure,
            "value": value,
            "untuned": result.untuned,
            "gain": result.gain,
            "params": params,
        }
        write_text(folder / search_folder.BEST, run_folder.config_text(summary))
        report.finish(summary, folder)
        due = len(_due_again(studies))
        failed = [f"{due} of {len(rows)} trials"] if due else []
        if untuned.is_due:
            failed.append("the untuned settings")
        if failed:
            warn(f"The device failed for {' and '.join(failed)}. The same command tries them again.")
        return result

    def _train_best(self, job: Job, tasks: Tasks) -> None:
        """On a worker of this machine if there are any, since this process would take the first GPU, sound or not."""

        def show(result: object) -> None:
            if isinstance(result, Exception):
                raise result
            if not self.quiet:
                terminal.show_scores(self._metrics())

        self.report.say("\nTraining the best settings:")
        train = partial(search_folder.run_once, job, self.source, self.folder / search_folder.BEST_RUN)
        if tasks.workers.is_local:
            tasks.start(partial(train, overwrite=True, quiet=True), show)
        else:
            train(overwrite=True, quiet=self.quiet)
        tasks.wait_for_all()

    def _metrics(self) -> dict[str, Any]:
        file = self.folder / search_folder.BEST_RUN / run_folder.METRICS
        return json.loads(file.read_text(encoding="utf-8"))


def _due_again(studies: Studies) -> set[tuple[int | None, int]]:
    return {(mode, t.number) for mode, study in studies.items() for t in due_again(current_trials(study))}
