"""Responses over frequency. The last axis has one value if they are flat, or one for each bin."""

import numpy as np

from ..phy.pulses import PULSE

#: In cycles per symbol. The bins are those of an FFT over `FFT_SYMBOLS` symbols.
FFT_SYMBOLS = 256
FREQUENCIES = np.arange(-205, 206) / FFT_SYMBOLS
_IN_BAND = np.abs(FREQUENCIES) <= PULSE.occupied_edge

_DELAYS = np.arange(-40, 41) / 8
_SEARCH = np.exp(2j * np.pi * np.outer(FREQUENCIES[_IN_BAND], _DELAYS))


def of_taps(taps: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """`delays` are in symbols."""
    return np.asarray(taps @ np.exp(-2j * np.pi * np.outer(delays, FREQUENCIES)))


def in_band(values: np.ndarray) -> np.ndarray:
    return values if values.shape[-1] == 1 else values[..., _IN_BAND]


def power(values: np.ndarray) -> np.ndarray:
    """The mean over the signal's band."""
    return np.asarray(np.mean(np.abs(in_band(values)) ** 2, axis=-1))


def aligned(response: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, complex]:
    """Antennas x bins with the delay that best matches `reference`, and the gain that then does.
    A receiver follows any delay and phase that all antennas share, so neither is a change."""
    if response.shape[-1] > 1:
        cross = in_band(np.sum(response * reference.conj(), axis=0))
        band = FREQUENCIES[_IN_BAND]
        delay = _DELAYS[np.abs(cross @ _SEARCH).argmax()]
        centred = band - np.average(band, weights=np.abs(cross) + 1e-300)
        for _ in range(3):
            turned = cross * np.exp(2j * np.pi * delay * band)
            turned *= np.exp(-1j * np.angle(turned.sum()))
            delay -= turned.imag @ centred / (2 * np.pi * np.abs(turned) @ centred**2 + 1e-300)
        response = response * np.exp(2j * np.pi * delay * FREQUENCIES)
    match = np.mean(in_band(np.sum(reference * response.conj(), axis=0)))
    return response, complex(match / (power(response).sum() + 1e-300))
