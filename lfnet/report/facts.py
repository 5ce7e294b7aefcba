"""What a run is about, as labelled lines for the terminal and the report."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lfnet.data.task import Task
from lfnet.devices import Devices, choose_devices
from lfnet.ensemble.lineup import Lineup
from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.job import Source
from lfnet.members.daily import learns_daily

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
    lineup = Lineup.of(config["model"]).suited_to(timeline.task)
    blended = ", ".join(lineup.members[key].name for key in lineup.blended)
    facts: Facts = {
        "task": preprocessor.task.describe(),
        "split": ", ".join(spans),
        **preprocessor.inputs.describe(),
        "decomposition": preprocessor.decomposer.describe(),
        "model": lineup.network.describe(data.shape) if lineup.network else blended,
        **({"blend": blended} if lineup.network and len(lineup.blended) > 1 else {}),
        "device": (choose_devices(config["trainer"]) if lineup.network else Devices("cpu", 1)).describe(),
        "learning": _learning(lineup, timeline.task),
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


def _learning(lineup: Lineup, task: Task) -> str:
    if not lineup.settings.adapt:
        return "frozen after the fit"
    refitted = [member.name for member in lineup.members.values() if learns_daily(member, task)]
    parts = [*refitted, *(["the weights"] if len(lineup.blended) > 1 else []), "the bands"]
    return f"from each day once it is over: {', '.join(parts)}"
