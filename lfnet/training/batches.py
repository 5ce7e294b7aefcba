"""Batches of windows: drawn at random for training, in order for scoring."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch

from lfnet.data.dataset import WindowDataset

EPOCH_BATCHES = (10, 250)  # the fewest and the most: validation and checkpoints come once an epoch
SCORING_BATCH = 256

Batch = dict[str, torch.Tensor]


def batch_at(dataset: WindowDataset, origins: np.ndarray, **options: bool) -> Batch:
    return {name: torch.from_numpy(values) for name, values in dataset.batch(origins, **options).items()}


class RandomBatches:
    """Draws equal shares of each batch from the `strata` of origins.

    An epoch's draws depend on the seed, the epoch and the rank alone, so a resumed run sees what an unbroken
    one does, and each process of a distributed run sees other windows.
    """

    def __init__(
        self,
        dataset: WindowDataset,
        strata: Sequence[np.ndarray],
        batch_size: int,
        epoch_seed: Callable[[], Sequence[int]],
    ) -> None:
        self.dataset = dataset
        self.strata = [stratum for stratum in strata if len(stratum)]
        self.batch_size = batch_size
        self.epoch_seed = epoch_seed

    def __len__(self) -> int:
        return int(np.clip(-(-max(map(len, self.strata)) // self.batch_size), *EPOCH_BATCHES))

    def __iter__(self) -> Iterator[Batch]:
        rng = np.random.default_rng(self.epoch_seed())
        counts = np.bincount(np.arange(self.batch_size) % len(self.strata), minlength=len(self.strata))
        for _ in range(len(self)):
            drawn = [
                stratum[rng.integers(len(stratum), size=n)]
                for stratum, n in zip(self.strata, counts, strict=True)
            ]
            yield batch_at(self.dataset, np.concatenate(drawn), to_learn=True)


class OrderedBatches:
    def __init__(self, dataset: WindowDataset, origins: np.ndarray, as_measured: bool = False) -> None:
        self.dataset = dataset
        self.as_measured = as_measured
        self.origins = origins

    def __len__(self) -> int:
        return -(-len(self.origins) // SCORING_BATCH)

    def __iter__(self) -> Iterator[Batch]:
        for first in range(0, len(self.origins), SCORING_BATCH):
            yield batch_at(
                self.dataset, self.origins[first : first + SCORING_BATCH], as_measured=self.as_measured
            )
