import json
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.image import imread

from lfnet import LfnetError
from lfnet.cli import main
from lfnet.evaluation import compare
from lfnet.evaluation.comparison import Comparison
from lfnet.report.comparison_figures import convergence_figure, errors_figure, forecasts_figure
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
    subprocess.run(
        [sys.executable, "-c", code, "compare", "grid", "leak", "--plot", "p.png", "--curves", "c.pdf"],
        check=True,
    )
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


def save_search(folder, values, seed=0, method="pso", objective="mae", modes=None):
    save(f"{folder}/best", 19, seed)
    Path(folder, "search.json").write_text(json.dumps({"search": {"method": method, "objective": objective}}))
    trials = pd.DataFrame({"number": range(len(values)), "value": values})
    trials = trials if modes is None else pd.concat([trials.assign(mode=mode) for mode in range(modes)])
    trials[::-1].to_csv(f"{folder}/trials.csv", index=False)


def rewrite(folder, change):
    table = pd.read_csv(f"{folder}/forecasts.csv", parse_dates=["origin", "timestamp"])
    change(table).to_csv(f"{folder}/forecasts.csv", index=False)


def drawn(axes):
    return [pd.Series(line.get_ydata(), line.get_xdata()) for line in axes.lines]


def test_the_curves_are_the_span_and_the_zoom_of_each_rows_lowest_seed():
    compared = Comparison.of(["grid/a2", "grid", "leak"], "mae")
    whole, part = forecasts_figure(
        compared, ["2021-01-03", "2021-01-09"], ["2021-01-04T06:00", "2021-01-04"]
    ).axes
    for position, (folder, column) in enumerate([("leak", "actual"), ("grid/a0", "forecast")]):
        stored = pd.read_csv(f"{folder}/forecasts.csv", index_col="timestamp", parse_dates=True)[column]
        assert drawn(whole)[position].to_dict() == stored["2021-01-03":"2021-01-09"].to_dict()
        assert drawn(part)[position].to_dict() == stored["2021-01-04 06:00":"2021-01-04"].to_dict()


def test_by_default_the_curves_are_the_last_week_and_its_peak_or_the_days_around_the_zoom():
    compared = Comparison.of(["leak"], "mae")
    whole, part = (drawn(axes)[0] for axes in forecasts_figure(compared).axes)
    assert (len(whole), str(whole.index[-1])) == (168, "2021-02-09 23:00:00")
    assert part.max() == whole.max() and len(part) <= 25
    whole, part = (
        drawn(axes)[0] for axes in forecasts_figure(compared, zoom=["2021-01-09", "2021-01-09"]).axes
    )
    assert (len(whole), len(part), whole.index.mean()) == (168, 24, part.index.mean())


def test_the_curves_keep_the_wall_clock_the_series_and_the_gaps():
    def change(table):
        table = table[table["timestamp"].dt.hour < 12]
        times = {name: table[name].dt.tz_localize("Asia/Tokyo") for name in ("origin", "timestamp")}
        return pd.concat(
            [table.assign(**times, series=name, actual=load) for name, load in (("a", 1), ("b", 2))]
        )

    rewrite("leak", change)
    load = drawn(
        forecasts_figure(Comparison.of(["leak"], "mae"), ["2021-01-02", "2021-01-03"], series="b").axes[0]
    )[0]
    assert load.dropna().index.hour.tolist() == [*range(12)] * 2
    assert load.fillna(0).tolist() == [2] * 12 + [0] + [2] * 12


def test_overlapping_forecasts_are_drawn_whole_up_to_the_last_measured_load():
    def change(table):
        ahead = [
            table.assign(origin=table["timestamp"] - pd.Timedelta(hours=lead), forecast=lead)
            for lead in range(4)
        ]
        table = pd.concat(ahead).query("'2021-01-01' <= origin <= '2021-01-20 20:00'")
        return table.assign(actual=table["actual"].where(table["timestamp"] < "2021-01-20"))

    rewrite("leak", change)
    load, forecast = drawn(forecasts_figure(Comparison.of(["leak"], "mae")).axes[0])
    assert forecast.tolist() == [0, 1, 2, 3] * 42
    assert load.notna().all()


def test_percentages_of_no_load_are_refused():
    rewrite("leak", lambda table: table.assign(actual=0))
    with pytest.raises(LfnetError, match="--metric mae"):
        errors_figure(Comparison.of(["leak"], "mape"))


def test_a_name_in_another_script_borrows_a_font_or_is_warned_of(capsys, monkeypatch):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    for name, is_drawn in (("\N{HIRAGANA LETTER NO}", True), ("\N{LINEAR A SIGN AB001}", False)):
        assert main(["compare", "leak", "--plot", "p.pdf", "--name", "leak", name]) == 0
        assert (f"boxes for {name}" not in capsys.readouterr().err) is is_drawn
        assert (Path("p.pdf").read_bytes().count(b"/FontFile2") > 1) or not is_drawn


def test_a_box_holds_the_middle_half_of_the_errors():
    (axes,) = errors_figure(Comparison.of(["grid"], "mae")).axes
    for box, deviation in zip(axes.patches, (20, 30), strict=True):
        assert box.get_bbox().intervalx == pytest.approx([-0.6745 * deviation, 0.6745 * deviation], rel=0.1)
    (axes,) = errors_figure(Comparison.of(["grid"], "mape")).axes
    assert axes.patches[0].get_width() == pytest.approx(2 * 0.6745 * 2, rel=0.1)


def test_convergence_is_the_median_best_so_far_and_unlike_scores_are_apart():
    for seed, values in enumerate([[9, None, 12, 3], [7, 8, 5, 6], [8, 6, 9, 9]]):
        save_search(f"searches/{seed}", values, seed)
    save_search("searches/rmse", [None, 4, 5], objective="rmse")
    save_search("searches/modes", [2, 1], method="nrbo", modes=2)
    panels = convergence_figure(Comparison.of(["grid", "searches"], "mae")).axes
    curves = {
        (axes.get_ylabel().split()[2], axes.get_title("left")): drawn(axes)[0].to_dict() for axes in panels
    }
    assert curves == {
        ("MAE", ""): {1: 8, 2: 7, 3: 6, 4: 5},
        ("RMSE", ""): {2: 4, 3: 4},
        ("loss", "mode 0"): {1: 2, 2: 1},
        ("loss", "mode 1"): {1: 2, 2: 1},
    }


def test_convergence_keeps_validation_spans_apart_and_shows_a_seeds_failed_start():
    for seed, values in enumerate([[None, 3], [7, 5], [8, 6]]):
        save_search(f"searches/{seed}", values, seed)
    save_search("searches/later", [2, 1])
    with Path("searches/later/best/config.yaml").open("a") as config:
        config.write("data: {start: '2020-06-01'}")
    panels = convergence_figure(Comparison.of(["searches"], "mae")).axes
    assert sorted(drawn(axes)[0].tolist() for axes in panels) == [[2, 1], [8, 5]]


def test_figures_are_fit_to_print_and_keep_names_as_text_and_label_the_leak():
    save_search("search", [3, 2])
    flags = [
        "--curves",
        "c.svg",
        "--errors",
        "e.PDF",
        "--convergence",
        "v.png",
        "--name",
        "leak",
        "_$x^$ <b>",
    ]
    assert main(["compare", "leak", "search", *flags]) == 0
    texts = list(ElementTree.parse("c.svg").getroot().itertext())
    assert "_$x^$ <b> (leaks)" in texts and any("LEAKS THE FUTURE" in text for text in texts)
    assert b"/FontFile2" in (pdf := Path("e.PDF").read_bytes()) and b"/Type3" not in pdf
    assert imread("v.png").shape[1] == 7 * 300


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--curves c.jpg", "ends in .png, .pdf or .svg"),
        ("--curves ./e.png", "given twice"),
        ("--span 2021 2021", "Add --curves"),
        ("--curves c.png --span 2020 2020", "from 2021-01-01T00:00 to 2021-02-09T23:00"),
        ("--curves c.png --span 1/2/2021 2021", "not a date"),
        ("--curves c.png --span 2021-01 2021-01 --zoom 2021-02 2021-02", "two steps of --span"),
        ("--curves c.png --series north", "Drop --series"),
        ("--convergence c.png", "None of these is a search"),
        ("--name grid LSTM", "holds 2 rows"),
        ("--name leak LSTM", "holds 0 rows"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused_and_nothing_is_written(flags, cause, capsys):
    assert main(["compare", "grid", "-o", "t.md", "--errors", "e.png", *flags.split()]) == 1
    assert cause in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["grid", "leak"]
