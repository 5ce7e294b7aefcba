import numpy as np
import pytest

from lfnet.data.features.impossible import impossible
from lfnet.data.guessing import guessed
from tests.toy import inputs_of, wandering

NAN = np.nan


@pytest.mark.parametrize(
    ("column", "moments", "values", "rows"),
    [
        ("temperature", (12, 8), [10, 11, -99, 12, 13], [2]),
        ("temperature", (12, 8), [10, 11, 85, NAN, 85, 12], [2, 4]),
        ("temperature", (12, 8), [10, *[85] * 6, 12], [1, 2, 3, 4, 5, 6]),
        ("temperature", (12, 8), [28, 0, 27], [1]),
        ("temperature", (12, 8), [85, 10, 11], []),
        ("temperature", (12, 8), [41, 44, 46, 31, 28], []),  # a heat wave, and the cool change that ends it
        ("temperature", (12, 8), [-15, *[8] * 6], [1, 2, 3]),  # a foehn
        ("temperature", (12, 8), [10, *[50] * 4, 58, 66, 55], [1, 2, 3, 6]),  # Fahrenheit from here on
        ("temperature", (54, 15), [70, 85, 99, 70], []),
        ("temperature", (120, 80), [100, 230, 330, 250], []),  # tenths
        ("humidity", (70, 15), [60, -99, 100, 9999], [1, 3]),
        ("radiation", (200, 270), [0, 999.9, 1100], []),
        ("price", (40, 10), [40, -99, 9999], []),
    ],
)
def test_what_is_impossible(column, moments, values, rows):
    values = np.array(values, float)
    flags = impossible(column, values, *moments, 3600)
    assert np.flatnonzero(flags).tolist() == rows
    for end in range(1, len(values)):
        np.testing.assert_array_equal(impossible(column, values[:end], *moments, 3600), flags[:end])


@pytest.mark.parametrize("column", ["holiday", "running"])
def test_a_daily_flag_holds_until_midnight_and_is_usual_after(column):
    frame, usual = wandering(40)[["load"]], float(column == "running")
    frame[column] = np.where(frame.index.day == 9, 1 - usual, usual)
    inputs = inputs_of(frame, known=[column])
    frame.loc["2022-02-09 08:00":, column] = NAN
    values = guessed(frame, inputs, 24, 0).frame[column]
    assert (values.loc["2022-02-09"] == 1 - usual).all()
    assert (values.loc["2022-02-10":] == usual).all()


def test_a_guess_beats_the_last_value_and_the_usual_and_knows_its_error():
    frame = wandering(300)
    inputs, true, errors = inputs_of(frame), frame["temperature"].to_numpy(), []
    for start in range(24 * 30, len(frame) - 24, 72):
        rows = frame[: start + 24].copy()
        rows.iloc[start:, 1] = NAN
        guess = guessed(rows, inputs, 24, start)
        usual = true[start - 24 * 21 : start].reshape(-1, 24).mean(axis=0)
        rivals = np.stack(
            [guess.frame["temperature"].to_numpy()[start:], np.full(24, true[start - 1]), usual]
        )
        errors.append([*(rivals - true[start : start + 24]), guess.errors["temperature"][start:]])
        assert np.isnan(guess.errors["temperature"][:start]).all()
    ours, last, usual, stated = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    assert ours < 0.8 * min(last, usual)
    assert 0.7 < stated / ours < 1.4
