"""Benchmarks must not leak, must find a difference where there is one, and must be what their pages show."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lfnet.training import IMFDataModule
from scripts.benchmarks import ledger, paper_tables, pretrained, tuning, when_modes_help
from scripts.benchmarks.causal_modes import Extended, Longer, Unexplained, table
from tests.toy import TEST_START, weeks


@pytest.mark.parametrize("remedy", [Extended, Longer, Unexplained])
def test_a_remedys_modes_know_no_load_from_their_origin_on(remedy):
    def modes(changed_from):
        frame = weeks(step="4h")
        frame.loc[frame.index >= pd.Timestamp(changed_from), ["load", "price"]] *= 2
        data = IMFDataModule(frame, "vmd", test_start=TEST_START)
        return remedy(data).at(np.flatnonzero(frame.index == "2021-02-15"))

    assert np.array_equal(modes("2021-02-15"), modes("2022"))
    assert not np.array_equal(modes("2021-02-14 20:00"), modes("2022"))


def test_the_table_marks_a_real_gain_and_not_noise():
    none, noise, gain = 2 + 0.1 * np.random.default_rng(0).normal(size=(3, 2, 365))
    rows = table({"none": [none], "noise": [noise], "gain": [gain - 0.2]}, ["set"]).splitlines()
    assert "**" not in rows[-2]
    assert "**-10." in rows[-1] or "**-9." in rows[-1]


def test_a_ledger_gives_back_its_runs(tmp_path):
    file = tmp_path / "out" / "ledger.csv"
    ledger.add(file, "a/0", {"mae": 1.5, "what": "vmd, 6 modes", "seconds": 12.25})
    assert ledger.read(file) == {"a/0": {"mae": 1.5, "what": "vmd, 6 modes", "seconds": 12.25}}
    ledger.add(file, "a/1", {"mae": 3.5, "what": "none", "seconds": 1.0})
    assert ledger.stacked(ledger.read(file), "mae", ["a"], range(2)).tolist() == [[1.5, 3.5]]


def test_a_table_takes_the_place_of_the_old_one_alone():
    page = "a\n<!-- table: x -->\n| old |\n| old |\n\n| other |\n"
    assert ledger.with_tables(page, {"x": "| new |\n"}) == "a\n<!-- table: x -->\n| new |\n\n| other |\n"


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        ("papers", paper_tables.tables),
        ("pretrained", pretrained.tables),
        ("which-optimizer", tuning.tables),
        ("decomposing", when_modes_help.tables),
    ],
)
def test_a_pages_tables_are_those_of_its_runs(name, tables):
    page = Path(__file__).parents[1] / f"docs/research/{name}.md"
    text, made = page.read_text(encoding="utf-8"), tables(ledger.read(page.with_suffix(".csv")))
    assert ledger.with_tables(text, made) == text
    assert text.count("<!-- table") == len(made)


@pytest.mark.parametrize(("own", "sign"), [([1, 2, 3], -1), ([1, 2, 5], 0), ([7, 8, 9], 1)])
def test_a_verdict_needs_every_seed(own, sign):
    assert ledger.sign_of_gap(np.array(own), np.array([4, 5, 6])) == sign


def test_optimizers_differ_significantly_by_a_real_gap_and_not_by_noise():
    gains = np.random.default_rng(0).normal(size=(len(tuning.METHODS), 1, 6, 10))
    gains[tuning.METHODS.index("tpe")] += 1
    gaps, is_significant = tuning.gaps(gains, [("tpe", "random"), ("nrbo", "random")])
    assert is_significant.tolist() == [[True], [False]]
    assert gaps[0, 0] == pytest.approx(1, abs=0.4)
