"""What a worker does for one series: fit and backtest, forecast, update."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lfnet.data.forecast_table import forecast_table
from lfnet.data.reading import Reading
from lfnet.data.reading.zero_rule import KEYS
from lfnet.data.series import ONLY, by_series
from lfnet.data.serving_checks import UNSEEN_WEATHER, check_layout, check_unit
from lfnet.data.splits import between, moment
from lfnet.ensemble.issuing import floor_at
from lfnet.errors import LfnetError, noting, warn
from lfnet.files import remove, write_text
from lfnet.fleet import tables
from lfnet.fleet.folder import file_name, has_own_model, own_model, shared_model
from lfnet.fleet.sources import Read, frame_of
from lfnet.forecaster import Forecaster
from lfnet.storage.model_files import DESCRIPTION, sole_writer


@dataclass(frozen=True, eq=False)
class Plan:
    """Of a fleet's training."""

    models: Path
    scratch: Path  # holds the sample's first fit, and each finished series' backtest
    config: Mapping[str, Any]
    split: list[str]

    @property
    def first_fit(self) -> Path:
        return self.scratch / "first_fit"

    def table_file(self, name: str) -> Path:
        return self.scratch / "series" / f"{file_name(name)}.npz"

    def result_file(self, name: str) -> Path:
        """It is written last: a series that has it is finished."""
        return self.table_file(name).with_suffix(".json")


def trained(plan: Plan, name: str, read: Read) -> None:
    with noting() as notes:
        result = _fitted_and_tested(plan, name, read)
    write_text(plan.result_file(name), json.dumps(result | {"notes": notes}))


def _fitted_and_tested(plan: Plan, name: str, read: Read) -> dict[str, Any]:
    from lfnet.evaluation.backtesting import backtest_on
    from lfnet.fleet.own_fit import own_fit

    shared, refit = loaded(shared_model(plan.models)), plan.config["refit"]
    frame = _in_training(plan, reading := _read_for(shared, read))
    for repair in (repair for repair in reading.repairs if repair.is_loss):
        warn(f"Found {repair}.")
    own, timeline = own_fit(shared, loaded(plan.first_fit), frame, plan.split)
    if own is None or timeline is None:
        frame = frame.assign(series=name)
        timeline = shared.fitted.preprocessor.timeline(by_series(frame))
    else:
        own.reading = {key: value for key, value in reading.options.items() if key not in KEYS} | own.reading
    forecaster = own or shared
    since = moment("the end of training", forecaster.fitted.trained_until, frame.index)
    preprocessor = forecaster.fitted.preprocessor
    if not len(
        timeline.scheduled_origins(preprocessor.history, since, frame.index[-1] + preprocessor.task.step)
    ):
        raise LfnetError(
            f"Its load has no whole forecast after {since} with {preprocessor.task.span(preprocessor.history)} "
            "before it. If it is new, try lfnet predict chronos."
        )
    result = backtest_on(timeline, forecaster, frame, since, refit["every"] if own else None, refit["mode"])
    columns = {
        "actual": result.actual,
        "forecast": result.forecasts["forecast"],
        **result.quantiles,
        tables.LAST_WEEK: result.forecasts["seasonal_naive"],
        tables.SCALE: result._error_scale,
        tables.FLOOR: np.broadcast_to(
            floor_at(forecaster.fitted, timeline, result.origins), result.actual.shape
        ),
    }
    tables.save(tables.keyed(forecast_table(timeline, result.origins, columns)), plan.table_file(name))
    if own:
        (own.update(frame) if refit["final"] else own).save(own_model(plan.models, name))
    else:
        remove(own_model(plan.models, name))
    weights = {key: float(shares.mean()) for key, shares in result.weights.items()}
    return {"own_model": bool(own), "weights": weights}


def read_in_training(plan: Plan, name: str, read: Read) -> pd.DataFrame:
    """For its share in a total."""
    return _in_training(plan, _read_for(loaded(shared_model(plan.models)), read))


def read_in_service(models: Path, name: str, read: Read) -> pd.DataFrame:
    """For its share in a total, which a load in another unit would spoil."""
    forecaster = _own(models, name) or loaded(shared_model(models))
    frame = _checked_frame(forecaster, _read_for(forecaster, read))
    load = frame["load"].loc[: frame["load"].last_valid_index()]
    own_name = ONLY if has_own_model(models, name) else name
    check_unit(forecaster.fitted.preprocessor, own_name, load, "this series")
    return frame


def _in_training(plan: Plan, reading: Reading) -> pd.DataFrame:
    shared, data = loaded(shared_model(plan.models)), plan.config["data"]
    frame = between(_checked_frame(shared, reading), data["start"], data["end"])
    inputs = shared.fitted.preprocessor.inputs
    if (column := inputs.temperature) is not None and column in frame:
        usual, std = inputs.moments[column]
        own = frame[column][frame.index < moment("data.split", plan.split[0], frame.index)].mean()
        if abs(own - usual) > UNSEEN_WEATHER * std:
            raise LfnetError(
                f"Its {column!r} averages {own:.4g}, and that of the others {usual:.4g}. Check its unit."
            )
    return frame


def forecast(models: Path, asked: Mapping[str, Any], name: str, read: Read) -> pd.DataFrame:
    """`asked` holds the arguments of `predict`."""
    source: Reading | pd.DataFrame
    if forecaster := _own(models, name):
        _checked_frame(forecaster, source := _read_for(forecaster, read))
    else:
        forecaster = loaded(shared_model(models))
        source = _checked_frame(forecaster, _read_for(forecaster, read)).assign(series=name)
    outlook = forecaster._outlook(source, **asked)
    issued, timeline = outlook.issued, outlook.dataset.timeline
    scale, floor = issued.forecasts["error_scale"], floor_at(issued.model, timeline, outlook.origins)
    hidden = {tables.SCALE: scale, tables.FLOOR: np.broadcast_to(floor, scale.shape)}
    return outlook.table({"forecast": issued.forecasts["forecast"], **issued.quantiles, **hidden})


def updated(models: Path, name: str, read: Read) -> str | None:
    """The instant before which its model knows the load. None if it has no model of its own."""
    if not has_own_model(models, name):
        return None
    with sole_writer(folder := own_model(models, name)):
        forecaster = Forecaster.load(folder)
        before = forecaster.fitted
        _checked_frame(forecaster, reading := _read_for(forecaster, read))
        if forecaster.update(reading).fitted is not before:
            forecaster.save(folder)
    return forecaster.fitted.trained_until


def loaded(folder: Path) -> Forecaster:
    """Once in each process. Nobody may change it."""
    file = folder / DESCRIPTION
    return _loaded(folder, file.exists() and file.stat().st_mtime_ns)


@lru_cache(maxsize=2)
def _loaded(folder: Path, _version: int) -> Forecaster:
    return Forecaster.load(folder)


def _own(models: Path, name: str) -> Forecaster | None:
    return Forecaster.load(own_model(models, name)) if has_own_model(models, name) else None


def _read_for(forecaster: Forecaster, read: Read) -> Reading:
    return read(forecaster.reading | forecaster.fitted.preprocessor.hints)


def _checked_frame(forecaster: Forecaster, reading: Reading) -> pd.DataFrame:
    """The frame, if it has the step, the clock and the columns of the others."""
    preprocessor, frame = forecaster.fitted.preprocessor, frame_of(reading)
    if frame.index.tz is not None and preprocessor.timezone is None:
        raise LfnetError(
            "Its times have a zone, and the fleet's have none. Train with data.timezone for all."
        )
    check_layout(preprocessor, preprocessor.completed({ONLY: frame})[ONLY], "this series")
    return frame
