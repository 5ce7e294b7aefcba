"""lfnet as users install it. The dependencies come from the environment that runs the tests."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return str(next(folder.glob("*.whl")))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_outside_the_checkout_trains(source, tmp_path):
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    site = next(tmp_path.glob("env/lib/*/site-packages"))
    # A plain path is searched for packages, but its own .pth files, the editable lfnet among them, are not read.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    subprocess.run(
        [python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", source(tmp_path)], check=True
    )
    assert (site / "lfnet/conf/config.yaml").is_file()
    arguments = ["train", "data=synthetic", "data.end=2021-02-15", "trainer.max_steps=4", "out=run"]
    done = subprocess.run(
        [python.with_name("lfnet"), *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "warn" not in done.stderr.lower()
    assert (tmp_path / "run/metrics.json").is_file()


@pytest.mark.slow
def test_set_up_starts_again_after_an_interrupted_install(tmp_path):
    """On a project without dependencies, whose build is killed the first time."""
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    (tmp_path / "constraints.txt").touch()
    (tmp_path / "pyproject.toml").write_text(
        '[build-system]\nrequires=[]\nbuild-backend="backend"\nbackend-path=["."]'
    )
    (tmp_path / "backend.py").write_text(BACKEND)

    def set_up():
        environment = os.environ | {"PYTHON": sys.executable, "PIP_NO_INDEX": "1"}
        return subprocess.run(
            [tmp_path / "scripts/setup", "demo"], env=environment, start_new_session=True
        ).returncode

    assert set_up() == -9
    (tmp_path / ".venv/half of a package").touch()
    assert set_up() == set_up() == 0
    assert not (tmp_path / ".venv/half of a package").exists()
    assert (tmp_path / "builds").read_text() == "++"


BACKEND = """
import os, pathlib, signal, zipfile

def build_editable(folder, config_settings=None, metadata_directory=None):
    with open("builds", "a") as builds:
        builds.write("+")
    if pathlib.Path("builds").read_text() == "+":
        os.killpg(0, signal.SIGKILL)  # the set-up's own session
    with zipfile.ZipFile(f"{folder}/toy-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("toy-1.dist-info/METADATA", "Metadata-Version: 2.1\\nName: toy\\nVersion: 1\\n")
        wheel.writestr("toy-1.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n")
        wheel.writestr("toy-1.dist-info/RECORD", "")
    return "toy-1-py3-none-any.whl"
"""


def test_every_dependency_has_a_lowest_version_to_test():
    def versions(*kept):
        script = [sys.executable, ROOT / "scripts/lowest_versions.py", *kept]
        return dict(line.split("==") for line in subprocess.check_output(script, text=True).split())

    lowest = versions()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for requirement in map(Requirement, project["dependencies"]):
        floors = [clause.version for clause in requirement.specifier if clause.operator == ">="]
        assert [lowest[requirement.name]] == floors, requirement
    assert f"torch=={versions('torch')['torch']}" in (ROOT / "constraints.txt").read_text().split()
