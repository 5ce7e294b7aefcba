"""`lfnet export`: a saved model's network as ONNX."""

from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from lfnet.cli.reading_flags import add_plugins_flag
from lfnet.errors import LfnetError
from lfnet.plugins import load_files


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(prog="lfnet export", description="Write a saved model's network as ONNX.")
    parser.add_argument("run", metavar="RUN", help="the folder of a run, a search or a saved model")
    parser.add_argument("-o", "--output", metavar="MODEL.onnx", required=True, help="the file to write")
    add_plugins_flag(parser)
    given = parser.parse_args(arguments)
    if Path(given.output).suffix.lower() != ".onnx":
        raise LfnetError(f"-o {given.output} is not the name of an ONNX file. End it with .onnx.")

    from lfnet.forecaster import Forecaster
    from lfnet.models.export import export_onnx

    load_files(given.plugins)
    difference = export_onnx(Forecaster.load(given.run).fitted.exportable(), given.output)
    print(f"Wrote {given.output}, which differs from torch by at most {difference:.1e} on test inputs.")
    print(
        "It is the network alone, without the blend or the bands. Forecaster.network_inputs gives its inputs."
    )
