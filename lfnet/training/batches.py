"""Batches of windows: drawn at random for training, in order for scoring."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lfnet.data.dataset import Batch, WindowDataset

EPOCH_BATCHES = (10, 250)  # the fewest and the most: validation and checkpoints come once an epoch
SCORING_BATCH = 256


class RandomBatches:
    """Draws equal shares of each batch from the `pools` of origins.

    An epoch's draws depend on the seed, the epoch and the rank alone, so a resumed run sees what an unbroken
    one does, and each process of a distributed run sees other windows.
    """

    def __init__(
        self,
        dataset: WindowDataset,
        pools: Sequence[np.ndarray],
        batch_size: int,
        epoch_seed: Callable[[], Sequence[int]],
    ) -> None:
        self.dataset = dataset
        self.pools = [pool for pool in pools if len(pool)]
        self.batch_size = batch_size
        self.epoch_seed = epoch_seed

    def __len__(self) -> int:
        return int(np.clip(-(-max(map(len, self.pools)) // self.batch_size), *EPOCH_BATCHES))

    def __iter__(self) -> Iterator[Batch]:
        rng = np.random.default_rng(self.epoch_seed())
        counts = np.bincount(np.arange(self.batch_size) % len(self.pools), minlength=len(self.pools))
        for _ in range(len(self)):
            drawn = [
                pool[rng.integers(len(pool), size=n)] for pool, n in zip(self.pools, counts, strict=True)
            ]
            yield self.dataset.examples(np.concatenate(drawn))


class OrderedBatches:
    def __init__(self, dataset: WindowDataset, origins: np.ndarray) -> None:
        self.dataset = dataset
        self.origins = origins

    def __len__(self) -> int:
        return -(-len(self.origins) // SCORING_BATCH)

    def __iter__(self) -> Iterator[Batch]:
        for first in range(0, len(self.origins), SCORING_BATCH):
            yield self.dataset.examples(self.origins[first : first + SCORING_BATCH])
