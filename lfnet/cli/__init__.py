"""The `lfnet` command. Each subcommand is a module here with `main(arguments)`, imported when it runs."""

import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any

from lfnet import __version__
from lfnet.errors import LfnetError, LfnetWarning, unknown

COMMANDS = {
    "train": "train, backtest and save a model: lfnet train model=pyraformer decomp=ssa_vmd",
    "predict": "forecast what follows the last load in a file: lfnet predict RUN FILE",
    "update": "teach a saved model the new days in a file: lfnet update RUN FILE -o MODEL",
    "compare": "put runs in one table, with significance: lfnet compare RUN...",
    "inspect": "show how a file is read: lfnet inspect FILE",
    "decompose": "write a file's modes as CSV and a plot: lfnet decompose FILE decomp=vmd",
    "audit": "measure what decomposing the whole series leaks: lfnet audit data.path=FILE",
    "export": "write a saved model's network as ONNX: lfnet export RUN -o MODEL.onnx",
}
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    command, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if command in ("-h", "--help"):
        print("usage: lfnet COMMAND [arguments]   (lfnet COMMAND --help tells more)\n")
        print("\n".join(f"  {name:<10} {summary}" for name, summary in COMMANDS.items()))
        return 0
    if command == "--version":
        print(f"lfnet {__version__}")
        return 0
    debugging = bool(os.environ.get("LFNET_DEBUG"))
    try:
        if command not in COMMANDS:
            raise unknown("command", command, COMMANDS)
        with warnings.catch_warnings():
            if not debugging:
                warnings.showwarning = partial(_show_own_warning, set())
            import_module(f"lfnet.cli.{command}").main(rest)
    except LfnetError as error:
        if debugging:
            raise
        print(f"error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        print(" ".join(["\nStopped.", *getattr(interrupt, "__notes__", [])]), file=sys.stderr)
        return INTERRUPTED
    return 0


def _show_own_warning(
    shown: set[str], message: Warning | str, category: type[Warning], *_: Any, **__: Any
) -> None:
    if issubclass(category, LfnetWarning) and str(message) not in shown:
        shown.add(str(message))
        print(f"note: {message}", file=sys.stderr)
