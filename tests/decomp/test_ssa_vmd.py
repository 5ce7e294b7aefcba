import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import hilbert

from lfnet import LfnetError, LfnetWarning
from lfnet.decomp import VMD, TunedVMD
from lfnet.decomp.envelope import envelope, envelope_entropy

pytestmark = pytest.mark.filterwarnings("ignore::lfnet.LfnetWarning")


@pytest.mark.parametrize("length", [100, 101])
def test_the_envelope_is_scipys(load, length):
    assert_allclose(envelope(load[:length]), np.abs(hilbert(load[:length])))


def test_envelope_entropy():
    t = np.arange(480)
    steady = np.cos(2 * np.pi * t / 24)
    burst = steady * np.exp(-(((t - 240) / 20) ** 2))
    entropies = envelope_entropy(np.array([steady, 0 * t, burst, burst * 1e200]))
    assert_allclose(entropies[:2], np.log10(480))
    assert entropies[2] < np.log10(480) - 0.5
    assert entropies[3] == pytest.approx(entropies[2])


@pytest.mark.parametrize("optimizer", ["sparrow", "pso"])
@pytest.mark.parametrize(("fitness", "reduce"), [("min", np.min), ("mean", np.mean)])
def test_finds_the_best_of_a_grid(load, optimizer, fitness, reduce):
    def entropy(modes, alpha):
        return reduce(envelope_entropy(VMD(modes, alpha).transform(load[None, :500])[0, :-1]))

    best = min(entropy(modes, alpha) for modes in range(4, 8) for alpha in range(1000, 5001, 500))
    tuned = TunedVMD(optimizer, max_modes=7, fitness=fitness).fit(load[:500])
    assert entropy(tuned.modes_, tuned.alpha_) < best + 1e-3


def test_transforms_as_the_vmd_it_chose(load):
    tuned = TunedVMD(evaluations=60, population=10).fit(load)
    learned = tuned.state()["learned"]
    assert_array_equal(
        tuned.transform(load[None]), VMD(learned["modes_"], learned["alpha_"]).transform(load[None])
    )


def test_searches_the_last_days_and_tries_no_setting_twice(load, monkeypatch):
    calls, solve = [], VMD.solve

    def recording(vmd, windows):
        calls.append((vmd.modes, vmd.alpha))
        assert_allclose(windows[0], load[-240:] / load[-240:].max(), rtol=1e-6)
        return solve(vmd, windows)

    monkeypatch.setattr(VMD, "solve", recording)
    TunedVMD(days=5, max_alpha=1003, evaluations=300).fit(load, steps_per_day=48)
    assert 1 < len(calls) == len(set(calls))


def test_only_a_bound_that_was_searched_warns(load):
    with pytest.warns(LfnetWarning, match=r"decomp\.(min_modes=3|max_modes=4)"):
        TunedVMD(min_modes=3, max_modes=4, evaluations=60).fit(load)
    with warnings.catch_warnings(action="error"):
        TunedVMD(min_modes=3, max_modes=3, min_alpha=900, max_alpha=900, evaluations=60).fit(load)


def test_errors(load):
    with pytest.raises(LfnetError, match="Call fit"):
        TunedVMD().transform(load[None])
    with pytest.raises(LfnetError, match="Did you mean 'sparrow'"):
        TunedVMD(optimizer="sparow").fit(load)
    with pytest.raises(LfnetError, match=r"decomp\.max_modes .* at least 6"):
        TunedVMD(min_modes=6, max_modes=5)
