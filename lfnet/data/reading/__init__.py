"""Load files as operators export them, read into one regular frame."""

from lfnet.data.reading.reader import read, read_load
from lfnet.data.reading.result import Reading

__all__ = ["Reading", "read", "read_load"]
