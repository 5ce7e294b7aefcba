"""Initial weights from a metaheuristic, as in GA-BP, a rival in the CLSSA paper."""

import numpy as np
import torch
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from lfnet.errors import LfnetError
from lfnet.models.network import Network
from lfnet.optimizers import minimize
from lfnet.training.window_store import Batch

EVALUATIONS, POPULATION = 1000, 20
MOST_WEIGHTS = 5000


@torch.no_grad()
def search_weights(network: Network, batch: Batch, method: str, seed: int) -> None:
    """Sets the weights to those in [-1, 1] with the least squared error on `batch` that the search finds."""
    count = len(parameters_to_vector(network.parameters()))
    if count > MOST_WEIGHTS:
        raise LfnetError(
            f"model.init searches at most {MOST_WEIGHTS} weights, not {count}. Use it with model=bp."
        )

    def error(weights: np.ndarray) -> float:
        vector_to_parameters(torch.tensor(weights, dtype=torch.float32), network.parameters())
        errors = network(batch["window"], batch["future"]) - batch["target"]  # (B, parts, H)
        return (errors.square() * batch["measured"][:, None]).mean().item()

    error(minimize(error, [(-1, 1)] * count, method, EVALUATIONS, POPULATION, seed).x)
