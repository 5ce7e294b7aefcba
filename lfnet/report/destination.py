"""The folder that a command's few files go into."""

import os
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from lfnet.errors import LfnetError, require_choice
from lfnet.files import replacing


def check_destination(out: str | None, names: Iterable[str], overwrite: bool) -> None:
    """Refuses, before any work is done, a folder where one of these files would be replaced unasked."""
    require_choice("overwrite setting", overwrite, (True, False))
    if out is None:
        return
    if Path(out).exists() and not Path(out).is_dir():
        raise LfnetError(f"out={out} is a file. Give a folder.")
    for path in (Path(out, name) for name in names):
        if os.path.lexists(path) and not overwrite:
            raise LfnetError(f"{path} exists. Give another out=, or overwrite=true to replace it.")


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, format="png", dpi=110)
