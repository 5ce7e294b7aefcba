"""What every decomposition promises. A new one is picked up by its name."""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

import lfnet.decomp
from lfnet import LfnetError, LfnetWarning
from lfnet.decomp import Decomposer, base
from lfnet.decomp.base import DECOMPOSERS

NAMES = DECOMPOSERS.names()
VARIANTS = {name: (name, {}) for name in NAMES} | {
    "vmd-learned": ("vmd", {"centres": "learned"}),
    "vmd-fixed": ("vmd", {"centres": "fixed"}),
    "fmd-original": ("fmd", {"noise": 0, "prune": "kurtosis"}),
    "fmd-filter": ("fmd", {"output": "filter"}),
    "wavelet-soft": ("wavelet", {"threshold": "fixed", "rule": "soft"}),
}
precisions = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def fitted(name, options, train):
    with warnings.catch_warnings(action="ignore", category=LfnetWarning):
        return DECOMPOSERS.build(name, options).fit(train, steps_per_day=48)


@pytest.fixture(scope="module", params=VARIANTS)
def decomposer(request, load):
    return fitted(*VARIANTS[request.param], load)


@pytest.fixture
def windows(load):
    return sliding_window_view(load, 336)[::101]  # (10, 336), read-only and strided


def assert_closes(channels, windows):
    assert np.isfinite(channels).all()
    assert channels.dtype == windows.dtype
    tolerance = 1e-9 if windows.dtype == np.float64 else 1e-5
    size = max(np.abs(windows).max(), 1e-2 * np.abs(channels).max())  # FMD's filters can amplify
    assert_allclose(channels.sum(axis=1, dtype=np.float64), windows, rtol=0, atol=tolerance * size)


def test_every_method_is_exported():
    exported = {getattr(lfnet.decomp, name) for name in lfnet.decomp.__all__}
    assert exported == {Decomposer, *map(DECOMPOSERS.get, NAMES)}


@precisions
@pytest.mark.parametrize("length", [336, 337, 1201])
def test_channels_sum_to_the_input(decomposer, load, length, dtype):
    windows = sliding_window_view(load.astype(dtype), length)[::71]
    channels = decomposer.transform(windows)
    assert channels.shape == (len(windows), decomposer.n_modes + 1, length)
    assert_closes(channels, windows)


@given(data=st.data())
def test_any_finite_window_closes(decomposer, data):
    length = decomposer.min_length + data.draw(st.integers(0, 40))
    values = st.floats(-(2.0**60), 2.0**60, width=32) | st.integers(-2, 2).map(float)
    dtype = data.draw(st.sampled_from([np.float32, np.float64]))
    windows = data.draw(arrays(dtype, (2, length), elements=values))
    with warnings.catch_warnings(action="error"):
        assert_closes(decomposer.transform(windows), windows)


@precisions
def test_a_window_ignores_its_batch(decomposer, windows, dtype):
    batch = np.vstack([windows, np.full(336, 7.0), windows[:3] * 1e6]).astype(dtype)
    alone = np.vstack([decomposer.transform(window[None]) for window in batch])
    assert_array_equal(decomposer.transform(batch), alone)
    assert_array_equal(decomposer.transform(np.asfortranarray(batch[::-1])), alone[::-1])


def test_threads_change_nothing(decomposer, load, monkeypatch):
    windows = sliding_window_view(load, 336)[::25]
    monkeypatch.setattr(base, "thread_count", lambda: 1)
    serial = decomposer.transform(windows)
    monkeypatch.setattr(base, "thread_count", lambda: 3)
    assert_array_equal(decomposer.transform(windows), serial)


@pytest.mark.parametrize(
    ("dtype", "power"),
    [(np.float64, power) for power in (-900, -20, 20, 900)] + [(np.float32, power) for power in (-80, 80)],
)
def test_scaling_the_input_scales_the_modes(decomposer, windows, dtype, power):
    windows, factor = windows.astype(dtype), 2.0**power
    scaled = decomposer.transform(windows * factor)
    assert_closes(scaled, windows * factor)
    if getattr(decomposer, "output", None) != "filter":  # those are centred on the training mean
        assert_allclose(scaled / factor, decomposer.transform(windows), rtol=0, atol=1e-9 * windows.max())


@precisions
def test_the_ends_of_the_number_range(decomposer, windows, dtype):
    unit, limits = (windows / windows.max()).astype(dtype), np.finfo(dtype)
    for size in (limits.smallest_subnormal * 3, limits.tiny * 8, limits.max / base.HEADROOM):
        assert np.isfinite(decomposer.transform(unit * size)).all()
    with pytest.raises(LfnetError, match="overflow"):
        decomposer.transform(unit * limits.max)


@pytest.mark.parametrize("level", [0.0, 42.5, -1e30])
def test_a_constant_is_its_first_channel(decomposer, level):
    channels = decomposer.transform(np.full((2, 336), level))
    assert (channels[:, 0] == level).all()
    assert not channels[:, 1:].any()


def test_integers_lists_and_empty_batches(decomposer, windows):
    whole = windows.astype(int)
    assert_array_equal(decomposer.transform(whole.tolist()), decomposer.transform(whole.astype(float)))
    assert decomposer.transform(windows[:0]).shape == (0, decomposer.n_modes + 1, 336)


def test_the_input_is_left_alone(decomposer, windows):
    writable = windows.copy()
    decomposer.transform(writable)
    assert_array_equal(writable, windows)


def test_a_short_window_is_told_the_minimum(decomposer, load):
    least = decomposer.min_length
    assert_closes(decomposer.transform(load[None, :least]), load[None, :least])
    with pytest.raises(LfnetError, match=f"at least {least} samples" if least > 1 else "shape"):
        decomposer.transform(load[None, : least - 1])


def test_the_minimum_is_known_before_fitting(decomposer):
    fresh = DECOMPOSERS.build(decomposer.name, decomposer.state()["options"])
    assert fresh.min_length >= decomposer.min_length
    assert fresh.describe().startswith(decomposer.name)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_non_finite_input_is_refused(decomposer, windows, bad):
    broken = windows.copy()
    broken[3, 100] = bad
    for call in (lambda: decomposer.transform(broken), lambda: decomposer.fit(broken[3])):
        with pytest.raises(LfnetError, match="Fill the gaps"):
            call()


@pytest.mark.parametrize("bad", [np.ones(336), np.ones((1, 1, 336)), [["a"] * 336], [[1.0, 2.0], [3.0]]])
def test_other_shapes_are_refused(decomposer, bad):
    with pytest.raises(LfnetError, match="expects"):
        decomposer.transform(bad)


@precisions
def test_saved_state_transforms_alike(decomposer, windows, dtype):
    state = json.loads(json.dumps(decomposer.state(), allow_nan=False))
    loaded = Decomposer.from_state(state)
    assert_array_equal(loaded.transform(windows.astype(dtype)), decomposer.transform(windows.astype(dtype)))
    assert loaded.state() == decomposer.state() == state


@pytest.mark.parametrize("name", NAMES)
def test_fitting_is_repeatable_and_forgets(name, load):
    first = fitted(name, {}, load[:700])
    with warnings.catch_warnings(action="ignore", category=LfnetWarning):
        second = fitted(name, {}, load[700:] - 5000).fit(load[:700], steps_per_day=48)
    assert first.state() == second.state()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "train",
    [np.zeros(500), np.full(500, 3.0), np.arange(5.0), np.eye(500)[-1], np.arange(500.0) * 1e290],
    ids=["zero", "constant", "short", "spike", "huge"],
)
def test_odd_training_data_works_or_is_refused(name, train, windows):
    try:
        decomposer = fitted(name, {}, train)
    except LfnetError as error:
        assert "constant" in str(error) or "at least" in str(error)
    else:
        assert_closes(decomposer.transform(windows), windows)


@pytest.mark.parametrize("name", NAMES)
def test_a_bad_option_is_named_by_its_key(name):
    for option in DECOMPOSERS.build(name, {}).state()["options"].keys() - {"optimizer"}:
        with pytest.raises(LfnetError, match=rf"decomp\.{option}"):
            DECOMPOSERS.build(name, {option: "nonsense"})


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_loaded_decomposer_imports_little(name, load):
    script = """
import json, sys
from lfnet.decomp.base import Decomposer
assert not {"numba", "scipy", "pywt"} & set(sys.modules)
Decomposer.from_state(json.load(sys.stdin)).transform([[t % 7 for t in range(336)]])
print(*sys.modules)
"""
    state = json.dumps(fitted(name, {}, load).state())
    root = Path(lfnet.__file__).parents[1]
    modules = subprocess.check_output(
        [sys.executable, "-c", script], input=state, text=True, cwd=root
    ).split()
    assert not {"scipy.signal", "pandas", "torch", "rich", "lfnet.optimizers"} & set(modules)
    assert ("pywt" in modules) == (name == "wavelet")
    assert "numba" not in modules or name not in ("fmd", "wavelet", "none")
