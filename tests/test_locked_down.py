"""Servers that refuse things: no cache, no room, no permission, and updates that are killed or come at once."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from numba.core import caching

import lfnet
from lfnet import Forecaster, LfnetError
from lfnet.cli import main
from lfnet.decomp.compiling import compiled
from lfnet.members import Member
from lfnet.members.ridge import Ridge
from lfnet.storage import model_files
from tests.toy import TEST_START, known_at, quick, weeks

FILES = ["model.json", "weights.npz"]


@pytest.fixture(scope="module")
def versions():
    return [quick("ridge").fit(weeks()[: 24 * days]) for days in (35, 40, 45)]


@pytest.fixture
def saved(versions, tmp_path):
    versions[0].save(tmp_path / "model")
    return tmp_path / "model"


def version_in(folder, versions):
    return [one.fitted.trained_until for one in versions].index(Forecaster.load(folder).fitted.trained_until)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


def doubled(number):
    return 2 * number


def test_the_cache_serves_and_mends_itself(tmp_path, monkeypatch):
    def hits():
        function = compiled(doubled)
        assert function(2) == 4
        return sum(function.stats.cache_hits.values())

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert [hits(), hits()] == [0, 1]
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:9])
    assert [hits(), hits(), hits()] == [0, 0, 1]


@pytest.mark.parametrize(
    ("owner", "name", "code"),
    [
        (caching._CacheLocator, "ensure_cache_path", errno.EROFS),
        (caching.IndexDataCacheFile, "_open_for_write", errno.ENOSPC),
        (caching.IndexDataCacheFile, "_load_index", errno.EACCES),
    ],
)
def test_code_compiles_without_its_cache(owner, name, code, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(owner, name, raising(OSError(code, os.strerror(code))))
    assert compiled(doubled)(2) == 4


def test_no_loop_is_compiled_another_way():
    package = Path(lfnet.__file__).parent
    users = [path.name for path in package.rglob("*.py") if "njit" in path.read_text(encoding="utf-8")]
    assert users == ["compiling.py"]


@pytest.mark.parametrize(
    ("owner", "name", "error", "message"),
    [
        (
            Path,
            "read_bytes",
            PermissionError(13, "Permission denied"),
            "Permission denied. Let this user read",
        ),
        (Path, "exists", PermissionError(13, "Permission denied"), "Permission denied. Let this user read"),
        (Path, "read_bytes", OSError(errno.ESTALE, "Stale file handle"), "Stale file handle. Check the disk"),
        (Path, "read_bytes", MemoryError(), "Memory ran out"),
        (Ridge, "restore", MemoryError(), "intact, but memory ran out"),
        (Ridge, "restore", RuntimeError("can't allocate memory"), "intact, but memory ran out"),
        (Ridge, "restore", ImportError("no scipy", name="scipy"), "an import failed.*repair scipy"),
        (Ridge, "restore", RuntimeError("two\nlines"), r"intact.*\(RuntimeError: two lines\)"),
    ],
)
def test_a_fault_outside_the_model_is_no_damage(saved, monkeypatch, owner, name, error, message):
    with monkeypatch.context() as patch, pytest.raises(LfnetError) as caught:
        patch.setattr(owner, name, raising(error))
        Forecaster.load(saved)
    assert caught.match(message) and "is damaged" not in str(caught.value)


def test_a_plugins_own_error_is_named(tmp_path):
    @lfnet.register
    class Forgetful(Member):
        name = "forgetful"

        def forecast(self, known):
            return known.recent_load(1).repeat(known.width, 1)

        def restore(self, state):
            return state["absent"]

    quick({"name": "ridge", "members": ["ridge", "forgetful"]}).fit(weeks()).save(tmp_path)
    with pytest.raises(LfnetError, match=r"intact, but the plugin's class Forgetful failed \(KeyError"):
        Forecaster.load(tmp_path)


@pytest.mark.parametrize("error", [MemoryError(), ImportError("libgomp"), PermissionError(13, "Denied", "x")])
def test_a_fault_of_the_machine_is_one_line(error, monkeypatch, capsys):
    monkeypatch.setattr(Forecaster, "load", raising(error))
    assert main(["predict", "model", "today.csv"]) == 1
    assert len(capsys.readouterr().err.splitlines()) == 1


def killed_at(step, work):
    """Whether a child that does the work was killed, as it is before its `step`-th change of a file."""
    with warnings.catch_warnings(action="ignore"):  # of threads, which the child does not use
        child = os.fork()
    if child:
        return os.WIFSIGNALED(os.waitpid(child, 0)[1])
    steps = count()

    def strike(event, _):
        if event in ("open", "os.rename", "os.remove", "os.mkdir", "os.rmdir") and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        sys.addaudithook(strike)
        work()
    finally:
        os._exit(0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_save_that_is_killed_at_any_step_leaves_a_whole_model(versions, saved):
    found = []
    for step in count():
        if not killed_at(step, lambda: versions[1].save(saved)):
            break
        found.append(version_in(saved, versions))
        killed_at(step - 1, lambda: versions[2].save(saved))  # amid the first one's leftovers
        assert version_in(saved, versions) in (found[-1], 2)
        versions[0].save(saved)
        assert names(saved) == FILES and names(saved.parent) == ["model"]
    assert found == sorted(found) and set(found) == {0, 1}


@pytest.mark.parametrize(("owner", "name"), [(Path, "write_bytes"), (os, "fsync"), (Path, "replace")])
def test_a_full_disk_leaves_the_old_model_and_nothing_else(versions, saved, monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, raising(OSError(errno.ENOSPC, "No space left on device")))
    for folder in (saved, saved.with_name("new")):
        with pytest.raises(LfnetError, match=r"No space left on device\. Free some space"):
            versions[1].save(folder)
    assert version_in(saved, versions) == 0
    assert names(saved) == FILES and names(saved.parent) == ["model"]


@pytest.mark.parametrize("step", range(4))
def test_a_load_amid_a_save_gets_one_whole_model(versions, saved, monkeypatch, step):
    steps, read_bytes = count(), Path.read_bytes

    def interrupted(path):
        if next(steps) == step:
            versions[1].save(saved)
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", interrupted)
    assert version_in(saved, versions) == 1


def test_a_second_update_waits_and_builds_on_the_first(versions, saved, monkeypatch):
    weeks()[: 24 * 40].to_csv(file := saved.with_name("load.csv"))
    waiting, codes = threading.Event(), []
    monkeypatch.setattr(model_files, "warn", lambda _: waiting.set())
    second = threading.Thread(
        target=lambda: codes.append(main(["update", str(saved), str(file), "-o", str(saved)]))
    )
    with model_files.sole_writer(saved):
        second.start()
        assert waiting.wait(60)
        versions[2].save(saved)
    second.join()
    assert codes == [0] and version_in(saved, versions) == 2 and names(saved) == FILES


def test_a_waiting_save_outlasts_a_first_one_that_fails(versions, tmp_path, monkeypatch):
    waiting, folder = threading.Event(), tmp_path / "new"
    monkeypatch.setattr(model_files, "warn", lambda _: waiting.set())
    with ThreadPoolExecutor() as pool, model_files.sole_writer(folder):
        second = pool.submit(versions[1].save, folder)
        assert waiting.wait(60)
    assert second.exception() is None and version_in(folder, versions) == 1


def test_the_wait_ends_with_a_message(versions, saved, monkeypatch):
    monkeypatch.setattr(model_files, "LONGEST_WAIT_MINUTES", 0)
    with model_files.sole_writer(saved), ThreadPoolExecutor() as pool:
        assert "still writing" in str(pool.submit(versions[1].save, saved).exception())
        assert version_in(saved, versions) == 0


@pytest.mark.slow
def test_the_commands_run_where_neither_the_package_nor_home_is_writable(tmp_path):
    """Root ignores permissions, so plain files stand where the caches' folders would go."""
    package = Path(lfnet.__file__).parent
    shutil.copytree(package, tmp_path / "lfnet", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(package.parent / "conf", tmp_path / "conf")
    for folder in {path.parent for path in (tmp_path / "lfnet").rglob("*.py")}:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    known_at(weeks(), TEST_START).to_csv(tmp_path / "load.csv")
    environment = {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path), "OMP_NUM_THREADS": "1"}
    for command in (
        "train data.path=load.csv trainer.max_steps=2 out=run",
        "update run load.csv -o service",
        "predict service load.csv -o tomorrow.csv --plot",
    ):
        arguments = [sys.executable, "-m", "lfnet", *command.split()]
        done = subprocess.run(arguments, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0 and "MPLCONFIGDIR" not in done.stderr, done.stderr
    assert np.isfinite(pd.read_csv(tmp_path / "tomorrow.csv")["forecast"]).all()
    assert (tmp_path / "tomorrow.png").exists()
