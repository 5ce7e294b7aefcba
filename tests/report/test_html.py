import base64
import json
import os
import re
import shutil
import subprocess
from html import unescape

import numpy as np
import pytest

from lfnet.data.synthetic import synthetic_load
from lfnet.evaluation.explain.explanation import explain
from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.job import Job
from lfnet.report.html import report_page
from lfnet.report.tracks import MISSING
from lfnet.run import run
from tests.report.made_up import made_up_backtest, several
from tests.toy import weeks

MARKUP = '</script><img src="x">&amp;'


def page_of(frame, title="load.csv", breaks=(), **options):
    model, result = made_up_backtest(frame, **options)
    metrics = {
        "leaks_future": model.preprocessor.leaks_future,
        "scores": result.scores(),
        "series": {name: own.scores() for name, own in result.by_series().items() if name},
        "weights": {"network": 1.0, "ridge": 0.0},
        "members": {"network": "network", "ridge": "ridge"},
        "adapt": False,
        "tuning": {},
        "correct_days": 0,
        "near_zero": False,
        "breaks": breaks,
        "test": {"start": "2021-01-08", "end": "2021-02-18", "origins": len(result.origins)},
    }
    return report_page(
        {"data": [title, title], "task": title}, metrics, result, explain(model, frame, result)
    )


def tracks_of(page):
    return json.loads(re.search(r'id="numbers">(.*?)</script>', page)[1])["tracks"]


def values_of(track, column):
    levels = np.frombuffer(base64.b64decode(track["columns"][column]), "<u2")
    values = track["low"] + levels / (MISSING - 1) * (track["high"] - track["low"])
    return np.where(levels == MISSING, np.nan, values)


def test_a_run_has_every_section_and_stores_its_weather_error(tmp_path):
    frame = weeks()
    frame.drop(frame.index[300:305]).to_csv(file := tmp_path / "load.csv")
    job = Job(data={"path": str(file)}, decomp="wavelet", trainer={"max_steps": 2}, refit={"every": 7})
    folder = run(job, tmp_path / "run", quiet=True)
    page = (folder / "report.html").read_text(encoding="utf-8")
    sections = "forecast scores course errors days inputs weather modes data run"
    assert re.findall(r'<section id="(\w+)"', page) == sections.split()
    assert "5 of 1,176 loads are missing" in page
    assert "modes alone" in page
    assert LEAK_LABEL not in page
    assert not re.search(r'\b(src|href)="[^#]|url\(|@import', page)
    weather = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))["weather_error"]
    assert f"{weather['disturbed']['mae'] / weather['observed']['mae'] - 1:+.1%}" in page


def test_the_plot_holds_the_load_with_its_gaps_and_the_clock_change():
    frame = synthetic_load(28, start="2021-03-10").tz_localize("UTC").tz_convert("Europe/Berlin")
    frame.loc["2021-03-20 05:00", "load"] = np.nan
    (track,) = tracks_of(page_of(frame))
    expected = frame["load"].loc["2021-03-18":"2021-04-06"]
    np.testing.assert_allclose(values_of(track, "actual"), expected, atol=0.02)
    clock = [(step, str(np.datetime64(time, "s"))) for step, time in track["clock"]]
    assert clock == [(0, "2021-03-18T00:00:00"), (10 * 24 + 2, "2021-03-28T03:00:00")]


def test_overlapping_horizons_get_a_track_for_each_day_ahead():
    def day_ahead(known):
        return np.tile(1000.0 + np.arange(168) // 24, (len(known), 1))

    tracks = tracks_of(page_of(weeks(), task="week_ahead", rule=day_ahead))
    found = {track["lead"]: set(values_of(track, "forecast").round()) for track in tracks}
    assert found == {f"day {day + 1}": {1000 + day} for day in range(7)}


def test_daily_load_without_weather_says_so_and_has_no_hours():
    page = page_of(weeks(200, "1D")[["load"]])
    assert "By weekday" in page
    assert "By hour" not in page
    assert "daily peak" not in page
    assert "takes no temperature in advance" in page


def test_constant_load_gives_a_page_without_nan():
    assert not re.search(r"\b(nan|inf)\b", page_of(weeks().assign(load=0.0)).partition("<script")[0])


def test_every_plot_of_a_leaking_run_says_so():
    page = page_of(weeks(), decomp="wavelet", protocol="paper")
    figures = re.findall("<figure>.*?</figure>", page)
    assert len(figures) == 10
    assert all(LEAK_LABEL in figure for figure in figures)
    assert LEAK_LABEL in page.partition("<main>")[0]


def test_names_stay_text():
    frame = several(weeks().rename(columns={"price": MARKUP}), [1, 2], [MARKUP, "b"])
    page = page_of(frame, title=MARKUP, decomp="wavelet")
    assert "<img" not in page
    assert page.count("</script>") == 2
    assert MARKUP in unescape(page.partition('<section id="series"')[2].partition("</section>")[0])
    assert {track["series"] for track in tracks_of(page)} == {MARKUP, "b"}


@pytest.mark.slow
def test_the_page_stays_small():
    many = page_of(several(weeks(400), range(1, 201)))
    assert many.count('<th scope="row">zone') == 200
    assert "of 200 series" in many
    fine = page_of(weeks(373, "5min"), task="one_step")
    assert tracks_of(fine)[0]["length"] == 366 * 288
    longer = page_of(weeks(500, "5min"), task="one_step")
    assert "only the end of the test span" in longer
    assert max(len(page.encode()) for page in (many, fine, longer)) < 2e6


# Uses the page as a reader would, and leaves what it saw in the title.
READER = """<script>
const seen = {}, plot = document.querySelector("#plot .main"), box = plot.getBoundingClientRect();
const label = () => document.querySelector(".readout").textContent;
const point = (type, share) => plot.dispatchEvent(new PointerEvent(type, {clientX: box.left + share * box.width}));
plot.setPointerCapture = () => {};
seen.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
document.querySelector("[title='Show all']").click(); seen.all = label();
point("pointermove", 1); seen.pointed = label();
document.querySelector("[title='Zoom in']").click(); seen.zoomed = label();
point("pointerdown", 0); point("pointermove", 1); point("pointerup", 1); seen.dragged = label();
const link = document.querySelector("a[data-track]");
link.onclick(); point("pointermove", 0.55); seen.link = link.parentNode.textContent; seen.linked = label();
document.title = JSON.stringify(seen);
</script>"""


def shown_by_chromium(page, width, folder):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("needs chromium on the PATH")
    (file := folder / "report.html").write_text(page, encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += f" disable-component-update dump-dom window-size={width},900"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [chromium, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={folder}", file.as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout


@pytest.mark.slow
def test_a_browser_draws_the_plot_under_the_pages_own_policy(tmp_path):
    breaks = [{"series": None, "date": "2021-02-10", "change": -30.0}]
    shown = shown_by_chromium(page_of(weeks(), breaks=breaks), 1280, tmp_path)
    assert ">break, -30%</text>" in shown
    assert re.search(r'<path class="forecast" d="M[\d., ]{1000}', shown)


@pytest.mark.slow
@pytest.mark.parametrize("width", [500, 1280])
def test_a_reader_can_zoom_pan_and_point(width, tmp_path):
    frame = weeks()
    page = re.sub(
        r"<meta http-equiv[^>]*>", "", page_of(frame, title="long_" * 40, decomp={"name": "vmd", "modes": 2})
    )
    shown = shown_by_chromium(page.replace("</body>", f"{READER}</body>"), width, tmp_path)
    seen = json.loads(unescape(re.search("<title>(.*?)</title>", shown)[1]))
    assert seen["overflow"] == 0
    assert seen["all"].startswith("8 Jan 2021 to 18 Feb 2021")
    load = re.search(r"18 Feb 2021.*23:00load ([\d,.]+)", seen["pointed"])[1]
    assert float(load.replace(",", "")) == pytest.approx(frame["load"].iloc[-1], abs=0.1)
    assert seen["zoomed"].startswith("18 Jan 2021 to 8 Feb 2021")
    assert seen["dragged"].startswith("8 Jan 2021 to 29 Jan 2021")
    assert re.match(rf"{seen['link'][11:14]},? {int(seen['link'][8:10])} ", seen["linked"])
