"""The LightningDataModule of IMFs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from lightning import LightningDataModule

from lfnet.data.dataset import WindowDataset
from lfnet.data.features.inputs import InputOptions
from lfnet.data.preprocessor import Preprocessor, decomposer_for, history_needed
from lfnet.data.reading import read_load
from lfnet.data.reading.findings import listing
from lfnet.data.series import before, by_series, step_of
from lfnet.data.splits import DEFAULT_SPLIT, Split, split_frame
from lfnet.data.task import Task
from lfnet.data.timeline import spaced_sample
from lfnet.decomp.base import Decomposer
from lfnet.errors import LfnetError, require_whole, warn
from lfnet.models.heads import Shape
from lfnet.presets import Choice, preset
from lfnet.training.batches import OrderedBatches, RandomBatches

WATCHED_ORIGINS = 2048  # of the validation span, after each epoch
NOTED_MISSING = 0.02  # of an input, in any span


class WindowDataModule(LightningDataModule):
    """Trains on `pools` of a dataset's origins in equal shares, and scores `validation` and `test` origins."""

    def __init__(
        self,
        dataset: WindowDataset,
        pools: Sequence[np.ndarray],
        batch_size: int,
        seed: Sequence[int],
        validation: np.ndarray | None = None,
        test: np.ndarray | None = None,
    ) -> None:
        super().__init__()
        self.dataset = dataset
        self.pools = pools
        self.batch_size = batch_size
        self.seed = seed
        self.validation = np.zeros(0, int) if validation is None else validation
        self.test = np.zeros(0, int) if test is None else test

    @property
    def shape(self) -> Shape:
        """The sizes that `ForecastModule` builds its network for."""
        return self.dataset.shape

    def epoch_seed(self) -> list[int]:
        trainer = self.trainer
        return [*self.seed, *((trainer.current_epoch, trainer.global_rank) if trainer else (0, 0))]

    def train_dataloader(self) -> RandomBatches:
        return RandomBatches(self.dataset, self.pools, self.batch_size, self.epoch_seed)

    def val_dataloader(self) -> OrderedBatches:
        return OrderedBatches(self.dataset, spaced_sample(self.validation, WATCHED_ORIGINS))

    def test_dataloader(self) -> OrderedBatches:
        return OrderedBatches(self.dataset, self.test)

    predict_dataloader = test_dataloader


class IMFDataModule(WindowDataModule):
    """Splits a load series in time, and serves windows that are each decomposed from their own past.

    Half of a training batch starts where the task forecasts, at midnight say, and half anywhere.
    `inputs` are the keys `known`, `past`, `country` and so on of the config's `data` group.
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
        **inputs: Any,
    ) -> None:
        require_whole("seed", seed, least=0)
        require_whole("batch_size", batch_size)
        frame = read_load(frame)
        frames = by_series(frame)
        steps = Task.resolve(preset("task", task), step_of(frames))
        decomposer = decomposer_for(decomp, seed)
        history = history_needed(steps, decomposer, strategy)
        self.split = spans = split_frame(frame, steps, history, split, test_start)
        # The first test forecast is issued a gap before the test span, and must not know that gap's load.
        self.fit_end = spans.test - steps.gap * steps.step if spans.test < spans.end else spans.end

        training = before(frames, spans.validation)
        preprocessor = Preprocessor.fit(
            training, steps, decomposer, InputOptions(**inputs), strategy, protocol, head
        )
        timeline = preprocessor.timeline(frames)
        anywhere = timeline.origins(history, None, spans.validation)
        operating = anywhere[timeline.is_scheduled(anywhere)]
        validation = timeline.scheduled_origins(history, spans.validation, self.fit_end)
        test = timeline.scheduled_origins(history, self.fit_end, spans.end)
        needed = {"training": operating, "validation": validation} | (
            {"test": test} if spans.test < spans.end else {}
        )
        for span, origins in needed.items():
            if not len(origins):
                raise LfnetError(
                    f"The {span} span holds no forecast of {steps.span(steps.horizon)} with measured load in it "
                    f"and in half of the {steps.span(history)} before it. Give more data, or move the split."
                )
        scored = set(timeline.series[test if len(test) else validation].tolist())
        if unscored := [name for series, name in enumerate(timeline.names) if series not in scored]:
            warn(
                f"No score for {listing(unscored)}: the {'test' if len(test) else 'validation'} span holds no "
                f"forecast with {steps.span(history)} of that series' load before it."
            )
        _note_missing_inputs(frame, preprocessor, spans)
        dataset = WindowDataset(preprocessor, timeline).fit(anywhere)
        super().__init__(dataset, [operating, anywhere], batch_size, [seed], validation, test)


def _note_missing_inputs(frame: pd.DataFrame, preprocessor: Preprocessor, split: Split) -> None:
    missing = frame[preprocessor.inputs.needed].isna()
    for span, first, end in split.spans():
        for column, share in missing[(frame.index >= first) & (frame.index < end)].mean().items():
            if share > NOTED_MISSING:
                warn(f"{share:.0%} of {column!r} is missing in the {span} span; its last value stands in.")
