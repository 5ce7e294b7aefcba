"""A meter's registers: by their names, which of them are consumption, and which columns are added."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import ALL, Choices
from lfnet.data.reading.columns.names import find_name, require_column
from lfnet.data.reading.columns.numbers import NumberReader, looks_numeric
from lfnet.data.reading.columns.sums import is_monotone, look_like_tariffs, without_total
from lfnet.data.reading.columns.vocabulary import NAMED_LOAD, NAMED_POWER, SURELY_LOAD, load_rank
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.roles import says, words_of
from lfnet.errors import LfnetError

# "Received" is seen from the utility. 1.8.x and 2.8.x are the OBIS codes of energy taken and given back.
_RETURNED = (
    r"inje[ck]|\breturn(ed)?\b|export|terug|einspeis|feed ?(in|out)|received|generat|produ[ck]|erzeug|opwek"
    r"|vertid|immess|excedent|surplus|\bto grid|\b2 8 \d\b|反向|上网|売電"
)
_TARIFF = (
    r"\b((on|off|mid|semi|part) ?)?peak\b|\b(tariff?|tarief|tarifa|rate) ?\d\b|\b1 8 [1-9]\b|controlled load"
    r"|\b(day|night|shoulder|low|high|normal|dag|nacht|dal|piek|laag|hoog|normaal|tag|hoch|nieder)(tarie?f)?\b"
    r"|\b(ht|nt|hp|hc|hchp|hchc|jour|nuit|pleines?|creuses?|punta|llano|valle|[tf][1-4])\b|[尖峰平谷]"
)
_FILLER = r"\b(tariff?|tarief|tarifa|rate|super|exclusi\w+|heures?)\b|\d+"
_METERED = r"electri|import|deliver|levering|afname|bezug|prelev|stand\b|index|regist"
_TOTAL = r"\b(total|totaal|totale|gesamt|sum|summe)\b|\b1 8 0\b|总|合计|合計"


def is_returned(name: str) -> bool:
    return says(_RETURNED, name)


def is_taken(name: str) -> bool:
    """Whether a name speaks of energy taken from the grid, and is not just that of a place."""
    return _rank(name) > 0 or says(rf"{_METERED}|{_TARIFF}|{_TOTAL}|\bfrom grid|正向|下网|買電", name)


def _stem(name: str) -> str:
    """What the registers of one meter have in common: "import kwh" of "Import T1 kWh"."""
    return " ".join(re.sub(_FILLER, " ", re.sub(_TARIFF, " ", words_of(name))).split())


def _rank(name: str) -> int:
    """Below 0 for what must not be added to consumption, such as a price, gas, a maximum or a net value."""
    rank = load_rank(re.sub(r"(?i)import(?![a-z])", "energy", name))
    is_variant = rank in (NAMED_POWER - 5, NAMED_LOAD - 5)
    return -1 if is_variant or is_returned(name) else rank


def consumption(names: list[str]) -> list[str]:
    """Without a total that stands beside its parts."""
    family = tariffs(names)
    names = [name for name in names if name in family or _rank(name) >= 0]
    parts = [name for name in names if not says(_TOTAL, name) or says(_TARIFF, name)]
    return parts if len(parts) > 1 else names


def tariffs(names: Iterable[str]) -> list[str]:
    """The names that differ only in their tariff. Energy goes before power."""
    families: dict[str, list[str]] = {}
    for name in names:
        if (
            says(_TARIFF, name)
            and _rank(_stem(name)) >= 0
            and not (is_returned(name) or re.search("[$€£¥%]", name))
        ):
            families.setdefault(_stem(name), []).append(name)
    several = [family for family in families.values() if len(family) > 1]
    return max(several, key=lambda family: (says(r"wh\b", family[0]), _rank(_stem(family[0]))), default=[])


def find_registers(
    cells: pd.DataFrame,
    numbers: NumberReader,
    choices: Choices,
    findings: Findings,
    has_keys: bool,
    adds_rows: bool,
) -> list[str]:
    """The columns that are added into the load. With `has_keys`, `choices.series` has chosen among the rows."""
    if choices.sum is False:
        return []
    asked = choices.targets or choices.target or (None if has_keys else choices.series)
    hinted = [] if "register_columns" in choices.hints else choices.hints.get("registers", [])
    if asked and asked != ALL:
        if isinstance(asked, str):
            asked = (asked,) if find_name(asked, cells) else tuple(asked.split(","))
        is_as_before = all(find_name(name, asked) for name in hinted) and len(hinted) == len(asked)
        if len(asked) < 2 or not (choices.sum or is_as_before):
            return []
        return list(dict.fromkeys(require_column(name, cells, "data.target") for name in asked))
    if any(find_name(name, cells) for name in hinted if name != "load"):
        if absent := [name for name in hinted if not find_name(name, cells)]:
            raise LfnetError(
                f"The load was the sum of {listing(hinted)}, but this file lacks {listing(absent)}. "
                "Add that, or name the whole load with data.target."
            )
        return [require_column(name, cells, "data.target") for name in hinted]
    numeric = [name for name in numbers.cells if looks_numeric(cells[name])]
    if choices.sum and not adds_rows:
        return _all_parts(numeric, numbers)
    has_hinted_target = any(find_name(name, cells) for name in choices.hinted_targets)
    is_settled = asked or (choices.series == ALL and not has_keys) or has_hinted_target
    return [] if is_settled else _detected(numeric, numbers, choices, findings)


def _quietly(names: list[str], numbers: NumberReader) -> pd.DataFrame:
    """The values of columns that may yet turn out not to be load."""
    reader = NumberReader(numbers.cells, numbers.separator, numbers.choices, Findings())
    return pd.DataFrame({name: reader.convert(numbers.cells[name]) for name in names})


def _all_parts(numeric: list[str], numbers: NumberReader) -> list[str]:
    if family := tariffs(numeric):
        return family
    if any(load_rank(name) == SURELY_LOAD for name in numeric):
        return []
    names = consumption(numeric)
    named = [name for name in names if _rank(name) or says(_METERED, name)]
    values = _quietly(named if len(named) > 1 or any(map(_rank, named)) else names, numbers)
    # Beside its running totals a logger writes the power of the moment, and beside intervals a meter's reading.
    totals = [name for name in values if is_monotone(values[name].to_numpy())]
    values = values[totals] if len(totals) > 1 else values.drop(columns=totals)
    parts = list(without_total(values))
    units = {unit[0] for name in parts if (unit := re.search(r"\b[kmg]?wh?\b", words_of(name)))}
    if len(units) > 1:
        raise LfnetError(
            f"The columns {listing(parts)} are in different units. Name those to add with data.target."
        )
    return parts if len(parts) > 1 else []


def _detected(numeric: list[str], numbers: NumberReader, choices: Choices, findings: Findings) -> list[str]:
    """Tariffs are added unasked only if no other column may be the whole, and their values agree."""
    if not (family := tariffs(numeric)):
        return []
    others = [name for name in numeric if name not in family and _rank(name) >= 0]
    is_named = _rank(_stem(family[0])) > 0 or says(_METERED, family[0])
    if any(not is_named or load_rank(name) > 0 or says(_TOTAL, name) for name in others):
        return []
    values = _quietly(family, numbers)
    if look_like_tariffs(values) and not np.isin(values.fillna(0), (0, 1)).all():
        return family
    findings.note(f"The columns {listing(family)} may be parts of one load; data.sum=true adds them.")
    return []
