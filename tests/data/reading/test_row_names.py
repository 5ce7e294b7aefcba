"""R's write.table gives its row names no heading."""

import pytest

from lfnet import LfnetError
from lfnet.data.reading import read_load
from tests.data.reading.samples import assert_same, lines, sample
from tests.data.reading.test_containers import workbook

FRAME = sample(2).assign(price=12.5, temperature=7.5)
ROW_NAMES = {
    "from 1": lambda n: n + 1,
    "a subset": lambda n: 501 + 3 * n,
    "like years": lambda n: 1990 + n,
    "like serials": lambda n: 44_000 + n,
    "text": lambda n: f"r{n}",
}


def rows_with(row_name):
    body = [[row_name(n), 12.5, str(t), x, 7.5] for n, (t, x) in enumerate(FRAME["load"].items())]
    return [["price", "time", "load", "temperature"], *body]


def text_of(rows, separator):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("row_name", ROW_NAMES)
@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "workbook"])
def test_names_stand_over_their_columns(save, separator, row_name):
    rows = rows_with(ROW_NAMES[row_name])
    content = workbook(a=rows) if separator == "workbook" else text_of(rows, separator)
    assert_same(read_load(save(content)), FRAME)


def test_spaces_and_a_midnight_without_its_clock(save):
    assert_same(read_load(save(text_of(rows_with(str), " ").replace(" 00:00:00", ""))), FRAME)


def test_times_as_row_names(save):
    for separator in ",\t":
        text = FRAME[["price", "load", "temperature"]].to_csv(sep=separator, index_label=False)
        assert_same(read_load(save(text)), FRAME)


def test_a_last_column_that_is_blank(save):
    text = lines(sample(2), "time,load,remark", lambda t, x: f"r{t:%d%H},{t},{x},")
    assert_same(read_load(save(text)), sample(2))


def test_dates_in_parts(save):
    text = lines(sample(2), "year month day hour load", lambda t, x: f"{t:%d%H} {t:%Y %m %d %H} {x}")
    assert_same(read_load(save(text)), sample(2))


@pytest.mark.parametrize("ending", ["", "A"])
@pytest.mark.parametrize("heading", ["id,time,load", "n,when,load", "Load profile,MW", "Usage date,Usage"])
def test_a_last_cell_without_a_heading_moves_nothing(save, heading, ending):
    is_counted = heading.count(",") == 2
    text = lines(sample(2), heading, lambda t, x: f"{t:%d%H}," * is_counted + f"{t},{x},{ending}")
    assert_same(read_load(save(text))[["load"]], sample(2))


@pytest.mark.parametrize("names", [["load"], ["North", "South"]])
def test_times_as_row_names_under_one_name_or_those_of_places(save, names):
    text = FRAME[["load"] * len(names)].set_axis(names, axis=1).to_csv(index_label=False)
    assert_same(read_load(save(text), target=names[0])[["load"]], sample(2))


def test_a_number_that_a_comma_has_split_is_no_reason_to_move(save):
    with pytest.raises(LfnetError, match="more cells than headings"):
        read_load(save(lines(sample(2), "when,North", lambda t, x: f"{t},{x:,}")))
