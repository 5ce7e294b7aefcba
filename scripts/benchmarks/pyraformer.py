"""Times a Pyraformer training step beside the tests' reference: stock layers and dense masked attention.

python -m scripts.benchmarks.pyraformer
"""

import time
from argparse import ArgumentParser
from collections.abc import Callable

import torch
from torch import Tensor, nn

from lfnet.models.pyraformer import Pyraformer
from scripts.benchmarks.runs import markdown
from tests.models.dense_pyraformer import dense_twin, options_of

PAPERS_BATCH = 256


def training_step(encoder: nn.Module, context: int, x: Tensor) -> Callable[[], float]:
    """Forward, backward and Adam under the paper's linear head. The step returns its processor time."""
    network, target = nn.Sequential(encoder, nn.Linear(context, 1)).train(), torch.randn(len(x), 1)
    optimizer = torch.optim.Adam(network.parameters(), 1e-3)

    def step() -> float:
        start = time.process_time()
        optimizer.zero_grad()
        nn.functional.mse_loss(network(x), target).backward()
        optimizer.step()
        return time.process_time() - start

    return step


def largest_difference(name: str, channels: int, window: int) -> float:
    """Of outputs and gradients, in training and in float64. Without dropout, whose draws differ."""
    options = options_of(name) | {"dropout": 0.0}
    model = Pyraformer(channels, window, **options).double()
    x, weights = torch.randn(3, window, channels).double(), torch.randn(3, model.context_size)
    results = []
    for network in (model, dense_twin(model, channels, window, options)):
        y = network(x)
        results.append([y, *torch.autograd.grad((y * weights).sum(), list(network.parameters()))])
    return max((ours - dense).abs().max().item() for ours, dense in zip(*results, strict=True))


def row(name: str, channels: int, window: int, batch: int, repeats: int) -> list[object]:
    options, x = options_of(name), torch.randn(batch, window, channels)
    model = Pyraformer(channels, window, **options)
    networks = (dense_twin(model, channels, window, options), model)
    steps = [training_step(network, model.context_size, x) for network in networks]
    # In turns, so that both meet the same machine. The first round compiles and allocates, and is left out.
    rounds = [[step() for step in steps] for _ in range(1 + repeats)][1:]
    dense, ours = map(min, zip(*rounds, strict=True))
    times = [f"{1000 * dense:,.0f}", f"{1000 * ours:,.0f}", f"{dense / ours:.1f}×"]
    return [f"`{name}`", window, batch, *times, f"{largest_difference(name, channels, window):.0e}"]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="timed steps, of which the fastest counts")
    parser.add_argument(
        "--long-batch",
        type=int,
        default=16,
        help=f"the batch at window 336, where the reference needs about 80 MB a sample (the paper's is {PAPERS_BATCH})",
    )
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    rows = [
        row("pyraformer_paper", 5, 48, PAPERS_BATCH, arguments.repeats),
        row("pyraformer_paper", 5, 336, arguments.long_batch, arguments.repeats),
        row("pyraformer", 32, 42, 64, 10 * arguments.repeats),  # the frame's week of patches
    ]
    headers = ["model", "window", "batch", "dense, ms", "lfnet, ms", "speed-up", "largest difference"]
    print(markdown(headers, rows))


if __name__ == "__main__":
    main()
