"""The benchmark of causal modes must not leak, and must find a difference where there is one."""

import numpy as np
import pandas as pd
import pytest

from lfnet.training import IMFDataModule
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
