"""Meter formats, whose every value has a channel, a unit and a length: which to take, in one unit and step."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices, step_text, zone_named
from lfnet.data.reading.columns.names import find_name
from lfnet.data.reading.columns.series_keys import loosely
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.reading.formats.table import NoTableError, Table
from lfnet.data.reading.limits import require_table_within, require_within
from lfnet.data.reading.time.zones import as_index
from lfnet.errors import LfnetError, unknown

MARKET_TIME = "market time"  # as a zone: UTC+10:00 all year, and left naive unless another zone is asked for
_UNIT = re.compile(r"([kmg]?)(w|va|var)(h?)")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


@dataclass(frozen=True)
class Channel:
    meter: str
    channel: str
    unit: str
    rank: float  # the least is the load, and `sum` adds all that share it; infinite for what is no load
    zone: str = "UTC"


class Readings:
    """What a parser has found so far."""

    def __init__(self, name: str) -> None:
        self.name, self.count = name, 0
        self.runs: dict[Channel, list[np.ndarray]] = {}

    def add(
        self, channel: Channel, start: Any, length: Any, value: Any, row: int = 0, version: float = 0
    ) -> None:
        """Times are in seconds. Without a `row`, the values are counted as the rows."""
        rows = row or self.count + 1 + np.arange(len(start))
        self.count += len(start)
        require_within("rows", self.count, self.name)
        run = np.column_stack(np.broadcast_arrays(rows, start, length, value, version))
        if not ((run[:, 1] >= 0) & (run[:, 1] < 7e9) & (run[:, 2] >= 1) & (run[:, 2] <= 400 * DAY)).all():
            raise LfnetError(
                f"{self.name} has an interval with an impossible start or length. Export it again."
            )
        self.runs.setdefault(channel, []).append(run)

    def table(self) -> Table:
        if not self.count:
            raise NoTableError(self.name, "holds no interval readings")
        columns = ["row", "start", "length", "value", "version"]
        parts = (
            pd.DataFrame(np.concatenate(runs), columns=columns).assign(**vars(channel))
            for channel, runs in self.runs.items()
        )
        cells = pd.concat(parts).astype({"row": int, "start": int, "length": int})
        return Table(self.name, cells.set_index("row").rename_axis(None), has_channels=True)


def chosen_channels(table: Table, choices: Choices, findings: Findings) -> Table:
    """One row for each meter and interval, and a column for each channel that is asked for."""
    readings = table.cells.rename_axis("row").reset_index()
    series = _words(choices.series)
    has_meters = readings["meter"].nunique() > 1 or bool(series) or choices.keeps_names
    meters = [meter for meter in readings["meter"].unique() if loosely(meter) in map(loosely, series)]
    readings = readings[readings["meter"].isin(meters)] if meters else readings
    wanted = _wanted(readings, table.name, choices, findings)
    readings = _in_one_unit(readings[readings["channel"].isin(wanted)], choices, findings)
    readings = _once_each(readings, findings)
    readings = pd.concat(
        _in_one_step(one, choices, findings) for _, one in readings.groupby("meter", sort=False)
    )

    keys = ["meter", "start"]
    rows = readings.groupby(keys, sort=True)["row"].min()
    require_table_within(len(rows), len(wanted), table.name)
    cells = readings.pivot(index=keys, columns="channel", values="value").reindex(rows.index, columns=wanted)
    cells = cells.rename_axis(columns=None).reset_index().set_axis(rows.to_numpy())
    cells["start"] = _times(cells["start"].to_numpy(), readings["zone"].iloc[0], choices, findings)
    if len(wanted) == 1 and len(series) > 1 and find_name(wanted[0], series):
        cells["channel"] = wanted[0]  # the second key of the series
    return Table(table.name, cells if has_meters else cells.drop(columns="meter"), is_typed=True)


def _words(option: str | Iterable[str] | None) -> list[str]:
    return option.split(",") if isinstance(option, str) else list(option or ())


def _wanted(readings: pd.DataFrame, name: str, choices: Choices, findings: Findings) -> list[str]:
    ranks = readings.groupby("channel")["rank"].min().sort_values(kind="stable")
    channels, loads = list(ranks.index), list(ranks.index[(ranks == ranks.min()) & np.isfinite(ranks)])

    def named(option: Any) -> list[str]:
        return list(dict.fromkeys(found for word in _words(option) if (found := find_name(word, channels))))

    for word in _words(choices.targets or choices.target):
        if not named([word]):
            raise unknown("channel for data.target", word, channels)
    hinted = named(choices.hints.get("registers") or choices.hints.get("target"))
    wanted = named(choices.targets or choices.target) or named(choices.series)
    wanted = wanted or (loads if choices.sum else hinted or loads[:1])
    if not wanted:
        raise LfnetError(
            f"No channel of {name} is actual electric load. Name one with data.target (--target); "
            f"they are {listing(channels)}."
        )
    unit = readings["unit"][readings["channel"] == wanted[0]].iloc[0]
    note = f"Channels read: {listing(wanted)}" + (f", in {unit}" if unit else "")
    if others := [channel for channel in channels if channel not in wanted]:
        note += f"; data.target picks another: {listing(others)}"
    findings.note(f"{note}; data.sum adds {listing(loads)}." if set(wanted) < set(loads) else f"{note}.")
    return wanted


def _in_one_unit(readings: pd.DataFrame, choices: Choices, findings: Findings) -> pd.DataFrame:
    """That of the first value. Channels that are not added may measure different things."""
    parts = []
    for _, part in [(0, readings)] if choices.sum else readings.groupby("channel", sort=False):
        first, factors = part["unit"].iloc[0], {}
        for unit in part["unit"].unique():
            ours, theirs = _UNIT.fullmatch(first.lower()), _UNIT.fullmatch(unit.lower())
            if unit.lower() == first.lower():
                factors[unit] = 1.0
            elif ours and theirs and ours.groups()[1:] == theirs.groups()[1:]:
                factors[unit] = _PREFIXES[theirs[1]] / _PREFIXES[ours[1]]
                findings.note(f"Values in {unit} are converted to {first}.")
            else:
                raise LfnetError(
                    f"The values of {listing(part['channel'].unique())} are in both {first!r} and {unit!r}. "
                    "Export them in one unit, or pick one channel with data.target."
                )
        parts.append(part.assign(value=part["value"] * part["unit"].map(factors), unit=first))
    return pd.concat(parts)


def _once_each(readings: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """The newest value for each interval, or a blank where the newest contradict each other."""
    keys = ["meter", "channel", "start", "length"]
    if not readings.duplicated(keys).any():
        return readings
    known = readings.dropna(subset="value").sort_values("version", ascending=False, kind="stable")
    known = known.drop_duplicates([*keys, "value"])
    is_old = known["version"] < known.groupby(keys)["version"].transform("max")
    findings.repair("revised", known["row"][is_old].to_numpy(), "a later version of the value is used")
    known = known[~is_old]
    disputed = known["row"][known.duplicated(keys)].to_numpy()
    if len(disputed) > 0.3 * (len(known) - len(disputed)):
        raise LfnetError(
            f"{len(disputed):,} intervals of one meter and channel have several values, first in "
            f"{findings.where(disputed[0])}. Export one series, or one version of it."
        )
    findings.repair("conflicting duplicate", disputed, "the same time with another load; left blank")
    known = known.assign(value=known["value"].mask(known.duplicated(keys, keep=False)))
    return pd.concat([known, readings.assign(value=np.nan)]).drop_duplicates(keys)


def _in_one_step(readings: pd.DataFrame, choices: Choices, findings: Findings) -> pd.DataFrame:
    """Energy is added up to a longer interval, where power is averaged."""
    # One long reading, as at a clock change, must not make the step of all.
    spans = readings.groupby("length")["length"].sum()
    is_stray = (readings["length"].map(spans) < DAY / 4) & (readings["length"] > spans.idxmax())
    findings.repair("off the grid", readings["row"][is_stray].to_numpy(), "longer than the others; left out")
    readings = readings[~is_stray]
    is_energy = readings["unit"].str.lower().str.endswith("h")
    lengths = sorted(readings["length"].unique().tolist())
    step = math.lcm(*lengths)
    if len(lengths) > 1:
        spelled = " and ".join(map(step_text, lengths[:5]))
        if DAY % step:
            raise LfnetError(f"Intervals of {spelled} fit no common step of up to a day. Export one kind.")
        how = "added up" if is_energy.any() else "averaged"
        findings.note(f"Intervals of {spelled} are {how} to {step_text(step)}.")
        findings.resolved["resample"] = step_text(step)
        phase = readings["start"][readings["length"] == step].head(1).sum() % step
        readings = readings.assign(start=readings["start"] - (readings["start"] - phase) % step)
        groups = readings.groupby(["channel", "start", "length"])["value"]
        covered = groups.transform("count") * readings["length"]
        whole = groups.transform("sum").where(is_energy, groups.transform("mean")).where(covered == step)
        partial = readings["row"][(covered != step) & readings["value"].notna()].to_numpy()
        findings.repair("partial step", partial, f"its {step_text(step)} lacks other intervals; left blank")
        readings = readings.assign(value=whole).groupby(["channel", "start"], as_index=False).first()
        is_energy = readings["unit"].str.lower().str.endswith("h")
    # The grid will average to this step. A model must see the same energy after its meter turns to 5 minutes.
    coarser = choices.resample or choices.hinted_step
    if coarser > step and is_energy.any():
        findings.note(f"The load is energy, so that of {step_text(coarser)} is the sum of its intervals.")
        return readings.assign(value=readings["value"] * np.where(is_energy, coarser / step, 1))
    return readings


def _times(starts: np.ndarray, zone: str, choices: Choices, findings: Findings) -> pd.DatetimeIndex:
    if zone != MARKET_TIME:
        if not choices.timezone:
            findings.note(f"Times are shown in {zone}; set data.timezone if the local clock differs.")
        return as_index(starts, zone_named(zone))
    if not choices.timezone:
        return as_index(starts)
    findings.note("The stamps are taken as market time, UTC+10:00. If they are not, leave out data.timezone.")
    return as_index(starts - 10 * 3600, choices.timezone)
