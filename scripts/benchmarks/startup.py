"""Times `lfnet --help` and the answers to mistyped overrides, each in a new process.

python -m scripts.benchmarks.startup
"""

import subprocess
import sys
import time
from argparse import ArgumentParser
from pathlib import Path

from scripts.benchmarks.runs import markdown

PROGRAMS = {
    "lfnet": [sys.executable, "-m", "lfnet"],
    "python train.py": [sys.executable, str(Path(__file__).resolve().parents[2] / "train.py")],
}
TYPOS = {  # and the word that the answer must suggest
    "model.hiden=3": "model.hidden",
    "modle=lstm": "model",
    "model=lstn": "lstm",
    "trainer.max_step=5": "max_steps",
    "decomp.mode=3": "decomp.modes",
    "data.pth=x": "data.path",
    "search.trails=3": "search.trials",
    "strategy=jiont": "joint",
}
VALUE_TYPOS = {
    "decomp.centres=learnt": "learned",
    "data.fill=fill": "ffill",
}  # these wait for numba and pandas


def seconds(command: list[str], answer: str, repeats: int) -> str:
    """The shortest wall-clock time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True)
        times.append(time.perf_counter() - start)
        if answer not in done.stdout + done.stderr:
            sys.exit(f"{' '.join(command)} did not answer {answer!r}:\n{done.stderr}")
    return f"{min(times):.2f}"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each command; the fastest counts")
    repeats = parser.parse_args().repeats
    lfnet, script = PROGRAMS.values()
    rows = [["`--help`", seconds([*lfnet, "--help"], "usage: lfnet", repeats), ""]]
    for typo, meant in (TYPOS | VALUE_TYPOS).items():
        commands = ([*lfnet, "train", typo], [*script, typo])
        rows.append([f"`{typo}`", *(seconds(one, f"Did you mean {meant!r}?", repeats) for one in commands)])
    print(markdown(["argument", *(f"`{name}`, s" for name in PROGRAMS)], rows))


if __name__ == "__main__":
    main()
