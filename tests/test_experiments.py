import json
from functools import reduce

import pandas as pd
import pytest

from lfnet.cli import main
from lfnet.cli.hydra_app import compose
from lfnet.data.features.perceived import PERCEIVED
from lfnet.errors import LfnetError, LfnetWarning
from lfnet.presets import preset, preset_names
from lfnet.tuning.searching import duration
from lfnet.tuning.searching.space import Space, changed
from tests.toy import inputs_of, weeks

PIPELINES = {
    "vmd_msfoa_lstm": ("vmd", "lstm", "msfoa", "per_mode"),
    "fmd_nrbo_lstm": ("fmd", "lstm", "nrbo", "per_mode"),
    "ssa_vmd_pyraformer": ("ssa_vmd", "pyraformer", "none", "joint"),
    "wavelet_clssa_lstm": ("wavelet", "lstm", "clssa", "joint"),
    "ifla_cnn_bilstm": ("none", "cnn_bilstm", "ifla", "joint"),
}
FILES = {
    "hourly with weather": lambda: weeks(21),
    "daily load alone": lambda: weeks(350, "1D")[["load"]],
}
each_experiment = pytest.mark.parametrize("name", PIPELINES)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def tiny_run(folder, frame, name, *overrides):
    frame.to_csv(folder / "load.csv")
    tiny = ["trainer.max_steps=2", "search.trials=1", f"data.path={folder / 'load.csv'}"]
    assert main(["train", f"experiment={name}", *tiny, *overrides, f"out={folder / 'out'}"]) == 0
    (path,) = (folder / "out").rglob("metrics.json")
    return json.loads(path.read_text())


@each_experiment
@pytest.mark.parametrize("budget", ["quick", "paper"])
def test_an_experiment_is_its_papers_pipeline_and_causal(name, budget):
    config = compose([f"experiment={name}", f"budget={budget}"])
    parts = [config[group]["name"] for group in ("decomp", "model", "search")]
    assert (*parts, config["strategy"]) == PIPELINES[name]
    assert (config["task"]["horizon"], config["protocol"]) == (1, "causal")
    assert (config["model"]["head"], config["model"]["blend"]) == ("plain", False)
    counted, uncounted = ("max_steps", "max_epochs") if budget == "quick" else ("max_epochs", "max_steps")
    assert config["trainer"][counted] and config["trainer"][uncounted] is None
    if config["search"]["name"] != "none":
        space = Space.parse(config["search"]["space"], config)
        assert f"trainer.{uncounted}" not in space.spans
        largest = changed(config, {key: space.extremes(key)[-1] for key in space.spans})
        assert preset("model", largest["model"])["lr"] >= config["model"]["lr"]


def test_the_papers_budget_has_the_pyraformer_at_full_size():
    model = compose(["experiment=ssa_vmd_pyraformer", "budget=paper"])["model"]
    sizes = ("tcn", "ise", "hidden", "layers", "heads", "dropout", "lr")
    assert [model[key] for key in sizes] == [preset("model", "pyraformer_paper")[key] for key in sizes]


@pytest.mark.parametrize(
    ("name", "reported"),
    [
        ("vmd_msfoa_lstm", {"model.hidden": 40, "model.lr": 0.02323, "trainer.max_epochs": 200}),
        ("ssa_vmd_pyraformer", {"decomp.max_modes": 4, "decomp.min_alpha": 5000, "trainer.max_epochs": 50}),
        (
            "ifla_cnn_bilstm",
            {"model.filters": 77, "model.hidden": 50, "model.lr": 0.00735, "task.window": 19},
        ),
    ],
)
def test_without_its_search_the_papers_budget_is_the_model_that_it_reports(name, reported):
    config = compose([f"experiment={name}", "budget=paper", "search=none"])
    assert {key: reduce(dict.get, key.split("."), config) for key in reported} == reported


def test_what_a_paper_found_binds_neither_its_search_nor_another_part():
    pyraformer = ["experiment=ssa_vmd_pyraformer", "budget=paper"]
    assert compose(pyraformer)["decomp"]["max_modes"] == 10
    assert "max_modes" not in compose([*pyraformer, "search=none", "decomp=vmd"])["decomp"]
    other = compose(["experiment=vmd_msfoa_lstm", "budget=paper", "search=none", "model=gru"])
    assert other["model"]["hidden"] == preset("model", "gru")["hidden"]


@pytest.mark.slow
@each_experiment
def test_a_few_real_trials_at_the_papers_budget(name, tmp_path, capsys, monkeypatch):
    """The paper's networks, ranges and optimizer. Each training is cut short."""
    monkeypatch.setattr(duration, "PROBES", 1)
    metrics = tiny_run(tmp_path, weeks(21), name, "budget=paper", "search.trials=2", "model.batch_size=8")
    said = capsys.readouterr().out
    assert not metrics["leaks_future"] and metrics["test"]["scored"] == metrics["test"]["origins"]
    if name == "ssa_vmd_pyraformer":
        assert "chosen by sparrow search" in said
    else:
        assert set(pd.read_csv(tmp_path / "out/trials.csv")["state"]) == {"COMPLETE"}
        assert said.index(" to go: ") < said.index("trial   0")


def test_another_model_keeps_its_own_sizes_and_space():
    config = compose(["experiment=wavelet_clssa_lstm", "model=pyraformer"])
    assert config["model"].keys() - {"space"} == preset("model", "pyraformer").keys()
    assert config["model"]["hidden"] == preset("model", "pyraformer")["hidden"]
    assert (config["model"]["head"], config["search"]["space"]) == ("plain", None)


def test_the_command_line_wins_over_the_experiment_and_its_budget():
    given = [
        "budget=paper",
        "decomp=emd",
        "search=tpe",
        "search.trials=3",
        "model.hidden=7",
        "task=day_ahead",
    ]
    config = compose(["experiment=vmd_msfoa_lstm", *given])
    assert [config[group]["name"] for group in ("decomp", "search", "task")] == ["emd", "tpe", "day_ahead"]
    assert (config["search"]["trials"], config["model"]["hidden"]) == (3, 7)


def test_an_unknown_experiment_names_the_real_ones():
    assert set(PIPELINES) <= set(preset_names("experiment"))
    with pytest.raises(LfnetError, match="Did you mean 'fmd_nrbo_lstm'"):
        compose(["experiment=fmd_nrbo"])


@pytest.mark.parametrize(
    ("name", "file"),
    [
        *(("ifla_cnn_bilstm", file) for file in FILES),
        *(slow(name, "daily load alone") for name in PIPELINES if name != "ifla_cnn_bilstm"),
    ],
)
def test_an_experiment_runs(name, file, tmp_path, capsys):
    metrics = tiny_run(tmp_path, FILES[file](), name)
    assert not metrics["leaks_future"]
    assert metrics["network_weight"] == 1
    assert metrics["test"]["scored"] == metrics["test"]["origins"]
    assert (tmp_path / "out" / "trials.csv").exists() == (PIPELINES[name][2] != "none")
    goes_without = name == "ifla_cnn_bilstm" and file == "daily load alone"
    assert ("without perceived temperature" in capsys.readouterr().err) == goes_without


def test_a_search_for_each_mode_becomes_one_search_without_modes(tmp_path):
    tiny_run(tmp_path, weeks(28), "fmd_nrbo_lstm", "decomp=none")
    trials = pd.read_csv(tmp_path / "out" / "trials.csv")
    assert len(trials) == 1 and "mode" not in trials


@pytest.mark.slow
def test_another_model_is_searched_under_the_papers_protocol(tmp_path):
    metrics = tiny_run(tmp_path, weeks(28), "wavelet_clssa_lstm", "model=cnn_bilstm", "protocol=paper")
    tuned = pd.read_csv(tmp_path / "out" / "trials.csv").columns
    assert metrics["leaks_future"] and "model.filters" in tuned and "decomp.levels" not in tuned


@pytest.mark.filterwarnings("ignore:Perceived temperature assumes")
def test_automatic_perceived_temperature_needs_celsius():
    options, celsius = {"perceived_temperature": "auto"}, weeks()
    assert PERCEIVED in inputs_of(celsius, **options).known
    fahrenheit = celsius.assign(temperature=celsius["temperature"] * 1.8 + 62)
    with pytest.warns(LfnetWarning, match="without perceived temperature"):
        assert inputs_of(fahrenheit, **options).known == ["temperature", "holiday"]
