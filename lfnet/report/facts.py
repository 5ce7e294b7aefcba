"""What a run is about, as labelled lines for the terminal and the report."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import torch

from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.job import Source
from lfnet.models.frame import Shape
from lfnet.models.network import Network
from lfnet.models.regressors import regressor_for
from lfnet.models.settings import ModelSettings

if TYPE_CHECKING:
    from lfnet.training import IMFDataModule

Facts = dict[str, str | Sequence[str]]


def data_facts(source: Source) -> Facts:
    return {"data": [source.title, *source.notes]}


def run_facts(config: Mapping[str, Any], data: "IMFDataModule") -> Facts:
    pipeline, split, timeline = data.feed.pipeline, data.split, data.feed.timeline
    edges = (split.start, split.validation, split.test, split.end)
    spans = [
        f"{name} {first:%Y-%m-%d} to {end - pipeline.task.step:%Y-%m-%d}"
        for name, first, end in zip(("training", "validation", "test"), edges, edges[1:], strict=False)
    ]
    facts: Facts = {
        "task": pipeline.task.describe(),
        "split": ", ".join(spans),
        **pipeline.inputs.describe(),
        "decomposition": pipeline.decomposer.describe(),
        "model": _model_text(ModelSettings.parse(config["model"]), data.shape),
        "protocol": LEAK_LABEL if pipeline.leaks_future else "causal: each forecast uses only its own past",
    }
    if config["data"]["outliers"]:
        facts["outliers"] = f"{timeline.outliers:,} treated as missing"
    refit = config["refit"]
    moments = [f"every {refit['every']} days"] * bool(refit["every"]) + ["on all data at the end"] * refit[
        "final"
    ]
    if moments:
        facts["refit"] = f"{refit['mode']} {' and '.join(moments)}"
    return facts


def _model_text(settings: ModelSettings, shape: Shape) -> str:
    if regressor_for(settings):
        return settings.name
    with torch.random.fork_rng(devices=[]):
        network = Network(shape, settings)
    names = [own.name for own in network.settings]
    networks = " + ".join(f"{names.count(n)} × {n}".removeprefix("1 × ") for n in dict.fromkeys(names))
    return f"{networks}, {settings.head} head, {sum(value.numel() for value in network.parameters()):,} parameters"
