"""The median rule. The driver works out the limits, so that a worker needs no access to the study."""

from collections.abc import Sequence
from itertools import accumulate
from statistics import median

from lightning import Callback, LightningModule, Trainer

LEAST_CURVES = 4
GRACE = 1 / 3  # of the epochs, in which the learning rate is still rising

Epoch = tuple[float, bool]  # its validation loss, and whether training had steps left


class Pruned(Exception):
    """Ends a training that is behind the others."""


def median_limits(curves: Sequence[Sequence[float]]) -> dict[int, float]:
    """For each epoch, the median of the finished trials' best validation losses up to it."""
    bests = [list(accumulate(curve, min)) for curve in curves]
    limits = {}
    for epoch in range(max(map(len, bests), default=0)):
        reached = [best for best in bests if epoch < len(best)]
        if len(reached) >= LEAST_CURVES and epoch + 1 >= GRACE * median(map(len, reached)):
            limits[epoch] = median(best[epoch] for best in reached)
    return limits


class LossWatch(Callback):
    """Keeps the validation losses, and raises `Pruned` when the best so far is above its limit."""

    def __init__(self, limits: dict[int, float]) -> None:
        self.limits = limits
        self.epochs: list[Epoch] = []

    @property
    def curve(self) -> list[float]:
        return [loss for loss, _ in self.epochs]

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not trainer.sanity_checking:
            has_steps_left = trainer.global_step < trainer.estimated_stepping_batches
            self.see(float(trainer.callback_metrics["validation/loss"]), has_steps_left)

    def see(self, loss: float, has_steps_left: bool) -> None:
        self.epochs.append((loss, has_steps_left))
        limit = self.limits.get(len(self.epochs) - 1)
        if limit is not None and min(self.curve) > limit and has_steps_left:
            raise Pruned
