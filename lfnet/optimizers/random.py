"""Random search (Bergstra and Bengio, JMLR 13, 2012): the control for every comparison."""

from lfnet.optimizers.base import Optimizer, Steps


class RandomSearch(Optimizer):
    """Uniform points, N at a time."""

    name = "random"
    min_population = 1

    def _search(self) -> Steps[None]:
        while True:
            yield from self._start()
