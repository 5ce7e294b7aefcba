"""Prints constraints for pip: the lowest version of each package that pyproject.toml gives a floor.

Other packages, and those named as arguments, keep their tested versions from constraints.txt.
"""

import re
import sys
import tomllib
from itertools import chain
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def versions(requirements: list[str], operator: str) -> dict[str, str]:
    found = (re.match(rf"([\w.-]+)[^;#]*?{operator} *([\w.]+)", line) for line in requirements)
    return {re.sub(r"[_.]", "-", match[1].lower()): match[2] for match in found if match}


def lowest_versions(kept: list[str]) -> dict[str, str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    floors = versions([*project["dependencies"], *chain(*project["optional-dependencies"].values())], ">=")
    tested = versions((ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines(), "==")
    return tested | {name: floor for name, floor in floors.items() if name not in kept}


if __name__ == "__main__":
    for name, version in lowest_versions(sys.argv[1:]).items():
        print(f"{name}=={version}")
