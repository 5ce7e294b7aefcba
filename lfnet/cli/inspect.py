"""`lfnet inspect`: shows how a file is read."""

from argparse import ArgumentParser
from collections.abc import Sequence

from lfnet.cli.reading_flags import add_reading_flags, reading_options


def main(arguments: Sequence[str]) -> None:
    parser = ArgumentParser(prog="lfnet inspect", description="Show how a load file is read.")
    parser.add_argument("file", metavar="FILE", help="a file, a folder, or a pattern in quotes")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument("-o", "--output", metavar="CLEAN.csv", help="write timestamp,load,... in time order")
    add_reading_flags(parser)
    given = parser.parse_args(arguments)

    from lfnet.data.reading import read
    from lfnet.report import inspection

    reading = read(given.file, **reading_options(given))
    if given.output:
        inspection.write_clean(reading, given.output, sources=[given.file, given.weather])
    if given.json:
        print(inspection.as_json(reading))
    else:
        inspection.show(reading, written=given.output)
