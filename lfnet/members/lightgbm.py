"""Gradient boosting on engineered features: what practitioners would use in place of a network."""

import numpy as np

from lfnet.data.dataset import WindowDataset
from lfnet.data.timeline import Timeline
from lfnet.data.windows import WindowScaler, actual_load, same_time_rows
from lfnet.decomp.base import thread_count
from lfnet.errors import require_whole
from lfnet.models.regressors import Regressor
from lfnet.models.settings import ModelSettings
from lfnet.progress import progress_bar

MOST_ROWS = 1_000_000


class LightGBM(Regressor):
    """One model for all steps, of the load relative to its last day. It reads no modes."""

    name = "lightgbm"

    def __init__(self, settings: ModelSettings, trees: int = 1200, leaves: int = 63) -> None:
        require_whole("model.trees", trees)
        require_whole("model.leaves", leaves, least=2)
        self.library("lightgbm")
        self.trees = trees
        self.parameters = {
            "objective": settings.loss,
            "learning_rate": settings.lr,
            "lambda_l2": settings.weight_decay,
            "num_leaves": leaves,
            "feature_fraction": 0.8,
            "deterministic": True,
            "force_col_wise": True,
            "verbosity": -1,
        }

    def fit(self, dataset: WindowDataset, origins: np.ndarray, seed: int) -> None:
        lightgbm, timeline = self.library("lightgbm"), dataset.timeline
        origins = origins[np.argsort(timeline.index[origins], kind="stable")][-MOST_ROWS // timeline.width :]
        level = WindowScaler.at(timeline, origins)
        target = level.scale(actual_load(timeline, origins))
        measured = ~np.isnan(target)
        data = lightgbm.Dataset(_features(timeline, origins, level)[measured], target[measured])
        parameters = self.parameters | {"seed": seed, "num_threads": thread_count()}
        with progress_bar("Growing trees", self.trees) as advance:
            booster = lightgbm.train(parameters, data, self.trees, callbacks=[lambda _: advance()])
        self.arrays = {"text": np.frombuffer(booster.model_to_string().encode(), np.uint8)}

    def forecast(self, dataset: WindowDataset, origins: np.ndarray) -> np.ndarray:
        booster = self.library("lightgbm").Booster(model_str=self.arrays["text"].tobytes().decode())
        level = WindowScaler.at(dataset.timeline, origins)
        features = _features(dataset.timeline, origins, level)
        scaled = booster.predict(features.reshape(-1, features.shape[2]), num_threads=thread_count())
        return level.restore(scaled.reshape(len(origins), -1))


def _features(timeline: Timeline, origins: np.ndarray, level: WindowScaler) -> np.ndarray:
    """(B, width, F)."""
    task, columns = timeline.task, timeline.columns
    rows, _ = timeline.horizon_rows(origins)
    steps, last = rows - rows[:, :1], origins[:, None] - 1
    day_back, week_back = same_time_rows(task, rows)
    times = timeline.index[rows.ravel()]

    def load(at: np.ndarray) -> np.ndarray:
        return level.scale(timeline.load[at])

    features = [
        *(load(at) for at in (day_back, day_back - task.day, day_back - 2 * task.day, week_back, last)),
        load(last) - load(last - task.day),
        load(last) - load(last + 1 - task.week),
        steps,
        *(
            np.reshape(part, rows.shape)
            for part in (times.hour * 60 + times.minute, times.day_of_week, times.day_of_year)
        ),
    ]
    for column in (*columns["drivers"], *columns["weather"]):
        values = timeline.features[:, column]
        if timeline.feature_names[column] == "holiday":
            features += [values[rows], values[day_back], values[week_back]]
        elif timeline.feature_names[column] != "temperature²":
            features += [values[rows], values[rows] - values[day_back]]
    features += [timeline.features[last, column] for column in columns["past"]]
    return np.stack(np.broadcast_arrays(*features), axis=2, dtype=np.float32)
