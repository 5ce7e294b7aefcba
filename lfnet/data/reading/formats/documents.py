"""From XML and JSON text to trees, within limits on size and nesting, and without entities."""

import json
import math
import re
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from lfnet.data.reading.findings import Findings
from lfnet.data.reading.formats.table import NoTableError
from lfnet.data.reading.limits import require_within
from lfnet.errors import LfnetError

_SPACE = re.compile(r"\s*")
# Not a heading such as <DATE>,<TIME>.
_MARKUP = re.compile(
    r"\s*<([?!]|html|table|[\w:.-]+(\s+[\w:.-]+\s*=|>\s*<[\w:.-]+[^>]*>\s*[^\s<,;]*</?\w))", re.I
)


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*[\[{]\s*[\[{"]', text[:2000]))


def is_xml(text: str) -> bool:
    return bool(_MARKUP.match(text[:2000]))


def xml_tree(text: str, name: str) -> Element:
    """Its tags are without their namespaces' prefixes, which exports often forget to declare."""
    if re.match(r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|table)", text[:2000], re.IGNORECASE):
        raise NoTableError(name, "is HTML; save it as CSV or xlsx")
    require_within("characters", len(text), name)
    require_within("elements", text.count("<") - text.count("</"), name)
    parser, builder, depth = expat.ParserCreate(), TreeBuilder(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        require_within("levels", depth, f"The nesting of {name}")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(*_: object) -> None:
        raise NoTableError(name, "has a DOCTYPE, whose entities are never expanded; remove it")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise LfnetError(f"Cannot read {name}: its XML is damaged ({error}). Export it again.") from error
    return builder.close()


def number_in(element: Element, path: str, name: str, default: float | None = None) -> float:
    """The number in the element at `path`, which must be there unless it has a default."""
    text = element.findtext(path, "").strip()
    if not text and default is not None:
        return default
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) or math.isinf(float(text)):
        raise LfnetError(
            f"In {name}, the {path} of a <{element.tag}> is {text[:40]!r}, not a number. Mend it."
        )
    return float(text)


def json_tree(text: str, name: str, findings: Findings) -> Any:
    """Several values in a row, as in JSON Lines, become a list."""
    require_within("characters", len(text), name)
    require_within("elements", text.count("[") + text.count("{"), name)
    bare = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text).encode()
    brackets = np.frombuffer(bare.translate(None, bytes(set(range(256)) - set(b"[]{}"))), np.uint8)
    depths = np.cumsum(np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1)), dtype=np.int32)
    require_within("levels", depths.max(initial=0), f"The nesting of {name}")

    def as_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            findings.note(f"An object in {name} has a key twice; the later value is used.")
        return members

    # Neither a number beyond 64 bits nor half of a surrogate pair fits in a frame.
    decoder = json.JSONDecoder(object_pairs_hook=as_dict, parse_int=lambda n: int(n) if len(n) < 19 else n)
    text = re.sub(r"\\u[dD][89a-fA-F][0-9a-fA-F]{2}", r"\\ufffd", text).strip()
    text = re.sub(r'(?<=[:,\[\s])"\\?/Date\(([1-9]\d*)([+-]\d{4})?\)\\?/"', r"\1", text)  # .NET's epochs
    values, position = [], 0
    try:
        while position < len(text):
            value, position = decoder.raw_decode(text, position)
            values.append(value)
            position = space.end() if (space := _SPACE.match(text, position)) else position
    except json.JSONDecodeError as error:
        raise LfnetError(f"Cannot read {name}: its JSON is damaged ({error}). Export it again.") from error
    return values[0] if len(values) == 1 else values
