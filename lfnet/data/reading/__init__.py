"""Load files as operators export them, read into one regular frame.

A file passes through `formats`, `layout`, `time` and `columns` to become `records`, which `quality` puts on a
grid. Each of those four folders imports only the ones after it.
"""

from lfnet.data.reading.reader import read, read_load
from lfnet.data.reading.result import Reading

__all__ = ["Reading", "read", "read_load"]
