import json

import numpy as np
import pandas as pd
import pytest

from lfnet.cli import main
from lfnet.data.reading import read_load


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
