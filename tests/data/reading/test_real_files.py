import json
import re

import numpy as np
import pandas as pd
import pytest

from lfnet.cli import main
from lfnet.data.reading import read, read_load


def test_exports_give_their_expected_values(shared, tmp_path, capsys):
    folder, clean = shared / "exports", tmp_path / "clean.csv"
    for name, expected in json.loads((folder / "expected.json").read_text(encoding="utf-8")).items():
        if expected["load_column"] is None:
            continue
        options = ["--series", expected["zone"]] if "zone" in expected else []
        options += ["--weather", str(folder / expected["weather_file"])] if "weather_file" in expected else []
        assert main(["inspect", str(folder / name), "--json", "-o", str(clean), *options]) == 0
        facts = json.loads(capsys.readouterr().out)
        assert (facts["target"], facts["step_minutes"]) == (expected["load_column"], expected["step_minutes"])
        load, figures = pd.read_csv(clean)["load"].dropna(), expected.get("on_grid_only", expected)
        assert load[:3].tolist() == figures["first_three"], name
        for figure in ("count", "sum", "min", "max"):
            assert load.agg(figure) == pytest.approx(figures[figure], rel=1e-9), (name, figure)


@pytest.mark.parametrize("name", ["australia", "isone", "victoria", "panama", "china_area1", "delhi"])
def test_clean_sets_come_through_unchanged(shared, name):
    path = shared / "data" / f"{name}.csv"
    plain, frame = pd.read_csv(path, index_col=0, parse_dates=True), read_load(path)
    assert list(frame) == list(plain)
    assert frame.index.equals(plain.index)
    np.testing.assert_array_equal(frame, plain)


def test_cases_give_their_expected_values(shared, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(folder := shared / "cases" / "files")
    clean, again = tmp_path / "clean.csv", tmp_path / "again.csv"
    for name, case in json.loads((folder / "expected.json").read_text(encoding="utf-8")).items():
        assert (
            main(["inspect", case.get("input", name), "--json", "-o", str(clean), *case["options"]]) == 0
        ), name
        facts, table = json.loads(capsys.readouterr().out), pd.read_csv(clean)
        columns, load = {column["name"]: column for column in facts["columns"]}, table["load"].dropna()
        air = table[[n for n, column in columns.items() if column["role"] == "temperature"][:1]]
        found = {
            "count": len(load),
            "sum": round(load.sum(), 6),
            "first_value": load.iloc[0],
            "first_timestamp": table["timestamp"][load.index[0]],
            "step_minutes": facts["step_minutes"],
            "first_temperature": next(iter(air.to_numpy().flat), None),
            "missing_temperatures": air.isna().sum().sum(),
            "roles": {n: columns[n]["role"] for n in case.get("roles", ())},
            "past_only": [n for n in case.get("past_only", ()) if not columns[n]["known"]],
            "not_used": [n for n in case.get("not_used", ()) if n in facts["ignored"] and n not in table],
            "zone_like": next(iter(re.findall(r"changes as in (\S+)\.", " ".join(facts["notes"]))), None),
        }
        expected = {key: case[key] for key in case.keys() - {"kind", "options", "input", "today"}}
        assert {key: found[key] for key in expected} == expected, name
        assert main(["inspect", str(clean), "-o", str(again)]) == 0, name
        capsys.readouterr()
        assert again.read_text(encoding="utf-8") == clean.read_text(encoding="utf-8"), name


def test_no_real_load_file_has_weather_on_another_clock(shared):
    for path in sorted((shared / "data").glob("*.csv")):
        if "load" in (table := pd.read_csv(path, nrows=9000)):
            notes = read(table.rename(columns={"load": "demand"}), target="demand", series="all").notes
            assert not any("peaks" in note for note in notes), path.name
