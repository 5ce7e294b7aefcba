"""Whether each dependency and each extra is there, in a version that lfnet admits, and imports."""

import os
import platform
import tomllib
from collections.abc import Iterator
from importlib import import_module, metadata
from pathlib import Path

from packaging.requirements import Requirement

import lfnet
from lfnet.doctor.finding import Finding, cause_of

PROJECT = Path(lfnet.__file__).parent.parent / "pyproject.toml"
FOR_DEVELOPERS = ("dev", "test", "bench")
MODULES = {  # where the name is not the package's
    "chronos-forecasting": "chronos",
    "dask": "distributed",
    "huggingface-hub": "huggingface_hub",
    "hydra-core": "hydra",
    "hydra-submitit-launcher": "submitit",
    "mlflow-skinny": "mlflow",
    "pywavelets": "pywt",
    "pyyaml": "yaml",
    "scikit-learn": "sklearn",
}


def requirements() -> dict[str, list[Requirement]]:
    """By extra, and under "" those that are always needed. A checkout may be newer than its installed metadata."""
    project = (
        tomllib.loads(PROJECT.read_text(encoding="utf-8")).get("project", {}) if PROJECT.is_file() else {}
    )
    if project.get("name") == "lfnet":
        groups = {"": project["dependencies"], **project["optional-dependencies"]}
        return {extra: list(map(Requirement, lines)) for extra, lines in groups.items()}
    installed = metadata.metadata("lfnet")
    listed = [Requirement(line) for line in installed.get_all("Requires-Dist", [])]
    return {"": [one for one in listed if not one.marker]} | {
        extra: [one for one in listed if one.marker and one.marker.evaluate({"extra": extra})]
        for extra in installed.get_all("Provides-Extra", [])
    }


def versions() -> Iterator[Finding]:
    system = f"{platform.system()} {platform.machine()}"
    yield Finding("ok", "lfnet", f"{lfnet.__version__} on Python {platform.python_version()}, {system}")
    for needed in requirements()[""]:
        fault = _fault(needed)
        yield Finding("FAILED" if fault else "ok", needed.name, fault or metadata.version(needed.name))


def extras() -> Iterator[Finding]:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    for extra, packages in requirements().items():
        if not extra or extra in FOR_DEVELOPERS:
            continue
        if not all(_version(package.name) for package in packages):
            yield Finding("note", extra, f'not installed; pip install ".[{extra}]" in the checkout adds it')
        elif faults := [fault for package in packages if (fault := _fault(package))]:
            yield Finding("FAILED", extra, faults[0])
        else:
            yield Finding("ok", extra, ", ".join(f"{one.name} {_version(one.name)}" for one in packages))


def _fault(needed: Requirement) -> str | None:
    cure = f'pip install "{needed.name}{needed.specifier}"'
    if (found := _version(needed.name)) is None:
        return f"{needed.name} is missing. Run {cure}."
    if not needed.specifier.contains(found, prereleases=True):
        return f"{needed.name} {found} is not supported. Run {cure}."
    try:
        import_module(MODULES.get(needed.name, needed.name.replace("-", "_")))
    except Exception as error:  # a compiled library fails in its own ways
        return f"{needed.name} {found} does not import ({cause_of(error)}). Install it again."
    return None


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
