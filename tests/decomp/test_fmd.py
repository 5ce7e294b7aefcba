import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.fft import dct

from lfnet import LfnetError
from lfnet.decomp import FMD, fmd_filters
from lfnet.decomp.fmd_filters import learn_filters, redundant


@pytest.fixture(scope="module")
def standard(load):
    return (load - load.mean()) / load.std()


@pytest.mark.parametrize(("modes", "bank", "taps"), [(5, 7, 24), (2, 5, 15)])
def test_agrees_with_pysdkit(standard, monkeypatch, modes, bank, taps):
    import pysdkit

    # The oracle's period is two samples too long, and its ridge is absolute.
    period = fmd_filters._period
    monkeypatch.setattr(fmd_filters, "_period", lambda signal, longest: period(signal, longest) + 2)
    monkeypatch.setattr(fmd_filters, "_regularised", lambda gram: gram + 1e-12 * np.eye(len(gram)))
    expected = pysdkit.FMD(fs=96, mode_num=modes, filter_size=taps, cut_num=bank, max_iter_num=20)(standard)
    survivors = learn_filters(standard, modes, bank, taps, 20, 96, "kurtosis")
    for survivor, mode in zip(survivors, expected, strict=True):
        assert_allclose(survivor.output, mode, rtol=0, atol=1e-6 * np.abs(mode).max())


def test_the_cascade_reproduces_each_output(standard):
    for survivor in learn_filters(standard, 5, 7, 24, 20, 96, "energy"):
        assert len(survivor.cascade) == 70
        assert_allclose(np.convolve(survivor.cascade, standard)[: len(standard)], survivor.output, atol=1e-10)


def test_the_two_rules_prune_differently():
    t = np.arange(960)
    carrier = np.cos(2 * np.pi * t / 4)
    loud, pulsing = 10 * carrier * (1 + 0.1 * np.cos(2 * np.pi * t / 48)), carrier * (t % 48 < 8)
    outputs = [np.random.default_rng(0).normal(0, 0.01, 960), loud, pulsing]
    assert redundant(outputs, "energy", 96) == 2
    assert redundant(outputs, "kurtosis", 96) == 1


def test_the_partition_shares_every_frequency(load):
    fmd = FMD().fit(load, 48)
    assert fmd.gains(336).min() >= 0
    assert_allclose(fmd.gains(336).sum(axis=0), 1)
    assert_allclose(fmd.gains(12), fmd.gains(336)[:, ::28], atol=1e-9)  # a grid shorter than the filters
    channels = fmd.transform(load[None])[0]
    assert np.abs(channels[-1]).max() < 1e-12 * load.max()
    assert_allclose(channels.mean(axis=1), [load.mean(), 0, 0, 0, 0, 0], atol=1e-9)
    power = dct(channels[:-1])[:, 1:] ** 2
    assert (np.diff(power @ np.arange(1, len(load)) / power.sum(axis=1)) > 0).all()


def test_the_filter_output_is_a_causal_convolution(load):
    fmd = FMD(output="filter").fit(load, 48)
    modes = fmd.transform(load[None, :336])[0, :-1]
    assert_allclose(modes, [np.convolve(taps, load - load.mean())[:336] for taps in fmd.filters_], atol=1e-8)
    assert_array_equal(fmd.transform(load[None, :50])[0, :-1], modes[:, :50])


def test_the_seed_matters_only_through_the_noise(load):
    def filters(**options):
        return FMD(**options).fit(load, 48).filters_

    assert filters(seed=1) == filters(seed=1) != filters(seed=2)
    assert filters(seed=1, noise=0) == filters(seed=2, noise=0)


def test_errors(load):
    with pytest.raises(LfnetError, match="Call fit"):
        FMD().transform(load[None])
    with pytest.raises(LfnetError, match="at least 336 training samples"):
        FMD().fit(load[:335], 48)
    with pytest.raises(LfnetError, match="constant"):
        FMD().fit(np.ones(400))
