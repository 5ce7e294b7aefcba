"""One series decomposed whole, to be looked at. Every sample of these modes has seen its future."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lfnet.data.features.options import FILL_RULES
from lfnet.data.filling import fill_forward, fill_periodic
from lfnet.data.outliers import flag_outliers, typical_miss
from lfnet.data.preprocessor import decomposer_for
from lfnet.decomp.base import Decomposer
from lfnet.decomp.diagnostics import channel_names, mode_count_summary
from lfnet.decomp.ssa_vmd import TunedVMD
from lfnet.decomp.vmd import VMD
from lfnet.errors import LfnetError, require_choice
from lfnet.evaluation.leak.one_series import one_series
from lfnet.presets import Choice

DIGITS = 9  # kept in the table, counted from the peak load's first


@dataclass(frozen=True, eq=False)
class WholeSeries:
    times: pd.DatetimeIndex
    load: np.ndarray  # (n,), without gaps
    filled: np.ndarray  # (n,): where the load was not measured
    channels: np.ndarray  # (modes + 1, n)
    decomposer: Decomposer

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        decomp: Choice,
        seed: int = 0,
        fill: str = "periodic",
        outliers: bool = False,
    ) -> Self:
        require_choice("data.fill setting", fill, FILL_RULES)
        require_choice("data.outliers setting", outliers, (True, False))
        frame, decomposer = one_series(frame), decomposer_for(decomp, seed)
        day = max(1, round(pd.Timedelta(days=1) / (frame.index[1] - frame.index[0])))
        measured = frame["load"].to_numpy(float, copy=True)
        if outliers:
            measured[flag_outliers(measured, day, typical_miss(measured, day))] = np.nan
        load = fill_forward(measured) if fill == "ffill" else fill_periodic(measured, day)  # it fits no model
        if len(load) < decomposer.min_length:
            raise LfnetError(
                f"{decomposer.name} needs at least {decomposer.min_length} samples, but there are "
                f"{len(load)}. Give a longer span."
            )
        channels = decomposer.fit(load, day).transform(load[None])[0]
        return cls(frame.index, load, np.isnan(measured), channels, decomposer)

    @property
    def step(self) -> pd.Timedelta:
        return self.times[1] - self.times[0]

    def table(self) -> pd.DataFrame:
        """`timestamp`, `load`, `filled`, then the modes and the residual."""
        decimals = DIGITS - int(np.ceil(np.log10(np.abs(self.load).max() or 1.0)))
        channels = zip(channel_names(len(self.channels)), self.channels.round(decimals) + 0.0, strict=True)
        return pd.DataFrame(
            {"timestamp": self.times, "load": self.load, "filled": self.filled.astype(int), **dict(channels)}
        )

    def mode_counts(self, counts: range) -> pd.DataFrame:
        """`mode_count_summary` at this decomposition's alpha."""
        vmd = self.decomposer.vmd if isinstance(self.decomposer, TunedVMD) else self.decomposer
        if not isinstance(vmd, VMD):
            raise LfnetError(f"--modes compares settings of VMD, not of {vmd.name}. Use it with decomp=vmd.")
        return mode_count_summary(self.load, self.step, counts, vmd.alpha)
