"""Support vector regression with an RBF kernel, a rival in the Pyraformer and CLSSA papers."""

import numpy as np

from lfnet.data.dataset import WindowDataset
from lfnet.data.timeline import spaced_sample
from lfnet.data.windows import WindowScaler, actual_load
from lfnet.errors import require_number, require_whole
from lfnet.models.regressors import Regressor
from lfnet.models.settings import ModelSettings
from lfnet.progress import progress_bar

CHUNK = 256


class SVR(Regressor):
    """On the flattened window, one model a step; with `model.head=row`, one model of a step's own inputs.

    `cost` is the papers' C. `gamma` is by default 1 / (features × their variance). Fitting takes time
    and memory by the square of the samples, so it uses at most `samples`, spread over the training span.
    """

    name = "svr"

    def __init__(
        self,
        settings: ModelSettings,
        cost: float = 100,
        gamma: float | None = None,
        epsilon: float = 0.05,
        samples: int = 4000,
    ) -> None:
        require_number("model.cost", cost, least=1e-9)
        require_number("model.gamma", 0 if gamma is None else gamma)
        require_number("model.epsilon", epsilon)
        require_whole("model.samples", samples)
        self.by_row = settings.head == "row"
        self.cost, self.gamma, self.epsilon, self.samples = cost, gamma, epsilon, samples

    def fit(self, dataset: WindowDataset, origins: np.ndarray, seed: int) -> None:
        machine = self.library("sklearn.svm").SVR(kernel="precomputed", C=self.cost, epsilon=self.epsilon)
        timeline = dataset.timeline
        origins = spaced_sample(
            origins, max(1, self.samples // timeline.width) if self.by_row else self.samples
        )
        x = self._samples(dataset, origins)
        y = WindowScaler.at(timeline, origins).scale(actual_load(timeline, origins)).reshape(len(x), -1)
        gamma = self.gamma or 1 / (x.shape[1] * max(x.var(), 1e-12))
        kernel, weights = _kernel(x, x, gamma), np.zeros((len(x) + 1, y.shape[1]))
        with progress_bar("Fitting SVR", y.shape[1]) as advance:
            for step, target in enumerate(y.T):
                if len(measured := np.flatnonzero(~np.isnan(target))):
                    machine.fit(kernel[np.ix_(measured, measured)], target[measured])
                    weights[measured[machine.support_], step] = machine.dual_coef_[0]
                    weights[-1, step] = machine.intercept_[0]
                advance()
        used = weights[:-1].any(axis=1)
        self.arrays = {
            "vectors": x[used],
            "weights": weights[np.append(used, True)],
            "gamma": np.array(gamma),
        }

    def forecast(self, dataset: WindowDataset, origins: np.ndarray) -> np.ndarray:
        vectors, weights, gamma = (self.arrays[name] for name in ("vectors", "weights", "gamma"))
        chunks = np.split(origins, range(CHUNK, len(origins), CHUNK))
        sums = [
            _kernel(self._samples(dataset, chunk), vectors, float(gamma)) @ weights[:-1] for chunk in chunks
        ]
        scaled = (np.concatenate(sums) + weights[-1]).reshape(len(origins), -1)
        steps = np.minimum(np.arange(dataset.timeline.width), scaled.shape[1] - 1)
        return WindowScaler.at(dataset.timeline, origins).restore(scaled[:, steps])

    def _samples(self, dataset: WindowDataset, origins: np.ndarray) -> np.ndarray:
        batch = dataset.inputs(origins, keep=False)
        return (batch["future"].flatten(0, 1) if self.by_row else batch["window"].flatten(1)).numpy()


def _kernel(a: np.ndarray, b: np.ndarray, gamma: float) -> np.ndarray:
    a, b = a.astype(float), b.astype(float)
    return np.exp(-gamma * ((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T))
