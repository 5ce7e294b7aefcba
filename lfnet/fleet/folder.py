"""A fleet's saved models: `fleet.json`, the model of its sample, and an ordinary model for each series."""

import hashlib
import json
import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from lfnet import __version__
from lfnet.errors import LfnetError
from lfnet.files import write_text
from lfnet.fleet.hierarchy import Hierarchy
from lfnet.storage.model_files import DESCRIPTION, FLEET, fleet_folder

FORMAT = 1


@dataclass(frozen=True, eq=False)
class FleetFolder:
    path: Path
    series: list[str]  # those that it has been trained or tested on
    hierarchy: Hierarchy
    column: str | None  # that named the series, if the data was in long tables
    passed_over: list[str]  # files among the data that hold no load, such as the hierarchy

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        if (folder := fleet_folder(path)) is None:
            raise LfnetError(f"There is no fleet in {path}. Give the folder of a finished lfnet fleet.")
        try:
            stored = json.loads((folder / FLEET).read_text(encoding="utf-8-sig"))
            if stored["format"] <= FORMAT:
                hierarchy = Hierarchy(**stored["hierarchy"])
                return cls(
                    folder.absolute(), stored["series"], hierarchy, stored["column"], stored["passed_over"]
                )
        except (ValueError, KeyError, TypeError) as error:
            raise LfnetError(f"{folder / FLEET} is damaged. Copy it again, or train anew.") from error
        raise LfnetError(
            f"The fleet in {folder} has format {stored['format']}, from a newer lfnet. Upgrade lfnet."
        )

    def write(self) -> None:
        described = {key: value for key, value in asdict(self).items() if key != "path"}
        text = json.dumps({"format": FORMAT, "lfnet": __version__, **described}, indent=1, ensure_ascii=False)
        write_text(self.path / FLEET, text + "\n")


def shared_model(folder: Path) -> Path:
    return folder / "shared"


def own_model(folder: Path, series: str) -> Path:
    return folder / "series" / file_name(series)


def has_own_model(folder: Path, series: str) -> bool:
    return (own_model(folder, series) / DESCRIPTION).exists()


def file_name(series: str) -> str:
    """Safe on any system, also where letter case counts for nothing."""
    digest = hashlib.sha256(series.encode(errors="surrogateescape")).hexdigest()[:12]
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', series)[:40]}-{digest}"
