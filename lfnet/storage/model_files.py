"""A model's two files, replaced so that readers find the old pair or the new one at every instant.

No portable system call swaps two files or two folders. So both new files are first written under other names,
and the rename of the description is the one step that changes the model. Until their own rename, the new arrays
are found under their draft's name. All of it happens inside the folder, which may thus be a mounted volume.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from lfnet.errors import LfnetError, warn
from lfnet.files import cannot_write

DESCRIPTION, ARRAYS = "model.json", "weights.npz"
NEXT_DESCRIPTION, NEXT_ARRAYS, LOCK = "model.next.json", "weights.next.npz", ".lock"
LONGEST_WAIT_MINUTES = 10
FLEET = "fleet.json"  # marks the folder of a fleet's many models


def fleet_folder(path: str | os.PathLike[str]) -> Path | None:
    """That of the models of a fleet's run, or the folder itself."""
    places = (Path(path, *inner).expanduser() for inner in ([], ["model"]))
    return next((place for place in places if os.path.isfile(place / FLEET)), None)  # noqa: PTH113 (never raises)


def model_folder(path: str | os.PathLike[str]) -> Path:
    """A place to save into, which holds a model and nothing else."""
    folder = Path(path).expanduser()
    expected = {DESCRIPTION, ARRAYS, NEXT_DESCRIPTION, NEXT_ARRAYS, LOCK, ".DS_Store", "Thumbs.db"}
    try:
        is_own = not folder.exists() or (folder.is_dir() and {e.name for e in folder.iterdir()} <= expected)
    except OSError as error:
        raise cannot_write(folder, error) from error
    if not is_own:
        raise LfnetError(
            f"{folder} holds something other than a saved model. Save into a folder of its own, such as "
            f"{folder.parent / 'service'}."
        )
    return folder


@contextmanager
def sole_writer(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yields the model's folder once no other lfnet writes to it. The system frees a killed writer's lock."""
    folder = model_folder(path)
    # The mode lets a service take over the file that an administrator's killed update left.
    lock = FileLock(folder.resolve() / LOCK, mode=0o666, is_singleton=True)
    if lock.is_locked:  # by this thread: an update that now saves
        yield folder
        return
    is_new = not os.path.lexists(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _acquire(lock, folder)
    except OSError as error:
        raise cannot_write(folder, error) from error
    try:
        with suppress(OSError):  # a save will tell
            _settle(folder)
        yield folder
    finally:
        # Removed while it is held: filelock lets go of a file that has lost its name, and tries again.
        with suppress(OSError):
            (folder / LOCK).unlink()
            if is_new:
                folder.rmdir()  # if nothing was saved
        lock.release()


def _acquire(lock: FileLock, folder: Path) -> None:
    with suppress(Timeout):
        lock.acquire(timeout=0)
        return
    warn(f"Another lfnet is writing the model in {folder}. Waiting for it to finish.")
    try:
        with suppress(FileNotFoundError):  # a first writer that failed has just taken its new folder away
            lock.acquire(timeout=60 * LONGEST_WAIT_MINUTES)
            return
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=60 * LONGEST_WAIT_MINUTES)
    except Timeout:
        raise LfnetError(
            f"Another lfnet is still writing the model in {folder} after {LONGEST_WAIT_MINUTES} minutes. Let it "
            "finish or stop it, then try again."
        ) from None


def write_pair(path: str | os.PathLike[str], description: str, arrays: bytes) -> None:
    with sole_writer(path) as folder:
        try:
            _settle(folder)
            (folder / NEXT_DESCRIPTION).write_text(description, encoding="utf-8")
            (folder / NEXT_ARRAYS).write_bytes(arrays)
            for name in (NEXT_DESCRIPTION, NEXT_ARRAYS):
                with (folder / name).open("r+b") as file:
                    os.fsync(file.fileno())  # a network's disk may only now say that it is full
            (folder / NEXT_DESCRIPTION).replace(folder / DESCRIPTION)
        except OSError as error:
            raise cannot_write(folder, error) from error
        finally:
            with suppress(OSError):  # a whole model is there either way, and the next writer tries again
                _settle(folder)


def _settle(folder: Path) -> None:
    """Undoes a save that has not renamed its description, and completes one that has."""
    if (folder / NEXT_DESCRIPTION).exists():
        (folder / NEXT_ARRAYS).unlink(missing_ok=True)  # first, or it would pass for the model's
        (folder / NEXT_DESCRIPTION).unlink()
    elif (folder / NEXT_ARRAYS).exists():
        (folder / NEXT_ARRAYS).replace(folder / ARRAYS)


def read_pair(folder: Path) -> tuple[bytes, list[bytes]]:
    """The description, and the arrays among which its own are. It takes no lock, and writes nothing."""
    while True:
        description, candidates = (folder / DESCRIPTION).read_bytes(), []
        with suppress(FileNotFoundError, PermissionError):  # first, since a rename moves it to the other name
            candidates.append((folder / NEXT_ARRAYS).read_bytes())
        with suppress(FileNotFoundError):
            candidates.append((folder / ARRAYS).read_bytes())
        if (folder / DESCRIPTION).read_bytes() == description:  # else a save came in between
            return description, candidates
