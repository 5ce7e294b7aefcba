"""The ways to write a date or a time of day, and where the fields lie in each."""

import re
from dataclasses import dataclass
from functools import lru_cache

_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mei|mag|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|out|ott",
    "nov",
    "dec|déc|dez|dic",
)
_NAME = rf"(?P<name>(?:{'|'.join(_MONTHS)})[^\W\d]*)\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)(?!\d)"
_DATES = [
    re.compile(form)
    for form in (
        r"(?P<year>\d{4}) ?[-/.年년_ ] ?(?P<month>\d\d?) ?[-/.月월_ ] ?(?P<day>\d\d?)"
        r"(?: ?[日号일]|\.(?!\d))?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0$)?",
        rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{_YEAR}\.?",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?:de |of )?{_NAME}[-/, ]*(?:de )?{_YEAR}",
        rf"{_NAME}[-/ ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+{_YEAR}(?!:)",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
        r"(?:民國 ?)?(?P<year>\d{3})(?P<minguo>[/年])(?P<month>\d\d?)[/月](?P<day>\d\d?)日?",
    )
]
_MONTH_AND_DAY = re.compile(rf"^(?:\w{{3}} )?{_NAME} (?P<day>\d\d?)(?= \d\d?:)")
_LAST_YEAR = re.compile(r" (?P<year>\d{4})$")
_WEEKDAY = re.compile(r"[^\W\d]{2,10}\.?,? +")
_JOIN = re.compile(r"(?: ?\(.{1,3}\)| ?(?:星期|周).)?(?: at | um | à | - |[t_:,; -] *)?")
_CLOCK = re.compile(
    r"(?P<half_before>上午|下午|午前|午後|오전|오후)? ?(?P<hour>\d\d?)(?:(?P<letter>[ab])(?=:))?"
    r"(?:(?P<colon>[:.h时時点시])? ?(?P<minute>\d\d|(?<=[^\d.])\d(?=[分분:]|$))[分분]?"
    r"(?:[:.]?(?P<sec>\d\d|(?<=\D)\d(?=秒|$))秒?(?:[.,:](?P<tenth>\d)\d*)?)?"
    r"|(?P<unit> ?[h时時点시]))?(?!\d)(?: ?(?P<half>[ap])\.? ?m\b\.?)?(?: ?uhr)?"
)
_ZONE = re.compile(
    r" *(?:(?:utc|gmt)?(?P<sign>[+-])(?P<offset_hour>\d\d?)(?::?(?P<offset_minute>\d\d))?(?![\d:./])"
    r"|(?P<utc>z|utc)\b)?(?: ?utc|\[[\w/]+\]| \([\w ]+ time\))? *"
    r"(?P<tag>\(?(?!to\b|bis\b)[a-z]{1,5}\b\)?|\*)?"
)
_UNTIL = re.compile(r" *(?:[-–—~〜/至]|to\b|bis\b) *\d.*")
# Such a date has no form of its own, since its digits and those of other rows decide where its fields lie.
_RUN_TOGETHER = re.compile(r"0{5,8}[ t_](00?:00(:00)?( ?[ap]m)?|0000)")
FIELDS = (
    *("year", "month", "day", "first", "second"),
    *("hour", "minute", "sec", "tenth", "offset_hour", "offset_minute"),
)


@dataclass(frozen=True)
class Form:
    spans: dict[str, tuple[int, int]]
    month: int | None = None
    dotted: bool = False
    is_minguo: bool = False  # Taiwan counts its years from 1912
    afternoon: bool | None = None
    offset_sign: int = 0
    tag: str = ""
    is_range: bool = False
    is_plain_number: bool = False


@lru_cache(maxsize=4096)
def form_of(shape: str) -> Form | None:
    """The form of a stamp in lower case. Its digits do not matter, so one form serves many stamps."""
    start = len(shape) - len(shape.lstrip(" \t'\"="))
    shape = shape.rstrip(" \t'\"")
    if len(shape) > 90:
        return None
    date = _date_at(shape, start)
    if not date and (weekday := _WEEKDAY.match(shape, start)):
        date = _date_at(shape, weekday.end())
    if not date and (lead := _CLOCK.match(shape, start)) and lead["colon"] == ":":
        after = _date_at(shape, len(shape) - len(shape[lead.end() :].lstrip(", ")))
        if after and after.end() == len(shape):
            return _form([lead, after], is_range=False)  # 13:00 05/01/2023
    matches = [date] if date else []
    if not date and (year := _LAST_YEAR.search(shape)) and (date := _MONTH_AND_DAY.search(shape)):
        matches, shape = [date, year], shape[: year.start()]  # Thu Jan 05 13:00:00 2023
    position = date.end() if date else start
    join = _JOIN.match(shape, position) if date else None
    if join and _date_at(shape, join.end()) and "-" in join[0]:
        return _form(matches, is_range=True)
    position = join.end() if join else position
    if clock := _CLOCK.match(shape, position):
        zone = _ZONE.match(shape, clock.end())
        matches += [clock, zone] if zone else [clock]
        position = matches[-1].end()
    is_range = bool(_UNTIL.fullmatch(shape, position))
    rest = shape[position:]
    if matches and (not rest or is_range or (not clock and _WEEKDAY.fullmatch(f"{rest} "))):
        return _form(matches, is_range)
    return None


def _date_at(shape: str, position: int) -> re.Match[str] | None:
    return next(filter(None, (form.match(shape, position) for form in _DATES)), None)


def _form(matches: list[re.Match[str]], is_range: bool) -> Form:
    found = {name: match for match in matches for name, text in match.groupdict().items() if text}
    text = {name: match[name] for name, match in found.items()}
    half = text.get("half") or text.get("half_before")
    months = (number for number, names in enumerate(_MONTHS, 1) if re.match(names, text.get("name", "")))
    return Form(
        spans={name: match.span(name) for name, match in found.items() if name in FIELDS},
        month=next(months, None),
        dotted=text.get("mark") == ".",
        is_minguo="minguo" in text,
        afternoon=None if half is None else half in ("p", "下午", "午後", "오후"),
        offset_sign=-1 if text.get("sign") == "-" else int("sign" in text or "utc" in text),
        tag=text.get("tag") or text.get("letter", ""),
        is_range=is_range,
        is_plain_number=bool(re.fullmatch(r"\W*\d+(\.\d*)?\W*", matches[0].string)),
    )


_DIGITS_TO_ZERO = str.maketrans("123456789", "000000000")


def shape_of(text: str) -> str:
    return text.translate(_DIGITS_TO_ZERO)


def is_date(cell: str) -> bool:
    """Whether a cell is a date that could not be taken for a number."""
    shape = shape_of(" ".join(cell.lower().split()))
    if _RUN_TOGETHER.fullmatch(shape):
        return True
    form = form_of(shape)
    return form is not None and "year" in form.spans and not form.is_plain_number
