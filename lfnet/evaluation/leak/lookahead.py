"""Does a function from a series to features use the future? Replace the future, and see what changes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lfnet.errors import LfnetError, require_choice, require_number, require_whole
from lfnet.evaluation.leak.probe import Probe

DEFAULT_LENGTH = 1024
ROUND_OFF = 256  # machine epsilons
PRECISE_TOLERANCE = 1e-10
NEARLY_ALL = 0.9  # a reach of this share of the series counts as reaching its end
GAPS_PROBED = 3


@dataclass(frozen=True)
class LookAhead:
    """What `look_ahead` found. `str()` says it in a sentence; it is false only if the function passed.

    Args:
        looks_ahead: the verdict; None if the function is not deterministic, so that nothing can be told.
        steps: the farthest that an output was seen to depend on a later input.
        to_end: whether that reach is limited only by the series' length.
        features: the names or positions of the outputs that look ahead.
        assumption: how output rows were matched to times, where that was a guess.

    Example:
        >>> found = look_ahead(lambda load: load - load.mean())
        >>> bool(found), found.to_end
        (True, True)
    """

    looks_ahead: bool | None
    steps: int = 0
    to_end: bool = False
    features: tuple[Any, ...] = ()
    assumption: str = ""

    def __bool__(self) -> bool:
        return self.looks_ahead is not False

    def __str__(self) -> str:
        if self.looks_ahead is None:
            return (
                "The function is not deterministic, so look-ahead cannot be told from chance. Fix its seed."
            )
        if not self.looks_ahead:
            verdict = "No look-ahead found: replacing later values changed no earlier output"
        elif self.to_end:
            verdict = "The function looks ahead to the end of the series"
        else:
            verdict = f"The function looks ahead by {self.steps} {'step' if self.steps == 1 else 'steps'}"
        names = [str(name) for name in self.features if isinstance(name, str)]
        if names:
            verdict += f", in {', '.join(names[:5])}"
        if len(names) > 5:
            verdict += f" and {len(names) - 5} more"
        return f"{verdict} ({self.assumption})." if self.assumption else f"{verdict}."


def look_ahead(
    function: Callable[[Any], Any],
    series: Any = None,
    *,
    axis: int | None = None,
    align: str | None = None,
    tolerance: float | None = None,
    cuts: int = 8,
    seed: int = 0,
) -> LookAhead:
    """Tells whether any output of `function(series)` depends on input later than its own time, and how far.

    A reach that is found is real. A pass is evidence, not proof: rare inputs may still make it look ahead.

    Args:
        function: takes the series, and returns an array, Series, DataFrame or dict of features over time.
        series: an array, Series or DataFrame; the function gets copies. By default 1,024 hours of generated
            load, as an array, or as a Series if the function fails on that. To test filling, include gaps.
        axis: the output's time axis. By default the one nearest the series in length.
        align: whether an output of another length, with no index to go by, shares the series' "start" or
            "end". By default a shorter one has lost its first rows, and a longer one has extra rows at the end.
        tolerance: the share of a feature's magnitude below which a change is round-off. By default 1e-10, or
            3e-5 in single precision.
        cuts: at how many times the future is replaced, in three ways each.
        seed: of those times, the replacements and the generated load.

    Returns:
        A `LookAhead`, which is false only if the function passed.

    Example:
        >>> print(look_ahead(lambda load: load.rolling(5, center=True).mean()))
        The function looks ahead by 2 steps.
    """
    if not callable(function):
        raise LfnetError(
            f"look_ahead takes a function first, not {type(function).__name__}. Pass the series second."
        )
    require_choice("align setting", align, (None, "start", "end"))
    require_whole("cuts", cuts)
    if tolerance is not None:
        require_number("tolerance", tolerance, most=1)
    rng = np.random.default_rng(seed)
    probe = Probe(function, _generated_load(function, rng) if series is None else series, axis, align)
    baseline = probe.run(probe.values)  # (times, features)
    if np.isnan(baseline).all():
        raise LfnetError("The function returned nothing but NaN. Give look_ahead a longer series.")
    names, assumption = probe.names, probe.assumption
    round_off = _round_off(probe, baseline, tolerance, rng)
    futures = _other_futures(probe.values, rng)

    def changes(values: np.ndarray) -> np.ndarray:
        output = probe.run(values)
        if output.shape != baseline.shape:  # which features there are depends on the future
            return ~np.isnan(baseline)
        with np.errstate(invalid="ignore"):
            return (np.abs(output - baseline) > round_off) | (np.isnan(output) != np.isnan(baseline))

    leaking = np.zeros(baseline.shape[1], bool)

    def first_changed(cut: int) -> int:
        """The earliest time whose output depends on input from `cut` on; `cut` if none before it does."""
        spliced = (np.concatenate([probe.values[:cut], future[cut:]]) for future in futures)
        changed = np.any([changes(values)[:cut] for values in spliced], axis=0)  # (cut, features)
        leaking[changed.any(axis=0)] = True
        return int(changed.any(axis=1).argmax()) if changed.any() else cut

    if changes(probe.values).any():
        return LookAhead(None)
    steps = _farthest_reach(first_changed, _cut_times(probe.values, cuts, rng), len(baseline))
    if changes(probe.values).any():  # a function may also drift with what it has been shown
        return LookAhead(None)
    first_output = int(np.isnan(baseline).all(axis=1).argmin())
    to_end = steps > 0 and steps >= NEARLY_ALL * (len(baseline) - 1 - first_output)
    features = tuple(name for name, leaks in zip(names, leaking, strict=True) if leaks)
    return LookAhead(steps > 0, steps, to_end, features, assumption)


def _farthest_reach(first_changed: Callable[[int], int], cuts: list[int], length: int) -> int:
    reaches = {cut: cut - first_changed(cut) for cut in cuts}
    low = max(reaches, key=reaches.__getitem__)
    if not reaches[low]:
        return 0
    # That output may see farther than this cut, as with a daily mean: bisect for the last input it uses.
    time, high = low - reaches[low], length
    while high - low > 1:
        cut = (low + high) // 2
        reaches[cut] = cut - first_changed(cut)
        low, high = (cut, high) if cut - reaches[cut] <= time else (low, cut)
    return max(reaches.values())


def _cut_times(values: np.ndarray, count: int, rng: np.random.Generator) -> list[int]:
    """One in each stretch, the last sample, and the ends of the longest gaps, where filling leaks."""
    length = len(values)
    stratified = 1 + ((np.arange(count) + rng.random(count)) * (length - 1) / count).astype(int)
    cuts = {*stratified.tolist(), length - 1}
    for missing in np.isnan(values).T:
        known = np.flatnonzero(~missing)
        gaps = np.diff(known, prepend=-1) - 1
        cuts.update(int(known[i]) for i in np.argsort(-gaps)[:GAPS_PROBED] if gaps[i])
    return sorted(cuts)


def _other_futures(values: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Values above, below and among the real ones, since a maximum or a median answers only to some."""
    known = np.ma.masked_invalid(values)
    low, high = known.min(axis=0).filled(0), known.max(axis=0).filled(0)
    span = np.where(high > low, high - low, np.where(high != 0, np.abs(high), 1))
    room_below = np.where(low > 0, np.minimum(low, span), span)  # a positive load stays so, for logarithms
    draws = rng.uniform(0.1, 0.9, (3, *values.shape))
    futures = (high + span * draws[0], low - room_below * draws[1], low + span * draws[2])
    return [np.where(np.isnan(values), np.nan, future).astype(values.dtype) for future in futures]


def _round_off(
    probe: Probe, baseline: np.ndarray, tolerance: float | None, rng: np.random.Generator
) -> np.ndarray:
    """(features,): the change in each that is still round-off."""
    finite = np.where(np.isfinite(baseline), baseline, 0.0)
    size = np.abs(finite).max(axis=0)
    if tolerance is not None:
        return tolerance * size
    with np.errstate(over="ignore"):
        single = (finite.astype(np.float32) == finite).all(axis=0) & (finite != finite.round()).any(axis=0)
    epsilon = np.finfo(probe.values.dtype).eps
    precise = max(PRECISE_TOLERANCE, ROUND_OFF * epsilon)
    shares = np.where(single, ROUND_OFF * np.finfo(np.float32).eps, precise)
    # A feature may be all round-off, like the residual of an exact split: see how the last bit moves it.
    is_nudged = rng.random(probe.values.shape) < 0.5
    nudged = probe.run(np.where(is_nudged, probe.values * (1 + epsilon), probe.values))
    if nudged.shape != baseline.shape:
        return shares * size
    jitter = np.abs(np.where(np.isfinite(nudged), nudged, 0.0) - finite).max(axis=0)
    input_size = np.abs(probe.values[np.isfinite(probe.values)]).max()
    is_round_off = (jitter > 0.1 * size) & (size < ROUND_OFF * epsilon * input_size)
    return np.where(is_round_off, ROUND_OFF * epsilon * input_size, shares * size)


def _generated_load(function: Callable[[Any], Any], rng: np.random.Generator) -> np.ndarray | pd.Series:
    """In the form that the function accepts."""
    hours = np.arange(DEFAULT_LENGTH)
    cycles = 150 * np.sin(2 * np.pi * hours / 24) + 60 * np.sin(2 * np.pi * hours / 168)
    load = 1000 + cycles + 20 * rng.standard_normal(DEFAULT_LENGTH)
    # The array goes first: on a Series, `x[1:] - x[:-1]` would align by label and quietly give zeros.
    try:
        function(load.copy())
    except Exception:
        return pd.Series(load, pd.date_range("2024-01-01", periods=DEFAULT_LENGTH, freq="h"), name="load")
    return load
