"""Brings a stored model of any earlier format to the current one.

The numbers here are those that the code of that format held. They stay, whatever today's defaults become.
"""

from typing import Any

import numpy as np

Description = dict[str, Any]
Arrays = dict[str, np.ndarray]

RIDGE_2 = {
    **{"calendar": 2.0, "holiday": 2.5, "powers": 0.3, "weather": 0.4, "day_type": 0.5},
    **{"hinges": [-1.5, -0.75, 0.0, 0.75, 1.5], "lag_scales": [0.3, 0.7, 2.0]},
    **{"change_scales": [1.0, 0.5, 0.08, 0.05], "near": 3, "most_lags": 672, "most_origins": 20_000},
}
KERNEL_2 = {
    **{"yesterday": 1.5, "last_hours": 0.5, "week_before": 0.3, "daily_means": 0.25, "day_type": 1.0},
    **{"calendar": 0.5, "season": 0.5, "temperature": 1.0, "temperature_before": 0.5},
    **{
        "temperature_change": 0.5,
        "weather": 0.3,
        "length": 8.0,
        "most_days": 2000,
        "most_days_of_all": 80_000,
    },
}
OPTIONS_2 = {  # of the models that took the network's place
    "lightgbm": ("trees", "leaves", "lr", "loss", "weight_decay"),
    "svr": ("head", "cost", "gamma", "epsilon", "samples"),
}


def from_1(old: Description, arrays: Arrays) -> Description:
    """It has no kernel, no correction, and one weight: the network's."""
    weights = {"network": old["weight"], "ridge": 1 - old["weight"]}
    arrays["validation/forecast"] = np.sum(
        [w * arrays[f"validation/{name}"] for name, w in weights.items()], 0
    )
    return old | {"kernels": [], "weights": weights, "settings": old["settings"] | {"correct_days": 0}}


def from_2(old: Description, arrays: Arrays) -> Description:
    """It has fixed places for three members, and none of their constants."""

    def group(prefix: str) -> Arrays:
        return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}

    settings, preprocessor, name = old["settings"], old["pipeline"], old["settings"]["name"]
    if name in OPTIONS_2:
        options = {key: settings[key] for key in OPTIONS_2[name]}
        if options.get("head", "row") != "row":  # the window was the DataModule's
            options["head"] = "plain" if preprocessor["all_in_window"] else "frame"
        state: Description = {f"{key}_": value for key, value in group("network/").items()}
    else:
        name, options = "network", {"model": settings | {"members": None}, "update_rate": 0.2}
        state = {"shape": old["shape"], "steps": old["steps"], "weights": group("network/")}
    ridges = {key: arrays[f"ridge/{number}"] for number, key in enumerate(old["ridges"])}
    members = {
        "network": {"name": name, "options": options, "state": state},
        "ridge": {"name": "ridge", "options": RIDGE_2, "state": {"coefficients_": ridges}},
    }
    if kernels := {key: group(f"kernel/{number}/") for number, key in enumerate(old["kernels"])}:
        members["kernel"] = {"name": "kernel", "options": KERNEL_2, "state": {"fits_": kernels}}
    preprocessor["inputs"] |= {"half_lives_hours": [3, 24], "temperature_limit": 5.0}
    preprocessor |= {"decomposed": preprocessor["history"], "knee": 0.4, "lowest_level": 0.05}
    bands = {"lead_knots": 8, "floor": 0.03, "farthest": 5.0, "conformity_scores": arrays["misses"]}
    return old | {
        "preprocessor": preprocessor | {"guess_seconds": 28_800},
        "members": members,
        "correction": {"days": settings["correct_days"], "prior_days": 10, "largest": 2.0},
        "bands": bands | group("spread/"),
        "validation": group("validation/"),
    }


def from_3(old: Description, arrays: Arrays) -> Description:
    """It is frozen and untuned, reads its level against the training mean, takes the sun for any other weather,
    has symmetric bands, and may forecast below zero."""
    old["preprocessor"]["anchored"] = True
    old["preprocessor"]["response"] = False
    old["preprocessor"]["inputs"]["sun"] = {}
    old["bands"]["signed"] = False
    frozen = {"adapt": False, "tune": "none", "tune_evaluations": 200}
    for member in old["members"].values():
        if member["name"] == "network":
            member["options"]["model"] |= frozen
    model = old["arguments"]["model"]  # so that it stays frozen when it is fitted again
    old["arguments"]["model"] = ({"name": model} if isinstance(model, str) else model) | frozen
    return old | {"adaptation": None, "recent": {}, "signed_series": None}


def from_4(old: Description, arrays: Arrays) -> Description:
    """It doubts no reading, counts steps across a clock change, and has one member for other times of day."""
    old["preprocessor"] |= {"repairers": {}, "by_the_clock": False}
    return old | {"intraday": None}


def from_5(old: Description, arrays: Arrays) -> Description:
    """It reads each weather column by itself, no text, and no make-up days."""
    old["preprocessor"]["inputs"] |= {
        "stations": {},
        "corrections": {},
        "categories": {},
        "make_up_days": None,
    }
    return old


MIGRATIONS = {1: from_1, 2: from_2, 3: from_3, 4: from_4, 5: from_5}
