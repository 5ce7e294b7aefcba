"""One column a day, with a row for each interval, turned into one row a day."""

import re
from itertools import zip_longest

import pandas as pd

from lfnet.data.reading.layout.header import unique_names
from lfnet.data.reading.time.stamp_forms import is_date

_INTERVAL = re.compile(r"\D{0,6}\d[\d:\- ]*\D{0,3}")


def day_columns(rows: list[list[str]]) -> pd.DataFrame | None:
    """None unless dates head the columns. The turned rows are known by the line of those dates."""
    for position, row in enumerate(rows[:30]):
        dates = [cell for cell in row[1:] if cell.strip()]
        if len(dates) < 2 or not all(map(is_date, dates)):
            continue
        body = [row for row in rows[position + 1 :] if row and _INTERVAL.fullmatch(row[0].strip())]
        if len(body) >= 24 and not any(is_date(row[0]) for row in body):
            names, *days = zip_longest(row, *body, fillvalue="")
            cells = pd.DataFrame(days, index=[position + 1] * len(days), dtype=object)
            cells.columns = pd.Index(unique_names(["date", *map(str.strip, names[1:])], len(names)))
            return cells.mask(cells == "")
    return None
