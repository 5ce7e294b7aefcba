"""Batches of windows: drawn at random for training, in order for scoring."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from lfnet.data.dataset import WindowDataset
from lfnet.training.window_store import Batch, store_of

EPOCH_BATCHES = (10, 250)  # the fewest and the most: validation and checkpoints come once an epoch
SCORING_BATCH = 256
MOST_PLANNED = 5000  # batches; no cache holds more windows than these draw


def batch_at(dataset: WindowDataset, origins: np.ndarray, **options: bool) -> Batch:
    return {name: torch.from_numpy(values) for name, values in dataset.batch(origins, **options).items()}


@dataclass(frozen=True)
class Rank:
    """One of the `count` processes that share each batch."""

    device: torch.device
    number: int = 0
    count: int = 1

    def share(self, origins: np.ndarray) -> np.ndarray:
        return origins[..., self.number :: self.count]


class RandomBatches:
    """Draws equal shares of each batch from the `strata` of origins.

    An epoch's draws depend on the seed and the epoch alone, so a resumed run sees what an unbroken one does, and
    several processes together see what one does.
    """

    def __init__(
        self,
        dataset: WindowDataset,
        strata: Sequence[np.ndarray],
        batch_size: int,
        seed: Sequence[int],
        epoch: Callable[[], int],
        rank: Rank,
    ) -> None:
        self.dataset = dataset
        self.strata = [stratum for stratum in strata if len(stratum)]
        self.batch_size = batch_size
        self.seed = seed
        self.epoch = epoch
        self.rank = rank
        self._planned = 0  # batches

    def __len__(self) -> int:
        return int(np.clip(-(-max(map(len, self.strata)) // self.batch_size), *EPOCH_BATCHES))

    def __iter__(self) -> Iterator[Batch]:
        store, origins = store_of(self.dataset, self.rank.device, to_learn=True), self.drawn(self.epoch())
        planned, self._planned = min(self._planned, len(self)), max(0, self._planned - len(self))
        # Apart, so that nothing is built for the batches that the last epoch leaves out.
        yield from store.batches(origins[:planned], ahead=True)
        yield from store.batches(origins[planned:])

    def drawn(self, epoch: int) -> np.ndarray:
        """(batches, B): this process's origins."""
        rng = np.random.default_rng([*self.seed, epoch, 0])
        counts = np.bincount(np.arange(self.batch_size) % len(self.strata), minlength=len(self.strata))
        shares = list(zip(self.strata, counts, strict=True))
        drawn = [
            stratum[rng.integers(len(stratum), size=n)] for _ in range(len(self)) for stratum, n in shares
        ]
        return self.rank.share(np.concatenate(drawn).reshape(len(self), -1))

    def prepare(self, batches: int) -> None:
        """Builds the windows of the next so many batches, before a device waits for them."""
        self._planned, count = batches, min(batches, MOST_PLANNED)
        if count > 0:
            epochs = range(self.epoch(), self.epoch() - (-count // len(self)))
            origins = np.concatenate([*map(self.drawn, epochs)])[:count]
            store_of(self.dataset, self.rank.device, to_learn=True).prepare(origins.ravel())


class OrderedBatches:
    """For one pass. Doubted readings are targets too, as a test's score needs."""

    def __init__(self, dataset: WindowDataset, origins: np.ndarray) -> None:
        self.dataset = dataset
        self.origins = origins

    def __len__(self) -> int:
        return -(-len(self.origins) // SCORING_BATCH)

    def __iter__(self) -> Iterator[Batch]:
        for first in range(0, len(self.origins), SCORING_BATCH):
            yield self._batch(self.origins[first : first + SCORING_BATCH])

    def _batch(self, origins: np.ndarray) -> Batch:
        return batch_at(self.dataset, origins, as_measured=True)


class ValidationBatches(OrderedBatches):
    """For a pass after each epoch, so they stay on the device."""

    def __init__(self, dataset: WindowDataset, origins: np.ndarray, rank: Rank) -> None:
        super().__init__(dataset, origins)
        self.rank = rank

    def _batch(self, origins: np.ndarray) -> Batch:
        share, store = self.rank.share(origins), store_of(self.dataset, self.rank.device, to_learn=False)
        batch = next(store.batches((share if len(share) else origins[:1])[None]))
        if not len(share):  # the others would wait for a process that skipped its turn
            batch["measured"].zero_()
        return batch


def in_load_units(parts: Tensor, batch: Batch) -> Tensor:  # (B, parts, H) -> (B, H)
    return batch["level"] + (batch["unit"][:, :, None] * parts).sum(dim=1)


def loss_of_each(errors: Tensor, loss: str) -> Tensor:
    """`loss` is the setting `model.loss`."""
    return errors.abs() if loss == "l1" else errors.square()


def error_of_sum(errors: Tensor, batch: Batch) -> Tensor:  # (B, parts, H) -> (B, 1, H)
    """From the errors of the modes, each in its own scale, to that of their sum, in a scale of the same size."""
    shares = batch["unit"] / batch["unit"].norm(dim=1, keepdim=True)  # (B, parts)
    return (errors * shares[:, :, None]).sum(dim=1, keepdim=True)
