"""The folder that a command's few files go into."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from lfnet.errors import LfnetError, require_choice, warn
from lfnet.files import refuse_file_as_folder, replacing
from lfnet.report.fonts import add_fallback_fonts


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
    if (missing := add_fallback_fonts(figure)) and form != "svg":  # which leaves the fonts to its viewer
        warn(
            f"{path} shows boxes for {missing}. Install a font that has them, such as one of the Noto fonts."
        )
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(draft, format=form, dpi=dpi)
