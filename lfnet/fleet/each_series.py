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
from lfnet.data.serving_checks import check_layout
from lfnet.data.splits import between, moment
from lfnet.ensemble.issuing import floor_at
from lfnet.errors import LfnetError
from lfnet.files import remove, write_text
from lfnet.fleet import tables
from lfnet.fleet.folder import file_name, has_own_model, own_model, shared_model
from lfnet.fleet.sources import Read, frame_of
from lfnet.forecaster import Forecaster
from lfnet.storage.model_files import DESCRIPTION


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
    from lfnet.evaluation.backtesting import backtest_on
    from lfnet.fleet.own_fit import own_fit

    shared, data, refit = loaded(shared_model(plan.models)), plan.config["data"], plan.config["refit"]
    reading = _read_for(shared, read)
    frame = between(_on_the_fleets_clock(shared, reading), data["start"], data["end"])
    notes = [f"Found {repair}." for repair in reading.repairs if repair.is_loss]
    own, timeline = own_fit(shared, loaded(plan.first_fit), frame, plan.split)
    if own is None or timeline is None:
        frame = frame.assign(series=name)
        timeline = shared.fitted.preprocessor.timeline(by_series(frame))
    else:
        own.reading = {key: value for key, value in reading.options.items() if key not in KEYS} | own.reading
    forecaster = own or shared
    since = moment("the end of training", forecaster.fitted.trained_until, frame.index)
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
    write_text(
        plan.result_file(name), json.dumps({"own_model": bool(own), "weights": weights, "notes": notes})
    )


def as_read(models: Path, data: Mapping[str, Any], name: str, read: Read) -> pd.DataFrame:
    """For its share in a total."""
    shared = loaded(shared_model(models))
    return between(_on_the_fleets_clock(shared, _read_for(shared, read)), data.get("start"), data.get("end"))


def forecast(models: Path, asked: Mapping[str, Any], name: str, read: Read) -> pd.DataFrame:
    """`asked` holds the arguments of `predict`."""
    source: Reading | pd.DataFrame
    if has_own_model(models, name):
        forecaster = _quiet(Forecaster.load(own_model(models, name)))
        _on_the_fleets_clock(forecaster, source := _read_for(forecaster, read))
    else:
        forecaster = loaded(shared_model(models))
        source = _on_the_fleets_clock(forecaster, _read_for(forecaster, read)).assign(series=name)
    outlook = forecaster._outlook(source, **asked)
    issued, timeline = outlook.issued, outlook.dataset.timeline
    scale, floor = issued.forecasts["error_scale"], floor_at(issued.model, timeline, outlook.origins)
    hidden = {tables.SCALE: scale, tables.FLOOR: np.broadcast_to(floor, scale.shape)}
    return outlook.table({"forecast": issued.forecasts["forecast"], **issued.quantiles, **hidden})


def updated(models: Path, name: str, read: Read) -> str | None:
    """The instant before which its model knows the load. None if it has no model of its own."""
    from lfnet.storage.model_files import sole_writer

    if not has_own_model(models, name):
        return None
    with sole_writer(folder := own_model(models, name)):
        forecaster = _quiet(Forecaster.load(folder))
        before = forecaster.fitted
        _on_the_fleets_clock(forecaster, reading := _read_for(forecaster, read))
        if forecaster.update(reading).fitted is not before:
            forecaster.save(folder)
    return forecaster.fitted.trained_until


def loaded(folder: Path) -> Forecaster:
    """Once in each process. Nobody may change it."""
    file = folder / DESCRIPTION
    return _loaded(folder, file.exists() and file.stat().st_mtime_ns)


@lru_cache(maxsize=2)
def _loaded(folder: Path, _version: int) -> Forecaster:
    return _quiet(Forecaster.load(folder))


def _quiet(forecaster: Forecaster) -> Forecaster:
    forecaster.progress = False
    return forecaster


def _read_for(forecaster: Forecaster, read: Read) -> Reading:
    return read(forecaster.reading | forecaster.fitted.preprocessor.hints)


def _on_the_fleets_clock(forecaster: Forecaster, reading: Reading) -> pd.DataFrame:
    """The frame, if it has the step, the clock and the columns of the others."""
    preprocessor, frame = forecaster.fitted.preprocessor, frame_of(reading)
    if frame.index.tz is not None and preprocessor.timezone is None:
        raise LfnetError(
            "Its times have a zone, and the fleet's have none. Train with data.timezone for all."
        )
    check_layout(preprocessor, preprocessor.completed({ONLY: frame})[ONLY], "this series")
    return frame
