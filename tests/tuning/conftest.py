import json
import sys

import pytest


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    """On a busy machine, threads that wait for each other make these tiny trainings many times slower."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    torch = sys.modules.get("torch")
    if torch:
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
    yield
    if torch:
        torch.set_num_threads(threads)


@pytest.fixture
def no_best_run(monkeypatch):
    """For tests of the trials, which need not wait for the best run's plots and report."""

    def skip(job, source, folder, **_):
        folder.mkdir(exist_ok=True)
        (folder / "job.json").write_text(json.dumps(job.config(), default=str))

    monkeypatch.setattr("lfnet.tuning.searching.search_folder.run_once", skip)
    monkeypatch.setattr("lfnet.report.search.SearchReport.plot", lambda *_: None)
