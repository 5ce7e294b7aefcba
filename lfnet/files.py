"""Writing files so that an interruption never leaves half of one, and users' text stays text."""

import errno
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lfnet.errors import LfnetError

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yields a free path beside `path`. The file or folder made there takes its place on success."""
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex[:8]}.{target.name}")
    try:
        if target.exists() and not (target.is_file() or target.is_dir()):
            raise LfnetError(f"{path} is a device or a pipe, which lfnet would replace. Give a file's name.")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if draft.is_dir() and target.is_dir():
            _swap_folder(draft, target)
        else:
            draft.replace(target)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):  # where nothing can be written, nothing can be removed either
            remove(draft)


def cannot_write(path: str | os.PathLike[str], error: OSError) -> LfnetError:
    cure = "Choose another place"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        cure = "Free some space, or choose another place"
    elif isinstance(error, PermissionError):
        cure = "Let this user write there, or choose another place"
    return LfnetError(f"Cannot write {path}: {error.strerror or error}. {cure}.")


def _swap_folder(draft: Path, target: Path) -> None:
    # No system call replaces a full folder, so the old one is kept aside until the new one is in.
    old = draft.with_name(f"{draft.name}.old")
    target.rename(old)
    try:
        draft.rename(target)
    except BaseException:
        old.rename(target)
        raise
    remove(old)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    elif os.path.lexists(path):
        path.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def refuse_file_as_folder(out: str | os.PathLike[str]) -> None:
    if Path(out).exists() and not Path(out).is_dir():
        raise LfnetError(f"out={out} is a file. Give a folder.")


def refuse_input(path: str, inputs: Iterable[Path]) -> None:
    if Path(path).exists() and any(file.samefile(path) for file in inputs):
        raise LfnetError(
            f"{path} is an input file, which is never overwritten. Give the output another name."
        )


def escaped(text: str) -> str:
    """So that Hydra reads `${` in a user's text as text."""
    return re.sub(r"(\\*)\$\{", lambda match: 2 * match[1] + "\\${", text)


def csv_text(table: "pd.DataFrame") -> str:
    """The table without its index. A leading apostrophe keeps spreadsheets from running text as a formula."""
    safe = table.rename(columns=_inert)
    for column in safe.select_dtypes(include=["object", "string", "category"]):
        safe[column] = safe[column].map(_inert)
    return safe.to_csv(index=False, lineterminator="\n")


def _inert(value: Any) -> Any:
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value
