"""What the four scores of an audit share: one timeline, one fitted decomposition, the same origins."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from lfnet.data.features.options import InputOptions
from lfnet.data.preprocessor import Preprocessor
from lfnet.data.series import ONLY, before
from lfnet.data.task import Task
from lfnet.data.timeline import Timeline
from lfnet.decomp.base import Decomposer
from lfnet.errors import LfnetError

TRAINING_ORIGINS, TEST_ORIGINS = 4000, 2000
CLEANING = ("fill", "outliers")  # the input options that concern the load itself


@dataclass(frozen=True, eq=False)
class AuditSetup:
    timeline: Timeline
    decomposer: Decomposer
    history: int
    training: np.ndarray  # origins, a random sample where there are many
    test: np.ndarray
    test_total: int  # before sampling

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        task: Task,
        decomposer: Decomposer,
        test_start: pd.Timestamp,
        options: Mapping[str, Any],
        seed: int,
    ) -> Self:
        """Fits `decomposer`, like everything else, on the load before the first test origin."""
        frames = {ONLY: frame[["load"]]}
        fit_end = test_start - task.gap * task.step
        cleaning = InputOptions(**{key: options[key] for key in CLEANING if key in options})
        strategy = options.get("strategy", "joint")
        preprocessor = Preprocessor.fit(
            before(frames, fit_end), task, decomposer, cleaning, strategy, "causal", "frame"
        )
        timeline, history = preprocessor.timeline(frames), preprocessor.history
        training = timeline.scheduled_origins(history, None, fit_end)
        test = timeline.scheduled_origins(history, fit_end, frame.index[-1] + task.step)
        for span, origins in (("training", training), ("test", test)):
            if not len(origins):
                raise LfnetError(
                    f"The {span} span holds no forecast with enough measured load. "
                    "Give more data, or move data.test_start."
                )
        decomposer.fit(timeline.load[: frame.index.searchsorted(fit_end)], task.day)
        rng = np.random.default_rng(seed)
        samples = _sample(training, TRAINING_ORIGINS, rng), _sample(test, TEST_ORIGINS, rng)
        return cls(timeline, decomposer, history, *samples, len(test))


def _sample(origins: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    # At random, since an even stride could meet the same few times of day again and again.
    return np.sort(rng.permutation(origins)[:most])
