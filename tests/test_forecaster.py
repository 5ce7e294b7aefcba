import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

from lfnet import Forecaster, LfnetError, LfnetWarning
from lfnet.decomp import VMD
from lfnet.evaluation.backtesting import backtest
from lfnet.evaluation.metrics import validation_scores
from tests.toy import TEST_START, known_at, quick, weeks

ORIGIN = pd.Timestamp("2021-02-18")
SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(scope="module")
def fitted():
    return quick(decomp="vmd", steps=10).fit(weeks(), test_start=TEST_START)


@pytest.fixture
def saved(fitted, tmp_path):
    fitted.save(tmp_path / "model")
    return tmp_path / "model"


def test_it_forecasts_the_day_after_the_last_load(fitted):
    table = fitted.predict(known_at(weeks(), ORIGIN))
    assert list(table) == ["origin", "timestamp", "forecast", "q05", "q25", "q75", "q95"]
    assert (table["origin"] == ORIGIN).all()
    assert list(table["timestamp"]) == list(pd.date_range(ORIGIN, periods=24, freq="1h"))
    assert np.allclose(table["forecast"], weeks()["load"][-24:], rtol=0.15)


def test_eight_days_of_history_gives_what_all_of_it_gives(fitted):
    frame = known_at(weeks(), ORIGIN)
    pd.testing.assert_frame_equal(fitted.predict(frame[-9 * 24 :]), fitted.predict(frame), rtol=1e-7)


def test_quantiles_on_request_never_cross(fitted):
    table = fitted.predict(known_at(weeks(), ORIGIN), quantiles=[0.975, 0.5, 0.025, 0.1])
    assert list(table)[3:] == ["q02.5", "q10", "q50", "q97.5"]
    assert (np.diff(table.iloc[:, 3:], axis=1) > 0).all()
    assert table["q50"].equals(table["forecast"])


def test_a_saved_model_moves_and_predicts_the_same(fitted, saved, tmp_path):
    moved = shutil.move(saved, tmp_path / "else where")
    frame = known_at(weeks(), ORIGIN)
    assert Forecaster.load(moved).predict(frame).equals(fitted.predict(frame))
    assert str(tmp_path) not in (moved / "model.json").read_text()


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("model-*")), ids=lambda path: path.name)
def test_models_of_every_released_format_still_predict_the_same(sample):
    table = Forecaster.load(sample).predict(sample / "input.csv")
    expected = pd.read_csv(sample / "expected.csv", parse_dates=["origin", "timestamp"])
    pd.testing.assert_frame_equal(table, expected, rtol=1e-4, check_dtype=False)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("weights.npz", lambda data: data[:-100]),
        ("weights.npz", lambda data: data[:999] + bytes([data[999] ^ 1]) + data[1000:]),
        ("weights.npz", None),
        ("model.json", None),
        ("model.json", lambda data: data[:200]),
        ("model.json", lambda data: b"[]"),
        ("model.json", lambda data: data.replace(b'"alpha": 2000', b'"alpha": 2001')),
    ],
)
def test_a_damaged_model_is_refused(saved, name, damage):
    if damage is None:
        (saved / name).unlink()
    else:
        (saved / name).write_bytes(damage((saved / name).read_bytes()))
    with pytest.raises(LfnetError, match="is damaged"):
        Forecaster.load(saved)


def test_a_newer_model_is_refused(saved):
    description = json.loads((saved / "model.json").read_text())
    (saved / "model.json").write_text(json.dumps(description | {"format": 99}))
    with pytest.raises(LfnetError, match=r"format 99, from a newer lfnet.*Upgrade"):
        Forecaster.load(saved)


def test_a_save_that_fails_leaves_the_old_model(fitted, saved, monkeypatch):
    def full_disk(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full_disk)
    with pytest.raises(LfnetError, match="No space left"):
        fitted.save(saved)
    assert Forecaster.load(saved).fitted.weights == fitted.fitted.weights
    assert [path.name for path in saved.parent.iterdir()] == ["model"]


def test_saving_spares_a_folder_of_other_files(fitted, tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(LfnetError, match="folder of its own"):
        fitted.save(tmp_path)
    assert (tmp_path / "thesis.tex").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda f: f.assign(temperature=f["temperature"].drop(f.index[-19])),
            "'temperature' is missing at 2021-02-18 05:00",
        ),
        (lambda f: f[:-24], "'temperature' is missing at 2021-02-18 00:00"),
        (lambda f: f.drop(columns="price"), "column 'price'"),
        (lambda f: f[-100:], "has 76 of load before the origin, and the model reads the last 168"),
        (lambda f: f[::2], "step of the data is 2 h, but the model's is 1 h"),
        (lambda f: f.assign(load=1000 * f["load"]), r"about \S+ times the size"),
        (lambda f: f.assign(load=f["load"].drop(f.index[-160:-30])), "More than half"),
    ],
)
def test_predict_says_what_its_data_lacks(fitted, change, message):
    with pytest.raises(LfnetError, match=message):
        fitted.predict(change(known_at(weeks(), ORIGIN)))


def test_weather_in_another_unit_is_noted(fitted):
    frame = known_at(weeks(), ORIGIN)
    with pytest.warns(LfnetWarning, match="Check its unit"):
        fitted.predict(frame.assign(temperature=1.8 * frame["temperature"] + 32))


def test_a_file_that_ends_at_noon_is_forecast_from_noon(fitted):
    noon = ORIGIN - pd.Timedelta("12h")
    with pytest.warns(LfnetWarning, match="not at midnight"):
        table = fitted.predict(known_at(weeks(), noon))
    assert list(table["timestamp"]) == list(pd.date_range(noon, periods=24, freq="1h"))


@pytest.mark.parametrize(
    ("ends", "note"), [("2021-02-17 11:00", "is not used"), ("2021-02-17 08:00", "is filled")]
)
def test_with_a_gap_any_morning_gives_tomorrow(ends, note):
    forecaster = quick(task={"name": "day_ahead", "gap": "14h"}).fit(weeks())
    with pytest.warns(LfnetWarning, match=note):
        table = forecaster.predict(known_at(weeks(), pd.Timestamp(ends)))
    assert (table["origin"] == pd.Timestamp("2021-02-17 10:00")).all()
    assert list(table["timestamp"]) == list(pd.date_range(ORIGIN, periods=24, freq="1h"))


def test_without_known_columns_the_file_needs_no_future_rows():
    frame = weeks()[["load"]]
    assert quick(country="US").fit(frame).predict(frame)["timestamp"].min() == pd.Timestamp("2021-02-19")


def test_a_model_of_the_papers_protocol_refuses_to_predict():
    forecaster = quick(decomp="vmd", protocol="paper").fit(weeks())
    with pytest.raises(LfnetError, match=r"protocol=paper.*contain the future"):
        forecaster.predict(known_at(weeks(), ORIGIN))


def test_an_update_learns_a_new_level_of_error_and_stays_loadable(saved):
    forecaster = Forecaster.load(saved)
    before = forecaster.fitted
    forecaster.update(weeks()).save(saved)
    after = Forecaster.load(saved).fitted
    assert after.trained_until == "2021-02-19T00:00:00"
    assert len(after.adaptation.records[""]["scores"]) == len(before.adaptation.records[""]["scores"]) + 7
    assert not torch.equal(
        after.members["network"].network_.parts[0].from_step,
        before.members["network"].network_.parts[0].from_step,
    )
    with pytest.warns(LfnetWarning, match="stays as it is"):
        forecaster.update(weeks())


def test_a_frozen_models_update_on_a_short_file_calibrates_and_keeps_the_ridge():
    forecaster = quick({"adapt": False}).fit(weeks(), test_start=TEST_START)
    ridge, scores = forecaster.fitted.members["ridge"], len(forecaster.fitted.bands.conformity_scores)
    with pytest.warns(LfnetWarning, match="its ridge and kernel learned nothing"):
        assert forecaster.update(weeks()[-15 * 24 :]).fitted.members["ridge"] is ridge
    assert len(forecaster.fitted.bands.conformity_scores) == scores + 7 * 24


def test_a_decomposer_of_ones_own_is_left_unfitted_and_saved(tmp_path):
    own = VMD(modes=3)
    quick(decomp=own).fit(weeks().assign(load=lambda f: f["load"] - 1100)).save(tmp_path / "model")
    assert Forecaster.load(tmp_path / "model").fitted.preprocessor.decomposer.dc_
    assert not own.dc_


def test_fitting_leaves_no_folder_and_no_trace_in_the_random_state(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    state = torch.get_rng_state()
    quick().fit(weeks())
    assert torch.equal(torch.get_rng_state(), state)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f.assign(load=f["load"].round().astype(int)),
        lambda f: f.assign(load=f["load"] - f["load"].median()),
        lambda f: f.assign(load=-f["load"]),
        lambda f: f.assign(load=(f["load"] - 980).clip(lower=0)),
        lambda f: f.assign(temperature=20.0, holiday=0, empty=np.nan),
        lambda f: f.assign(load=f["load"] * 1e9),
        lambda f: f.assign(load=f["load"].mask(np.random.default_rng(0).random(len(f)) < 0.1)),
    ],
    ids=["integer", "net", "negative", "zeros", "constant columns", "watts", "gaps"],
)
def test_awkward_load_is_forecast_better_than_by_persistence(change):
    frame = change(weeks())
    forecaster = quick({"name": "pyraformer", "batch_size": 7}, "vmd").fit(frame, test_start=TEST_START)
    scores = backtest(forecaster, frame).scores()
    assert scores["forecast"]["mae"] < 0.9 * scores["persistence"]["mae"]


@pytest.mark.parametrize("value", [0.0, 5.0])
def test_a_constant_load_is_forecast_as_itself(value):
    frame = weeks().assign(load=value)
    assert np.allclose(
        quick(decomp="vmd").fit(frame).predict(known_at(frame, ORIGIN))["forecast"], value, atol=0.1
    )


@pytest.mark.parametrize(
    ("step", "days", "task", "rows"),
    [
        ("5min", 30, "day_ahead", 288),
        ("45min", 49, "day_ahead", 32),
        ("12h", 120, "day_ahead", 2),
        ("1D", 200, "day_ahead", 1),
        ("1D", 200, "week_ahead", 7),
        ("1h", 90, "week_ahead", 168),
        ("15min", 21, "one_step", 1),
    ],
)
def test_any_step_and_task(step, days, task, rows):
    frame = weeks(days, step)
    result = backtest(quick(decomp="vmd", task=task).fit(frame, split=(0.7, 0.1, 0.2)), frame)
    assert set(result.table().groupby("origin").size()) == {rows}
    assert result.scores()["forecast"]["mape"] < 10


@pytest.mark.parametrize(
    ("start", "day", "hours"), [("2021-02-10", "2021-03-28", 23), ("2021-09-15", "2021-10-31", 25)]
)
@pytest.mark.parametrize("strategy", ["joint", "per_mode"])
def test_the_day_of_a_clock_change_has_its_true_length(start, day, hours, strategy):
    frame = weeks(start=start).tz_localize("UTC").tz_convert("Europe/Berlin")
    midnight = pd.Timestamp(day, tz="Europe/Berlin")
    forecaster = quick(decomp={"name": "vmd", "modes": 2}, strategy=strategy).fit(
        frame, split=(0.7, 0.1, 0.2)
    )
    served = forecaster.predict(known_at(frame, midnight).loc[:day])
    tested = backtest(forecaster, frame).table()
    assert len(served) == hours
    assert (tested["origin"].dt.hour == 0).all()
    assert (tested["timestamp"].diff()[1:] == pd.Timedelta("1h")).all()
    assert np.allclose(tested.loc[tested["origin"] == midnight, "forecast"], served["forecast"], rtol=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "lstn"}, "no model 'lstn'. Did you mean 'lstm'"),
        ({"model": {"name": "lstm", "hiden": 3}}, "Did you mean 'hidden'"),
        ({"model": {"name": "lstm", "hidden": 0}}, "model.hidden must be a whole number"),
        ({"model": {"name": "lstm", "lr": 1e30}}, r"The loss became (nan|inf) at step \d+. Lower model.lr"),
        ({"model": {"name": "lstm", "per_mode": {0: {"lr": 0.1}}}}, "needs strategy=per_mode"),
        ({"task": {"name": "day_ahead", "gap": "90min"}}, "not a whole number of the data's steps"),
        ({"known": ["temp"]}, "no numeric column for data.known named 'temp'"),
        ({"known": ["load"]}, "always past only"),
        ({"country": "Atlantis"}, "not a known country"),
        ({"clock": "Mars/Olympus"}, "not a time zone"),
        ({"trainer": {"max_step": 1}}, "Did you mean 'max_steps'"),
        ({"trainer": {"accelerator": "abacus"}}, "Lightning refuses"),
        ({"trainer": {"limit_train_batches": 0}}, "take no step"),
        ({"trainer": {"val_check_interval": 100}}, "Lightning refuses"),
        ({"trainer": {"callbacks": "foo"}}, "list of Lightning callbacks"),
        ({"quantiles": [95]}, "from 0.001 to 0.999"),
        ({"contry": "US"}, "Did you mean 'country'"),
    ],
)
def test_bad_settings_name_their_cause(options, message):
    with pytest.raises(LfnetError, match=message):
        quick(**options).fit(weeks())


def test_too_few_rows_says_how_many_will_do():
    with pytest.raises(LfnetError, match=r"there are 240, and 336 \(14.0 days\) are needed.*7 d of history"):
        quick().fit(weeks(10))
    assert quick().fit(weeks(14)).fitted.steps == 4


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("model-*")), ids=lambda path: path.name)
def test_models_of_every_released_format_update_and_save_again(sample, tmp_path):
    forecaster = Forecaster.load(sample)
    forecaster.progress, members = False, dict(forecaster.fitted.weights)
    forecaster.update(weeks(60, "4h").assign(tariff="low")).save(tmp_path / "model")
    again = Forecaster.load(tmp_path / "model")
    is_frozen = sample.name < "model-4"
    assert (again.fitted.weights == members) is (again.fitted.adaptation is None) is is_frozen
    assert again.fitted.trained_until > Forecaster.load(sample).fitted.trained_until
    assert again.predict(sample / "input.csv").equals(forecaster.predict(sample / "input.csv"))
    assert list(validation_scores(again.fitted)) == ["forecast", *members]
