"""The folder that a command's few files go into."""

import os
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from lfnet.errors import LfnetError, require_choice
from lfnet.files import refuse_file_as_folder, replacing


def check_destination(out: str | None, names: Iterable[str], overwrite: bool) -> None:
    """Refuses, before any work is done, a folder where one of these files would be replaced unasked."""
    require_choice("overwrite setting", overwrite, (True, False))
    if out is None:
        return
    refuse_file_as_folder(out)
    for path in (Path(out, name) for name in names):
        if os.path.lexists(path) and not overwrite:
            raise LfnetError(f"{path} exists. Give another out=, or overwrite=true to replace it.")


def save_figure(figure: Figure, path: Path, dpi: int = 110, form: str = "png") -> None:
    with replacing(path) as draft:
        figure.savefig(draft, format=form, dpi=dpi)
