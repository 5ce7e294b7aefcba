"""The five papers' experiments under both protocols, and every table of their page.

    python -m scripts.benchmarks.papers DATA OUT [--only PATTERN] [--page docs/research/papers.md]

A run's name is STUDY/ROW/PROTOCOL/SEED. The tables are made once every run is in OUT/papers.csv.
"""

import re
import sys

from scripts.benchmarks import ledger
from scripts.benchmarks.paper_runs import planned, train
from scripts.benchmarks.paper_tables import tables


def main() -> None:
    parser = ledger.study_parser(__doc__)
    parser.add_argument("--only", default="", help="train only the runs whose name holds this pattern")
    given = parser.parse_args()
    file = given.out / "papers.csv"
    done = ledger.read(file)
    due = {name: overrides for name, overrides in planned(given.data) if name not in done}
    for name in [name for name in due if re.search(given.only, name)]:
        ledger.add(file, name, train(given.out / name, due.pop(name)))
    if due:
        print(f"The tables wait for {len(due)} more runs. Run again without --only.", file=sys.stderr)
    else:
        ledger.publish(tables, file, given.page)


if __name__ == "__main__":
    main()
