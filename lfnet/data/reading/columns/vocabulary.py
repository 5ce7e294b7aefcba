"""What a column's name says about time and load, in the languages that operators publish in."""

import re
from functools import lru_cache

from lfnet.data.roles import LOAD_WORDS, is_indoor, is_issue_column, role_of, says, words_of

# Ranks of `load_rank`: "load" alone, a name that speaks of load, and one that speaks of power.
SURELY_LOAD, NAMED_LOAD, NAMED_POWER = 30, 20, 10
RANK_BONUS = 2  # for a name that says the whole, and again for one that says the measured

_TIME_PARTS = {
    "year": r"year|yr|yyyy|jahr|ano|annee|anno|年份?|년",
    "month": r"month|mon?|mm|monat|mes|mois|mese|月份?|월",
    "day": r"day|dd|dy|day of month|tag|dia|jour|giorno|日|일",
    "hour": (
        r"(\w+ )?(hours?|hr|he|hb|hh|h|hour ?(ending|end|beginning|start)|hr (end|ending|beg))"
        r"( (ending|end|beginning|start|number|no|of day|of the day|[a-z]{1,2}[sdp]?t))*"
        r"|stunde|heures?|horas?|ora|uur|godz(ina)?|saat|час|小时|时|時|시|시간"
    ),
    "minute": r"minutes?|min|mi|minuto|分钟?|분",
    "period": (
        r"(\w+ )?(period[oe]?|interval|slot|half ?hour|quarter ?hour|cuarto|viertelstunde)"
        r"( (number|no|id|index|of day))?"
        r"|settlementperiod|periodid|sp|tp|ptu|isp|(time )?block|时段|时点|点号|点位|时刻点|コマ|時刻コード"
    ),
    "other": r"seconds?|sec|quarter|week|week (number|of year)|day ?of ?(year|week)|dow|doy|星期|曜日",
}
_TIME = (
    r"date|time|stamp|datum|zeit|fecha|\b(ds|dt|ts|t|ymd|mtu|epoch|unix|utc|gmt|data|day|hhmm|tarih)\b"
    r"|日期|时间|时刻|日時|日付|時刻|時間|날짜|일시|дата"
)
_END = (
    r"\b(end|ending|ended|endtime|hourending|he|to|until|bis|ende|fin|fine|hasta)\b"
    r"|(interval|hour)end|结束|截止|終了"
)
_START = r"start|begin|\b(from|hb|beg|von|anfang|debut|desde|inicio)\b|开始|起始|開始"
_BOOKKEEPING = (
    r"creat|updat|publi|modif|issue|export|insert|retriev|lastchang|sunrise|sunset|更新|创建|发布|录入"
)
_IDENTIFIER = (
    r"(^|\s)(id|ptid|uid|uuid|code|no|nr|number|index|idx|key|serial|version|postcode|unnamed( \d+)?)$"
    r"|^(\w*(zone|meter|station|site|customer|node|area|region|series|unique) ?(id)?|stn|row|suspect)$"
    r"|\b(ean|gsrn|mpan|mprn|nmi|esiid|zahlpunkt\w*|marktlokation|\w*nummer)$"
    r"|^id |编号|序号|编码|代码|户号|番号|^$"
)
_CLOCK_FLAG = (
    r"\b(dst|dstflag|tz|time ?zone|summer ?time|daylight saving|repeated hour|fold|(utc|gmt) offset)\b"
    r"|夏令时|时区"
)

# German "Last" and French "charge" are English words too.
_LOAD = (
    rf"{LOAD_WORDS}|\b(nd|indo)\b|\blast\b(?! (value|read|updat|hour|day|week|month|year))"
    r"|(?<!demand )(?<!energy )(?<!usage )(?<!standing )(?<!of )\bcharge\b"
)
_POWER = (
    r"\b(\w?[kmg]wh?|power|energy|value|wert|leistung|puissance|potencia|actual|gerceklesen)\b"
    r"|功率|电量|有功|電力|実績|實績|实际|實際|실적"
)
_NOT_LOAD = (
    r"forecast|predict|progno|previs|prevu|prevista|program|schedul|projec|expected|ahead"
    r"|vorhersage|pronost|tahmin|ennuste|voorspel|\b(plan|planned|pred|fc|fcst|da|dam|df|mtlf|yhat|lag\d*|p\d\d)\b"
    r"|\b(price|prices|rrp|lmp|cost|eur|usd|gbp|aud|tariff|preis|prix|precio)\b"
    r"|\b(capacity|reactive|[km]?varh?|voltage|frequency|factor|percent|share|flag|status|quality|count|co2|type)\b"
    r"|(demand|energy|usage|standing|of) charge|load ?shed|demand response|curtail|unserved|shortage"
    r"|預測|預估|日前|전망|预测|预报|计划|予測|予想|見通|电价|价格|価格|无功|电压|电流|率$(?<!功率)|예측|прогноз"
)
# A meter's "Import (kWh)" is the load, and a grid's "Imports" are not.
_SUPPLY = (
    r"generat|produc|erzeug|solar|wind|\bpv\b|flow|export|interchange|einspeis|injecti|新能源|联络线"
    r"|import(?! (energy )?kwh?\b)|发电|出力|発電|供給"
)
_OTHER_MEDIUM = r"\b(gas|water|steam|heat|m3|therms?|pressure)\b|temp(\b|erat)|温度"
_VARIANT = (
    r"residu|\bnet\b|pump|\b(incl|inkl|including|excl|imputed|adjusted|corrected|normali[sz]ed|estimated|min|max"
    r"|minimum|maximum|peak|previous|yesterday|last (day|week|year))\b|最大|最小|最高|最低|净|昨"
)
_WHOLE = (
    r"\b(total|system|national|overall|gesamt|nd|indo)\b|total(load|demand)|总|全网|合计|合計|系统|统调|省调"
)
_MEASURED = r"actual|\b(real|realised|realized|measured|metered|observed|ist|rt)\b|实际|实时|実績|實際"
_BARE = rf"({_LOAD}|\b([kmg]wh?|electric(ity|al)?|power|energy|in)\b|[电力值量万]|\s)+"


@lru_cache(maxsize=8192)
def time_part(name: str) -> str | None:
    """Which of "year", "month", "day", "hour", "minute", "period" and "other" the column spells."""
    if says(rf"{_LOAD}|\b(per|[kmg]wh?|watts?|(kilo|mega)watt|sun\w*|daylight|peak)\b", name):
        return None
    part = next((part for part, form in _TIME_PARTS.items() if re.fullmatch(form, words_of(name))), None)
    return part if role_of(name) in ("other", "calendar") else None


def is_time_name(name: str) -> bool:
    if is_issue_column(name) or is_indoor(name):
        return False
    is_other_thing = says(rf"{_LOAD}|{_POWER}|{_NOT_LOAD}", name) or role_of(name) != "other"
    return time_part(name) is not None or (says(_TIME, name) and not is_other_thing)


def spells_time(name: str) -> bool:
    """Stricter than `is_time_name`, which also takes words that may name a value, such as "data"."""
    is_plain = says(r"\b(date|time|datetime|timestamp|epoch|unix|ymd|hhmm)\b|日期|时间|时刻", name)
    return time_part(name) is not None or (is_plain and is_time_name(name) and not says(_MEASURED, name))


def stamp_side(name: str) -> str | None:
    return "start" if says(_START, name) else "end" if says(_END, name) else None


def is_utc(name: str) -> bool:
    return says(r"\b(utc|gmt)|(utc|gmt)$", name) and not re.search(r"(?i)(utc|gmt) ?[+-] ?0?[1-9]|bst", name)


def stated_offset(name: str) -> int | None:
    """The seconds in a name such as "Time (UTC+05:30)"."""
    if not (found := re.search(r"(?i)(?:utc|gmt) ?([+-])(\d\d?)(?::?(\d\d))?", name)):
        return None
    seconds = int(found[2]) * 3600 + int(found[3] or 0) * 60
    return -seconds if found[1] == "-" else seconds


def is_day_of_year(name: str) -> bool:
    return says(r"^(doy|yday|day ?of ?(the )?year|julian day)$", name)


def is_bookkeeping(name: str) -> bool:
    return says(_BOOKKEEPING, name)


def is_identifier(name: str) -> bool:
    return says(_IDENTIFIER, name) and role_of(name) == "other"


def is_clock_flag(name: str) -> bool:
    return says(_CLOCK_FLAG, name)


def names_load(name: str) -> bool:
    return says(_LOAD, name) and not says(_NOT_LOAD, name)


def load_rank(name: str) -> int:
    """How surely a name means the actual load: 0 if it does not say, below 0 for something else."""
    if says(_NOT_LOAD, name) or role_of(name) != "other" or re.search(r"[$€£¥](?![\w{])", name):
        return -1
    if is_indoor(name) or is_issue_column(name):
        return -1
    if says(_OTHER_MEDIUM, name) or "%" in name:
        return 5 if says(rf"{_LOAD}|\b[kmg]wh?\b", name) else -1
    if words_of(name) in ("load", "y"):
        return SURELY_LOAD
    if not says(_LOAD, name):
        if says(_SUPPLY, name):
            return -1
        if not says(_POWER, name):
            return 0
    rank = NAMED_LOAD if says(_LOAD, name) else NAMED_POWER
    if says(r"\bestimated?\b", name):
        return rank // 2
    if says(_VARIANT, name) or says(_SUPPLY, name):
        return rank - 5
    is_whole = says(_WHOLE, name) or re.fullmatch(_BARE, words_of(name)) is not None
    return rank + RANK_BONUS * (is_whole + says(_MEASURED, name))
