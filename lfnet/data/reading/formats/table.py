"""The cells of a file under their column names, before any of them is interpreted."""

from dataclasses import dataclass

import pandas as pd

from lfnet.errors import LfnetError


@dataclass
class Table:
    name: str
    cells: pd.DataFrame  # the index identifies each row, see `ROWS_PER_FILE`
    separator: str = ""  # of delimited text
    header_width: int | None = None  # of delimited text that has a header
    sheet: str | None = None
    is_typed: bool = False  # from pandas or Parquet, where a column has a type even if it is blank
    is_frame: bool = False  # and not from a file
    preamble: tuple[tuple[str, ...], ...] = ()  # the rows of cells above the heading
    has_channels: bool = False  # the cells are `channels.Readings`, of which the load is yet to be chosen


class NoTableError(LfnetError):
    """The file holds no table of times and numbers. Among several files, such a one is passed over."""

    def __init__(self, name: str, cause: str = "holds no rows with a date and a number beside it") -> None:
        super().__init__(f"{name} {cause}. A load file has rows such as: 2024-01-31 13:00,1234.5")
