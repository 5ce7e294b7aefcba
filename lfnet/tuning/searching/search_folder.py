"""A search's folder. `search.json` says which search it holds, so that only that one resumes it."""

import hashlib
import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lfnet.errors import LfnetError, warn
from lfnet.files import remove, write_text
from lfnet.job import Job, Source
from lfnet.plugins import source_digest
from lfnet.run import run
from lfnet.storage import run_folder
from lfnet.tuning.searching.options import SearchOptions
from lfnet.tuning.searching.space import Space

FORMAT = 1
RECORD, STUDY, TRIALS, PLOT = "search.json", "study.db", "trials.csv", "convergence.png"
EVENTS, BEST_RUN, BEST = "tensorboard", "best", "best.yaml"
# best.yaml comes last: a folder that has it holds a finished search.
ENTRIES = (STUDY, f"{STUDY}-journal", TRIALS, EVENTS, PLOT, BEST_RUN, BEST)
OPEN_SETTINGS = ("trainer", "space", "options", "per_mode")  # in these, an added key makes it another search


def describe(job: Job, source: Source, space: Space, options: SearchOptions) -> dict[str, Any]:
    """All that the trials' values depend on, as JSON would give it back."""
    settings: dict[str, Any] = {
        "job": {key: value for key, value in job.config().items() if key != "plugins"},  # which may move
        "search": options.outcome_settings() | {"space": space.spans},
        "data": run_folder.fingerprint({}, source.frame),
    }
    if code := source_digest([job.model, job.decomp, options.method, space.spans]):
        settings["code"] = code
    return json.loads(json.dumps(settings, default=_as_text))


def default_folder(settings: Mapping[str, Any], trials: int) -> Path:
    """Named after the search, so that the same command finds it again."""
    job = run_folder.without_later_keys(settings["job"])
    digest = hashlib.sha256(json.dumps([{**settings, "job": job}, trials]).encode()).hexdigest()
    names = (settings["search"]["method"], job["model"]["name"], job["decomp"]["name"], digest[:8])
    return Path("runs", "_".join(["search", *names]))


def claim(folder: Path, settings: Mapping[str, Any], overwrite: bool) -> str:
    """Returns the name of the folder's study. Call it with the folder locked."""
    record = _record_in(folder)
    if record is None:
        if taken := [name for name in (RECORD, *ENTRIES) if os.path.lexists(folder / name)]:
            raise LfnetError(
                f"{folder} is no search's folder, but has its own {taken[0]}. Give another out=."
            )
    else:
        difference = _difference({key: record.get(key) for key in settings}, settings, "")
        if difference and not overwrite:
            raise LfnetError(
                f"{folder} holds a search with {difference}. Repeat its command to resume it, give another "
                "out=, or add overwrite=true."
            )
        if not difference and not (overwrite and (folder / BEST).exists()):
            if "adapt" not in record["job"]["model"]:
                warn(
                    f"An earlier lfnet began the search in {folder}, with models that have changed since. Its "
                    "trials are kept, but new ones would score differently. Add overwrite=true to begin again."
                )
            return record["study"]
        for name in ENTRIES:
            remove(folder / name)
    # Searches that share a database must not share a study.
    study = f"lfnet-{uuid.uuid4().hex[:12]}"
    record = {"format": FORMAT, "study": study, **settings}
    write_text(folder / RECORD, json.dumps(record, indent=1, ensure_ascii=False) + "\n")
    return study


def run_once(job: Job, source: Source, folder: Path, overwrite: bool, quiet: bool) -> None:
    """Runs the job, unless the folder holds this very run, finished."""
    if not run_folder.holds_finished(folder, run_folder.fingerprint(job.config(), source.frame)):
        run(job, folder, overwrite, quiet)


def _as_text(value: object) -> str:
    """A callback's own text has its address, which is never the same twice."""
    return type(value).__name__ if " at 0x" in str(value) else str(value)


def _record_in(folder: Path) -> dict[str, Any] | None:
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(record, dict) or "format" not in record:
        return None
    if record["format"] != FORMAT:
        raise LfnetError(
            f"{folder} holds a search of format {record['format']}, and this lfnet reads format {FORMAT}. "
            "Upgrade lfnet, or give another out=."
        )
    return record if "study" in record else None


def _difference(stored: Any, wanted: Any, key: str) -> str | None:
    """The first setting that differs. Those that a later lfnet added count only if they are put to use."""
    name = key.removeprefix(".").removeprefix("job.")
    if isinstance(stored, dict) and isinstance(wanted, dict):
        later = run_folder.LATER_KEYS
        stored = {part: later[f"{name}.{part}"] for part in wanted if f"{name}.{part}" in later} | stored
        parts = [*stored, *wanted] if any(word in OPEN_SETTINGS for word in key.split(".")) else list(stored)
        found = (_difference(stored.get(part), wanted.get(part), f"{key}.{part}") for part in parts)
        return next(filter(None, found), None)
    if stored == wanted:
        return None
    if key in (".data", ".code"):  # digests, which would tell the user nothing
        return f"other {name}"
    return f"{name}={json.dumps(stored)}, not {json.dumps(wanted)}"
