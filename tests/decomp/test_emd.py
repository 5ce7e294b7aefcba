import numpy as np
import pytest
from numpy.testing import assert_allclose

from lfnet import LfnetError
from lfnet.decomp import EMD
from lfnet.decomp.sample_entropy import sample_entropy
from lfnet.decomp.sifting import sift


def standardised(windows):
    return (windows - windows.mean(axis=1, keepdims=True)) / windows.std(axis=1, keepdims=True)


def assert_agrees_with_emd_signal(windows):
    import PyEMD

    components, owners = sift(standardised(windows))
    for number, window in enumerate(standardised(windows)):
        assert_allclose(components[owners == number], PyEMD.EMD()(window), rtol=0, atol=1e-9)


@pytest.mark.parametrize("length", [16, 37, 336])
def test_sifts_noise_as_emd_signal_does(length):
    noise = np.random.default_rng(length).standard_normal((15, length))
    assert_agrees_with_emd_signal(np.vstack([noise, noise.cumsum(axis=1)]))


def test_sifts_plateaus_as_emd_signal_does(load):
    stepped = np.round(load[:336] / 200)
    stepped[:3] = [20, 22, 24]  # the oracle mistreats a plateau at the very start
    assert_agrees_with_emd_signal(stepped[None])


def test_sifts_real_load_as_emd_signal_does(real_weeks):
    assert_agrees_with_emd_signal(real_weeks)


def test_tones_are_recovered():
    t = np.arange(1000)
    tones = np.array([0.5 * np.sin(2 * np.pi * t / 20), np.sin(2 * np.pi * t / 160)])
    components, _ = sift(tones.sum(axis=0)[None])
    assert_allclose(components[:2, 400:600], tones[:, 400:600], atol=0.03)  # away from the ends' distortion


def test_a_ramp_is_all_trend():
    ramp = np.arange(50.0)[None]
    assert_allclose(sift(ramp)[0], ramp)


def entropy_by_definition(signal):
    templates = np.lib.stride_tricks.sliding_window_view(signal, 3)
    close = np.abs(templates[:, None] - templates) <= 0.2 * signal.std()
    return -np.log(np.triu(close.all(axis=2), 1).sum() / np.triu(close[..., :2].all(axis=2), 1).sum())


def test_sample_entropy_by_its_definition(load):
    signals = np.array([load[:400], np.round(load[:400] / 300), np.sin(np.arange(400) / 90)])
    assert_allclose(sample_entropy(signals), list(map(entropy_by_definition, signals)), rtol=0, atol=1e-12)


@pytest.mark.slow
def test_sample_entropy_agrees_with_antropy(load):
    import antropy

    components, _ = sift(standardised(load[None]))
    assert_allclose(
        sample_entropy(components), list(map(antropy.sample_entropy, components)), rtol=0, atol=1e-12
    )


def test_known_sample_entropies():
    assert sample_entropy(np.random.default_rng(0).standard_normal((1, 5000)))[0] == pytest.approx(
        2.2, abs=0.05
    )
    assert sample_entropy(np.array([[0.1] * 7, [0, 0, 5, 0, 0, 9, 3]])).tolist() == [0, np.inf]


def test_the_papers_entropies_form_its_groups():
    entropies = [0.8828, 0.3469, 0.5277, 0.4704, 0.1668, 0.0741, 0.0351, 0.0139, 0.0026, 0.0011, 0.0002]
    assert np.bincount(EMD().groups(entropies)).tolist() == [1, 2, 3, 5]
    assert EMD().groups([0, 0.001, 0.1, np.inf]).tolist() == [0, 1, 3, 3]


def test_modes_are_the_grouped_components(load):
    components = sift(standardised(load[None]))[0] * load.std()
    irregular = sample_entropy(components) >= 0.3
    slow, fast, empty, residual = EMD(edges=[0.3, 50]).transform(load[None])[0]
    assert 0 < irregular.sum() < len(components)
    assert_allclose(slow, load.mean() + components[~irregular].sum(axis=0))
    assert_allclose(fast, components[irregular].sum(axis=0), atol=1e-9)
    assert not empty.any()
    assert np.abs(residual).max() < 1e-12 * load.max()


@pytest.mark.parametrize("edges", [[], [0.1, 0.1], [0.2, 0.1], [-1], 0.1, [None]])
def test_bad_edges(edges):
    with pytest.raises(LfnetError, match=r"decomp\.edges"):
        EMD(edges)
