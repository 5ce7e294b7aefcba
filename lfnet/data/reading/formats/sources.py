"""From a path, glob or folder to the bytes of each file, with archives opened."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from lfnet.data.reading.limits import LIMITS, require_within
from lfnet.errors import LfnetError

_COMPRESSED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_DEEPEST_ARCHIVE = 3


def paths_of(source: str | os.PathLike[str]) -> list[Path]:
    name = os.path.expanduser(source)  # noqa: PTH111 (a glob is no path)
    if os.path.exists(name) and not Path(name).is_dir():  # noqa: PTH110 (False for an impossible name)
        return [Path(name)]
    is_folder = os.path.isdir(name)  # noqa: PTH112
    pattern = f"{glob.escape(name)}/*" if is_folder else name
    found = [Path(match) for match in glob.glob(pattern, recursive=True)]  # noqa: PTH207 (may be absolute)
    paths = sorted(path for path in found if path.is_file() and not is_hidden(path.name))
    if not paths:
        cause = "There is no file in the folder" if is_folder else "There is no file"
        raise LfnetError(f"{cause} {str(source)!r}. Check the path.")
    require_within("files", len(paths), str(source))
    return paths


def input_files(*sources: str | None) -> Iterator[Path]:
    """The files of those sources that are given."""
    return (path for source in sources if source for path in paths_of(source))


def contents_of(paths: list[Path]) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of each file. All of them together, unpacked, must keep to the size limit."""
    unpacker = _Unpacker()
    for path in paths:
        try:
            unpacker.require_room(path.stat().st_size, path.name)
            with path.open("rb") as stream:
                content = unpacker.take(stream, path.name)
            yield from unpacker.unpack(path.name, content)
        except LfnetError:
            raise
        except _DAMAGE as error:
            cause = getattr(error, "strerror", None) or f"it is damaged or encrypted ({error})"
            raise LfnetError(f"Cannot read {path}: {cause}. Check the file, or export it again.") from error


class _Unpacker:
    def __init__(self) -> None:
        self.used = 0
        self.files = 0

    def require_room(self, size: int, name: str) -> None:
        require_within("bytes", self.used + size, f"The unpacked size of {name}")

    def take(self, stream: Any, name: str) -> bytes:
        content = io.BytesIO()
        while block := stream.read(min(2**22, LIMITS["bytes"])):
            self.require_room(len(block), name)
            self.used += content.write(block)
        return content.getvalue()

    def unpack(self, name: str, content: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
        self.files += 1
        require_within("files", self.files, name)
        if depth > _DEEPEST_ARCHIVE:
            raise LfnetError(f"{name} lies in more than {_DEEPEST_ARCHIVE} archives. Unpack it first.")
        for magic, opener in _COMPRESSED.items():
            if content.startswith(magic):
                yield from self.unpack(name, self.take(opener(io.BytesIO(content)), name), depth + 1)
                return
        if not content.startswith(b"PK\x03\x04"):
            yield name, content
            return
        archive = zipfile.ZipFile(io.BytesIO(content))
        self.require_room(sum(member.file_size for member in archive.infolist()), name)
        if _WORKBOOK_PARTS & set(archive.namelist()):
            yield name, content
            return
        for member in sorted(archive.namelist()):
            short = PurePosixPath(member).name
            if not member.endswith("/") and not is_hidden(short):
                yield from self.unpack(short, self.take(archive.open(member), name), depth + 1)


def is_hidden(name: str) -> bool:
    return bool(re.match(r"\.|~\$|thumbs\.db$|desktop\.ini$", name, re.IGNORECASE))
