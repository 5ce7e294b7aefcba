import json
import subprocess
import sys

import pandas as pd
import pytest

from lfnet import read_load
from lfnet.cli import main
from tests.data.reading.samples import assert_same, sample


@pytest.fixture
def export(tmp_path):
    frame = sample().assign(temperature=4.5, price=30.0).rename(columns={"load": "Demand"})
    frame.drop(frame.index[50:52]).to_csv(tmp_path / "export.csv", sep=";", decimal=",")
    return tmp_path / "export.csv"


def test_shows_columns_period_and_repairs(export, capsys):
    assert main(["inspect", str(export)]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for part in ("load Demand", "step 1h", "2023-01-19 23:00", "known in advance", "past only", "gap 2 51"):
        assert part in shown


def test_json_and_clean_file(export, tmp_path, capsys):
    clean = tmp_path / "clean.csv"
    assert main(["inspect", str(export), "--json", "-o", str(clean)]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert [facts[key] for key in ("target", "step_minutes", "rows")] == ["Demand", 60, 360]
    assert (facts["start"], facts["end"]) == ("2023-01-05T00:00:00", "2023-01-19T23:00:00")
    assert [(repair["kind"], repair["count"]) for repair in facts["repairs"]] == [("gap", 2)]
    assert clean.read_text().startswith("timestamp,load,temperature,price,suspect\n2023-01-05 00:00:00,")
    assert_same(read_load(clean), read_load(export))


def test_the_input_is_never_overwritten(export, capsys):
    before = export.read_bytes()
    for source in (export, export.parent):
        assert main(["inspect", str(source), "-o", str(export)]) == 1
        assert "never overwritten" in capsys.readouterr().err
    assert export.read_bytes() == before


def test_names_stay_text(tmp_path, capsys):
    names = ["=1+1", "[/bold]x", "<b>x</b>", "${x}", ":smile:", "\x1b[2Jx"]
    sample().assign(**dict.fromkeys(names, 1.5)).to_csv(tmp_path / "odd.csv")
    assert main(["inspect", str(tmp_path / "odd.csv"), "-o", str(tmp_path / "clean.csv")]) == 0
    shown = capsys.readouterr().out
    assert all(name in shown for name in names[:-1])
    assert "\x1b" not in shown
    assert list(pd.read_csv(tmp_path / "clean.csv"))[2:-1] == ["'=1+1", *names[1:]]


@pytest.mark.parametrize(
    "flags", [["--target", "x"], ["--stamps", "x"], ["--dayfirst", "x"], ["--encoding", "x"]]
)
def test_a_wrong_flag_is_one_line(export, capsys, flags):
    assert main(["inspect", str(export), *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert f"data.{flags[0][2:]}" in line


def test_needs_no_torch(export):
    script = "import sys; from lfnet.cli import main; sys.exit(main(sys.argv[1:]) or 'torch' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", script, "inspect", export], capture_output=True).returncode == 0
    )
