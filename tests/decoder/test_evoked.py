import numpy as np
from scipy.signal import butter, sosfilt

from gaitloop.decoder.evoked import BandPass


def noise():
    return np.random.default_rng(0).normal(0, 10, (4000, 2)).astype(np.float32)


def test_the_filter_is_a_butterworth_that_ignores_the_offset():
    samples = noise() + 5000
    expected = sosfilt(butter(4, (1, 15), "bandpass", fs=100, output="sos"), samples - samples[0], axis=0)
    assert np.allclose(BandPass(4, (1, 15), 100, 2).feed(samples), expected, atol=1e-6)


def test_the_filter_recovers_from_samples_that_are_not_numbers():
    broken = noise()
    broken[100:200, 0], broken[300:302, 1] = np.nan, np.inf
    got, expected = (BandPass(2, (1, 15), 100, 2).feed(samples) for samples in (broken, noise()))
    assert np.isfinite(got).all()
    assert np.allclose(got[1000:], expected[1000:], atol=1e-3)
