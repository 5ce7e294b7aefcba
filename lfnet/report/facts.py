"""What a run is about, as labelled lines for the terminal and the report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import torch

from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.job import Source
from lfnet.models.heads import Shape
from lfnet.models.network import Network
from lfnet.models.regressors import regressor_for
from lfnet.models.settings import ModelSettings

if TYPE_CHECKING:
    from lfnet.training import IMFDataModule

Facts = dict[str, str | Sequence[str]]


def data_facts(source: Source) -> Facts:
    return {"data": [source.title, *source.notes]}


def run_facts(config: Mapping[str, Any], data: "IMFDataModule") -> Facts:
    preprocessor, split, timeline = data.dataset.preprocessor, data.split, data.dataset.timeline
    spans = [
        f"{name} {first:%Y-%m-%d} to {end - preprocessor.task.step:%Y-%m-%d}"
        for name, first, end in split.spans()
    ]
    facts: Facts = {
        "task": preprocessor.task.describe(),
        "split": ", ".join(spans),
        **preprocessor.inputs.describe(),
        "decomposition": preprocessor.decomposer.describe(),
        "model": _model_text(ModelSettings.parse(config["model"]), data.shape),
        "protocol": LEAK_LABEL
        if preprocessor.leaks_future
        else "causal: each forecast uses only its own past",
    }
    if config["data"]["outliers"]:
        facts["outliers"] = f"{timeline.outliers:,} treated as missing"
    refit = config["refit"]
    moments = [f"every {refit['every']} days"] if refit["every"] else []
    if refit["final"]:
        moments.append("on all data at the end")
    if moments:
        facts["refit"] = f"{refit['mode']} {' and '.join(moments)}"
    return facts


def _model_text(settings: ModelSettings, shape: Shape) -> str:
    if regressor_for(settings):
        return settings.name
    with torch.random.fork_rng(devices=[]):
        network = Network(shape, settings)
    counts = Counter(own.name for own in network.settings)
    networks = " + ".join(name if count == 1 else f"{count} × {name}" for name, count in counts.items())
    parameters = sum(value.numel() for value in network.parameters())
    return f"{networks}, {settings.head} head, {parameters:,} parameters"
