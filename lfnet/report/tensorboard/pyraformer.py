"""What each Pyraformer in a network attends to, and which channels its gate lets through."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import torch
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from torch import Tensor

from lfnet.drawing import FORECAST_COLOUR
from lfnet.models.network import Network
from lfnet.models.pyraformer import Pyraformer
from lfnet.training.batches import Batch


@dataclass(frozen=True)
class Findings:
    """By network: "" for one that stands alone, otherwise as "mode_0" or "network_1"."""

    attention: dict[str, np.ndarray]  # (layers, scales, scales): from each scale's last node, to each scale
    gates: dict[str, np.ndarray]  # (B, channels)

    def scalars(self) -> dict[str, float]:
        shares = {
            tag("attention", name, f"scale_{scale}"): float(share)
            for name, attention in self.attention.items()
            for scale, share in enumerate(attention.mean(axis=(0, 1)))
        }
        return shares | {tag("gate", name, "mean"): float(gate.mean()) for name, gate in self.gates.items()}


def tag(*parts: str) -> str:
    return "/".join(["pyraformer", *filter(None, parts)])


def pyraformers(network: Network) -> dict[str, Pyraformer]:
    kind = "mode" if network.shape.per_mode else "network"
    return {
        f"{kind}_{number}" if len(network.parts) > 1 else "": module
        for number, part in enumerate(network.parts)
        for module in part.modules()
        if isinstance(module, Pyraformer)
    }


def findings(network: Network, batch: Batch) -> Findings:
    with ExitStack() as stack:
        records = {name: stack.enter_context(one.recording()) for name, one in pyraformers(network).items()}
        network(batch["window"], batch["future"])
    return Findings(
        {name: _array(torch.stack(shares)) for name, (shares, _) in records.items() if shares},
        {name: _array(torch.cat(gates)) for name, (_, gates) in records.items() if gates},
    )


def _array(values: Tensor) -> np.ndarray:
    return values.cpu().numpy()


def attention_figure(attention: Mapping[str, np.ndarray]) -> Figure:
    """A row of panels for each network, and in it one for each layer."""
    across = max(map(len, attention.values()))
    figure = Figure(figsize=(max(6.4, 0.6 + 2.6 * across), 0.6 + 2.6 * len(attention)), layout="constrained")
    for row, (name, layers) in enumerate(attention.items()):
        for layer, shares in enumerate(layers):
            axes = figure.add_subplot(len(attention), across, row * across + layer + 1)
            axes.imshow(shares, cmap="Oranges", vmin=0, vmax=1)
            for (source, scale), share in np.ndenumerate(shares):
                if share:  # the pyramid links only neighbouring scales
                    colour = "white" if share > 0.6 else "black"
                    axes.text(
                        scale, source, f"{share:.0%}", ha="center", va="center", color=colour, fontsize=9
                    )
            scales = range(len(shares))
            axes.set(xticks=scales, yticks=scales, xlabel="attends to scale", ylabel="last node of scale")
            axes.set_title(f"{name.replace('_', ' ')} layer {layer + 1}".strip(), loc="left")
    return figure


def gate_figure(gates: Mapping[str, np.ndarray]) -> Figure:
    """Each channel's mean over the windows, and its range."""
    figure = Figure(figsize=(6.4, 0.8 + 1.7 * len(gates)), layout="constrained")
    for row, (name, gate) in enumerate(gates.items(), 1):
        axes, channels = figure.add_subplot(len(gates), 1, row), np.arange(gate.shape[1])
        axes.vlines(
            channels, gate.min(axis=0), gate.max(axis=0), color=FORECAST_COLOUR, alpha=0.4, linewidth=3
        )
        axes.plot(channels, gate.mean(axis=0), "o", color=FORECAST_COLOUR, markersize=3)
        axes.set(ylim=(0, 1), xlabel="channel", ylabel=f"{name.replace('_', ' ')} gate".strip())
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.spines[["top", "right"]].set_visible(False)
    return figure
