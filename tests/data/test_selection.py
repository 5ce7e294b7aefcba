import numpy as np
import pandas as pd
import pytest

from lfnet import LfnetError
from lfnet.data.features.selection import most_correlated

pytestmark = pytest.mark.filterwarnings("error")
LOAD, NOISE = np.random.default_rng(0).standard_normal((2, 500))


def correlated(rho):
    return rho * LOAD + np.sqrt(1 - rho**2) * NOISE


def test_the_sign_does_not_matter():
    frame = pd.DataFrame({"constant": 0.1, "weak": correlated(0.5), "inverse": correlated(-0.9)})
    assert most_correlated(frame, LOAD, 1) == ["inverse"]
    assert most_correlated(frame, LOAD, 9) == ["inverse", "weak", "constant"]


def test_ties_go_to_the_earlier_column():
    frame = pd.DataFrame({"fahrenheit": 1.8 * correlated(0.7) + 32, "celsius": correlated(0.7)})
    assert most_correlated(frame, LOAD, 1) == ["fahrenheit"]
    assert most_correlated(frame.iloc[:, ::-1], LOAD, 1) == ["celsius"]


def test_gaps_are_left_out_pair_by_pair():
    rows = np.arange(500)
    columns = {"empty": np.nan, "two": np.where(rows < 2, LOAD, np.nan), "weak": correlated(0.3)}
    frame = pd.DataFrame(columns | {"gappy": pd.array(np.where(rows % 2, LOAD, np.nan), "Float64")})
    assert most_correlated(frame, np.where(rows > 400, np.nan, LOAD), 2) == ["gappy", "weak"]


def test_no_columns():
    assert most_correlated(pd.DataFrame(index=range(500)), LOAD, 2) == []


def test_errors():
    frame = pd.DataFrame({"sky": ["clear"] * 500})
    for load, keep, cause in [(LOAD, 1, "'sky'"), (LOAD, 0, "at least 1"), (LOAD[1:], 1, "500 rows")]:
        with pytest.raises(LfnetError, match=cause):
            most_correlated(frame, load, keep)
