import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from lfnet import LfnetError
from lfnet.cli import main
from lfnet.evaluation import compare
from lfnet.scoring.errors import point_scores


def save(folder, miss, seed=0, model="lstm", protocol="causal", days=40, horizon=24, level=1000):
    times = pd.date_range("2021-01-01", periods=24 * days, freq="1h")
    actual = level + 100 * np.sin(np.arange(len(times)))
    forecast = actual + np.random.default_rng([seed, miss]).normal(0, miss, len(times))
    table = {"origin": times.floor(f"{horizon}h"), "timestamp": times, "actual": actual, "forecast": forecast}
    metrics = {"format": 1, "protocol": protocol, "scores": {"forecast": point_scores(actual, forecast)}}
    metrics["test"] = {"start": str(times[0]), "end": str(times[-1]), "origins": days}
    metrics |= {"seconds": {"fit": 10 + seed, "backtest": 1}, "memory_mb": 500}
    Path(folder).mkdir(parents=True)
    pd.DataFrame(table).to_csv(f"{folder}/forecasts.csv", index=False)
    Path(folder, "metrics.json").write_text(json.dumps(metrics))
    config = {"model": {"name": model, "hidden": len(model)}, "protocol": protocol, "seed": seed}
    Path(folder, "config.yaml").write_text(yaml.safe_dump(config))


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed in range(3):
        save(f"grid/a{seed}", 20, seed)
        save(f"grid/b{seed}", 30, seed, model="a_b|<i>&")
    save("leak", 5, protocol="paper")


def test_seeds_are_one_row_and_a_leak_is_neither_first_nor_tested():
    table = compare(["leak", "grid", "grid/a0"])
    assert table["run"].tolist() == [
        "model=lstm",
        "model=a_b|<i>&",
        "model=lstm protocol=paper",
    ]
    assert table["seeds"].tolist() == [3, 3, 1]
    assert table["dm_p"].notna().tolist() == [False, True, False]
    assert max(table["dm_p"][1], table["wilcoxon_p"][1]) < 0.001
    alone = [compare(f"grid/a{seed}")["mae"][0] for seed in range(3)]
    assert table.loc[0, ["mae", "mae_std", "train_seconds"]].tolist() == pytest.approx(
        [np.mean(alone), np.std(alone, ddof=1), 11]
    )


def test_a_search_stands_for_its_best_run():
    shutil.copytree(Path(__file__).parents[1] / "samples/search-1", "search")
    save("search/best", 19)
    assert "search=" in compare(["search", "grid"])["run"][0]


@pytest.mark.parametrize(
    ("change", "cause"), [({"days": 39}, "test spans"), ({"horizon": 1}, "tasks"), ({"level": 900}, "loads")]
)
def test_unlike_runs_are_refused(change, cause):
    save("other", 20, **change)
    with pytest.raises(LfnetError, match=f"different {cause}"):
        compare(["grid", "other"])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("t.md", r"a\_b\|\<i\>\&"),
        ("t.tex", r"a\_b\textbar{}\textless{}i\textgreater{}\&"),
        ("t.csv", "paper,True"),
    ],
)
def test_tables_keep_names_as_text_and_label_the_leak(name, expected, capsys):
    assert main(["compare", "grid", "leak", "-o", name]) == 0
    assert "LEAKS THE FUTURE" in capsys.readouterr().out
    assert expected in Path(name).read_text(encoding="utf-8")
    assert "leaks" in Path(name).read_text(encoding="utf-8")


def test_a_folder_without_a_run_and_an_input_as_output_are_refused(capsys):
    assert main(["compare", "nowhere"]) == main(["compare", "leak", "-o", "leak/forecasts.csv"]) == 1
    assert len(capsys.readouterr().err.splitlines()) == 2


def test_the_plot_is_drawn_without_torch():
    code = "import sys; from lfnet.cli import main; main(sys.argv[1:]); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, "compare", "grid", "leak", "--plot", "p.png"], check=True)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_folder_of_every_released_format_opens(capsys):
    for sample in sorted((Path(__file__).parents[1] / "samples").glob("run-*")):
        mae = json.loads((sample / "metrics.json").read_text())["scores"]["forecast"]["mae"]
        assert main(["compare", str(sample)]) == 0
        assert f"{mae:.2f}" in capsys.readouterr().out


def test_a_run_from_before_nmae_and_skill_gets_them():
    sample = Path(__file__).parents[1] / "samples/run-1"
    scores = json.loads((sample / "metrics.json").read_text())["scores"]
    mae, load = scores["forecast"]["mae"], pd.read_csv(sample / "forecasts.csv")["actual"].mean()
    expected = [100 * mae / load, 100 - 100 * mae / scores["seasonal_naive"]["mae"]]
    assert compare(sample).loc[0, ["nmae", "skill"]].tolist() == pytest.approx(expected, rel=1e-4)


def test_nmae_comes_before_mape_where_the_load_nears_zero(capsys):
    save("solar", 20, level=50)
    for folder, near_zero in (("solar", True), ("grid", False)):
        assert main(["compare", folder]) == 0
        shown = capsys.readouterr().out
        assert (shown.index("nMAE %") < shown.index("MAPE %")) is ("near zero" in shown) is near_zero
