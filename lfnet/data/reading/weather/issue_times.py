"""When each row of weather came out, beside the time that it is for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import DAY, Choices
from lfnet.data.reading.columns.numbers import filled_sample
from lfnet.data.reading.columns.vocabulary import is_time_name, is_utc, stated_offset, time_part
from lfnet.data.reading.findings import Findings
from lfnet.data.reading.layout.rows import timed_cells
from lfnet.data.reading.time.stamp_forms import is_date
from lfnet.data.reading.time.stamps import parse_stamps
from lfnet.data.reading.time.times import Times
from lfnet.data.roles import is_issue_column, role_of, says, words_of
from lfnet.data.versions import FORECAST, kind_of
from lfnet.errors import LfnetError

_PUBLISHED = r"issu(e|anc)|publi|availab|releas|\bas ?of\b|vintage|ausgabe|emisi|emissi|发布|發布|発表|발표"
_STARTED = (
    r"\binit|\b(model)?run(s|time|date)?\b|\bref(erence)?(time)?\b|origin\b|\bbase ?(time|date)|\bcycle\b"
    r"|analysis|\bmade\b|modelllauf|起报|初期"
)
# Databases stamp their measurements so too.
_STORED = r"creat|updat|generated|retriev|fetch|download|insert|modif|scrap|collected|erstell|更新|创建"
_OF_MEASUREMENTS = r"^ref(erence)? (date|timestamp)"  # as well as of runs
_OF_BUSINESS = (
    r"\b(production|batch|machine|shift|bill(ing)?|invoice|contract)\b|\bref(erence)? (period|month)"
)
_VALID = r"\bvalid|target|\bftime|slice|deliver|verif|\bfor\b|gultig|预报时间"
_LEAD = (
    r"^((forecast|fcst|fc) )?(lead ?(time)?|(hours?|days?|minutes) ahead|horizon|fhr|fhour|fxx|tau|vorlauf(zeit)?"
    r"|echeance|(预报)?时效)( in)?( (h|hrs?|hours?|min|minutes|sec|seconds|d|days))?$"
)
_STEP = r"^(forecast |fcst |fc )?step\b|^(forecast|fcst|fc) (hours?|hr|period)$"
_UNITS = {r"\bmin(ute)?s?\b": 60, r"\bsec(ond)?s?\b": 1, r"\b(days?|d)\b": DAY}
_FURTHEST_LEAD = 400 * DAY
NAME_THEM = "Name the time of a forecast's issue 'issue_time', and the time that it is for 'valid_time'."


@dataclass
class Timed:
    cells: pd.DataFrame
    times: Times
    used: list[str]  # the columns that tell the time
    others: set[str]  # further columns of times
    unfolded: str | None = None  # the values, if they came as one row a day
    issued: Times | None = None
    lead: np.ndarray | None = None  # seconds, where the file gives only one of the two times
    by: tuple[str, ...] = ()  # the columns that tell the issue, which `cells` has lost


def timed_rows(cells: pd.DataFrame, choices: Choices, findings: Findings) -> Timed:
    return with_issues(cells, choices, findings) or _plain(cells, choices, findings)


def speaks_of_issues(name: str) -> bool:
    words = (_PUBLISHED, _STARTED, _STORED, _LEAD, _STEP, "(forecast|fcst) ?(time|date)")
    return says("|".join(words), name) and not is_issue_column(name)


def with_issues(cells: pd.DataFrame, choices: Choices, findings: Findings) -> Timed | None:
    """None if the rows do not say when they came out."""
    cells = cells[cells.notna().any(axis=1).to_numpy()]
    names = [name for name in cells if not is_issue_column(name) and not _is_weather(cells[name])]
    names = [name for name in names if not choices.names_input(name)]
    dated = [name for name in names if _holds_dates(cells[name])]
    leads = {name: lead for name in names if name not in dated and (lead := _lead(cells[name])) is not None}
    has_parts = any(time_part(name) == "year" for name in names)
    for issue, is_sure in _candidates(dated):
        hours = [name for name in names if name not in (*dated, *leads) and _is_issue_hour(cells[name])]
        by = (*issue, *hours, *leads)
        if len(issue) < len(dated) or has_parts:
            timed = _plain(cells.drop(columns=list(by)), choices, findings)
            trial = replace(findings, notes=[])
            issued = _issued(cells.loc[timed.cells.index], issue[0], hours, choices, trial)
            if _is_issue(timed.times, issued, issue[0], is_sure):
                findings.notes += trial.notes
                return replace(timed, issued=issued, by=by)
        elif leads:
            start = next((name for name in issue if says(_STARTED, name)), issue[0])
            lead = next(iter(leads.values()))
            times = _issued(cells, start, hours, choices, findings)
            rows = np.isfinite(times.wall + lead)
            findings.repair("unreadable time", cells.index.to_numpy()[~rows], "no issue or no lead; left out")
            issued = _issued(cells, issue[0], hours, choices, findings).take(rows)
            rest = cells[rows].drop(columns=list(by))
            return (
                Timed(rest, times.take(rows), [], set(), None, issued, lead[rows], by) if len(rest) else None
            )
    return _by_lead(cells, *next(iter(leads.items())), choices, findings) if leads else None


def _plain(cells: pd.DataFrame, choices: Choices, findings: Findings) -> Timed:
    cells, columns, times, unfolded = timed_cells(cells, choices, findings)
    return Timed(cells, times, columns.used, columns.others, unfolded)


def _candidates(dated: list[str]) -> Iterator[tuple[list[str], bool]]:
    """Columns that may tell the issue, the best first, and whether their names leave no doubt."""
    valid = [name for name in dated if says(_VALID, name)]
    rest = [name for name in dated if name not in valid and not says("sun|dawn|dusk", name)]
    rest = [name for name in rest if valid or not says(_OF_BUSINESS, name)]
    # A run is out some hours after it starts.
    sure = [name for pattern in (_PUBLISHED, _STARTED) for name in rest if says(pattern, name)]
    if named := list(dict.fromkeys(sure + [name for name in rest if says(_STORED, name)])):
        yield named, any(valid or not says(_OF_MEASUREMENTS, name) for name in sure)
    forecast = [name for name in rest if kind_of(name) == FORECAST]
    for group in (
        [rest] if valid else [forecast, [name for name in rest if forecast and name not in forecast]]
    ):
        if group and len(group) < len(dated):
            yield group, False


def _is_issue(times: Times, issued: Times, name: str, is_sure: bool) -> bool:
    lead = (times.instants - issued.instants)[np.isfinite(issued.wall)]
    if not len(lead) or np.median(lead) > _FURTHEST_LEAD:
        return False
    if is_sure:
        return True
    if says(_STORED, name):
        rows = pd.DataFrame({"valid": times.instants, "issued": issued.instants}).drop_duplicates()
        return bool(np.mean(lead > 0) > 0.5 or (lead.max() > DAY / 2 and rows["valid"].duplicated().any()))
    # Else it may be the same time on another clock, or its date.
    is_own_date = (issued.wall == times.wall - times.wall % DAY).all()
    is_ahead = np.mean(lead >= 0) > 0.9 and len(lead) > 0.9 * len(times.wall)
    return bool(is_ahead and not _is_other_clock(lead) and not is_own_date)


def _is_other_clock(lead: np.ndarray) -> bool:
    return bool(np.nanmax(lead) - np.nanmin(lead) <= 7200 and np.nanmin(lead) <= 14 * 3600)


def dates_the_load(timed: Timed, lead: np.ndarray) -> bool:
    """In a load file, whether the second time only tells when the row was published, or stored on another clock."""
    is_stored = all(says(_STORED, name) for name in timed.by) and _is_other_clock(lead)
    return bool(is_stored or (lead > 0).sum() < np.isfinite(lead).sum() / 2)


def _by_lead(
    cells: pd.DataFrame, name: str, lead: np.ndarray, choices: Choices, findings: Findings
) -> Timed | None:
    """One time beside a lead. It is the valid time if there are fewer issues than such times."""
    if not cells.index.is_unique or not says(f"{_LEAD}|{_STEP}", name):
        return None
    timed = _plain(cells.drop(columns=name), choices, findings)
    times, lead = timed.times, lead[cells.index.get_indexer(timed.cells.index)]
    count, earlier, later = (len(np.unique(times.wall + sign * np.nan_to_num(lead))) for sign in (0, -1, 1))
    if not says(_LEAD, name) and (count > 0.95 * len(lead) or not (np.nanmax(lead) > DAY or earlier < count)):
        return None  # a row's number, or the hour of the day
    if count == len(lead) and words_of(name) in ("lead", "tau") and np.mean(lead % 900 > 0) > 0.5:
        return None  # the metal, or an optical depth
    is_valid = any(says(_VALID, used) for used in timed.used)
    if is_valid or earlier < count or np.nanmin(lead) == np.nanmax(lead):
        return replace(timed, lead=lead, by=(name,))
    if min(earlier, later) > 1.5 * count and np.isfinite(lead).all():
        return replace(timed, issued=times, lead=lead, by=(*timed.used, name))
    raise LfnetError(f"The lead {name!r} may run up to the time {timed.used[0]!r}, or from it. {NAME_THEM}")


def _is_weather(column: pd.Series) -> bool:
    return role_of(str(column.name)) != "other" and pd.api.types.is_numeric_dtype(column)


def _holds_dates(column: pd.Series) -> bool:
    name, sample = str(column.name), filled_sample(column, 20)
    if (
        pd.api.types.is_datetime64_any_dtype(column)
        or sum(map(is_date, sample.astype(str))) > len(sample) / 2
    ):
        return not sample.empty
    if sample.empty or not (
        is_time_name(name) or speaks_of_issues(name) or says(f"{_VALID}|unix|epoch", name)
    ):
        return False
    first = parse_stamps(sample.iloc[:1], Choices(hints={"dayfirst": True}), Findings())
    return bool(np.isfinite(first.date).all()) and not says(f"{_LEAD}|{_STEP}", name)


def _lead(column: pd.Series) -> np.ndarray | None:
    """In seconds. A number counts hours, unless the heading names another unit."""
    name = str(column.name)
    if not says(f"{_LEAD}|{_STEP}|^valid time$", name):
        return None
    codes, cells = pd.factorize(column)
    texts = pd.Series(cells).astype(str).str.strip()
    unit = next((seconds for pattern, seconds in _UNITS.items() if says(pattern, name)), 3600)
    seconds = pd.to_numeric(texts.str.replace(",", ".").str.lstrip("fF"), errors="coerce") * unit
    if seconds.isna().all() and not says(_VALID, name):
        spans = pd.to_timedelta(texts.str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True), errors="coerce")
        seconds = spans.dt.total_seconds()
    lead = np.append(seconds.to_numpy(float), np.nan)[codes]
    lead[np.abs(lead) > _FURTHEST_LEAD] = np.nan
    return lead if np.isfinite(lead).mean() > 0.5 else None


def _is_issue_hour(column: pd.Series) -> bool:
    if not says(f"{_PUBLISHED}|{_STARTED}", str(column.name)):
        return False
    is_named = says(r"hour|time|cycle|\b(hr?|utc|z)\b|^(model )?run$|时", str(column.name))
    return is_named and bool(np.isfinite(_clock(filled_sample(column, 50))).all()) and column.notna().any()


def _clock(column: pd.Series) -> np.ndarray:
    """Seconds after midnight, from 6, 06Z, 0600 or 06:00."""
    codes, cells = pd.factorize(column)
    parts = (
        pd.Series(cells)
        .astype(str)
        .str.extract(r"(?i)^ *([0-9]{1,2}?)(?::?([0-9]{2})(?::00)?)?(?:\.0)? ?(?:z|utc)? *$")
    )
    seconds = parts[0].astype(float) * 3600 + parts[1].astype(float).fillna(0) * 60
    return np.append(seconds.where(seconds < DAY), np.nan)[codes]


def _issued(cells: pd.DataFrame, name: str, hours: list[str], choices: Choices, findings: Findings) -> Times:
    stamps = parse_stamps(
        cells[name], replace(choices, hints={**choices.hints, **findings.resolved}), findings
    )
    wall, in_utc = stamps.wall, stamps.is_utc or is_utc(name)
    if hours and not np.nansum(stamps.clock):
        wall, in_utc = wall + _clock(cells[hours[0]]), in_utc or is_utc(hours[0])
    elif np.isnan(stamps.clock).all() and says(f"{_PUBLISHED}|{_STARTED}", name):
        findings.note(f"Column {name!r} has no time of day, so each issue counts from its midnight.")
    if np.isnan(stamps.offset).all():
        offset = np.full(len(wall), float(stated)) if (stated := stated_offset(name)) else None
        return Times(wall, offset, stamps.tag, None, is_utc=in_utc)
    if (lacking := np.isnan(stamps.offset) & np.isfinite(wall)).any():
        raise LfnetError(
            f"The time in column {name!r}, {findings.where(cells.index[lacking.argmax()])}, has no UTC offset, "
            "while others have. Write all times one way."
        )
    return Times(wall, np.nan_to_num(stamps.offset), stamps.tag, None)
