"""A comparator's signs, made with SciPy alone, as an oracle for our own front end."""

import numpy as np
from gnuradio.tizx import phy
from gnuradio.tizx.link import Transmitter
from scipy import signal


def baseband(packets, coded=3.0):
    """At 6 samples per symbol, and with bursts of unit power."""
    sender = Transmitter(coded=coded)
    bursts = [np.pad(sender.burst(data, n).samples, (0, 192)) for n, data in enumerate(packets)]
    return np.pad(np.concatenate(bursts), 1800) / sender.level


def pin(samples, es_n0_db, sps=48, frequency=5.3, bandwidth=None, ppm=50, seed=0):
    """The IF signal ahead of the comparator. Its real part is what a single one sees."""
    rng = np.random.default_rng(seed)
    samples = signal.resample(samples, round(len(samples) * sps / 6 * (1 + 1e-6 * ppm)))
    sigma = np.sqrt(sps / 2) * 10 ** (-es_n0_db / 20)
    samples += sigma * rng.standard_normal(2 * len(samples)).view(complex)
    if bandwidth:
        samples = signal.lfilter(*signal.butter(6, bandwidth / sps), samples)
    else:
        taps = phy.root_raised_cosine(np.arange(-16 * round(sps), 16 * round(sps) + 1) / sps)
        samples = signal.fftconvolve(samples, taps / taps.sum(), "same")
    samples = samples * np.exp(2j * np.pi * frequency / sps * np.arange(len(samples)))
    return samples[: len(samples) // 8 * 8]
