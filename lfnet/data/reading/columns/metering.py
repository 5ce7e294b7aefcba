"""From the registers of each series to its load: one of them as it is, their sum, or running totals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.columns.sums import added, idle_blanks, is_monotone
from lfnet.data.reading.columns.totals import is_running_total
from lfnet.data.reading.findings import Findings, listing
from lfnet.data.roles import role_of
from lfnet.data.series import ONLY
from lfnet.errors import LfnetError


@dataclass
class Meter:
    """One series, with its rows in the order of time."""

    name: str  # of the load's column, or of those that are added
    registers: pd.DataFrame
    inputs: pd.DataFrame
    instants: np.ndarray

    def values(self, is_total: bool, choices: Choices, findings: Findings) -> pd.DataFrame:
        """The load, then the inputs. A running total's increases must wait for the grid."""
        registers = self.registers
        if is_total or registers.shape[1] == 1:
            load = np.fmax.reduce(registers.to_numpy(), axis=1)
        else:
            is_idle, findings.resolved["turns"] = idle_blanks(registers, choices.hints)
            load = added(registers.mask(is_idle, 0))
        values = self.inputs.copy(deep=False)
        values.insert(0, "load", load)
        return values


def note_sum(
    meters: dict[str, Meter], register_columns: list[str], choices: Choices, findings: Findings
) -> None:
    hints = choices.hints
    names = list(dict.fromkeys(name for meter in meters.values() for name in meter.registers))
    findings.resolved |= {"sum": True, "registers": names}
    if register_columns:
        findings.resolved["register_columns"] = register_columns
        findings.note(f"The load is the sum of the rows of {listing(names)}; data.series picks others.")
    else:
        findings.note(f"The load is the sum of the columns {listing(names)}; data.target picks others.")
    if ONLY in meters and (blank := [name for name in names if meters[ONLY].registers[name].isna().all()]):
        if set(names) == set(hints.get("registers", [])) and not set(blank) <= set(hints.get("turns", [])):
            raise LfnetError(
                f"The load is the sum of {listing(names)}, but {listing(blank)} has no value. Add it."
            )
        findings.note(f"The file has no value of {listing(blank)}.")


def settle_totals(
    meters: dict[str, Meter], ignored: dict[str, str], choices: Choices, findings: Findings
) -> bool:
    """Whether the registers are running totals. If so, further totals leave the inputs and join the `ignored`."""
    first = next(iter(meters.values()))
    if "suspect" in ignored and first.name == "load" and not choices.cumulative:
        return False  # lfnet wrote it
    is_hinted = first.name in choices.hinted_targets
    readings = [
        one.set_axis(meter.instants) for meter in meters.values() for _, one in meter.registers.items()
    ]
    if not is_running_total(readings, first.name, is_hinted, choices, findings):
        return False
    # The total of energy returned, say, would be an input that only ever grows.
    others = [
        name for name, one in first.inputs.items() if role_of(name) == "other" and is_monotone(one.to_numpy())
    ]
    others = choices.hints.get("other_totals", others) if is_hinted else others
    ignored |= {name: "running total" for name in others if name in first.inputs}
    for meter in meters.values():
        meter.inputs = meter.inputs.drop(columns=others, errors="ignore")
    findings.resolved |= {"cumulative": True, "other_totals": others}
    return True
