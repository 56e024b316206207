"""Zero forcing in each frequency bin, as an FIR from each user to each antenna."""

import numpy as np
import scipy.fft

from ..phy.multipath import by_frequency
from ..phy.precoding.spatial import rzf_matrix
from ..phy.pulses import PULSE
from . import spectra

_RIDGE = 1e-4  # of a user's power, which bounds the gain in a null
_MAX_HALF_LENGTH = 110  # symbols
_TAIL = 1e-5  # of the energy, that may be cut off

# A transition band beyond the signal's edge keeps the FIR short.
_BEYOND = np.clip((np.abs(spectra.FREQUENCIES) - PULSE.band_edge) / 0.19, 0, 1)
_EDGE = np.cos(np.pi / 2 * _BEYOND) ** 2
_BINS = np.rint(spectra.FREQUENCIES * spectra.FFT_SYMBOLS).astype(int)


def inverse(rows: np.ndarray) -> np.ndarray:
    """From users x antennas x bins of unit power, the beams in that layout."""
    return rzf_matrix(by_frequency(rows), _RIDGE * (rows.shape[2] > 1)).T


def firs(beams: np.ndarray, sps: int) -> np.ndarray:
    """Users x antennas x taps, with the middle tap at no delay."""
    spectrum = np.zeros((*beams.shape[:2], spectra.FFT_SYMBOLS * sps), complex)
    spectrum[..., _BINS] = beams * _EDGE
    taps = scipy.fft.ifft(spectrum)
    energies = np.sum(np.abs(taps) ** 2, axis=1)
    lags = np.arange(_MAX_HALF_LENGTH * sps, 0, -1)
    beyond = np.cumsum(energies[:, lags] + energies[:, -lags], axis=1)
    half_length = np.count_nonzero((beyond > _TAIL * energies.sum(axis=1)[:, None]).any(axis=0))
    return np.asarray(taps[..., np.arange(-half_length, half_length + 1)], np.complex64)


def response(taps: np.ndarray, sps: int) -> np.ndarray:
    """What `firs` really do in each bin."""
    shift = np.exp(2j * np.pi * spectra.FREQUENCIES * (taps.shape[-1] // 2) / sps)
    return np.asarray(scipy.fft.fft(taps, spectra.FFT_SYMBOLS * sps)[..., _BINS] * shift)


def filtered(taps: np.ndarray, streams: np.ndarray) -> np.ndarray:
    """What each antenna sends for a row of samples for each user, tails included."""
    if taps.shape[2] == 1:
        return np.asarray(taps[..., 0].T @ streams)
    length = streams.shape[1] + taps.shape[2] - 1
    size = scipy.fft.next_fast_len(length)
    spectrum = np.sum(scipy.fft.fft(taps, size) * scipy.fft.fft(streams, size)[:, None], axis=0)
    return np.ascontiguousarray(scipy.fft.ifft(spectrum)[:, :length])
