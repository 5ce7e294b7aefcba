"""`lfnet export`: a saved model's network as ONNX."""

from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from lfnet.errors import LfnetError


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(prog="lfnet export", description="Write a saved model's network as ONNX.")
    parser.add_argument("run", metavar="RUN", help="the folder of a run, a search or a saved model")
    parser.add_argument("-o", "--output", metavar="MODEL.onnx", required=True, help="the file to write")
    given = parser.parse_args(arguments)
    if Path(given.output).suffix.lower() != ".onnx":
        raise LfnetError(f"-o {given.output} is not the name of an ONNX file. End it with .onnx.")

    from lfnet.forecaster import Forecaster
    from lfnet.models.export import export_onnx

    difference = export_onnx(Forecaster.load(given.run).fitted, given.output)
    print(f"Wrote {given.output}, which differs from torch by at most {difference:.1e} on test inputs.")
    print(
        "It is the network alone, without the blend or the bands. Forecaster.network_inputs gives its inputs."
    )
