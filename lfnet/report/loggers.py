"""A run's loggers: lfnet's own for TensorBoard, and those that `logger=` names."""

import csv
import inspect
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import CSVLogger, Logger, MLFlowLogger, WandbLogger

from lfnet.errors import LfnetError, first_line, missing_extra
from lfnet.evaluation.metrics import LEAK_LABEL
from lfnet.report.tensorboard import RunLogger, log_config
from lfnet.report.tensorboard.hparams import columns
from lfnet.storage.run_folder import LOGGERS
from lfnet.training.isolation import outside_any_job
from lfnet.training.loop import quietly
from lfnet.training.settings import TARGET, built, class_of

OWN = "tensorboard"
EXTRAS = {MLFlowLogger: "mlflow", WandbLogger: "wandb"}
MLFLOW_STORE = (
    "sqlite:///mlflow.db"  # where `mlflow ui` looks; MLflow no longer takes Lightning's plain folder
)

Entries = Mapping[str, Any] | None


@dataclass(frozen=True)
class RunLoggers:
    events: RunLogger  # it gets the config and the scores in any case
    of_training: Any  # the Trainer's argument


class SharedCSVLogger(CSVLogger):
    """Keeps the columns that its copy in a spawned rank has written."""

    def save(self) -> None:
        if self._experiment and (path := Path(self._experiment.metrics_file_path)).exists():
            with path.open(newline="", encoding="utf-8") as file:
                self._experiment.metrics_keys = next(csv.reader(file), [])
        super().save()


def check_loggers(entries: Entries, trainer: Mapping[str, Any]) -> None:
    """Before a run, and before the trials of a search, whose best run alone is logged."""
    if entries is not None and trainer.get("logger") is not None:
        raise LfnetError("logger and trainer.logger both name the loggers. Give one of them.")
    for name, entry in _others(entries).items():
        kind = class_of(entry, Logger)
        for base, extra in EXTRAS.items():
            if issubclass(kind, base) and not find_spec(extra):
                raise missing_extra(extra, f"logger={name}")


@contextmanager
def run_loggers(config: Mapping[str, Any], folder: Path) -> Iterator[RunLoggers]:
    """Each starts its run here, before any rank is spawned that would start another."""
    entries, trainer, leaks = config.get("logger"), config["trainer"], config["protocol"] == "paper"
    with outside_any_job(trainer), ExitStack() as stack:
        events = RunLogger(folder / OWN, leaks)
        log_config(events, config)
        loggers: list[Logger] = [events] if entries is None or entries.get(OWN) == {} else []
        settings = dict(columns({**config, "logger": None})) | ({"warning": LEAK_LABEL} if leaks else {})
        for name, entry in _others(entries).items():
            loggers.append(logger := _built(entry, folder / LOGGERS))
            try:
                with quietly():
                    logger.log_hyperparams(settings)
            except Exception as error:  # the service may be anyone's
                raise LfnetError(
                    f"logger={name} cannot start a run ({first_line(error)}). Check its settings."
                ) from error
            if isinstance(logger, WandbLogger):  # or a grid's next run would go on in this one
                stack.callback(logger.experiment.finish)
        given = trainer.get("logger")
        yield RunLoggers(events, loggers or False if given is None else given)


def _others(entries: Entries) -> dict[str, Mapping[str, Any]]:
    if not isinstance(entries, Mapping | None) or not all(
        isinstance(entry, Mapping | None) for entry in (entries or {}).values()
    ):
        raise LfnetError("logger must map names to loggers, as logger=csv does.")
    return {name: e for name, e in (entries or {}).items() if e is not None and (name, e) != (OWN, {})}


def _built(entry: Mapping[str, Any], folder: Path) -> Logger:
    kind, arguments = class_of(entry, Logger), dict(entry)
    if issubclass(kind, MLFlowLogger):
        uri = arguments.get("tracking_uri") or os.environ.get("MLFLOW_TRACKING_URI")
        arguments["tracking_uri"] = uri or MLFLOW_STORE
    elif "save_dir" in inspect.signature(kind).parameters and arguments.get("save_dir") is None:
        folder.mkdir(exist_ok=True)
        arguments["save_dir"] = str(folder)
    if kind is CSVLogger:
        arguments[TARGET] = f"{__name__}.{SharedCSVLogger.__name__}"
    return built(arguments, Logger)
