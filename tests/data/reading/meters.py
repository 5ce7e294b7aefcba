"""A made-up home's energy, and the ways in which meters export it."""

import numpy as np
import pandas as pd


def energy(days=4, step="1h", start="2023-06-12", zone=None, seed=0):
    first = pd.Timestamp(start)
    index = pd.date_range(first, first + pd.Timedelta(days=days), freq=step, tz=zone, inclusive="left")
    noise = np.random.default_rng(seed).uniform(0, 0.3, len(index))
    load = 0.7 - 0.3 * np.cos((index.hour.to_numpy() - 5) * np.pi / 12) + noise
    return pd.Series(load.round(3), index.rename("timestamp"), name="load")


def is_day(index):
    return (index.hour >= 7) & (index.hour < 22) & (index.day_of_week < 5)


def total_of(load, first=5000.0):
    """One reading more than there are steps."""
    index = load.index.append(load.index[-1:] + (load.index[1] - load.index[0]))
    return pd.Series((first + np.append(0, load.cumsum())).round(3), index)


def text_of(columns, time="time", **options):
    """On the wall clock, as exports are."""
    table = pd.DataFrame(columns)
    return table.set_axis(table.index.tz_localize(None).rename(time)).to_csv(**options)


def tariff_columns(load, names=("Usage day kWh", "Usage night kWh"), idle=0.0, **others):
    day = is_day(load.index)
    return text_of({names[0]: load.where(day, idle), names[1]: load.where(~day, idle), **others})


def tariff_rows(load, taken="Offtake {}", returned="Injection {}", tariffs=("Day", "Night")):
    rows = ["Start;Register;Volume;Unit"]
    for time, day, value in zip(load.index, is_day(load.index), load, strict=True):
        for register, volume in ((taken, value), (returned, 0.25)):
            rows.append(f"{time:%Y-%m-%d %H:%M};{register.format(tariffs[not day])};{volume};kWh")
    return "\n".join(rows) + "\n"


def blocks(load, headings, title="Data for period starting: {}  for 24 hours"):
    """Each day once under each heading, which is paired with a factor for the load."""
    rows, step = ["Usage report", ""], load.index[1] - load.index[0]
    for day, values in load.groupby(load.index.date):
        for heading, factor in headings.items():
            rows += ["", f'"{title.format(day)}"', heading]
            rows += [
                f"{t:%Y-%m-%d %H:%M} to {t + step:%Y-%m-%d %H:%M},{x * factor:.3f},"
                for t, x in values.items()
            ]
    return "\n".join(rows) + "\n"


def assert_load(frame, expected):
    pd.testing.assert_series_equal(frame["load"], expected, check_freq=False, check_names=False, atol=1e-7)
