import numpy as np
import pytest

from lfnet.optimizers import OPTIMIZERS


@pytest.fixture
def batches():
    """Runs an optimizer on a function of (k, d) points, and returns the batches it asked for."""

    def run(method, f, bounds, evaluations, population, seed=0, **options):
        optimizer = OPTIMIZERS.build(method, options, bounds, evaluations, population, seed)
        asked = []
        while not optimizer.done:
            asked.append(optimizer.ask())
            optimizer.tell(f(asked[-1]))
        return asked

    return run


@pytest.fixture
def shifted_sphere():
    """A rule that merely shrinks x would pass on a centred one."""
    return lambda x: ((x - 0.6 * np.cos(2.4 * np.arange(1, x.shape[-1] + 1))) ** 2).sum(axis=-1)
