import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lfnet.cli import main
from lfnet.data.synthetic import synthetic_load

LOAD = synthetic_load(days=20)


@pytest.fixture(autouse=True)
def load_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gappy = LOAD.copy()
    gappy.iloc[200:203, 0] = None
    gappy.to_csv("load.csv")


def test_modes_sum_to_the_load_and_gaps_are_marked(capsys):
    assert main(["decompose", "load.csv", "decomp.modes=3", "--modes", "2..3", "out=m"]) == 0
    table = pd.read_csv("m/modes.csv")
    assert list(table) == ["timestamp", "load", "filled", "mode_1", "mode_2", "mode_3", "residual"]
    assert_allclose(table.iloc[:, 3:].sum(axis=1), table["load"], rtol=1e-7)
    assert list(table.index[table["filled"] == 1]) == [200, 201, 202]
    assert_allclose(table["load"][200:203], LOAD["load"][32:35])
    assert Path("m/modes.png").read_bytes().startswith(b"\x89PNG")
    printed = capsys.readouterr().out
    for part in ("24 h", "Orthogonality", "smallest gap", "3 rows filled", "never use them as forecasting"):
        assert part in printed
    assert main(["decompose", "load.csv", "out=m"]) == 1 and "overwrite=true" in capsys.readouterr().err


def test_wavelets_report_their_snr_without_lightning():
    arguments = ["decompose", "load.csv", "--target", "temperature", "decomp=wavelet", "data.end=2021-01-15"]
    code = f"import sys, lfnet.cli; sys.exit(lfnet.cli.main({arguments}) or 'lightning' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0 and "SNR" in done.stdout
    (written,) = Path("runs").glob("*/modes.csv")
    assert_allclose(pd.read_csv(written)["load"], LOAD["temperature"][: 15 * 24])


def test_the_input_is_never_overwritten(capsys):
    before = Path("load.csv").rename("modes.csv").read_bytes()
    assert main(["decompose", "modes.csv", "out=.", "overwrite=true"]) == 1
    assert "is an input file" in capsys.readouterr().err and Path("modes.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["load.csv", "--modes", "6"], "decomp.modes=6"),
        (["load.csv", "--modes", "2..4", "decomp=wavelet"], "decomp=vmd"),
        (["load.csv", "decomp=wavelet", "data.end=2021-01-02"], "longer span"),
        (["data.path=load.csv"], "data first"),
    ],
)
def test_mistakes_get_one_line(arguments, cure, capsys):
    assert main(["decompose", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cure in line and not Path("runs").exists()
