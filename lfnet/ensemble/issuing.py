"""From the members to forecasts and quantiles: of a frozen model at once, of an adapting one day after day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lfnet.data.as_of import AsOf
from lfnet.data.dataset import WindowDataset
from lfnet.data.timeline import Timeline
from lfnet.ensemble.adaptation import Adaptation, Walk
from lfnet.ensemble.combiner import Forecasts, blend
from lfnet.ensemble.lineup import BASELINE, NETWORK
from lfnet.errors import LfnetError
from lfnet.members.base import Examples, Member
from lfnet.members.daily import DailyMember, dates, each_series, seconds
from lfnet.members.pretrained import trained_here
from lfnet.members.tables import rows_of
from lfnet.scoring.intervals import quantile_name

if TYPE_CHECKING:
    from lfnet.ensemble.ensemble import Ensemble

OWN_BANDS_DAYS = 10  # of errors, before which a series also uses those of all series in validation


@dataclass(frozen=True, eq=False)
class Issued:
    forecasts: Forecasts  # `forecast`, each member's own, and the bands' `error_scale`
    quantiles: Forecasts
    weights: dict[str, np.ndarray]  # (B,)
    model: "Ensemble"  # with the days that it learned on the way
    learned: np.ndarray  # their origins


def frozen(
    model: "Ensemble",
    dataset: WindowDataset,
    origins: np.ndarray,
    levels: Sequence[float],
    members: Forecasts | None = None,
) -> Issued:
    """It asks for the `members`' forecasts unless they are given."""
    members = members or member_forecasts(model.members, dataset.at(origins))
    floor = floor_at(model, dataset.timeline, origins)
    members = {key: np.maximum(values, floor) for key, values in members.items()}
    forecast = blend(model.weights, members) + model.correction.at(dataset, origins, model.blended)
    forecasts = _with_error_scale(model, dataset, origins, np.maximum(forecast, floor), members)
    model.bands.check_levels(levels)
    factors = np.tile(model.bands.factors(levels), (len(origins), 1)) if levels else np.zeros(0)
    weights = {key: np.full(len(origins), weight) for key, weight in model.weights.items()}
    return Issued(forecasts, _quantiles(forecasts, levels, factors, floor), weights, model, origins[:0])


def adapting(
    model: "Ensemble",
    dataset: WindowDataset,
    asked: np.ndarray,
    levels: Sequence[float],
    until: np.ndarray | None = None,
) -> Issued:
    """Learns each series' horizons that have ended by its instant in `until`, by default its last asked origin."""
    adaptation, timeline, task = model.adaptation, dataset.timeline, dataset.timeline.task
    assert adaptation is not None
    if until is None:
        until = np.zeros(len(timeline.names), np.int64)
        np.maximum.at(until, timeline.series[asked], cutoffs(dataset.at(asked)))
    learned = _unlearned(adaptation, dataset, until)
    if not len(origins := np.union1d(asked, learned)):
        return Issued({}, {}, {}, model, learned)
    known, new, floor = (
        dataset.at(origins),
        np.isin(origins, learned),
        floor_at(model, dataset.timeline, origins),
    )
    # From an origin within the days that it was trained on, the model forecasts as it stands.
    as_of = np.where(new | (seconds(known, 0) >= model.trained_seconds), cutoffs(known), np.inf)
    members, forecasts = _followed(model, Examples(dataset, learned, seed=0), known, as_of)
    forecasts = {key: np.maximum(values, floor) for key, values in forecasts.items()}

    rows, within = timeline.horizon_rows(origins)
    actual, unit = timeline.believed(rows, within & new[:, None]), known.scaler.unit
    reach, ends = adaptation.reach(task, model.correction.days), dates(known)["end"]
    walks = {
        name: (rows, Walk(adaptation, name, reach, task.forecasts_a_day, ends[rows], as_of[rows], new[rows]))
        for name, rows in each_series(known)
    }
    weights, forecast = np.empty((len(origins), len(adaptation.priors))), np.empty(actual.shape)
    for rows, walk in walks.values():
        own = np.stack([forecasts[key][rows] for key in adaptation.priors], axis=2)  # (B, width, members)
        weights[rows] = walk.weights((actual[rows, :, None] - own) / unit[rows, :, None])
        blended = (own * weights[rows, None]).sum(axis=2)
        shifts = walk.corrections((actual[rows] - blended) / unit[rows], model.correction)
        forecast[rows] = blended + unit[rows] * shifts
    forecasts = _with_error_scale(model, dataset, origins, np.maximum(forecast, floor), forecasts)

    factors, scale = np.empty((len(origins), len(levels))), forecasts["error_scale"]
    fewest = OWN_BANDS_DAYS * task.forecasts_a_day * task.horizon
    for rows, walk in walks.values():
        scale[rows] *= walk.widenings((actual[rows] - forecasts["forecast"][rows]) / scale[rows])
        factors[rows] = walk.quantile_factors(levels, model.bands.conformity_scores, fewest)
    model.bands.check_levels(levels, min(walk.record["scores"].size for _, walk in walks.values()))

    # A forecast that is issued before the last ones have ended reads rows that are older by as much.
    kept = slice(-reach - (task.lag + 1) * task.forecasts_a_day, None)
    records = {name: rows_of(walk.record, kept) for name, (rows, walk) in walks.items() if new[rows].any()}
    later = replace(
        model, members=members, adaptation=replace(adaptation, records=adaptation.records | records)
    )
    shares = {key: np.zeros(len(origins)) for key in model.weights} | dict(
        zip(adaptation.priors, weights.T, strict=True)
    )
    if len(learned):
        latest = [rows[-1] for rows, _ in walks.values()]
        later = replace(later, weights={key: float(values[latest].mean()) for key, values in shares.items()})
    tables = (forecasts, _quantiles(forecasts, levels, factors, floor), shares)
    forecasts, quantiles, shares = (rows_of(table, np.searchsorted(origins, asked)) for table in tables)
    return Issued(forecasts, quantiles, shares, later, learned)


def floor_at(model: "Ensemble", timeline: Timeline, origins: np.ndarray) -> np.ndarray:
    """(B, 1): zero for a load that has never been negative, and else −∞."""
    if model.signed_series is None:
        return np.full((len(origins), 1), -np.inf)
    signed = np.array([model.preprocessor.own_name(name) in model.signed_series for name in timeline.names])
    series = timeline.series[origins]
    return np.where(signed[series] | (timeline.first_negative[series] < origins), -np.inf, 0.0)[:, None]


def member_forecasts(members: Mapping[str, Member], known: AsOf) -> Forecasts:
    return {
        key: _checked(member, member.forecast(known._for_members()), known) for key, member in members.items()
    }


def disagreement(members: Forecasts) -> np.ndarray:
    """Of the baseline with the network, or without one, with the first member in the alphabet."""
    others = [key for key in members if key != BASELINE] or [BASELINE]
    return members[NETWORK if NETWORK in members else min(others)] - members[BASELINE]


def cutoffs(known: AsOf) -> np.ndarray:
    """By when a horizon must have ended to count at each origin. Forecasts from every step learn at midnight."""
    if known.task.every == "day":
        return seconds(known, 0)
    wall = known.times(0).tz_localize(None)
    return seconds(known, 0) - (wall - wall.normalize()).seconds.to_numpy()


def _unlearned(adaptation: Adaptation, dataset: WindowDataset, until: np.ndarray) -> np.ndarray:
    """The origins of the horizons that have ended since. Filled weather would teach errors that are not the model's."""
    timeline, preprocessor, task = dataset.timeline, dataset.preprocessor, dataset.timeline.task
    since = np.array([adaptation.learned_until(preprocessor.own_name(name)) for name in timeline.names])
    if not (behind := since < until).any():
        return np.zeros(0, int)
    first, last = (
        pd.Timestamp(instant, unit="s", tz=timeline.index.tz)
        for instant in (since[behind].min(), until.max())
    )
    origins = timeline.scheduled_origins(
        preprocessor.history, first - (task.gap + timeline.width) * task.step, last
    )
    ends, series = dates(dataset.at(origins))["end"], timeline.series[origins]
    return origins[(since[series] < ends) & (ends <= until[series]) & timeline.has_inputs(origins)]


def _followed(
    model: "Ensemble", new: Examples, known: AsOf, as_of: np.ndarray
) -> tuple[dict[str, Member], Forecasts]:
    members, forecasts = dict(model.members), {}
    for key, member in model.members.items():
        if model.learns_daily(member):
            assert isinstance(member, DailyMember)
            members[key], values = member.follow(new, known._for_members(), as_of)
        else:
            values = member.forecast(known._for_members())
        forecasts[key] = _checked(member, values, known)
    return members, forecasts


def _with_error_scale(
    model: "Ensemble", dataset: WindowDataset, origins: np.ndarray, forecast: np.ndarray, members: Forecasts
) -> Forecasts:
    apart = disagreement({key: members[key] for key in trained_here(model.members)})
    if (unusual := ~dataset.timeline.is_scheduled(origins)).any():
        forecast[unusual], apart[unusual] = members[stand_in_of(model)][unusual], np.nan
    scale = model.bands.error_scale(dataset.at(origins), forecast, apart)
    return {"forecast": forecast, **members, "error_scale": scale * _lateness(dataset, origins)}


def _lateness(dataset: WindowDataset, origins: np.ndarray) -> np.ndarray:
    """(B, width): the factor on the error scale where the last load is missing, which makes every lead longer."""
    timeline = dataset.timeline
    delays, factors = timeline.delays(origins), np.ones((len(origins), timeline.width))
    leads = timeline.task.gap + 1 + np.arange(timeline.width)
    for row in np.flatnonzero(delays):
        if repairer := dataset.preprocessor.repairer_of(timeline.names[timeline.series[origins[row]]]):
            factors[row] = repairer.widening(leads, delays[row])
    return factors


def stand_in_of(model: "Ensemble") -> str:
    """Most members know only the time of day at which the task forecasts."""
    if able := [key for key in model.weights if model.members[key].any_origin]:
        # A network has trained on every time of day.
        return max(able, key=lambda key: (key == NETWORK, model.weights[key]))
    raise LfnetError(
        "No member of this model forecasts from that time of day. Name a day as the origin, or train with a "
        "network in model.members."
    )


def _quantiles(
    forecasts: Forecasts, levels: Sequence[float], factors: np.ndarray, floor: np.ndarray
) -> Forecasts:
    """`factors` (B, levels) are multiples of the error scale."""
    forecast, scale = forecasts["forecast"], forecasts["error_scale"]
    return {
        quantile_name(level): np.maximum(forecast + factors[:, [column]] * scale, floor)
        for column, level in enumerate(levels)
    }


def _checked(member: Member, forecast: np.ndarray, known: AsOf) -> np.ndarray:
    values = np.asarray(forecast, float)
    if values.shape != known.horizon.shape:
        raise LfnetError(
            f"The member {member.name} forecasts the shape {values.shape}. Return {known.horizon.shape}, that of "
            "known.horizon."
        )
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise LfnetError(
            f"The member {member.name} forecasts NaN or infinity from {known[~finite].times(0)[0]}. Look for absurd "
            "values in the data; a member of your own must skip the NaN in examples.actual."
        )
    return known._from_members(values)
