"""A saved fleet's forecast and its update."""

import os
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from lfnet.data.forecast_table import GUESSED
from lfnet.data.reading.findings import listing
from lfnet.errors import LfnetError, warn
from lfnet.files import replacing
from lfnet.fleet import each_series, tables
from lfnet.fleet.folder import FleetFolder, shared_model
from lfnet.fleet.reconciliation import reconciled
from lfnet.fleet.sources import Sources, opened
from lfnet.fleet.spreading import Outcome, spread, started
from lfnet.fleet.summing import built_sources, summed
from lfnet.fleet.totals import Totals
from lfnet.storage.model_files import FLEET
from lfnet.tuning.workers.pool import Workers, check_workers

MOST_NOTES = 10


@contextmanager
def at_work(
    fleet: FleetFolder, data: Any, workers: int | None, scheduler: str | None, reading: Mapping[str, Any]
) -> Iterator[tuple[Workers, Sources, Totals]]:
    check_workers(workers, scheduler, "--")
    if not isinstance(data, str | os.PathLike):
        raise LfnetError("A fleet's workers read its data themselves. Give a folder, or a Parquet data set.")
    model = each_series.loaded(shared_model(fleet.path)).fitted
    with opened(
        data, reading, *(Path(data, name) for name in fleet.passed_over), usual_column=fleet.column
    ) as sources:
        device = {"accelerator": "auto" if model.context else "cpu"}
        with started(workers, scheduler, len(sources.places), device) as crew:
            if doubled := sorted(fleet.hierarchy.built.intersection(sources.places)):
                warn(
                    f"The fleet builds {listing(doubled, 5)} from other series, and passes over the data's own."
                )
                sources = replace(
                    sources.only([n for n in sources.places if n not in doubled]), unread=sources.unread
                )
            read = partial(each_series.read_in_service, fleet.path)
            yield crew, sources, summed(crew, sources, fleet.hierarchy, fleet.path, read)


def predict(
    fleet: FleetFolder, workers: Workers, sources: Sources, totals: Totals, asked: dict[str, Any]
) -> pd.DataFrame:
    def forecasts(part: Sources, **changes: Any) -> dict[str, Outcome]:
        return dict(
            spread(workers, part, partial(each_series.forecast, fleet.path, asked | changes), "Forecasting")
        )

    outcomes = forecasts(sources)
    origins = {name: found.result["origin"].iloc[0] for name, found in outcomes.items() if not found.failure}
    if not origins:
        raise _none_of(outcomes, "forecast")
    # A late feed would forecast another day than the others.
    origin = max(Counter(origins.values()).items(), key=lambda item: item[::-1])[0]
    if asked["origin"] is None:
        outcomes |= forecasts(
            sources.only([name for name in outcomes if origins.get(name) != origin]), origin=origin
        )
    outcomes |= forecasts(built_sources(totals), origin=asked["origin"] or origin)
    _note(fleet, sources, outcomes, "No forecast")

    found = {name: tables.keyed(one.result) for name, one in outcomes.items() if not one.failure}
    guesses = {name: table.pop(GUESSED) for name, table in found.items() if GUESSED in table}
    parts = []
    for name, table in reconciled(totals, found, found.get):
        parts.append(rows := tables.for_users(table, name, origin.tz))
        if guesses:
            marks = guesses.get(name, pd.Series(dtype=object)).reindex(table.index).fillna("")
            rows.insert(rows.shape[1] - 1, GUESSED, marks.to_numpy())
    if summed_only := [rows["series"].iloc[0] for rows in parts if rows["series"].iloc[0] not in found]:
        warn(f"In its place, {listing(summed_only, MOST_NOTES)} gets the sum of its parts' forecasts.")
    return pd.concat(parts, ignore_index=True)


def update(fleet: FleetFolder, workers: Workers, sources: Sources, totals: Totals) -> dict[str, str]:
    """For each series that has learned from the data, the instant before which it knows the load."""
    outcomes: dict[str, Outcome] = {}
    for part in (sources, built_sources(totals)):
        outcomes |= spread(workers, part, partial(each_series.updated, fleet.path), "Updating")
    failed = {name: one for name, one in outcomes.items() if one.failure}
    if failed and not any(one.result for one in outcomes.values()):
        raise _none_of(failed, "updated")
    _note(fleet, sources, outcomes, "No update")
    return {name: one.result for name, one in outcomes.items() if one.result}


@contextmanager
def copied(fleet: FleetFolder, out: str | os.PathLike[str] | None) -> Iterator[FleetFolder]:
    """The fleet to update: itself, or a copy that takes the place of `out` once it is whole."""
    target = fleet.path if out is None else Path(out).expanduser()
    if target.resolve() == fleet.path.resolve():
        yield fleet
        return
    is_free = not target.exists() or (target.is_dir() and not any(target.iterdir()))
    is_fleet = (target / FLEET).exists() and {e.name for e in target.iterdir()} <= {FLEET, "shared", "series"}
    if not (is_free or is_fleet) or target.resolve().is_relative_to(fleet.path.resolve()):
        raise LfnetError(
            f"{target} is no place for a fleet's models alone. Save into a folder of its own, such as service."
        )
    with replacing(target) as draft:
        shutil.copytree(fleet.path, draft)
        yield replace(fleet, path=draft)


def _none_of(outcomes: Mapping[str, Outcome], done: str) -> LfnetError:
    name, first = next(iter(outcomes.items()))
    return LfnetError(f"None of {len(outcomes):,} series can be {done}. {name}: {first.failure}")


def _without_name(line: str, name: str) -> str:
    """So that the same note on a thousand series is one."""
    line = line.replace(f"series {name!r}", "this series")
    return line.replace(f" for {name!r}", "").replace(f" of {name!r}", "")


def _note(fleet: FleetFolder, sources: Sources, outcomes: Mapping[str, Outcome], lacking: str) -> None:
    """Each cause once, with the series that have it."""
    for file, cause in sources.unread.items():
        warn(f"{file} is passed over. {cause}")
    if absent := [name for name in fleet.series if name not in outcomes]:
        warn(f"{lacking} for {listing(absent, MOST_NOTES)}: not in the data, and so in no sum.")
    failures, notes = (defaultdict[str, list[str]](list) for _ in range(2))
    for name, outcome in outcomes.items():
        for line in [outcome.failure] if outcome.failure else outcome.notes:
            (failures if outcome.failure else notes)[_without_name(line, name)].append(name)
    for found, lead in ((failures, f"{lacking} for"), (notes, "For")):
        lines = sorted(found, key=lambda line: -len(found[line]))
        for line in lines[:MOST_NOTES]:
            warn(f"{lead} {listing(found[line], MOST_NOTES)}: {line}")
        if others := sorted({name for line in lines[MOST_NOTES:] for name in found[line]}):
            warn(
                f"{lead} {listing(others, 100)}: {'other causes' if found is failures else 'more notes'}, not shown."
            )
