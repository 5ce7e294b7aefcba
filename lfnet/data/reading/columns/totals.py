"""Whether the load is a meter's running total."""

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.findings import Findings
from lfnet.data.roles import says
from lfnet.errors import LfnetError

_POWER = r"\b([kmg]?w|[km]va|load|demand|power|y|leistung|puissance|potencia|vermogen)\b|负荷|負荷|功率"
_TOTAL = r"cumul|kumul|counter|reading|stand\b|index"
_ENERGY = r"\b[kmg]?wh\b|energ"
_RISES_TO_NOTE, _RISES_TO_DETECT = 12, 20


def is_running_total(
    readings: list[pd.Series], name: str, is_hinted: bool, choices: Choices, findings: Findings
) -> bool:
    """`readings` holds each register of each series by time. `is_hinted`: the hints are those of this export."""
    if choices.cumulative is False:
        return False
    readings = [one[~one.index.duplicated()] for one in map(pd.Series.dropna, readings)]
    before = np.concatenate([one.to_numpy()[:-1] for one in readings])
    after = np.concatenate([one.to_numpy()[1:] for one in readings])
    rises, falls = int((after > before).sum()), int((after < before).sum())
    slips = int(((after < before) & (after > 0.2 * before)).sum())  # falls that are no reset
    is_possible = slips <= 1 + rises // 10 and falls <= 1 + rises // 2
    if choices.cumulative:
        if not is_possible:
            raise LfnetError(
                f"{name!r} falls {falls:,} times and rises {rises:,} times, so it is no running total. "
                "Drop data.cumulative, or name the total with data.target."
            )
        return True
    # Under lfnet's own name the values may be the increases that it wrote, so they must show more.
    is_shown = slips <= rises // 40 and falls <= rises // 10 and rises > 0
    if is_hinted and choices.hints.get("cumulative"):
        if not is_possible and name != "load":
            findings.note(f"{name!r} was a running total, but falls too often here; it is read as it stands.")
        return is_shown if name == "load" else is_possible
    if not is_shown or rises < _RISES_TO_NOTE:
        return False
    fullest = max(readings, key=pd.Series.nunique)
    is_long = rises >= _RISES_TO_DETECT and np.ptp(fullest.index) >= DAY - 3600
    may_be_energy = says(_ENERGY, name) or not says(_POWER, name)
    is_sure = says(_TOTAL, name) or (may_be_energy and _rises_like_load(fullest.to_numpy()))
    if is_long and is_sure and not is_hinted:
        return True
    findings.note(f"{name!r} hardly ever falls. If it is a meter's running total, set data.cumulative=true.")
    return False


def _rises_like_load(readings: np.ndarray) -> bool:
    """As opposed to load that grows, whose rises are smooth, or noise that the next rise takes back."""
    rises = np.diff(readings)
    rises = rises[(rises >= 0) & (rises <= 100 * np.quantile(rises[rises > 0], 0.9))]
    if len(rises) < _RISES_TO_NOTE:
        return False
    position = np.linspace(-1, 1, len(rises))
    rest = rises - np.polyval(np.polyfit(position, rises, 2), position)
    return bool(rest.std() > 0.02 * rises.mean() and rest[1:] @ rest[:-1] > -0.25 * rest @ rest)
