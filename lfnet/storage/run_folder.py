"""A run's folder: new, resumed or replaced, and never left holding half of a finished run."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from filelock import FileLock, Timeout

from lfnet.errors import LfnetError
from lfnet.files import escaped, refuse_file_as_folder, remove, write_text
from lfnet.plugins import source_digest

CONFIG, METRICS, CHECKPOINTS, LOGGERS = "config.yaml", "metrics.json", "checkpoints", "loggers"
# Config keys that stored runs may lack, each with the value that does what was done without it.
LATER_KEYS = {"model.correct_days": 0, "model.members": None, "decomp.centres": "uniform"} | dict.fromkeys(
    ("data.time_format", "data.sum", "data.cumulative", "data.weather_timezone")
)
# Those that are on by default, with that default: the command that began a run must still find it.
LATER_DEFAULTS = {
    "model.adapt": True,
    "model.tune": "cmaes",
    "model.tune_evaluations": 200,
    "data.zeros": "auto",
}
# metrics.json comes last: a folder that has it holds a finished run.
ENTRIES = (
    CONFIG,
    CHECKPOINTS,
    "tensorboard",
    LOGGERS,
    "model",
    "forecasts.csv",
    "example_input.csv",
    "report.html",
    METRICS,
)
HEADER = "# lfnet run "
TO_REPEAT = """\
# With these, `lfnet train --config-path /THIS/FOLDER` repeats the run in a new folder.
out: null
overwrite: false
search: {name: none}
defaults: [_self_, override hydra/hydra_logging: none, override hydra/job_logging: none]
hydra: {run: {dir: .}, output_subdir: null}
"""
REPLACEMENT, LOCK = ".replacement", ".lock"


def new_folder(label: str) -> Path:
    """Makes a folder under runs/ that no other run has, even one started in the same second."""
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{label}"
    for number in count(1):
        folder = Path("runs", stem if number == 1 else f"{stem}_{number}")
        try:
            folder.mkdir(parents=True)
            break
        except FileExistsError:
            continue
        except OSError as error:
            raise LfnetError(
                f"Cannot make {folder}: {error.strerror}. Give another place with out=."
            ) from error
    return folder


def config_text(config: Mapping[str, Any]) -> str:
    """YAML that Hydra reads back as it was: `${` in a user's text is no interpolation."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return value if value is None or isinstance(value, bool | int | float) else escaped(str(value))

    return yaml.safe_dump(plain(config), sort_keys=False, allow_unicode=True)


def without_later_keys(config: Mapping[str, Any]) -> dict[str, Any]:
    """As an earlier release had it, so that its runs and searches are still recognised. Plugins may move."""

    def kept(group: str, settings: Any) -> Any:
        if not isinstance(settings, Mapping):
            return settings
        later = LATER_KEYS | LATER_DEFAULTS
        if group == "data" and settings.get("fill") == "expected":  # the default was another
            settings = {**settings, "fill": "periodic"}
        # The papers' experiments are frozen.
        if (settings.get("blend"), settings.get("update")) == (False, 0):
            later["model.adapt"] = False
        return {
            key: value for key, value in settings.items() if (f"{group}.{key}", value) not in later.items()
        }

    return {group: kept(group, settings) for group, settings in config.items() if group != "plugins"}


def fingerprint(config: Mapping[str, Any], frame: pd.DataFrame) -> str:
    """Equal for two runs only if one may go on from the other's checkpoint."""
    rows = pd.util.hash_pandas_object(_canonical(frame)).to_numpy().tobytes()
    text = config_text(without_later_keys(config)) + source_digest(
        [config.get("model"), config.get("decomp")]
    )
    return hashlib.sha256(text.encode() + rows).hexdigest()[:16]


def _canonical(frame: pd.DataFrame) -> pd.DataFrame:
    """Older pandas hashes bits that say nothing: those of its own unit of time, and the sign of 0 and NaN."""
    frame = frame.copy()
    if isinstance(frame.index, pd.DatetimeIndex):
        frame.index = frame.index.as_unit("us")
    for name, column in frame.select_dtypes("float").items():
        frame[name] = np.where(column.isna(), np.nan, column + 0.0)
    return frame


def check_free(folder: Path, overwrite: bool) -> None:
    """Refuses early what `working_in` would refuse whatever the config."""
    refuse_file_as_folder(folder)
    taken = [name for name in ENTRIES if os.path.lexists(folder / name)]
    if taken and _fingerprint_in(folder) is None:
        raise LfnetError(f"{folder} is no run's folder, but has a {taken[0]} of its own. Give another out=.")
    if METRICS in taken and not overwrite:
        raise LfnetError(
            f"{folder} holds a finished run. Give another out=, or overwrite=true to replace it."
        )


def holds_finished(folder: Path, identity: str) -> bool:
    """Whether the folder holds the run with this `fingerprint`, finished."""
    return (folder / METRICS).exists() and _fingerprint_in(folder) == identity


def refuse_run_file(path: Path) -> None:
    if path.name in ENTRIES and path.exists() and _fingerprint_in(path.parent):
        raise LfnetError(f"{path} is part of a run, which is never overwritten unasked. Choose another name.")


@contextmanager
def working_in(
    folder: Path, config: Mapping[str, Any], identity: str, overwrite: bool, repeatable: bool = True
) -> Iterator[Path]:
    """Yields the folder to write into. A finished run stays whole until its replacement is.

    A run is `repeatable` by `lfnet train` from its config.
    """
    with locked(folder):
        check_free(folder, overwrite)
        work = folder / REPLACEMENT if (folder / METRICS).exists() else folder
        if _fingerprint_in(work) != identity:
            if any((work / CHECKPOINTS).glob("*.ckpt")) and not overwrite:
                raise LfnetError(
                    f"{folder} holds an unfinished run with other settings, data or code. Repeat its command to resume "
                    "it, give another out=, or add overwrite=true."
                )
            _clear(work)
        # Also to resume, since a later lfnet has more keys.
        write_text(work / CONFIG, f"{HEADER}{identity}\n{config_text(config)}{TO_REPEAT * repeatable}")
        yield work
        if work != folder:
            _clear(folder)
            for name in ENTRIES:
                if (work / name).exists():
                    (work / name).replace(folder / name)
            remove(work)


@contextmanager
def resumable(folder: Path, is_named: bool) -> Iterator[None]:
    """Tells a user who interrupts how to go on. `is_named`: the command has the folder as its `out`."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        addition = "" if is_named else f" with out={folder}"
        interrupt.add_note(f"To resume, run the same command{addition}.")
        raise


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system releases the lock when its process ends, however it ends."""
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise LfnetError(
            f"Another lfnet is working in {folder}. Wait for it, or give another out=."
        ) from None
    except OSError as error:
        raise LfnetError(f"Cannot write to {folder}: {error.strerror}. Give another out=.") from error
    try:
        yield
    finally:
        lock.release()


def _fingerprint_in(folder: Path) -> str | None:
    try:
        first = (folder / CONFIG).read_text(encoding="utf-8").partition("\n")[0]
    except (OSError, UnicodeError):
        return None
    return first.removeprefix(HEADER) if first.startswith(HEADER) else None


def _clear(folder: Path) -> None:
    """Leaves the config, which marks the folder as a run's, and whatever the user put there."""
    for name in reversed(ENTRIES[1:]):
        remove(folder / name)
