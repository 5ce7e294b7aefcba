from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lfnet.cli import main
from lfnet.data.reading.formats import gathering
from lfnet.report.plots import MOST_PANELS, outlook_figure
from tests.report.made_up import several
from tests.toy import TEST_START, known_at, quick, weeks


@pytest.fixture(scope="module")
def forecaster():
    return quick(steps=1).fit(weeks())


@pytest.fixture
def predict(forecaster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forecaster.save("model")
    known_at(weeks(), TEST_START).to_csv("load.csv")
    return lambda *flags: main(["predict", "model", "load.csv", *flags])


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        (["--plot"], "forecast_2021-02-12.png"),
        (["--plot", "a.png"], "a.png"),
        (["--plot", "-o", "b.csv"], "b.png"),
    ],
)
def test_the_plot_is_written_and_named_and_changes_no_forecast(predict, capsys, flags, name):
    assert predict() == 0
    plain = capsys.readouterr().out
    assert predict(*flags) == 0
    printed = capsys.readouterr()
    assert (printed.out or Path("b.csv").read_text()) == plain
    assert name in printed.err
    assert Path(name).read_bytes().startswith(b"\x89PNG")


def test_the_file_is_read_once_since_a_pipe_can_be_read_no_more(predict, monkeypatch):
    opened, contents_of = [], gathering.contents_of
    monkeypatch.setattr(gathering, "contents_of", lambda paths: opened.extend(paths) or contents_of(paths))
    assert predict("--plot") == 0
    assert opened == [Path("load.csv")]


@pytest.mark.parametrize("flags", [["--plot", "load.csv"], ["--plot", "-o", "a.png"]])
def test_the_plot_replaces_no_table(predict, capsys, flags):
    assert predict(*flags) == 1
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert sorted(file.name for file in Path().iterdir()) == ["load.csv", "model"]


def test_the_figure_has_the_last_days_the_forecast_and_its_bands(forecaster):
    frame = known_at(weeks(), TEST_START)
    table = forecaster.predict(frame)
    (axes,) = outlook_figure(frame, table).axes
    load, forecast, _ = axes.lines
    np.testing.assert_array_equal(load.get_ydata()[:72], frame["load"].dropna().iloc[-72:])
    np.testing.assert_array_equal(forecast.get_ydata(), table["forecast"])
    assert [band.get_label() for band in axes.collections] == ["90% band", "50% band"]


def test_several_series_get_a_panel_each_even_for_a_single_step(forecaster):
    names = [f"$zone {number}$" for number in range(MOST_PANELS + 1)]
    step = forecaster.predict(known_at(weeks(), TEST_START)).iloc[:1]
    table = pd.concat(step.assign(series=name) for name in names)
    figure = outlook_figure(several(weeks(), [1] * len(names), names), table)
    assert [axes.get_title("left").partition(":")[0] for axes in figure.axes] == names[:-1]
    assert figure.get_suptitle() == "The first 6 of 7 series"
    assert figure.axes[0].lines[1].get_marker() == "o"


def test_a_series_that_could_not_be_forecast_gets_no_panel(forecaster):
    table = forecaster.predict(known_at(weeks(), TEST_START)).assign(series="south")
    figure = outlook_figure(several(weeks(), [1, 1], ["north", "south"]), table)
    assert [axes.get_title("left").partition(":")[0] for axes in figure.axes] == ["south"]
    assert figure.get_suptitle() == ""
