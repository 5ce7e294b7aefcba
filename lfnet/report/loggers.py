"""The loggers that `logger=` names, beside or in place of lfnet's own for TensorBoard."""

import inspect
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import Logger, MLFlowLogger, WandbLogger

from lfnet.errors import LfnetError
from lfnet.training.loop import quietly
from lfnet.training.settings import built, class_of

OWN = "tensorboard"
EXTRAS = {MLFlowLogger: "mlflow", WandbLogger: "wandb"}
MLFLOW_STORE = (
    "sqlite:///mlflow.db"  # where `mlflow ui` looks; MLflow no longer takes Lightning's plain folder
)

Entries = Mapping[str, Any] | None


def check_loggers(entries: Entries, trainer: Mapping[str, Any]) -> None:
    """Before a run, and before the trials of a search, whose best run alone is logged."""
    if entries is not None and trainer.get("logger") is not None:
        raise LfnetError("logger and trainer.logger both name the loggers. Give one of them.")
    for name, entry in _others(entries).items():
        kind = class_of(entry, Logger)
        for base, extra in EXTRAS.items():
            if issubclass(kind, base) and not find_spec(extra):
                raise LfnetError(
                    f'logger={name} needs the {extra} extra. Run pip install ".[{extra}]" in the checkout.'
                )


@contextmanager
def opened(
    entries: Entries, own: Logger, folder: Path, settings: Mapping[str, Any]
) -> Iterator[list[Logger]]:
    """Each of the others starts a run with the `settings`, before any rank is spawned that could start another."""
    others: list[Logger] = []
    try:
        for name, entry in _others(entries).items():
            others.append(built(_completed(entry, folder), Logger))
            try:
                with quietly():
                    others[-1].log_hyperparams(dict(settings))
            except Exception as error:  # the service may be anyone's
                cause = str(error).strip().partition("\n")[0].rstrip(".")
                others.pop()
                raise LfnetError(f"logger={name} cannot start a run: {cause}. Check its settings.") from error
        yield [own, *others] if entries is None or entries.get(OWN) == {} else others
    finally:
        for logger in others:
            if isinstance(logger, WandbLogger):  # or a grid's next run would go on in this one
                logger.experiment.finish()


def _others(entries: Entries) -> dict[str, Mapping[str, Any]]:
    if not isinstance(entries, Mapping | None) or not all(
        isinstance(entry, Mapping | None) for entry in (entries or {}).values()
    ):
        raise LfnetError("logger must map names to loggers, as logger=csv does.")
    return {name: e for name, e in (entries or {}).items() if e is not None and (name, e) != (OWN, {})}


def _completed(entry: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    kind, arguments = class_of(entry, Logger), dict(entry)
    if issubclass(kind, MLFlowLogger):
        uri = arguments.get("tracking_uri") or os.environ.get("MLFLOW_TRACKING_URI")
        arguments["tracking_uri"] = uri or MLFLOW_STORE
    elif "save_dir" in inspect.signature(kind).parameters and arguments.get("save_dir") is None:
        folder.mkdir(exist_ok=True)
        arguments["save_dir"] = str(folder)
    return arguments
