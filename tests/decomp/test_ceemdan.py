import numpy as np
import pytest
from numpy.testing import assert_allclose

from lfnet import LfnetError
from lfnet.decomp import CEEMDAN
from lfnet.decomp.ceemdan import white_noises
from lfnet.decomp.sifting import sift


def assert_agrees_with_emd_signal(window, modes):
    import PyEMD

    noises, oracle = white_noises(2, len(window), seed=3), PyEMD.CEEMDAN(4, epsilon=0.2, parallel=False)
    oracle.generate_noise = lambda *_: np.vstack([noises, -noises])
    *fast, rest = oracle(window - window.mean(), max_imf=modes - 1)
    empty = np.zeros((modes - 1 - len(fast), len(window)))
    ours = CEEMDAN(modes, trials=4, seed=3).transform([window])[0, :-1]
    assert_allclose(ours, [rest + window.mean(), *empty, *fast[::-1]], rtol=0, atol=1e-8 * window.std())


@pytest.mark.parametrize(("length", "modes"), [(336, 6), (168, 3), (61, 12)])
def test_agrees_with_emd_signal(load, length, modes):
    assert_agrees_with_emd_signal(load[:length], modes)


def test_agrees_with_emd_signal_on_real_load(real_weeks):
    for week in real_weeks[::8]:
        assert_agrees_with_emd_signal(week, 6)


def test_without_noise_it_is_emd(load):
    components = sift(((load - load.mean()) / load.std())[None])[0] * load.std()
    assert_allclose(CEEMDAN(4, noise=0).transform([load])[0, 1:4], components[2::-1], atol=1e-8)


def test_a_burst_does_not_drag_the_slow_tone_into_the_fastest_mode():
    t = np.arange(1000)
    tone, burst = np.sin(2 * np.pi * t / 100), 0.2 * np.sin(2 * np.pi * t / 5) * (abs(t - 500) < 100)
    mixed, kept = (CEEMDAN(noise=noise).transform([tone + burst])[0, -2] for noise in (0, 0.2))
    assert np.corrcoef(mixed, tone)[0, 1] > 0.7
    assert abs(np.corrcoef(kept, tone)[0, 1]) < 0.2


def test_the_seed_picks_the_noise_for_good(load):
    one, other = (CEEMDAN(seed=seed).transform([load[:336]]) for seed in (0, 1))
    assert not np.allclose(one, other)
    assert_allclose(
        white_noises(1, 2, seed=0), [[-1.831308, -0.177354]], atol=1e-6
    )  # saved models depend on these


def test_an_odd_number_of_trials_is_refused():
    with pytest.raises(LfnetError, match=r"decomp\.trials must be even.*Try 6"):
        CEEMDAN(trials=5)
