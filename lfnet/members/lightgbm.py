"""Gradient boosting on engineered features: what practitioners would use in place of a network."""

from dataclasses import dataclass

import numpy as np

from lfnet.decomp.base import thread_count
from lfnet.errors import import_extra, require_choice, require_number, require_whole
from lfnet.members.base import AsOf, Examples, Member
from lfnet.progress import progress_bar

MOST_ROWS = 1_000_000


@dataclass(eq=False)
class LightGBM(Member):
    """One model for all steps, of the load relative to its last day. It reads no modes."""

    name = "lightgbm"
    _ignores = ("modes", "tuner")
    any_origin = True
    needs_examples = 100

    trees: int = 1200
    leaves: int = 63
    lr: float = 0.03
    loss: str = "mse"
    weight_decay: float = 0.05

    def __post_init__(self) -> None:
        require_whole("model.trees", self.trees)
        require_whole("model.leaves", self.leaves, least=2)
        require_number("model.lr", self.lr, least=1e-9)
        require_choice("model.loss", self.loss, ("l1", "mse"))
        require_number("model.weight_decay", self.weight_decay)
        import_extra("lightgbm", self.name)

    def fit(self, examples: Examples) -> None:
        lightgbm = import_extra("lightgbm", self.name)
        latest = examples.oldest_first()[-MOST_ROWS // examples.known.width :]
        target = latest.known.scaler.scale(latest.actual)
        measured = ~np.isnan(target)
        data = lightgbm.Dataset(_features(latest.known)[measured], target[measured])
        parameters = {
            "objective": self.loss,
            "learning_rate": self.lr,
            "lambda_l2": self.weight_decay,
            "num_leaves": self.leaves,
            "feature_fraction": 0.8,
            "deterministic": True,
            "force_col_wise": True,
            "verbosity": -1,
            "seed": examples.seed,
            "num_threads": thread_count(),
        }
        with progress_bar("Growing trees", self.trees) as advance:
            booster = lightgbm.train(parameters, data, self.trees, callbacks=[lambda _: advance()])
        self.text_ = np.frombuffer(booster.model_to_string().encode(), np.uint8)

    def forecast(self, known: AsOf) -> np.ndarray:
        booster = import_extra("lightgbm", self.name).Booster(model_str=self.text_.tobytes().decode())
        features = _features(known)
        scaled = booster.predict(features.reshape(-1, features.shape[2]), num_threads=thread_count())
        return known.scaler.restore(scaled.reshape(len(known), -1))


def _features(known: AsOf) -> np.ndarray:
    """(B, width, F)."""
    task, ahead, times = known.task, known.horizon, known.times(known.horizon)
    day_back, week_back = known.same_time(task.day), known.same_time(task.week)

    def load(offsets: np.ndarray | int) -> np.ndarray:
        return known.scaler.scale(known.load(offsets))

    clock = (times.hour * 60 + times.minute, known._weekdays(ahead), times.day_of_year)
    features = [
        *map(load, (day_back, day_back - task.day, day_back - 2 * task.day, week_back)),
        load(-1),
        load(-1) - load(-1 - task.day),
        load(-1) - load(-task.week),
        ahead - task.gap,
        *(np.reshape(part, ahead.shape) for part in clock),
    ]
    for name in known.input_names("drivers", "weather"):
        coming, before = known.input(name, ahead), known.input(name, day_back)
        if name == "holiday":
            features += [coming, before, known.input(name, week_back)]
        elif name != "temperature²":
            features += [coming, coming - before]
    features += [known.input(name, -1) for name in known.input_names("past")]
    return np.stack(np.broadcast_arrays(*features), axis=2, dtype=np.float32)
