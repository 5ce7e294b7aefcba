import subprocess
import sys

import pytest

from lfnet import LfnetError
from lfnet.data.reading import read_load
from lfnet.data.reading.formats.frames import as_pandas
from tests.data.reading.samples import assert_same, sample

FRAME = sample(3, start="2023-10-28", zone="Europe/Berlin").assign(temperature=5.5)


def test_arrow_tables():
    table = pytest.importorskip("pyarrow").Table.from_pandas(FRAME.reset_index())
    for source in (table, table.to_batches()[0]):
        assert_same(read_load(source), FRAME)
    assert_same(read_load(FRAME[["load"]], weather=table.drop_columns("load")), FRAME)


def test_polars_tables():
    polars = pytest.importorskip("polars")
    table = polars.DataFrame(FRAME.reset_index().to_dict("list"))
    exact = table.with_columns(polars.col("load").cast(polars.Decimal(10, 2)), tags=polars.lit(["a"]))
    for source in (table, table.lazy(), table.to_struct(), exact):
        assert_same(read_load(source), FRAME)
    assert_same(read_load(FRAME[["load"]], weather=table.drop("load").lazy()), FRAME)
    assert as_pandas(table["load"]).tolist() == FRAME["load"].tolist()
    with pytest.raises(LfnetError, match="Polars"):
        read_load(table.lazy().select("absent"))


def test_polars_needs_no_pyarrow_and_is_not_imported_unasked():
    pytest.importorskip("polars")
    script = (
        "import sys, datetime; sys.modules['pyarrow'] = None; from lfnet import read_load\n"
        "assert 'polars' not in sys.modules; import polars\n"
        "days = [datetime.date(2024, 1, day) for day in (1, 2, 3)]\n"
        "print(read_load(polars.DataFrame({'day': days, 'load': [5, None, 7]}))['load'].tolist())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == "[5.0, nan, 7.0]\n"


def test_other_things_pass_as_they_are():
    assert as_pandas(FRAME) is FRAME
    with pytest.raises(LfnetError, match="Polars or Arrow table to read, not a list"):
        read_load([1, 2])
