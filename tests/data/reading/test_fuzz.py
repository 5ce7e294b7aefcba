"""Valid files of every format, damaged at random: each must end in a frame or in lfnet's own error."""

import gzip
import json
import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lfnet import LfnetError
from lfnet.data.reading import read
from tests.data.reading import dialects
from tests.data.reading.samples import lines, sample
from tests.data.reading.test_containers import zipped

FRAME = sample(2)
LOAD, HALVES = FRAME["load"], sample(2, "30min")["load"]
TEXTS = {
    "csv": ["Title\n\n" + FRAME.assign(temperature=5.5, holiday="no").to_csv()],
    "dialects": [
        lines(FRAME, "Datum;Stunde;Last", lambda t, x: f"{t:%d.%m.%Y};{t.hour + 1};{x}".replace(".", ",")),
        lines(FRAME, '"time" "load"', lambda t, x: f'"{t:%d%H}" {t} {x}'),
        lines(FRAME, "zone\tutc\tMW", lambda t, x: f"a\t{t}+01:00\t{x}\nb\t{t}+01:00\t{x}"),
        LOAD.set_axis([LOAD.index.date, LOAD.index.hour]).unstack().to_csv(),
    ],
    "nem12": [
        dialects.nem12(
            dialects.nem_channel(HALVES, quality="V") + "400,1,40,A,,\n400,41,48,N,,\n",
            dialects.nem_channel(LOAD.shift(2, "D"), unit="Wh"),
            dialects.nem_channel(LOAD, "B1"),
        )
    ],
    "green button": [
        dialects.green_button(
            dialects.espi_channel(LOAD[:6]),
            dialects.espi_channel(LOAD[:3], 2, flowDirection=19),
            offset=-18000,
        )
    ],
    "market": [
        dialects.market_document(
            dialects.market_series(LOAD[:4], "A03"), dialects.market_series(HALVES[8:14])
        )
    ],
    "json": [json.dumps(shape(LOAD)) for shape in dialects.JSON_SHAPES.values()],
}
FILES = {kind: [text.encode() for text in texts] for kind, texts in TEXTS.items()} | {
    "old excel": [
        dialects.old_excel([["time", "load"], *LOAD[:9].items()], version) for version in (2, 3, 4)
    ],
    "archives": [gzip.compress(FRAME.to_csv().encode(), mtime=0), zipped(a=FRAME.to_csv())],
}
TOKENS = [
    *("", "0", "-1", "1.5", "59", "86400", "1e999", "1e300", "9" * 30, "1" + "0" * 17, "NaN", "null", "true"),
    *(
        "[]",
        "{}",
        "[[]]",
        '""',
        '"\\ud800"',
        '{"1": 1}',
        '["a", {}]',
        "²",
        "٣",
        "N",
        "300",
        "9999-12-31",
        "&x;",
    ),
    *',;"\n\t <>[]{}:\0',
]
TOKEN = re.compile(rb'"[^"\n]*"|[\w.]+')
VALUE = re.compile(rb'(?<=>)[^<\n]+(?=</)|(?:(?<=[,\[;\t ]))("[^"\n]*"|[\w.]+)(?=[,\]}\n])')


def damaged(content, rng):
    """Mostly in one value or word, so that the damage gets past the syntax."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        spans = [found.span() for found in rng.choice([TOKEN, VALUE, VALUE]).finditer(content)] or [(0, 0)]
        start, end = rng.choice(spans[: rng.choice([12, None, None])])
        insert = rng.choice([rng.choice(TOKENS).encode()] * 3 + [content[slice(*rng.choice(spans))]])
        if rng.random() < 0.25:
            start = rng.randrange(len(content) + 1)
            end = start + rng.choice([0, 1, 1, 40, len(content)])
            insert = rng.choice([b"", rng.randbytes(1), content[start:end] * 2])
        content = content[:start] + insert + content[end:]
    return content


@pytest.mark.filterwarnings("ignore::lfnet.LfnetWarning")
@pytest.mark.parametrize("rounds", [60, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", FILES)
def test_damage_ends_in_a_frame_or_in_one_line(save, kind, rounds):
    for seed in range(rounds):
        rng = random.Random(seed)
        options = rng.choice([{}, {}, {"series": "all"}, {"timezone": "Europe/Berlin"}, {"resample": "2h"}])
        try:
            frame = read(save(damaged(rng.choice(FILES[kind]), rng)), **options).frame
        except LfnetError as error:
            assert "\n" not in str(error), seed
        else:
            assert frame["load"].notna().any(), seed


KEYS = st.sampled_from(
    ["time", "load", "data", "index", "columns", "name", "value", "1", "2023-01-05", "00:30", ""]
)
SCALARS = st.sampled_from([None, True, 0, 2.5, 1672876800, "", "time", "5", "2023-01-05", "2023-01-05 01:00"])
TREES = st.recursive(
    SCALARS | st.just(dialects.JSON_SHAPES["records"](LOAD[:3])),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=4),
)


@pytest.mark.filterwarnings("ignore::lfnet.LfnetWarning")
@settings(max_examples=150)
@given(tree=TREES)
@pytest.mark.slow
def test_any_json_ends_in_a_frame_or_in_one_line(save, tree):
    try:
        frame = read(save(json.dumps({"a": tree}))).frame
    except LfnetError as error:
        assert "\n" not in str(error)
    else:
        assert frame["load"].notna().any()
