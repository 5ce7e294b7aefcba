"""The member that Lightning trains. Torch is imported on first use, and Lightning only to train."""

from collections import Counter
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lfnet.data.network_inputs import Shape, load_from, network_inputs
from lfnet.members.base import AsOf, Examples, Member
from lfnet.models.settings import ModelSettings
from lfnet.progress import progress_bar

if TYPE_CHECKING:
    from lfnet.models.network import Network

BATCH = 256
SHORTEST_UPDATE = 10  # steps


@dataclass(eq=False)
class NetworkMember(Member):
    """`model` is the config's group, spelled out. An update trains at `update_rate` times the peak rate."""

    name = "network"
    any_origin = True
    incremental = True
    needs_examples = 100  # with fewer, it extrapolates worse than the regressions

    model: dict[str, Any]
    update_rate: float = 0.2

    def __post_init__(self) -> None:
        self._exact: tuple[Network, Network] | None = None  # copying takes longer than a forecast

    @property
    def settings(self) -> ModelSettings:
        return ModelSettings.parse(self.model)

    def fit(self, examples: Examples) -> None:
        from lfnet.training.fit import trained

        module = trained(examples.datamodule, self.settings, examples.trainer, examples.checkpoints)
        self.network_: Network = module.network.cpu().float()
        self.steps_ = module.best["step"]  # up to the weights that validated best

    def update(self, examples: Examples) -> None:
        from lfnet.training.datamodule import WindowDataModule
        from lfnet.training.fit import fine_tuned

        settings, effort, strata = self.settings, examples.effort, examples.strata
        if settings.adapt and not settings.update:
            return
        least, effort = (1, 1.0) if effort is None else (SHORTEST_UPDATE, effort)
        steps = max(least, round(effort * settings.update * self.steps_))
        data = WindowDataModule(
            examples.dataset, strata, settings.batch_size, [examples.seed, len(strata[1])]
        )
        self.network_ = fine_tuned(self.network_, data, settings, examples.trainer, steps, self.update_rate)

    def forecast(self, known: AsOf) -> np.ndarray:
        import torch

        if self._exact is None or self._exact[0] is not self.network_:
            self._exact = self.network_, self.network_.exact_copy()
        forecasts, network = [], self._exact[1]
        with (
            torch.inference_mode(),
            network.threads(),
            progress_bar("Forecasting", len(known), len(known) > BATCH) as advance,
        ):
            for chunk in (known[first : first + BATCH] for first in range(0, len(known), BATCH)):
                inputs = network_inputs(chunk)
                window, future = (torch.from_numpy(inputs[name]).double() for name in ("window", "future"))
                forecasts.append(load_from(network(window, future).numpy(), chunk))
                advance(len(chunk))
        return np.concatenate(forecasts)

    def state(self) -> dict[str, Any]:
        weights = {name: np.asarray(value) for name, value in self.network_.state_dict().items()}
        return {"shape": asdict(self.network_.shape), "steps": self.steps_, "weights": weights}

    def restore(self, state: dict[str, Any]) -> None:
        import torch

        from lfnet.models.encoder import ENCODERS

        for network in self.settings.averaged():
            ENCODERS.require_as_saved(network.name, network.encoder)
        self.network_, self.steps_ = self.untrained(Shape(**state["shape"])), state["steps"]
        self.network_.load_state_dict({name: torch.from_numpy(v) for name, v in state["weights"].items()})

    def describe(self, shape: Shape) -> str:
        network = self.untrained(shape)
        counts = Counter(settings.name for settings in network.settings)
        names = " + ".join(name if count == 1 else f"{count} × {name}" for name, count in counts.items())
        parameters = sum(value.numel() for value in network.parameters())
        head = "patch" if self.settings.head == "frame" else self.settings.head
        return f"{names}, {head} head, {parameters:,} parameters"

    def untrained(self, shape: Shape) -> "Network":
        import torch

        from lfnet.models.network import Network

        with torch.random.fork_rng(devices=[]):
            return Network(shape, self.settings)
