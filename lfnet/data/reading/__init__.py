"""Load files as operators export them, read into one regular frame."""

from lfnet.data.reading.reader import Reading, read, read_load

__all__ = ["Reading", "read", "read_load"]
