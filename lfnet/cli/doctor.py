"""`lfnet doctor`: checks the installation, and each device against the CPU."""

import os
from argparse import ArgumentParser
from collections.abc import Callable, Iterator, Sequence

from lfnet.doctor.finding import Finding, cause_of
from lfnet.errors import LfnetError


def main(arguments: Sequence[str]) -> None:
    description = "Check the versions and the extras, and train a few steps on each device against the CPU."
    ArgumentParser(prog="lfnet doctor", description=description).parse_args(arguments)

    from lfnet.doctor.packages import extras, versions

    failed = []
    for title, check in (("Versions", versions), ("Extras", extras), ("Devices", _devices)):
        print(title)
        for finding in _guarded(title.lower(), check):
            print(f"  {finding.state:<7}{finding.subject:<16}{finding.text}", flush=True)
            failed += [finding.subject] if finding.state == "FAILED" else []
    if failed:
        raise LfnetError(f"The check failed for {', '.join(dict.fromkeys(failed))}. The lines above say why.")
    print("All checks passed.")


def _devices() -> Iterator[Finding]:
    from lfnet.doctor.training import devices
    from lfnet.progress import hide_progress

    with hide_progress():
        yield from devices()


def _guarded(subject: str, check: Callable[[], Iterator[Finding]]) -> Iterator[Finding]:
    try:
        yield from check()
    except Exception as error:
        if os.environ.get("LFNET_DEBUG"):
            raise
        yield Finding("FAILED", subject, f"{cause_of(error)}. LFNET_DEBUG=1 shows where.")
