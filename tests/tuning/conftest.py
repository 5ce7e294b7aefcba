import json

import pytest


@pytest.fixture
def no_best_run(monkeypatch):
    """For tests of the trials, which need not wait for the best run's plots and report."""

    def skip(job, source, folder, **_):
        folder.mkdir(exist_ok=True)
        (folder / "job.json").write_text(json.dumps(job.config(), default=str))

    monkeypatch.setattr("lfnet.tuning.search_folder.run_once", skip)
    monkeypatch.setattr("lfnet.report.search.SearchReport.plot", lambda *_: None)
