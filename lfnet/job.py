"""What to fit on which data: the config's keys as plain arguments, and the data that they name."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import pandas as pd

from lfnet.data import demo
from lfnet.data.features.options import InputOptions
from lfnet.data.reading import read
from lfnet.data.reading.zero_rule import zero_hints
from lfnet.data.splits import between
from lfnet.data.synthetic import synthetic_load
from lfnet.errors import LfnetError, require_choice
from lfnet.forecaster import Forecaster
from lfnet.plugins import load_files
from lfnet.presets import Choice, preset
from lfnet.scoring.intervals import QUANTILES

READING_KEYS = [key for key in inspect.signature(read).parameters if key not in ("source", "hints")]
REFIT = {"every": None, "mode": "update", "final": False}
GENERATED = "a generated series, not real load"


@dataclass(frozen=True, eq=False)
class Source:
    frame: pd.DataFrame
    title: str
    notes: list[str]  # how it was read, and what was repaired
    reading: dict[str, Any] = field(default_factory=dict)  # the hints for reading tomorrow's file


@dataclass(frozen=True)
class Job:
    """The settings of a run or a search, as the command line's keys give them.

    Args:
        data: "demo", "synthetic", or the keys of the `data` group, as in `{"path": "load.csv"}`.
        task, decomp, model: presets by name, or dictionaries of changes to one.
        strategy, protocol, trainer, quantiles, seed: as for `Forecaster`.
        refit: `every` (days between refits in the backtest), `mode` ("update" or "retrain") and `final`.
        plugins: Python files that register parts of your own. They are imported at once.
        logger: a run's loggers by name, each with the `_target_` of a Lightning logger and its arguments, or
            `{"tensorboard": {}}` for lfnet's own, which is the default.

    Example:
        >>> Job(data="synthetic", model={"name": "lstm", "hidden": 64}).config()["model"]["hidden"]
        64
    """

    data: Choice = "auto"
    task: Choice = "day_ahead"
    decomp: Choice = "vmd"
    model: Choice = "lstm"
    strategy: str = "joint"
    protocol: str = "causal"
    trainer: Mapping[str, Any] = field(default_factory=dict)
    quantiles: Sequence[float] = QUANTILES
    refit: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    plugins: Sequence[str] = ()
    logger: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        files = [self.plugins] if isinstance(self.plugins, str) else self.plugins or ()
        object.__setattr__(self, "plugins", tuple(map(str, files)))
        load_files(self.plugins)

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> Self:
        """Returns the job in a composed `config`, whose other keys it ignores."""
        settings = {key.name: config[key.name] for key in fields(cls) if key.name in config}
        if (named := config.get("callbacks")) is not None:
            if not isinstance(named, Mapping):
                raise LfnetError("callbacks must map names to callbacks, as callbacks=early_stopping does.")
            trainer = settings.get("trainer", {})
            listed = [*(trainer.get("callbacks") or []), *filter(None, named.values())]
            settings["trainer"] = {**trainer, "callbacks": listed}
        return cls(**settings)

    def config(self) -> dict[str, Any]:
        """Returns every key, with the presets spelled out."""
        groups = {group: preset(group, getattr(self, group)) for group in ("data", "task", "decomp", "model")}
        for key in self.refit:
            require_choice("refit setting", key, REFIT)
        # Without the default logger, stored runs and searches keep their fingerprints.
        given = {key: value for key, value in vars(self).items() if key != "logger" or value is not None}
        return given | groups | {"trainer": dict(self.trainer), "refit": REFIT | dict(self.refit)}

    def read(self) -> Source:
        """Returns the data that it names: its `frame`, a `title`, and `notes` on how it was read."""
        data = preset("data", self.data)
        if data["path"] is not None:
            if data["name"] != "auto":
                raise LfnetError(f"data={data['name']} and data.path both name the data. Give one of them.")
            source, title = data["path"], str(data["path"])
        else:
            source, title = _built_in(data["name"])
        reading = read(source, hints=zero_hints({}, data), **reading_options_in(data))
        frame = between(reading.frame, data["start"], data["end"])
        return Source(frame, title, reading.summary(), reading.options)

    def spans(self) -> dict[str, Any]:
        """Returns the arguments of `Forecaster.fit` that split the data."""
        data = preset("data", self.data)
        return {"split": data["split"], "test_start": data["test_start"]}

    def forecaster(self, source: Source | None, progress: bool = True) -> Forecaster:
        """Returns its forecaster, not yet fitted, for the `source` that `read` gave; `progress` shows bars."""
        data = preset("data", self.data)
        inputs = {option.name: data[option.name] for option in fields(InputOptions)}
        return Forecaster(
            self.model,
            self.decomp,
            self.task,
            strategy=self.strategy,
            protocol=self.protocol,
            trainer=self.trainer,
            quantiles=self.quantiles,
            seed=self.seed,
            reading=source.reading if source else None,
            progress=progress,
            **inputs,
        )


def reading_options_in(data: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of the `data` group that are set, as keywords of `read`."""
    return {key: data[key] for key in READING_KEYS if data[key] is not None}


def _built_in(name: str) -> tuple[pd.DataFrame, str]:
    install = 'pip install ".[demo]" in the checkout'
    if name == "synthetic":
        return synthetic_load(), GENERATED
    if demo.demo_installed():
        return demo.demo_load(), f"the demo set: {demo.CREDIT}"
    if name == "demo":
        raise LfnetError(f"data=demo needs the demo extra. Run {install}, or use data=synthetic.")
    return synthetic_load(), f"{GENERATED} (for real load, give data.path=FILE or run {install})"
