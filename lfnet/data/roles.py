"""What a column holds, judged by its name."""

import re
import unicodedata
from functools import lru_cache

WEATHER_ROLES = ("temperature", "weather")
KNOWN_ROLES = (*WEATHER_ROLES, "holiday", "calendar")
JOINED_WEATHER = "weather"  # the key in a frame's attrs for the columns that came from a weather file

# The first match wins: "dew point temperature" is a dew point, "relative humidity" no specific one.
_QUANTITIES = {
    "dew_point": r"\bt?dew(\b|p|t)|\b(dwp[tfc]|dpt|d2m|t2mdew|td|taupunkt\w*|dauwpunt\w*)\b|露点",
    "specific_humidity": r"specific ?hum|\b(qv2m|huss)\b|比湿",
    "humidity": (
        r"humid|humed|umid|feuchte|vochtig|\b(rh(?! rain)|rh2m|rhum|relh|hum|ure200\w\w)\b|^rf (tu|10|std)\b|湿度"
    ),
    "pressure": r"pressure|luftdruck|luchtdruk|\b(pres|press|slp|msl|mslp|baro|barom\w*)\b|气压|気圧",
    "rain": (
        r"\brain(\b|fall|y|mm|rate|sum)|precip(?!itator)|niederschlag|neerslag|lluvia|pluie"
        r"|\b(prcp|p01[im]|prectot\w*)\b|降雨|降水|雨量"
    ),
}
_SUN = {
    "radiation": (
        r"radiation|irradia|insolation|sunshine(?! coast)|strahlung|straling|rayonnement|radiacion|shortwave"
        r"|\b(ghi|dni|dhi|ssrd|swgdn|sw dwn)\b|日照|日射|辐射|辐照"
    ),
    "cloud": r"cloud|bewolkung|bewolking|bedeckungsgrad|nebulosite|nubosidad|\b(tcc|clct)\b|云量|雲量",
}
_NOT_SUNLIGHT = r"long ?wave|thermal|terrestrial|infrared|\b(base|height|ceiling|type|uv)\b"
_PART_OF_SUN = r"direct|diffus|beam|clear ?sky|sunshine|日照|\b(dni|dhi|low|mid|middle|medium|high)\b"
_NOT_AIR = (
    r"wet ?bulb|feels|chill\b|heat index|\b(soil|t2mwet)\b|^apparent$|apparent ?t|liquid water"
    r"|\b(water|sea|ground)\b.*\btemp|\btemp.*\b(water|sea|ground)\b|湿球|体感|地温|水温"
)
_TEMPERATURE = (
    r"temperat|dry ?bulb|\b(air|max|min|avg|mean)?te?mp(s? [cf]|[cf]|max|min|avg|mean)?\b"
    r"|\b(t2m|tmax|tmin|tavg|tmean|tair|t (max|min|avg|mean|air|out))\b|温度|气温|気温|기온"
    r"|^t( \d+| [cf])*( forecast| measured)?$|^(tt (tu|10|std)|ttt|t[mxn]k|tre200\w\w)\b"
    r"|溫度|氣溫|aussentemp|lampotila|s[ıi]cakl[ıi]k|температур"
)
_WEATHER = (
    r"weather(?!ford|by)|snow(\b|fall|depth)|visibility|(\b|wind)gust|degree days?"
    r"|wind ?(speed|spd|snelheid|dir|chill|velocity|bearing|geschw)"
    r"|\b(hdd|cdd|wspd|wdir|wpgt|sknt|drct|w2m|w[sd]\d+m|tql)\b"
    r"|风速|风向|風速|風向|风力等级|天气|天気|降雪|能见度"
)
_HOLIDAY = r"holiday|feiertag|festivo|feriado|ferie\b|节假|假日|假期|节日|祝日|공휴일"
_CALENDAR = (
    r"week ?(end|day)|work(ing)? ?day|business ?day|(day|date) ?(type|of week)|type of day|vacation"
    r"|^(is )?schools?( ?(day|holiday|open|closed|term|break|period|flag|in session)s?)?$|school ?holiday"
    r"|\b(dow|season|ferien|wochentag)\b|工作日|周末|星期|日类型|日期类型|季节|曜日"
)
LOAD_WORDS = (
    r"\b(load|demand|consumption|usage|carga|demanda|consumo|consommation|carico|fabbisogno"
    r"|belasting|verbruik|forbrug|forbruk|forbrukning|zapotrzebowanie|tuketim|offtake)\b"
    r"|(total|system|net|grid|actual)(load|demand)|netzlast|residuallast|lastgang|verbrauch|\bcargaenergia"
    r"|kulutus|负荷|負荷|負載|用电|用電|需要|需求|使用量|使用電力|수요|부하|потреблени|нагрузк"
)
_POWER_OR_MONEY = (
    rf"{LOAD_WORDS}|\b([kmg](wh?|vah?|varh?)|power|energy|electricity|price|cost|generation|imports?|exports?)\b"
    r"|电价|电量|功率|出力|電力"
)
# A transformer is warm because of its load, and a feeder may be named after anything.
_EQUIPMENT = (
    r"\b(oil|winding|transformer|cable|conductor|motor|bearing temp\w*|boiler|chiller|chilled|steam|gas|pump"
    r"|heater|hot water|supply|return|inlet|outlet|exhaust|indoor|inside|room|battery|inverter|cpu"
    r"|feeder|substation|shop|hotel|inn|data cent(er|re))\b|绕组|变压器|変圧器|油面|顶层油|电缆|室内"
)
OUTDOORS = r"ambient|outdoor|outside|exterior|exterieur|aussen|buiten|\b(out|ext)\b|环境|室外|外気"
_INDOORS = (
    r"indoor|inside|interior|interieur|innen(?!stadt)|(?<!zeit)raum|thermostat|set ?point|\bzone (\d+ )?(mean )?air\b"
    r"|(\b|bed|bath|living|class)room\b|\b(kitchen|living|(?<!met )office|laundry|basement|cellar|attic|garage|hallway"
    r"|lounge|corridor|fridge|freezer|kuche|keller|\w*zimmer)\b|\bin( \d+)?$|^in (te?mp|hum|rh)|室内|室温"
)
# As `versions.issue_columns` names them.
_OF_ISSUE = re.compile(r".+ \[(issue \d+|(issue \d+ )?lead h)\]", re.DOTALL)
STATION = re.compile(r" \[station ([^\]]*)\]")  # says nothing of what a column holds
# Within camelCase, sparing kWh, and after Chinese or Japanese.
_WORD_BREAK = r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z]{2})|(?<=[^\x00-\u2e7f])(?=[A-Za-z])"


@lru_cache(maxsize=8192, typed=True)
def words_of(name: object) -> str:
    """A name as lower-case words without accents: "DryBulb_°C" becomes "dry bulb c"."""
    text = unicodedata.normalize("NFKC", STATION.sub("", str(name)))
    text = re.sub(_WORD_BREAK, " ", text)
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text.casefold()))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", text)))


def says(pattern: str, name: str) -> bool:
    return re.search(pattern, words_of(name)) is not None


def quantity_of(column_name: str) -> str | None:
    """One of "humidity", "dew_point", "specific_humidity", "pressure" and "rain", or None."""
    return next((quantity for quantity, pattern in _QUANTITIES.items() if says(pattern, column_name)), None)


def sun_columns(column_names: list[str]) -> dict[str, str]:
    """The column of "radiation" and that of "cloud", as far as there are any: the whole rather than a part."""
    weather = [name for name in column_names if role_of(name) == "weather" and not says(_NOT_SUNLIGHT, name)]
    ranked = sorted(weather, key=lambda name: says(_PART_OF_SUN, name))
    found = {kind: [name for name in ranked if says(pattern, name)] for kind, pattern in _SUN.items()}
    return {kind: names[0] for kind, names in found.items() if names}


def is_issue_column(column_name: str) -> bool:
    """Whether it holds an earlier issue or a lead, which are no inputs of their own."""
    return _OF_ISSUE.fullmatch(str(column_name)) is not None


def is_power_or_money(column_name: str) -> bool:
    return says(_POWER_OR_MONEY, column_name) and not says("radiation|irradia|辐射", column_name)


def is_indoor(column_name: str) -> bool:
    """Whether it is a temperature or a humidity inside a building, which follows the load."""
    # "Temp in (°C)" is indoors, and "Temp in °C" is not.
    name = re.sub(r"[(\[].{,5}[)\]]", "", str(column_name))
    return is_air(name) and says(_INDOORS, name) and not says(OUTDOORS, name)


def is_air(name: str) -> bool:
    quantity = quantity_of(name)
    return quantity == "humidity" or (not quantity and says(_TEMPERATURE, name) and not says(_NOT_AIR, name))


@lru_cache(maxsize=8192)
def role_of(column_name: str) -> str:
    """One of "temperature" (of the air), "weather", "holiday", "calendar" and "other"."""
    if is_issue_column(column_name) or is_indoor(column_name):
        return "other"
    is_outdoors = says("ambient|outdoor|outside|环境|室外", column_name)
    # "Weather-corrected load" is load: taking it as known in advance would leak the answer.
    if is_power_or_money(column_name) or (says(_EQUIPMENT, column_name) and not is_outdoors):
        return "other"
    if quantity_of(column_name) or says(_NOT_AIR, column_name):
        return "weather"
    if says(_TEMPERATURE, column_name):
        return "temperature"
    if any(says(pattern, column_name) for pattern in (_WEATHER, *_SUN.values())):
        return "weather"
    if says(_HOLIDAY, column_name) and not says("school", column_name):
        return "holiday"
    return "calendar" if says(_CALENDAR, column_name) else "other"
