import numpy as np
import pytest

from lfnet.data.roles import sun_columns
from lfnet.evaluation import backtest
from tests.toy import quick, weeks


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (["temperature", "radiation", "cloud_cover"], {"radiation": "radiation", "cloud": "cloud_cover"}),
        (["dni", "diffuse_radiation", "GHI"], {"radiation": "GHI"}),
        (["cloud_cover_low", "Bewölkung", "sunshine"], {"radiation": "sunshine", "cloud": "Bewölkung"}),
        (["longwave_radiation", "cloud_base", "solar_mw", "Sunshine Coast"], {}),
    ],
)
def test_radiation_and_cloud_are_found_by_name_and_the_whole_beats_a_part(columns, expected):
    assert sun_columns(columns) == expected


@pytest.mark.slow
def test_every_member_follows_the_sun_within_the_day():
    frame = weeks(250, "2h")
    clearness = np.random.default_rng(0).uniform(0.1, 1, len(frame) // 2).repeat(2)
    frame["radiation"] = 900 * clearness * np.maximum(0, np.cos(2 * np.pi * (frame.index.hour - 12) / 24))
    frame["load"] -= 0.5 * frame["radiation"]
    members = ["network", "ridge", "kernel", "quick", {"name": "lightgbm", "trees": 150}]
    seeing, blind = (
        backtest(quick({"members": members}, steps=200).fit(data, split=(0.7, 0.1, 0.2)), data).scores()
        for data in (frame, frame.drop(columns="radiation"))
    )
    for name in ("network", "ridge", "kernel", "quick", "lightgbm"):
        assert seeing[name]["mae"] < 0.8 * blind[name]["mae"], name
