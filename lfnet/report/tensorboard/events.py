"""Event files, read and written whole."""

import struct
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from lfnet.files import cannot_write

FILES = "events.out.tfevents.*"
HEADER, FOOTER = struct.Struct("<Q4x"), 4  # around a record: its length and two checksums

Entry = tuple[int, Summary]  # with its step


def stored(folder: Path) -> Iterator[Entry]:
    for file in sorted(folder.glob(FILES)):
        for event in map(Event.FromString, _records(file.read_bytes())):
            if event.HasField("summary"):
                yield event.step, event.summary


def publish(folder: Path, entries: Sequence[Entry]) -> None:
    """Makes the folder hold these and no others, in a way that a running TensorBoard follows.

    It reads on in the last file, or in one with a later name. Its reader in Python stalls if a file is gone.
    """
    held, files, now = list(stored(folder)), sorted(folder.glob(FILES)), time.time()
    if held == list(entries):
        return
    events = [Event(wall_time=now, step=step, summary=summary) for step, summary in entries]
    if held and held == list(entries[: len(held)]) and _is_whole(files[-1]):
        path, events, stale = files[-1], events[len(held) :], []
    else:
        path, stale = folder / FILES.replace("*", f"{now:.6f}"), files
        restart = Event(wall_time=now, session_log=SessionLog(status=SessionLog.START))  # drops what was read
        events = [Event(wall_time=now, file_version="brain.Event:2"), restart, *events]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for old in stale:
            old.write_bytes(b"")
        with path.open("ab") as file:
            for event in events:
                RecordWriter(file).write(event.SerializeToString())
    except OSError as error:
        raise cannot_write(folder, error) from error


def _records(data: bytes) -> Iterator[bytes]:
    """TensorBoard's own reader sums every picture's bytes in Python, which is slow."""
    end = 0
    while (start := end + HEADER.size) <= len(data):
        end = start + HEADER.unpack_from(data, end)[0] + FOOTER
        if end <= len(data):  # unless its writer was killed
            yield data[start : end - FOOTER]


def _is_whole(file: Path) -> bool:
    data = file.read_bytes()
    return 0 < len(data) == sum(HEADER.size + len(record) + FOOTER for record in _records(data))
