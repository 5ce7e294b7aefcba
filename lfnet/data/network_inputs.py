"""From what was known to a network's arrays, and from its output back to load."""

from dataclasses import dataclass

import numpy as np

from lfnet.data.as_of import AsOf

Arrays = dict[str, np.ndarray]

PAST_LOADS = 7  # the last of `future_inputs`
RESPONDED_TO = ("drivers", "weather", "calendar")


@dataclass(frozen=True)
class Shape:
    """The sizes that the data dictates."""

    window: int
    horizon: int
    patch: int
    modes: int  # channels after the load's own, the residual included; 0 without a decomposition
    covariates: int  # further channels of the window
    future: int  # inputs of each future step
    drivers: int  # the first of those: temperature, sun and holiday
    per_mode: bool
    # The rest is for the head with a response, which only a shape with `known` inputs gets.
    known: int = 0  # the last covariates, which are also the first inputs of a future step
    weather: int = 0  # those of them between the drivers and the calendar
    day: int = 0
    gap: int = 0
    clock: bool = False  # whether its steps are those of the wall clock


def shape_of(known: AsOf) -> Shape:
    preprocessor, task = known._preprocessor, known.task
    responded_to = len(known.input_names(*RESPONDED_TO)) if preprocessor.response else 0
    return Shape(
        window=task.window,
        horizon=task.horizon,
        patch=task.patch,
        modes=preprocessor.channels,
        covariates=len(_covariates(known, preprocessor.all_in_window)) + responded_to,
        future=future_inputs(known).shape[2] + preprocessor.response,
        drivers=len(known.input_names("drivers")),
        per_mode=preprocessor.per_mode,
        known=responded_to,
        weather=len(known.input_names("weather")),
        day=task.day,
        gap=task.gap,
        clock=known._for_members() is not known,
    )


def network_inputs(known: AsOf) -> Arrays:
    """`window` (B, window, channels) and `future` (B, width, inputs); `level` (B, 1), `unit` (B, parts)."""
    preprocessor, future = known._preprocessor, future_inputs(known)
    if not preprocessor.response:
        window = window_inputs(known, preprocessor.all_in_window)
    else:
        variation = known.scaler.variation[:, None].repeat(known.width, axis=1)
        # Time stays last in memory, where the head wants it.
        channels = [*_channels(known, all_in_window=False), _known_in_window(known)]
        window = np.concatenate(channels, axis=1, dtype=np.float32).transpose(0, 2, 1)
        future = np.concatenate([future, variation], axis=2, dtype=np.float32)
    return {
        "window": window,
        "future": future,
        "level": known.scaler.level.astype(np.float32),
        "unit": (known.scaler.unit * known._preprocessor.part_scales).astype(np.float32),
    }


def timeline_columns(known: AsOf) -> list[int]:
    """For each channel of `window`, the feature of the timeline that it is a slice of, or -1."""
    preprocessor = known._preprocessor
    names = _covariates(known, preprocessor.all_in_window and not preprocessor.response)
    columns = [-1] * (1 + preprocessor.channels) + known._columns(names)
    if preprocessor.response:
        names, means = known.input_names(*RESPONDED_TO), _running_means_in(known)
        columns += [-1 if name in means else known._columns([name])[0] for name in names]
    return columns


def exported_inputs(known: AsOf) -> Arrays:
    """Where the clock can change, `future` ends with a column that picks each step from those of an ordinary day."""
    inputs = network_inputs(seen := known._for_members())
    if seen is not known:
        order = known.on_the_clock(np.tile(np.arange(known.width), (len(known), 1)))
        inputs["future"] = np.concatenate([inputs["future"], order[..., None]], axis=2, dtype=np.float32)
    return inputs


def load_from(parts: np.ndarray, known: AsOf) -> np.ndarray:
    """A network's output (B, parts, width) -> (B, width) in the load's unit."""
    return known.scaler.restore((parts * known._preprocessor.part_scales[:, None]).sum(axis=1))


def window_inputs(known: AsOf, all_in_window: bool) -> np.ndarray:
    """(B, window, channels): the load, its modes, then the covariates."""
    window = np.concatenate(_channels(known, all_in_window), axis=1, dtype=np.float32)
    return np.ascontiguousarray(window.transpose(0, 2, 1))


def _channels(known: AsOf, all_in_window: bool) -> list[np.ndarray]:
    """Each (B, channels, window)."""
    length = known.task.window
    channels = [known.scaler.scale(known.recent_load(length))[:, None]]
    if known._preprocessor.channels:
        channels.append(scaled_modes(known.modes()[:, :, -length:], known))
    channels.append(known.recent_inputs(_covariates(known, all_in_window), length))
    return channels


def scaled_modes(modes: np.ndarray, known: AsOf) -> np.ndarray:
    """Scales `modes` (B, channels, n), which it overwrites. The slowest carries the level."""
    modes[:, 0] -= known.scaler.level
    modes /= (known.scaler.unit * known._preprocessor.mode_scales).astype(np.float32)[:, :, None]
    return modes


def future_inputs(known: AsOf) -> np.ndarray:
    """(B, width, F): each step's known inputs, drivers first; the load of that time on past days; last, a guess."""
    task, scaler = known.task, known.scaler
    day_back, week_back = known.same_time(task.day), known.same_time(task.week)
    days_back = task.day * np.arange(7)[:, None, None]
    days = known.load(day_back - days_back)  # (7, B, width)
    last_days = known.load(-1 - days_back)  # (7, B, 1)
    week = known.load(week_back)
    # A first guess: the usual load of that time; at short leads, the last load plus the usual change.
    change = (days[0] - last_days[1] + days[:6].mean(axis=0) - last_days[1:].mean(axis=0)) / 2
    fade = np.exp(-known.horizon * task.step_seconds / known._preprocessor.guess_seconds) * (task.day > 2)
    guess = fade * (last_days[0] + change) + (1 - fade) * (days[0] + week + days.mean(axis=0)) / 3
    loads = np.stack(np.broadcast_arrays(*last_days[:2], *days[:2], days.mean(axis=0), week, guess))
    drivers = known.input_names("drivers")
    parts = [
        known.inputs(known.input_names("drivers", "weather", "calendar", "lags"), known.horizon),
        known.inputs(drivers, day_back),
        known.inputs(drivers, week_back),
        scaler.anomaly[:, None].repeat(known.width, axis=1),
        scaler.scale(loads).transpose(1, 2, 0),  # (7, B, width) -> (B, width, 7)
    ]
    return np.concatenate(parts, axis=2, dtype=np.float32)


def _known_in_window(known: AsOf) -> np.ndarray:
    """(B, inputs, window). Running means start afresh, since a file may hold nothing before the window."""
    task, names = known.task, known.input_names(*RESPONDED_TO)
    inputs = known.recent_inputs(names, task.window)
    for mean, (driver, hours) in _running_means_in(known).items():
        kept = 0.5 ** (task.step_seconds / (3600 * hours))
        inputs[:, names.index(mean)] = running_means(inputs[:, names.index(driver)], kept, task.day)
    return inputs


def _running_means_in(known: AsOf) -> dict[str, tuple[str, float]]:
    """The inputs that are running means, each with its driver and its half-life in hours."""
    names = known.input_names(*RESPONDED_TO)
    return {
        mean: (driver, hours)
        for driver in known.input_names("drivers")
        for hours in known._preprocessor.inputs.half_lives_hours
        if (mean := f"{driver} {hours} h") in names
    }


def running_means(values: np.ndarray, kept: float, first: int) -> np.ndarray:
    """(B, n): exponential means that keep this share of the one before, starting at the `first` values' mean."""
    means = (1 - kept) * values
    means[:, 0] += kept * values[:, :first].mean(axis=1)
    for power in range(values.shape[1].bit_length()):  # each pass doubles the steps that a mean has summed
        means[:, 2**power :] += kept ** (2**power) * means[:, : -(2**power)]
    return means


def _covariates(known: AsOf, all_in_window: bool) -> list[str]:
    return known.input_names("drivers", "past", *(["weather", "calendar", "lags"] if all_in_window else []))
