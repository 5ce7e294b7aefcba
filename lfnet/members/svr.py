"""Support vector regression with an RBF kernel, a rival in the Pyraformer and CLSSA papers."""

from dataclasses import dataclass

import numpy as np

from lfnet.data.network_inputs import future_inputs, window_inputs
from lfnet.data.timeline import spaced_sample
from lfnet.errors import import_extra, require_choice, require_number, require_whole
from lfnet.members.base import AsOf, Examples, Member
from lfnet.progress import progress_bar

CHUNK = 256


@dataclass(eq=False)
class SVR(Member):
    """On the flattened window, one model a step; with `head="row"`, one model of a step's own inputs.

    `cost` is the papers' C. `gamma` is by default 1 / (features × their variance). Fitting takes time
    and memory by the square of the samples, so it uses at most `samples`, spread over the training span.
    """

    name = "svr"
    _ignores = ("tuner",)
    any_origin = True
    needs_examples = 100

    head: str = "plain"
    cost: float = 100
    gamma: float | None = None
    epsilon: float = 0.05
    samples: int = 4000

    def __post_init__(self) -> None:
        require_choice("model.head", self.head, ("frame", "plain", "row"))
        require_number("model.cost", self.cost, least=1e-9)
        require_number("model.gamma", 0 if self.gamma is None else self.gamma)
        require_number("model.epsilon", self.epsilon)
        require_whole("model.samples", self.samples)

    def fit(self, examples: Examples) -> None:
        svm = import_extra("sklearn.svm", self.name)
        machine = svm.SVR(kernel="precomputed", C=self.cost, epsilon=self.epsilon)
        count = max(1, self.samples // examples.known.width) if self.head == "row" else self.samples
        sample = examples[spaced_sample(np.arange(len(examples)), count)]
        x = self._samples(sample.known)
        y = sample.known.scaler.scale(sample.actual).reshape(len(x), -1)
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
        self.vectors_, self.weights_, self.gamma_ = x[used], weights[np.append(used, True)], float(gamma)

    def forecast(self, known: AsOf) -> np.ndarray:
        chunks = (self._samples(known[first : first + CHUNK]) for first in range(0, len(known), CHUNK))
        sums = [_kernel(chunk, self.vectors_, float(self.gamma_)) @ self.weights_[:-1] for chunk in chunks]
        scaled = (np.concatenate(sums) + self.weights_[-1]).reshape(len(known), -1)
        return known.scaler.restore(scaled[:, np.minimum(np.arange(known.width), scaled.shape[1] - 1)])

    def _samples(self, known: AsOf) -> np.ndarray:
        if self.head == "row":
            return future_inputs(known).reshape(len(known) * known.width, -1)
        return window_inputs(known, all_in_window=self.head == "plain").reshape(len(known), -1)


def _kernel(a: np.ndarray, b: np.ndarray, gamma: float) -> np.ndarray:
    a, b = a.astype(float), b.astype(float)
    return np.exp(-gamma * ((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T))
