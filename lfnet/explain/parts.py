"""Splits the change from the reference among recent load and four groups of inputs.

The blend forecasts again with each subset of the groups set to the reference's values, and each group gets its
Shapley value. Recent load gets the rest. It is no fifth player, since it only makes sense together with the weather
and the holidays that it was measured in: swapped apart, a hot spell would pass for a change of level.
"""

from dataclasses import replace
from math import comb

import numpy as np

from lfnet.data.roles import role_of, sun_columns
from lfnet.data.timeline import Timeline
from lfnet.ensemble.combiner import Forecasts
from lfnet.ensemble.intraday import scheduled_around, stitched
from lfnet.ensemble.issuing import floor_at, member_forecasts, stand_in_of
from lfnet.ensemble.outlook import Outlook
from lfnet.explain.reference import reference_rows
from lfnet.explain.sample import MOST_ROWS, OriginSample, reach

GROUPS = ("temperature", "sun", "calendar", "other")
PARTS = ("recent_load", *GROUPS)

Weights = dict[str, np.ndarray]  # of each member, (B,)


def is_stitched(outlook: Outlook) -> np.ndarray:
    """(B,): whether a forecast was made of the scheduled ones around its origin."""
    return outlook.is_stitched & ~outlook.dataset.timeline.is_scheduled(outlook.origins)


def weights_of(outlook: Outlook) -> Weights:
    """The blend's, but where one member forecast alone it has them all, and the others have NaN."""
    alone = ~outlook.dataset.timeline.is_scheduled(outlook.origins) & ~is_stitched(outlook)
    stand_in = stand_in_of(outlook.issued.model) if alone.any() else None
    return {
        key: np.where(alone, 1.0 if key == stand_in else np.nan, weights)
        for key, weights in outlook.issued.weights.items()
    }


def split(outlook: Outlook, weights: Weights) -> Forecasts:
    """`reference` and the `PARTS`, each (B, width), which add up to the forecast."""
    timeline, origins, joined = outlook.dataset.timeline, outlook.origins, is_stitched(outlook)
    rows = reference_rows(timeline, origins, timeline.horizon_rows(origins)[0])
    reference = timeline.load[rows] + timeline.bridges(origins, rows - origins[:, None])
    values = np.zeros((len(GROUPS), *reference.shape))

    def at(rows: np.ndarray, starts: np.ndarray) -> np.ndarray:
        return _shapley_values(outlook, starts, {key: shares[rows] for key, shares in weights.items()})

    if not joined.all():
        values[:, ~joined] = at(~joined, origins[~joined])
    if joined.any():
        earlier, later = (at(joined, starts) for starts in scheduled_around(timeline, origins[joined]))
        values[:, joined] = [
            stitched(timeline, origins[joined], *pair) for pair in zip(earlier, later, strict=True)
        ]
    rest = outlook.issued.forecasts["forecast"] - reference - values.sum(axis=0)
    return {"reference": reference, **dict(zip(PARTS, (rest, *values), strict=True))}


def group_of(feature: str) -> str:
    """Of a column of the kinds "drivers" and "weather", by its name in the timeline."""
    column = feature.removeprefix("known ")
    if feature == column:  # lfnet's own name for a driver, its square or its running mean
        return {"radiation": "sun", "cloud": "sun", "holiday": "calendar"}.get(
            feature.split()[0], "temperature"
        )
    if sun_columns([column]):
        return "sun"
    return {"temperature": "temperature", "calendar": "calendar"}.get(role_of(column), "other")


def _group_masks(timeline: Timeline) -> np.ndarray:
    """(groups, F). The weekly lags are load, and in no group."""
    kinds, names = timeline.columns, timeline.feature_names
    groups = {column: group_of(names[column]) for column in kinds["drivers"] + kinds["weather"]}
    groups |= dict.fromkeys(kinds["calendar"], "calendar") | dict.fromkeys(kinds["past"], "other")
    return np.array([[groups.get(column) == group for column in range(len(names))] for group in GROUPS])


def _shapley_values(outlook: Outlook, origins: np.ndarray, weights: Weights) -> np.ndarray:
    """(groups, B, width), a few origins at a time, since each is copied for every subset."""
    dataset, context = outlook.dataset, outlook.issued.model.context
    rows = 2 ** len(GROUPS) * sum(reach(dataset, context))
    size, found = max(1, MOST_ROWS // rows), []
    for chunk in (slice(first, first + size) for first in range(0, len(origins), size)):
        sample = OriginSample.at(dataset, origins[chunk], context=context)
        found.append(_of_sample(outlook, sample, {key: shares[chunk] for key, shares in weights.items()}))
    return np.concatenate(found, axis=1)


def _of_sample(outlook: Outlook, sample: OriginSample, weights: Weights) -> np.ndarray:
    timeline, masks = sample.dataset.timeline, _group_masks(sample.dataset.timeline)
    actual, earlier = sample.features, _reference_features(sample)  # (B, rows, F)
    differs = masks @ (actual != earlier).any(axis=1).T  # (groups, B)
    values, players = np.zeros((*differs.shape, timeline.width)), np.flatnonzero(differs.any(axis=1))
    if not (count := len(players)):
        return values
    subsets = np.arange(2**count)
    reverted = (subsets[:, None] >> np.arange(count) & 1).astype(bool)  # (subsets, players)
    features = np.where((reverted @ masks[players])[:, None, None], earlier, actual)  # (subsets, B, rows, F)
    forecasts = _blended(outlook, sample, features, weights)
    for bit, group in enumerate(players):
        kept = subsets[~reverted[:, bit]]
        shares = np.array([1 / (count * comb(count - 1, size)) for size in reverted[kept].sum(axis=1)])
        values[group] = np.tensordot(shares, forecasts[kept] - forecasts[kept | 1 << bit], 1)
    return np.where(differs[..., None], values, 0.0)  # not even round-off for inputs that are the same


def _reference_features(sample: OriginSample) -> np.ndarray:
    """(B, rows, F): a week earlier's, from the origin on; and before it, those of the inputs that end there."""
    timeline = sample.dataset.timeline
    is_ahead = np.arange(sample.rows.shape[1]) >= sample.before
    is_past = np.isin(np.arange(sample.features.shape[2]), timeline.columns["past"])
    earlier = timeline.features[reference_rows(timeline, sample.origins, sample.rows)]
    # Rows beyond a horizon that is shorter than the widest are never read.
    is_read = sample.rows <= timeline.horizon_rows(sample.origins)[0][:, -1:]
    return np.where((is_ahead[:, None] != is_past) & is_read[..., None], earlier, sample.features)


def _blended(outlook: Outlook, sample: OriginSample, features: np.ndarray, weights: Weights) -> np.ndarray:
    """(subsets, B, width) for `features` (subsets, B, rows, F), in one call of each member."""
    model, shape = outlook.issued.model, features.shape[:2]
    copies = sample.repeated(shape[0])
    known = replace(copies, features=features.reshape(copies.features.shape)).known()
    members = {key: model.members[key] for key, shares in weights.items() if (shares > 0).any()}
    floor = floor_at(model, sample.dataset.timeline, sample.origins)
    return np.sum(
        [
            np.nan_to_num(weights[key])[:, None] * np.maximum(values.reshape(*shape, -1), floor)
            for key, values in member_forecasts(members, known).items()
        ],
        axis=0,
    )
