import os

import numpy as np
import pytest
import torch

from lfnet import LfnetError
from lfnet.cli import main
from lfnet.data.synthetic import synthetic_load
from lfnet.models import export
from lfnet.models.encoder import ENCODERS
from lfnet.models.export import export_onnx
from tests.toy import TEST_START, known_at, quick, weeks

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
onnxruntime = pytest.importorskip("onnxruntime", reason="needs the onnx extra")


def run_onnx(path, window, future):
    return onnxruntime.InferenceSession(path).run(["parts"], {"window": window, "future": future})[0]


def assert_equal_to_torch(forecaster, path):
    network = forecaster.fitted.members["network"].network_.eval()
    with torch.no_grad():  # a few steps leave some weights at zero, where a wrong graph would not show
        for parameter in network.parameters():
            parameter += 0.05 * torch.randn(parameter.shape, generator=torch.Generator().manual_seed(0))
    export_onnx(forecaster.fitted.exportable(), path)
    given = forecaster.network_inputs(known_at(weeks(), TEST_START))
    rng = np.random.default_rng(0)
    for batch in (1, 3, 17):
        window, future = (
            given[name] + rng.normal(0, 0.3, (batch, *given[name].shape[1:])).astype(np.float32)
            for name in ("window", "future")
        )
        expected = network(torch.from_numpy(window), torch.from_numpy(future)).detach().numpy()
        np.testing.assert_allclose(run_onnx(path, window, future), expected, rtol=0, atol=1e-4, strict=True)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    quick(steps=1).fit(weeks()).save(folder := tmp_path_factory.mktemp("export") / "model")
    return str(folder)


@pytest.mark.slow
@pytest.mark.parametrize("head", ["frame", "plain"])
@pytest.mark.parametrize("name", ENCODERS.names())
def test_every_network_equals_torch_at_any_batch_size(name, head, tmp_path):
    model = {"name": name, "head": head, "batch_size": 4}
    assert_equal_to_torch(quick(model, steps=1).fit(weeks()), tmp_path / "model.onnx")


@pytest.mark.parametrize(
    "model",
    [{"name": "lstm", "ensemble": ["cnn_bilstm"]}, "pyraformer", {"name": "bp", "head": "row"}],
    ids=["ensemble", "pyraformer", "row head"],
)
def test_a_network_equals_torch_at_any_batch_size(model, tmp_path):
    assert_equal_to_torch(quick(model, steps=1).fit(weeks()), tmp_path / "model.onnx")


@pytest.mark.parametrize("strategy", ["joint", "per_mode"])
def test_the_documented_way_back_gives_the_forecast_even_on_a_long_day(strategy, tmp_path):
    frame = synthetic_load(49, start="2021-09-15").tz_localize("UTC").tz_convert("Europe/Berlin")
    alone = {"name": "lstm", "blend": False}
    forecaster = quick(alone, {"name": "vmd", "modes": 2}, strategy=strategy, steps=2).fit(frame)
    export_onnx(forecaster.fitted.exportable(), path := tmp_path / "model.onnx")
    for origin, hours in (("2021-10-30", 24), ("2021-10-31", 25)):
        given = forecaster.network_inputs(frame, origin=origin)
        parts = run_onnx(path, given["window"], given["future"])
        load = given["level"] + (given["unit"][:, :, None] * parts).sum(axis=1)
        within = np.arange(load.shape[1]) < given["steps"][:, None]
        assert given["steps"].tolist() == [hours]
        np.testing.assert_allclose(load[within], forecaster.predict(frame, origin=origin)["forecast"], 1e-5)


def test_the_command_writes_one_file_quietly(saved, tmp_path, capfd, recwarn):
    assert main(["export", saved, "-o", str(tmp_path / "model.onnx")]) == 0
    printed = capfd.readouterr()
    assert (len(printed.out.splitlines()), printed.err, list(recwarn)) == (2, "", [])
    assert [file.name for file in tmp_path.iterdir()] == ["model.onnx"]


def test_another_kind_of_file_is_never_overwritten(saved, capsys):
    assert main(["export", saved, "-o", f"{saved}/model.json"]) == 1
    assert "End it with .onnx" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("find_spec", lambda name: None, 'pip install ".[onnx]" in the checkout'), ("TOLERANCE", -1, "differs")],
)
def test_a_missing_extra_or_a_failed_check_writes_nothing(
    saved, tmp_path, monkeypatch, capsys, name, value, message
):
    monkeypatch.setattr(export, name, value)
    assert main(["export", saved, "-o", str(tmp_path / "model.onnx")]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_leaking_model_is_refused(tmp_path):
    forecaster = quick(decomp="wavelet", protocol="paper", steps=1).fit(weeks())
    with pytest.raises(LfnetError, match="protocol=paper"):
        export_onnx(forecaster.fitted.exportable(), tmp_path / "model.onnx")
    with pytest.raises(LfnetError, match="protocol=paper"):
        forecaster.network_inputs(weeks())


def test_a_model_that_is_no_network_is_refused(tmp_path):
    pytest.importorskip("sklearn")
    with pytest.raises(LfnetError, match="svr is no neural network"):
        export_onnx(quick("svr").fit(weeks()).fitted.exportable(), tmp_path / "model.onnx")
