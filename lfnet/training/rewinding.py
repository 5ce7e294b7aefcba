"""Lets each fit start from the same state of the user's callbacks, such as EarlyStopping's best score.

Training on copies would be simpler, but users read their callbacks after a fit, and adjust them between two.
"""

import copy
import pickle
import random
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from lightning import Callback
from torch import Tensor

CHANGES = "_changed_by_last_fit"  # on the callback: for each attribute, its value before and after
GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


@contextmanager
def rewound(callback: Callback) -> Iterator[None]:
    """Undoes what the last fit did to each attribute that the user has not touched since."""
    state, records = vars(callback), {}
    before, after = state.pop(CHANGES, ({}, {}))
    for key in [key for key in after if key in state and _same(state[key], after[key])]:
        value = state.pop(key)
        if key in before:
            state[key] = before[key]
            if isinstance(value, list) and isinstance(before[key], list):
                records[key] = value
    before = _snapshot(state)
    try:
        yield
    finally:
        for key, record in records.items():  # a list may be a record of all fits, which its owner still holds
            if isinstance(state.get(key), list):
                record += state[key][len(before[key]) :]
                state[key] = record
        changed = {key: now for key, now in state.items() if key not in before or not _same(now, before[key])}
        state[CHANGES] = before, _snapshot(changed)


def _snapshot(value: Any) -> Any:
    """Containers and generators are copied. Other objects may be files or a whole model, so they are not."""
    if type(value) is dict:
        return {key: _snapshot(item) for key, item in value.items()}
    if type(value) is list:
        return list(map(_snapshot, value))
    if isinstance(value, GENERATORS):
        return copy.deepcopy(value)
    if isinstance(value, Tensor):
        return value.detach().clone()
    return copy.copy(value) if isinstance(value, list | dict | set | deque | np.ndarray) else value


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, list | deque) and type(one) is type(other):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, np.ndarray | Tensor) and isinstance(other, np.ndarray | Tensor):
        return str(one.tolist()) == str(other.tolist())  # as text, NaN equals itself
    if isinstance(one, GENERATORS) and type(one) is type(other):
        return pickle.dumps(one) == pickle.dumps(other)
    return one is other or (isinstance(one, set) and one == other)
