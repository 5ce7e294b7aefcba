"""Each issue of a forecast on the load's grid, and for each step the issues side by side, newest first."""

from itertools import chain, count

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY
from lfnet.data.versions import issue_columns

_LEAST_OF_A_DAY = 0.75  # the mean of the night alone is not the day's


def on_steps(
    starts: np.ndarray,
    length: float,
    values: pd.DataFrame,
    times: np.ndarray,
    issued: np.ndarray,
    own: np.ndarray,
) -> pd.DataFrame:
    """The values by row of the grid and issue, oldest first. `own` is the length of each value's interval.

    Coarser weather holds for its whole interval, and finer weather is averaged, each within its issue.
    """
    distinct, of_row = np.unique(starts, return_inverse=True)  # a wall clock repeats an hour
    times = np.where(own >= DAY, times - times % DAY, times)
    is_fine = own <= length
    first = np.searchsorted(distinct, np.where(is_fine, times - length + 0.5, times))
    beyond = np.searchsorted(distinct, np.where(is_fine, times + 0.5, times + own))
    counts = beyond - first
    rows = np.repeat(np.arange(len(times)), counts)
    steps = first[rows] + np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    keys = [pd.Index(steps, name="step"), pd.Index(issued[rows], name="issued")]
    means = values.iloc[rows].groupby(keys).mean()
    if length == DAY:
        is_alone = ~pd.Series(issued).duplicated(keep=False).to_numpy()
        covered = pd.Series(np.where(is_alone, DAY, own)[rows]).groupby(keys).sum()
        means = means[covered >= _LEAST_OF_A_DAY * DAY]
    pairs = means.index.to_frame(index=False).reset_index(names="position")
    pairs = pairs.merge(pd.DataFrame({"step": of_row, "row": np.arange(len(starts))})).sort_values(
        ["row", "issued"]
    )
    return means.iloc[pairs["position"]].set_axis(pd.MultiIndex.from_frame(pairs[["row", "issued"]]))


def own_lengths(times: np.ndarray, issued: np.ndarray, usual: float) -> np.ndarray:
    """How long each value holds: until its issue's next one, unless that lies beyond a hole."""
    rows = pd.DataFrame({"issued": issued, "time": times})
    distinct = rows.drop_duplicates().sort_values(["issued", "time"])
    pace = distinct.groupby("issued")["time"].diff()
    paces = pace.groupby(distinct["issued"])
    coming, after = paces.shift(-1), paces.shift(-2)
    length = np.minimum(coming, np.fmax(pace, after.fillna(coming))).fillna(pace).fillna(usual)
    # Hourly issues that each give 24 and 48 hours ahead do not speak of whole days.
    distinct["length"] = length.mask(length >= DAY, min(usual, DAY))
    return rows.merge(distinct, how="left")["length"].to_numpy()


def side_by_side(values: pd.Series, instants: np.ndarray, most: int) -> tuple[dict[str, np.ndarray], int]:
    """A column of `on_steps` as at most `most` pairs of value and lead, and the hours to which it was thinned."""
    name, values = str(values.name), values.dropna()
    rows, issued = (values.index.get_level_values(level).to_numpy() for level in ("row", "issued"))
    if values.empty:
        return {name: np.full(len(instants), np.nan)}, 0
    is_newest = np.append(np.diff(rows) != 0, True)
    is_earliest, kept, hours = np.roll(is_newest, 1), np.ones(len(rows), bool), 0
    widths = chain((1, 2, 3, 6, 12), (24 * 2**n for n in count()))
    while np.bincount(rows[kept]).max() > most:
        # The first in each span of hours, so that what is kept does not depend on the issues that follow it.
        hours = next(widths)
        kept = (
            is_newest
            | is_earliest
            | (np.diff((issued - issued.min() // DAY * DAY) // (3600 * hours), prepend=0) != 0)
        )
    rows, issued = rows[kept], issued[kept]
    rank = np.searchsorted(rows, rows, side="right") - 1 - np.arange(len(rows))
    table = np.full((rank.max() + 1, 2, len(instants)), np.nan)
    table[rank, 0, rows], table[rank, 1, rows] = values.to_numpy()[kept], (instants[rows] - issued) / 3600
    pairs = (zip(issue_columns(name, number), pair, strict=True) for number, pair in enumerate(table, 1))
    return dict(chain.from_iterable(pairs)), hours
