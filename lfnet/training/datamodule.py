"""The LightningDataModule of IMFs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from lightning import LightningDataModule

from lfnet.data.dataset import WindowDataset
from lfnet.data.features.categories import unseen_value
from lfnet.data.features.issues import issued_columns
from lfnet.data.features.options import InputOptions
from lfnet.data.network_inputs import Shape
from lfnet.data.preprocessor import Preprocessor, decomposer_for, history_needed
from lfnet.data.reading import read_load
from lfnet.data.reading.findings import listing
from lfnet.data.reading.zero_rule import carried_by, zero_hints
from lfnet.data.recent_rows import last_rows
from lfnet.data.series import Frames, before, by_series, step_of
from lfnet.data.splits import DEFAULT_SPLIT, Split, split_frame
from lfnet.data.task import Task
from lfnet.data.timeline import Timeline, spaced_sample
from lfnet.decomp.base import Decomposer
from lfnet.errors import LfnetError, require_whole, warn
from lfnet.presets import Choice, preset
from lfnet.training.batches import OrderedBatches, RandomBatches, Rank, ValidationBatches

WATCHED_ORIGINS = 2048  # of the validation span, after each epoch
NOTED_MISSING = 0.02  # of an input, in any span


class WindowDataModule(LightningDataModule):
    """Trains on `strata` of origins in equal shares, and scores `validation` and `test` origins."""

    def __init__(
        self,
        dataset: WindowDataset,
        strata: Sequence[np.ndarray],
        batch_size: int,
        seed: Sequence[int],
        validation: np.ndarray | None = None,
        test: np.ndarray | None = None,
    ) -> None:
        super().__init__()
        self.dataset = dataset
        self.strata = strata
        self.batch_size = batch_size
        self.seed = seed
        self.validation = np.zeros(0, int) if validation is None else validation
        self.test = np.zeros(0, int) if test is None else test

    @property
    def shape(self) -> Shape:
        """The sizes that `ForecastModule` builds its network for."""
        return self.dataset.shape

    def epoch_seed(self) -> list[int]:
        """Differs by epoch and by rank, as dropout should."""
        return [*self.seed, self._epoch(), self._rank().number]

    def train_dataloader(self) -> RandomBatches:
        rank = self._rank()
        if self.batch_size < rank.count:
            raise LfnetError(
                f"{rank.count} devices cannot share a batch of {self.batch_size}. Raise model.batch_size."
            )
        return RandomBatches(self.dataset, self.strata, self.batch_size, self.seed, self._epoch, rank)

    def val_dataloader(self) -> OrderedBatches:
        return ValidationBatches(self.dataset, spaced_sample(self.validation, WATCHED_ORIGINS), self._rank())

    def test_dataloader(self) -> OrderedBatches:
        return OrderedBatches(self.dataset, self.test)

    predict_dataloader = test_dataloader

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        is_there = batch["window"].device == device  # moving it to where it is would cost a step 1%
        return batch if is_there else super().transfer_batch_to_device(batch, device, dataloader_idx)

    def _epoch(self) -> int:
        return self.trainer.current_epoch if self.trainer else 0

    def _rank(self) -> Rank:
        if not (trainer := self.trainer):
            return Rank(torch.device("cpu"))
        return Rank(trainer.strategy.root_device, trainer.global_rank, trainer.world_size)


class IMFDataModule(WindowDataModule):
    """Splits a load series in time, and serves windows that are each decomposed from their own past.

    Half of a training batch starts where the task forecasts, at midnight say, and half anywhere.

    Args:
        frame: anything that `read_load` takes.
        decomp, task, strategy, protocol, seed, zeros, inputs: as for `Forecaster`.
        split, test_start: as for `Forecaster.fit`, but by default the last fifth is a test span.
        head: that of the network. "plain" also puts the weather and the calendar into the window.
        batch_size: windows in a training batch.
        history: gives, for the task, the steps before an origin that a member reads, if more than the window.
        context: the steps before an origin that a pretrained member reads, which a model then keeps.

    Example:
        >>> from lfnet.data.synthetic import synthetic_load
        >>> data = IMFDataModule(synthetic_load(60, "1h"), decomp={"name": "vmd", "modes": 3})
        >>> next(iter(data.train_dataloader()))["target"].shape
        torch.Size([64, 1, 24])
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        decomp: Choice | Decomposer = "vmd",
        task: Choice = "day_ahead",
        *,
        split: Sequence[Any] = DEFAULT_SPLIT,
        test_start: Any = None,
        strategy: str = "joint",
        protocol: str = "causal",
        head: str = "frame",
        batch_size: int = 64,
        seed: int = 0,
        history: Callable[[Task], int] | None = None,
        zeros: str | None = None,
        context: int = 0,
        **inputs: Any,
    ) -> None:
        require_whole("seed", seed, least=0)
        require_whole("batch_size", batch_size)
        frame = read_load(frame, zeros=zeros, hints=zero_hints({}, inputs))
        self.zero_options = carried_by(frame.attrs)
        frames = by_series(frame)
        steps = Task.resolve(preset("task", task), step_of(frames))
        decomposer = decomposer_for(decomp, seed)
        rows = history_needed(steps, decomposer, strategy, history(steps) if history else 0)
        self.split = spans = split_frame(frame, steps, rows, split, test_start)
        # The first test forecast is issued a gap before the test span, and must not know that gap's load.
        self.fit_end = spans.test - steps.gap * steps.step if spans.test < spans.end else spans.end

        training = before(frames, spans.validation)
        preprocessor = self._preprocessor(
            training, steps, decomposer, InputOptions(**inputs), strategy, protocol, head, rows
        )
        if self.zero_options.get("zeros") == "load":
            preprocessor = preprocessor.believing_zeros()
        timeline = preprocessor.timeline(frames)
        all_origins = timeline.origins(rows, None, spans.validation)
        scheduled = all_origins[timeline.is_scheduled(all_origins)]
        validation = timeline.scheduled_origins(rows, spans.validation, self.fit_end)
        test = timeline.scheduled_origins(rows, self.fit_end, spans.end)
        needed = {"training": scheduled, "validation": validation} | (
            {"test": test} if spans.test < spans.end else {}
        )
        for span, origins in needed.items():
            if not len(origins):
                raise LfnetError(
                    f"The {span} span holds no forecast of {steps.span(steps.horizon)} with measured load in it "
                    f"and in half of the {steps.span(rows)} before it. Give more data, or move the split."
                )
        scored = set(timeline.series[test if len(test) else validation].tolist())
        if unscored := [name for series, name in enumerate(timeline.names) if series not in scored]:
            warn(
                f"No score for {listing(unscored)}: the {'test' if len(test) else 'validation'} span holds no "
                f"forecast with {steps.span(rows)} of that series' load before it."
            )
        _note_missing_inputs(frames, preprocessor, spans)
        _note_late_issues(frames, timeline, np.concatenate([scheduled, validation, test]))
        _note_unused_plans(
            [name for name in self.zero_options.get("plans", []) if name in frame], preprocessor
        )
        self.last_rows = last_rows(preprocessor, frames, self.fit_end, context)
        dataset = self._dataset(preprocessor, timeline, all_origins)
        super().__init__(dataset, [scheduled, all_origins], batch_size, [seed], validation, test)

    def _preprocessor(self, training: Frames, *settings: Any) -> Preprocessor:
        return Preprocessor.fit(training, *settings)

    def _dataset(self, preprocessor: Preprocessor, timeline: Timeline, origins: np.ndarray) -> WindowDataset:
        return WindowDataset(preprocessor, timeline).fit(origins)


def _note_unused_plans(plans: list[str], preprocessor: Preprocessor) -> None:
    if plans and not set(plans) & set(preprocessor.inputs.known):
        warn(
            f"The load's zeros go with {listing(plans)}, which the model does not read ahead. To have shutdowns "
            "forecast, name it in data.known, and have some in the training span."
        )


def _note_missing_inputs(frames: Frames, preprocessor: Preprocessor, split: Split) -> None:
    frame = pd.concat(preprocessor.completed(frames).values())
    missing = frame[preprocessor.inputs.needed].isna()
    for span, first, end in split.spans():
        for column, share in missing[(frame.index >= first) & (frame.index < end)].mean().items():
            if share > NOTED_MISSING:
                warn(f"{share:.0%} of {column!r} is missing in the {span} span; its last value stands in.")
    if unseen := unseen_value(frame, preprocessor.inputs.categories):
        warn(f"{unseen} It counts as none of those.")


def _note_late_issues(frames: Frames, timeline: Timeline, origins: np.ndarray) -> None:
    if timeline.ahead and any(map(issued_columns, frames.values())):
        task = timeline.task
        share = timeline.ahead.lacking(origins)[:, task.gap : task.gap + task.horizon].mean()
        if share > NOTED_MISSING:
            warn(
                f"For {share:.0%} of the steps to forecast, no weather had been issued by the origin; the last "
                "value stands in. Give issues that reach further, or check their clock."
            )
