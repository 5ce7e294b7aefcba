"""The `lfnet` command. Each subcommand is a module here with `main(arguments)`, imported when it runs."""

import logging
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import partial
from importlib import import_module
from typing import Any, TextIO

from lfnet import __version__
from lfnet.errors import LfnetError, LfnetWarning, unknown

COMMANDS = {
    "train": "train, backtest and save a model: lfnet train model=pyraformer decomp=ssa_vmd",
    "fleet": "the same for thousands of series, on workers: lfnet fleet FOLDER",
    "predict": "forecast what follows the last load in a file: lfnet predict RUN FILE",
    "update": "teach a saved model the new days in a file: lfnet update RUN FILE -o MODEL",
    "compare": "put runs in one table, with significance: lfnet compare RUN...",
    "inspect": "show how a file is read: lfnet inspect FILE",
    "decompose": "write a file's modes as CSV and a plot: lfnet decompose FILE decomp=vmd",
    "audit": "measure what decomposing the whole series leaks: lfnet audit data.path=FILE",
    "export": "write a saved model's network as ONNX: lfnet export RUN -o MODEL.onnx",
    "worker": "join a Dask scheduler with a worker for each GPU: lfnet worker tcp://HOST:8786",
    "doctor": "check the installation and each device: lfnet doctor",
}
INTERRUPTED, CLOSED_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE


def main(arguments: Sequence[str] | None = None) -> int:
    command, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    output, errors = (stream and _Piped(stream) for stream in (sys.stdout, sys.stderr))  # None after `>&-`
    with redirect_stdout(output), redirect_stderr(errors):
        try:
            return _run(command, rest)
        finally:
            with suppress(SystemExit):  # the command is over, and keeps its status
                print(end="", flush=True)  # Python's own last flush would complain of a closed pipe


def _run(command: str, arguments: Sequence[str]) -> int:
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
                warnings.showwarning = partial(_show_lfnet_warning, set())
                # It gets by with a temporary cache where HOME is read-only, and would say so every morning.
                logging.getLogger("matplotlib").setLevel(logging.ERROR)
            import_module(f"lfnet.cli.{command}").main(arguments)
    except (LfnetError, OSError, ImportError, MemoryError) as error:
        if debugging or isinstance(error, ConnectionError):  # which neither cure would mend
            raise
        print(f"error: {' '.join(_cause_and_cure(error).splitlines())}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        print(" ".join(["\nStopped.", *getattr(interrupt, "__notes__", [])]), file=sys.stderr)
        return INTERRUPTED
    return 0


def _cause_and_cure(error: Exception) -> str:
    """A fault of the machine may strike at any line, and a traceback would not help with it."""
    if isinstance(error, MemoryError):
        return "Memory ran out. Free some, or raise this process's limit."
    if isinstance(error, ImportError):
        return f"An import failed: {error}. Reinstall lfnet and its dependencies. LFNET_DEBUG=1 shows where."
    if isinstance(error, OSError):
        return f"The system refused: {error}. Check permissions and free space. LFNET_DEBUG=1 shows where."
    return str(error)


class _Piped:
    """A standard stream that ends the command quietly once its reader has gone, as after `| head`.

    It exits at the write, since logging and Hydra would report a BrokenPipeError on its way up.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.write, self.flush = partial(self._attempt, stream.write), partial(self._attempt, stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _attempt(self, operation: Callable[..., Any], *arguments: str) -> Any:
        try:
            return operation(*arguments)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())  # takes what is still buffered
            sys.exit(CLOSED_PIPE)


def _show_lfnet_warning(
    shown: set[str], message: Warning | str, category: type[Warning], *_: Any, **__: Any
) -> None:
    if issubclass(category, LfnetWarning) and str(message) not in shown:
        shown.add(str(message))
        print(f"note: {message}", file=sys.stderr)
