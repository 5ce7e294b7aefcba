import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lfnet.cli import main
from lfnet.explain.parts import PARTS
from tests.report.made_up import several
from tests.toy import TEST_START, known_at, quick, weeks

FRAME = several(weeks(), [1, 2], ["=cmd", r"$\x$"])


@pytest.fixture(scope="module")
def forecaster():
    return quick({"name": "kernel", "tune": "none"}).fit(FRAME, test_start=TEST_START)


@pytest.fixture
def predict(forecaster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forecaster.save("model")
    known_at(FRAME, TEST_START).to_csv("in_similar_days.csv")
    return lambda *flags: main(["predict", "model", "in_similar_days.csv", *flags])


def written():
    return {path.name for path in Path().iterdir()} - {"model", "in_similar_days.csv"}


def test_standard_output_is_the_plain_csv_with_more_columns(predict, capsys):
    assert predict("--quantiles", "0.2,0.8") == 0
    plain = capsys.readouterr().out.splitlines()
    assert predict("--quantiles", "0.2,0.8", "--explain") == 0
    printed = capsys.readouterr()
    assert all(
        line.startswith(f"{start},") for start, line in zip(plain, printed.out.splitlines(), strict=True)
    )
    table = pd.read_csv(io.StringIO(printed.out))
    np.testing.assert_allclose(table[["reference", *PARTS]].sum(axis=1), table["forecast"], rtol=1e-8)
    assert "similar day" in printed.err and written() == set()


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        (["--plot"], {"forecast_2021-02-12.png"}),
        (["-o", "a.csv"], {"a.csv", "a_similar_days.csv"}),
        (["-o", "a.csv", "--plot"], {"a.csv", "a_similar_days.csv", "a.png"}),
    ],
)
def test_each_file_is_written_and_named(predict, capsys, flags, names):
    assert predict("--explain", *flags) == 0
    printed = capsys.readouterr()
    assert written() == names and all(name in printed.err for name in names)
    assert bool(printed.out) == ("-o" not in flags)


def test_the_similar_days_keep_a_name_as_text(predict):
    assert predict("--explain", "-o", "a.csv") == 0
    days = pd.read_csv("a_similar_days.csv")
    assert days["series"].tolist() == ["'=cmd"] * 5 + [r"$\x$"] * 5
    assert days["peak_load"][0] == weeks().loc[days["date"][0], "load"].max()


def test_the_similar_days_replace_no_input(predict, capsys):
    assert predict("--explain", "-o", "in.csv") == 1
    assert "is an input file" in capsys.readouterr().err and written() == set()
