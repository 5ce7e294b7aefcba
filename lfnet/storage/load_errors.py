"""Why a model does not load. Only a fault in its own files is damage: training anew cures no other."""

import os
import traceback
from pathlib import Path

from lfnet.errors import LfnetError
from lfnet.registry import UnknownPart

_MORE_MEMORY = "Free some, or raise this process's limit"


def damaged(folder: Path, how: str) -> LfnetError:
    return LfnetError(f"The model in {folder} is damaged: {how}. Copy it again, or train anew.")


def unreadable(path: str | os.PathLike[str], error: OSError | MemoryError) -> LfnetError:
    if isinstance(error, MemoryError):
        return LfnetError(f"Memory ran out while reading the model in {path}. {_MORE_MEMORY}.")
    is_denied = isinstance(error, PermissionError)
    cure = "Let this user read the folder and its files" if is_denied else "Check the disk, and try again"
    return LfnetError(f"Cannot read the model in {path}: {error.strerror or error}. {cure}.")


def unusable(folder: Path, error: Exception) -> LfnetError:
    """For an error that came after the model's checksum had matched."""
    if isinstance(error, UnknownPart):
        return LfnetError(
            f"The model in {folder} needs the {error.kind} {error.name!r}, which is not registered. Import the "
            "file that has it under @lfnet.register, or give that file with --plugins FILE."
        )
    intact = f"The model in {folder} is intact, but"
    if isinstance(error, LfnetError):
        return LfnetError(f"{intact} cannot be used here. {error}")
    if isinstance(error, MemoryError) or "allocate memory" in str(error):  # torch raises a RuntimeError
        return LfnetError(f"{intact} memory ran out while loading it. {_MORE_MEMORY}.")
    if part := _outside_part(error):
        fault, cure = (
            f"the plugin's class {part} failed",
            "Mend it, or restore the code that it was saved with",
        )
    elif isinstance(error, ImportError):
        fault, cure = "an import failed", f"Install or repair {error.name or 'that package'}"
    else:
        fault, cure = (
            "this installation cannot set it up",
            "Use the packages and plugins that it was saved with",
        )
    cause = " ".join(f"{type(error).__name__}: {error}".split())
    return LfnetError(f"{intact} {fault} ({cause}). {cure}. LFNET_DEBUG=1 shows where.")


def _outside_part(error: Exception) -> str | None:
    """The user's class in whose method the error arose."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        part = type(frame.f_locals.get("self"))
        if hasattr(part, "_registry") and part.__module__.partition(".")[0] != "lfnet":
            return part.__name__
    return None
