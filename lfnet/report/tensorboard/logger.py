"""A run's logger, and the ways to write to whichever loggers a Trainer has."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from lightning.pytorch.loggers import Logger, TensorBoardLogger
from lightning.pytorch.utilities import rank_zero_only
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from tensorboard.compat.proto.summary_pb2 import Summary
from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import image

from lfnet.report.tensorboard.events import stored

OVERVIEW = "Overview"  # the capital sorts it before all other cards
# A card draws one line a run, so each of these is also written to a run of its own, all under one tag.
LINES = {
    "train/loss": "training",
    "validation/loss": "validation",
    "update/loss": "update",
    "validation/seasonal_naive_loss": "seasonal_naive",
    "validation/persistence_loss": "persistence",
}
TRAINING_TAGS = ("train/loss", "validation/loss", "learning_rate")  # one of them has training's last step
ERRORS = ("train/", "validation/", "update/", "test/", "per_mode/")
LEAKING = "leaking_"


def labelled(tag: str, leaks: bool) -> str:
    """A leaking run's errors never share a card or a column with honest ones."""
    return LEAKING + tag if leaks and tag.startswith(ERRORS) else tag


class RunLogger(TensorBoardLogger):
    """Each tag's steps only rise, though training, its update and a resumed run each count on their own.

    A resumed run repeats the steps since its checkpoint, with the same values, and those are not written again.
    Only the files can tell what has been, since spawned ranks get a copy of the logger and return none.
    """

    def __init__(self, folder: Path, leaks: bool) -> None:
        super().__init__(folder.parent, name=folder.name, version="", default_hp_metric=False)
        self.folder, self.leaks = folder, leaks
        self._last_steps: dict[str, int] | None = None
        self._lines: dict[str, SummaryWriter] = {}

    @property
    def log_dir(self) -> str:
        return str(self.folder)  # Lightning's would expand a $ in its name

    @property
    def last_steps(self) -> dict[str, int]:
        if self._last_steps is None:
            steps = ((value.tag, step) for step, summary in stored(self.folder) for value in summary.value)
            self._last_steps = dict(sorted(steps))
        return self._last_steps

    def advance(self, tag: str, step: int) -> bool:
        """Moves the tag on to this step. False if it has been there."""
        if step <= self.last_steps.get(tag, -1):
            return False
        self.last_steps[tag] = step
        return True

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        for name, value in metrics.items():
            tag, at = labelled(name, self.leaks), step
            if at is not None and name.startswith("update/"):
                at += 1 + max(self.last_steps.get(labelled(t, self.leaks), -1) for t in TRAINING_TAGS)
            if name == "epoch" or (at is not None and not self.advance(tag, at)):
                continue
            super().log_metrics({tag: value}, at)
            if line := LINES.get(tag.removeprefix(LEAKING)):
                if line not in self._lines:
                    self._lines[line] = SummaryWriter(str(self.folder / line))
                self._lines[line].add_scalar(f"{OVERVIEW}/{LEAKING * self.leaks}loss", value, at)

    @rank_zero_only
    def save(self) -> None:
        for writer in (self.experiment, *self._lines.values()):
            writer.flush()

    @rank_zero_only
    def finalize(self, status: str) -> None:
        for writer in filter(None, (self._experiment, *self._lines.values())):
            writer.close()
        vars(self).update(self.__getstate__())

    def __getstate__(self) -> dict[str, Any]:
        """Without open files, and without what another process may yet change."""
        return super().__getstate__() | {"_last_steps": None, "_lines": {}}


def boards(loggers: Iterable[Logger]) -> list[TensorBoardLogger]:
    return [logger for logger in loggers if isinstance(logger, TensorBoardLogger)]


def log_scalars(loggers: Iterable[Logger], scalars: Mapping[str, float], step: int, leaks: bool) -> None:
    for logger in loggers if scalars else ():
        logger.log_metrics({labelled(tag, leaks): value for tag, value in scalars.items()}, step)


def log_summary(loggers: Iterable[Logger], summary: Summary, step: int = 0) -> None:
    """Pictures, text and layouts, which only TensorBoard takes."""
    for board in boards(loggers):
        if not isinstance(board, RunLogger) or board.advance(summary.value[0].tag, step):
            board.experiment._get_file_writer().add_summary(summary, step)


def picture(tag: str, figure: Figure) -> Summary:
    """Torch's `add_figure` would import pyplot."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return snapshot(tag, canvas)


def snapshot(tag: str, canvas: FigureCanvasAgg) -> Summary:
    return image(tag, np.asarray(canvas.buffer_rgba())[:, :, :3], dataformats="HWC")
