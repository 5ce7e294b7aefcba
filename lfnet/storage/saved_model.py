"""A model's folder: versioned JSON and plain arrays. No pickle, and no path."""

import hashlib
import io
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from lfnet import __version__
from lfnet.data.preprocessor import Preprocessor
from lfnet.data.recent_rows import RecentRows
from lfnet.decomp.base import DECOMPOSERS
from lfnet.ensemble.adaptation import Adaptation
from lfnet.ensemble.bands import Bands
from lfnet.ensemble.correction import Correction
from lfnet.ensemble.ensemble import Ensemble
from lfnet.ensemble.intraday import Intraday
from lfnet.errors import LfnetError
from lfnet.members.base import MEMBERS, Member
from lfnet.registry import options_of
from lfnet.storage.load_errors import damaged, unreadable, unusable
from lfnet.storage.migrations import MIGRATIONS, Arrays, Description
from lfnet.storage.model_files import ARRAYS, DESCRIPTION, fleet_folder, read_pair, write_pair

FORMAT = 6
ARRAY, TUPLE = "$array", "$tuple"  # {ARRAY: name} and {TUPLE: items} stand for what JSON lacks
PLAIN_FIELDS = ("weights", "validation", "trained_until", "trained_rows", "signed_series")


def save_model(model: Ensemble, arguments: dict[str, Any], folder: str | os.PathLike[str]) -> None:
    """`arguments` are those that a Forecaster needs to fit the same model again."""
    arrays: Arrays = {}
    DECOMPOSERS.require_registered(type(model.preprocessor.decomposer))
    parts = {
        "preprocessor": model.preprocessor.state(),
        "members": {key: _member_state(member) for key, member in model.members.items()},
        "correction": asdict(model.correction),
        "bands": asdict(model.bands),
        "adaptation": model.adaptation and vars(model.adaptation),
        "intraday": model.intraday and asdict(model.intraday),
        "recent": model.recent.series,
        **{key: getattr(model, key) for key in PLAIN_FIELDS},
    }
    description = {"format": FORMAT, "lfnet": __version__} | _packed(parts, arrays, "")
    description["arguments"] = json.loads(json.dumps(arguments, default=_plain))
    packed = io.BytesIO()
    np.savez(packed, allow_pickle=False, **arrays)
    description["sha256"] = _digest(description, packed.getvalue())
    write_pair(folder, json.dumps(description, indent=1, ensure_ascii=False), packed.getvalue())


def saved_in(path: str | os.PathLike[str]) -> Path | None:
    """The model's folder: `path` itself, or one in that run or search."""
    places = [Path(path, *inner).expanduser() for inner in ([], ["model"], ["best", "model"])]
    return next((p for p in places if (p / DESCRIPTION).exists() or (p / ARRAYS).exists()), None)


def load_model(path: str | os.PathLike[str]) -> tuple[Ensemble, dict[str, Any]]:
    try:
        folder = saved_in(path)
        if folder is None and fleet_folder(path):
            raise LfnetError(
                f"{path} holds a fleet. Use lfnet predict, lfnet update or lfnet.fleet.Fleet; or give one of the "
                f"models in {fleet_folder(path)}."
            )
        if folder is None:
            raise LfnetError(f"There is no saved model in {path}. Give the folder of a finished run.")
        description, packed = _verified(folder)
    except (OSError, MemoryError) as error:
        raise unreadable(path, error) from error
    try:
        with np.load(io.BytesIO(packed), allow_pickle=False) as stored:
            arrays = dict(stored)
        for version in range(description["format"], FORMAT):
            description = MIGRATIONS[version](description, arrays)
        return _assemble(_unpacked(description, arrays)), description["arguments"]
    except Exception as error:  # the checksum has matched, so whatever this is, it is no damage
        raise unusable(folder, error) from error


def _verified(folder: Path) -> tuple[Description, bytes]:
    """The description and the arrays, exactly as they were saved."""
    try:
        text, candidates = read_pair(folder)
        description = json.loads(text.decode("utf-8-sig"))
        is_newer, checksum = description["format"] > FORMAT, description.pop("sha256", None)
    except (FileNotFoundError, IsADirectoryError) as error:
        raise damaged(folder, f"it lacks {Path(error.filename).name}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise damaged(folder, f"{DESCRIPTION} describes no model") from error
    if is_newer:
        raise LfnetError(
            f"The model in {folder} has format {description['format']}, from a newer lfnet; this one reads "
            f"up to {FORMAT}. Upgrade lfnet."
        )
    for packed in candidates:
        if checksum == _digest(description, packed):
            return description, packed
    raise damaged(folder, "its checksum does not match" if candidates else f"it lacks {ARRAYS}")


def _member_state(member: Member) -> Description:
    MEMBERS.require_registered(type(member))
    return {"name": member.name, "options": options_of(member), "state": member.state()}


def _assemble(description: Description) -> Ensemble:
    members = {}
    for key, stored in description["members"].items():
        members[key] = MEMBERS.build(stored["name"], stored["options"])
        members[key].restore(stored["state"])
    return Ensemble(
        Preprocessor.from_state(description["preprocessor"]),
        members,
        correction=Correction(**description["correction"]),
        bands=Bands(**description["bands"]),
        adaptation=description["adaptation"] and Adaptation(**description["adaptation"]),
        intraday=description["intraday"] and Intraday(**description["intraday"]),
        recent=RecentRows(description["recent"]),
        **{key: description[key] for key in PLAIN_FIELDS},
    )


def _packed(value: Any, arrays: Arrays, place: str) -> Any:
    """As JSON can hold it, with its arrays moved to `arrays`. What would not come back the same is refused."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays[name := str(len(arrays))] = value
        return {ARRAY: name}
    if isinstance(value, Mapping) and all(
        isinstance(key, str) and key not in (ARRAY, TUPLE) for key in value
    ):
        return {key: _packed(item, arrays, f"{place}/{key}") for key, item in value.items()}
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        items = [_packed(item, arrays, place) for item in value]
        return {TUPLE: items} if isinstance(value, tuple) else items
    raise LfnetError(
        f"Cannot save {place[1:]}, a {type(value).__name__}. A part's state is numbers, text and numpy arrays, in "
        "lists and in dictionaries by text: convert it in state() and restore()."
    )


def _unpacked(value: Any, arrays: Arrays) -> Any:
    if isinstance(value, dict) and TUPLE in value:
        return tuple(_unpacked(value[TUPLE], arrays))
    if isinstance(value, dict):
        return arrays[value[ARRAY]] if ARRAY in value else {k: _unpacked(v, arrays) for k, v in value.items()}
    return [_unpacked(item, arrays) for item in value] if isinstance(value, list) else value


def _digest(description: dict[str, Any], arrays: bytes) -> str:
    """Of the description's content rather than its bytes, which a change of line ends would alter."""
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode() + arrays).hexdigest()


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else list(value)
