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
    """TensorBoard's own reader sums every picture's bytes in Python, which is slow."""
    for file in sorted(folder.glob(FILES)):
        data, end = file.read_bytes(), 0
        while (start := end + HEADER.size) <= len(data):
            end = start + HEADER.unpack_from(data, end)[0] + FOOTER
            if end > len(data):  # its writer was killed
                break
            event = Event.FromString(data[start : end - FOOTER])
            if event.HasField("summary"):
                yield event.step, event.summary


def publish(folder: Path, entries: Sequence[Entry]) -> None:
    """Makes the folder hold these and no others. A running TensorBoard notices only a file with a later name."""
    if list(stored(folder)) == list(entries):
        return
    earlier, now = list(folder.glob(FILES)), time.time()
    events = [
        Event(wall_time=now, file_version="brain.Event:2"),
        Event(wall_time=now, session_log=SessionLog(status=SessionLog.START)),  # drops what it has read
        *(Event(wall_time=now, step=step, summary=summary) for step, summary in entries),
    ]
    path = folder / FILES.replace("*", f"{now:.6f}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            for event in events:
                RecordWriter(file).write(event.SerializeToString())
        for old in set(earlier) - {path}:
            old.unlink()
    except OSError as error:
        raise cannot_write(folder, error) from error
