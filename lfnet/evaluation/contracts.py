"""The tests of causality and contract that every built-in part passes, for a user's own part too."""

import pickle
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from lfnet.data.dataset import WindowDataset
from lfnet.data.preprocessor import decomposer_for
from lfnet.data.synthetic import synthetic_load
from lfnet.data.task import Task
from lfnet.data.windows import trailing
from lfnet.ensemble.issuing import member_forecasts
from lfnet.ensemble.lineup import Lineup
from lfnet.errors import LfnetError, LfnetWarning
from lfnet.evaluation.backtesting import backtest
from lfnet.forecaster import Forecaster
from lfnet.models.encoder import ENCODERS
from lfnet.optimizers import OPTIMIZERS
from lfnet.plugins import register, registry_of
from lfnet.presets import OUTSIDE, preset

HOUR, TEST_DAYS = pd.Timedelta(hours=1), 10
LAST_DAY = pd.Timestamp("2021-03-31", tz="Europe/Berlin")  # so that a day of 23 hours lies in the test span
TASKS = ({"name": "day_ahead"}, {"name": "day_ahead", "horizon": "2d", "gap": "14h"}, {"name": "one_step"})


def check(part: type, **options: Any) -> None:
    """Tests that a part keeps lfnet's contract, and that no forecast made with it depends on the future.

    It fits small models on generated load with gaps and a clock change, in seconds. A forecast must not move
    when later load does, nor with the other origins of its batch, and must be the same after a second fit and
    after saving. An optimizer must keep to its box, its budget and its seed. A pass is evidence, not proof.

    Args:
        part: the class of a network, decomposition, optimizer or member. It need not be registered.
        options: its options, where they are not to be the defaults.

    Raises:
        LfnetError: which names the first rule that the part breaks.

    Example:
        >>> from lfnet.decomp import Wavelet
        >>> check(Wavelet)
    """
    with _registered(part) as name, warnings.catch_warnings():
        warnings.simplefilter("ignore", LfnetWarning)  # advice about generated data is of no use
        try:
            CHECKS[registry_of(part).kind]({"name": name, **options})
        except LfnetError as error:
            raise LfnetError(f"{part.__name__} fails the check. {error}") from error


@contextmanager
def _registered(part: type) -> Iterator[str]:
    registry, name = registry_of(part), vars(part).get("name", "")
    found = registry.find(name)
    if found is not part:
        registry.add(part)
    try:
        yield name
    finally:
        if found is None:
            del registry.outside[name], OUTSIDE[registry.group][name]
        elif found is not part:
            register(found)


def _require_same(one: Any, other: Any, rule: str) -> None:
    if np.shape(one) != np.shape(other) or not np.allclose(one, other, rtol=1e-6, atol=1e-9):
        raise LfnetError(rule)


def _check_member(choice: dict[str, Any]) -> None:
    name = choice["name"]
    model = {"members": [choice if len(choice) > 1 else name]}
    member = Lineup.of(model).members[name]
    tasks = [task for task in TASKS if member.suits(Task.resolve(preset("task", task), HOUR))]
    if not tasks:
        raise LfnetError("It suits none of the hourly tasks that are tried.")
    for task in tasks:
        _check_forecasts(model, "vmd", task, series=1 + (task is tasks[0]))


def _check_network(choice: dict[str, Any]) -> None:
    options = Lineup.of(choice).settings.encoder
    with torch.random.fork_rng(devices=[]):
        encoder, windows = ENCODERS.build(choice["name"], options, 3, 24), torch.randn(4, 24, 3)
        context = encoder(windows)
    if tuple(context.shape) != (4, getattr(encoder, "context_size", None)):
        raise LfnetError(
            f"It must set context_size and map (4, 24, 3) to (4, context_size), not {context.shape}."
        )
    context.square().sum().backward()
    if idle := [
        name for name, value in encoder.named_parameters() if value.requires_grad and value.grad is None
    ]:
        raise LfnetError(
            f"Its parameter {idle[0]} gets no gradient, which several devices refuse. Remove it."
        )
    try:
        pickle.dumps([*encoder.children()])  # the class itself is sent by name
    except Exception as error:  # each object refuses in its own way
        cause = str(error).partition("\n")[0]
        raise LfnetError(
            f"Its layers cannot be sent to another process, as several devices need: {cause}"
        ) from error
    _check_forecasts(choice | {"members": ["network"]}, "none", TASKS[0])


def _check_decomposition(choice: dict[str, Any]) -> None:
    load = synthetic_load(42, "1h")["load"].to_numpy()
    decomposer = decomposer_for(choice, seed=0).fit(load[:672], 24)
    windows = trailing(load, np.arange(700, 1000, 50), max(168, decomposer.min_length))
    given = windows.copy()
    try:
        together = decomposer.transform(given)
    except ValueError as error:
        raise LfnetError(f"_modes must map (B, n) to (B, n_modes, n): {error}") from error
    _require_same(given, windows, "It must not write into the windows that it is given.")
    _require_same(together.sum(axis=1), windows, "Its modes must be finite.")
    # Backwards too, which shows a memory of the windows before.
    alone = [decomposer.transform(window[None])[0] for window in windows[::-1]][::-1]
    _require_same(
        alone, together, "A window's modes must not depend on other windows, which hold its future."
    )
    _check_forecasts({"members": ["network"]}, choice, TASKS[0])


def _check_optimizer(choice: dict[str, Any]) -> None:
    box, budget, name = np.array([(-5.0, 10.0), (0.0, 1.0), (100.0, 200.0)]), 203, choice.pop("name")

    def points() -> np.ndarray:
        optimizer, asked = OPTIMIZERS.build(name, choice, box, budget, 30, 0), []
        while not optimizer.done:
            try:
                asked.append(batch := optimizer.ask())
            except StopIteration:
                raise LfnetError("Its _search must never end: the budget stops it.") from None
            if batch.ndim != 2 or not len(batch) or batch.shape[1] != len(box):
                raise LfnetError(
                    f"It must yield batches (k, dimensions) of one or more points, not {batch.shape}."
                )
            optimizer.tell(np.where(batch[:, 0] > 8, np.nan, (batch**2).sum(axis=1)))  # some trials fail
        return np.concatenate(asked)

    first = points()
    _require_same(
        first, np.nan_to_num(first).clip(*box.T), "Its points must lie in the box, also after a NaN."
    )
    _require_same(first, points(), "The seed must decide its run, or no search resumes. Draw from self._rng.")


def _check_forecasts(model: Mapping[str, Any], decomp: Any, task: Mapping[str, Any], series: int = 1) -> None:
    def unfitted() -> Forecaster:
        return Forecaster(model, decomp, task, trainer={"max_steps": 3}, progress=False)

    steps = Task.resolve(preset("task", task), HOUR)
    frame = _generated(40 + 2 * Lineup.of(model).history(steps) // steps.day, series)
    fit = partial(Forecaster.fit, test_start=(LAST_DAY - pd.Timedelta(days=TEST_DAYS)).date().isoformat())
    forecaster = fit(unfitted(), frame)
    result = backtest(forecaster, frame)
    expected, times = result.forecasts["forecast"], result.timeline.index[result.origins]
    origin = times.unique()[len(times.unique()) // 2]
    early = times <= origin

    def forecasts(of: Forecaster, data: pd.DataFrame = frame) -> np.ndarray:
        return backtest(of, data).forecasts["forecast"]

    other = _changed_from(frame, origin)
    _require_same(forecasts(forecaster, other)[early], expected[early], "A forecast moves with later load.")
    dataset = WindowDataset(forecaster.fitted.preprocessor, result.timeline)
    alone = [forecaster.fitted.forecast(dataset, result.origins[[row]])["forecast"][0] for row in (-1, 0)]
    _require_same(
        alone, expected[[-1, 0]], "A forecast depends on other origins of its batch, or on earlier calls."
    )
    again = fit(unfitted(), _changed_from(frame, times.min()))
    _require_same(forecasts(again), expected, "A second fit gives another model. Draw only from the seed.")
    loaded = reloaded(forecaster, dataset, result.origins)
    updated, updated_again = [
        forecasts(one.update(frame[frame.index < origin])) for one in (forecaster, loaded)
    ]
    _require_same(updated, updated_again, "An update gives another model after saving.")


def reloaded(forecaster: Forecaster, dataset: WindowDataset, origins: np.ndarray) -> Forecaster:
    """After saving and loading, which must not move its forecasts from these origins."""
    with tempfile.TemporaryDirectory() as folder, torch.random.fork_rng(devices=[]):
        torch.rand(1)  # as in another process, where a random tensor that was not saved comes out otherwise
        forecaster.save(Path(folder, "model"))
        loaded = Forecaster.load(Path(folder, "model"))
    loaded.progress = False
    rule = "Saving loses some of what a part learned, or changes its options. See help() on its base class"
    before = member_forecasts(forecaster.fitted.members, dataset.at(origins))
    try:
        known = WindowDataset(loaded.fitted.preprocessor, dataset.timeline).at(origins)
        after = member_forecasts(loaded.fitted.members, known)
    except (AttributeError, TypeError, KeyError) as error:
        raise LfnetError(f"{rule} ({error}).") from error
    _require_same([*before.values()], [*after.values()], f"{rule}.")
    return loaded


def _generated(days: int, series: int) -> pd.DataFrame:
    """With a holiday in each span, a gap, and a price, which is a past input."""
    frames = []
    for seed in range(series):
        frame = synthetic_load(days, "1h", seed)
        frame.index = pd.date_range(end=LAST_DAY - HOUR, periods=len(frame), freq=HOUR, name="timestamp")
        frame["holiday"] = (frame.index.day_of_year % 11 == 0).astype(float)
        frame["price"] = np.random.default_rng(seed).gamma(2, 20, len(frame))
        frame.iloc[[-500, -499, -100], 0] = np.nan
        frames.append(frame.assign(series=f"meter {seed}") if series > 1 else frame)
    return pd.concat(frames)


def _changed_from(frame: pd.DataFrame, time: pd.Timestamp) -> pd.DataFrame:
    factors = np.where(frame.index >= time, np.random.default_rng(0).uniform(1.2, 2, len(frame)), 1)
    return frame.assign(load=frame["load"] * factors, price=frame["price"] * factors)


CHECKS: dict[str, Callable[[dict[str, Any]], None]] = {
    "member": _check_member,
    "network": _check_network,
    "decomposition": _check_decomposition,
    "optimizer": _check_optimizer,
}
