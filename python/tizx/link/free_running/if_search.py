"""What the spectrum of some signs says: where the IF lies, and what filter is ahead of them."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

SLICE = 24  # symbols in each spectrum, few enough to lie within the gap between two bursts

_STANDS_OUT = 2.5  # times the spectrum beside it; a burst that decodes gives over 4
_MOST_PEAKS = 3
_RIVAL = 0.4  # of the strongest band's level, below which no other decodes beside it
_HALF_BAND = 0.8  # symbol rates around a peak that count as its band
# Of a slice's power. Behind the receive filter, noise alone keeps about 0.75 in the band.
_NARROW_SHARE = 0.45
_STUCK = 0.3  # the mean of a slice in which the comparator hardly follows its input


class Peak(NamedTuple):
    frequency: float  # in symbol rates, as the signs show it
    share: float  # of all power, within half a symbol rate
    front_end: str  # "narrow" or "wide"


def find_peaks(signs: np.ndarray, sps: float) -> list[Peak]:
    """The bands that are about one symbol rate wide and stand out, the strongest first."""
    real = not np.iscomplexobj(signs)
    size = fft.next_fast_len(int(SLICE * sps), real)
    if len(signs) < 4 * size:
        return []
    rows = sliding_window_view(signs, size)[:: size // 2]
    means = rows.mean(axis=1, keepdims=True)
    windowed = (rows - means) * np.hanning(size).astype(np.float32)
    powers = np.abs((fft.rfft if real else fft.fft)(windowed)) ** 2
    frequencies = (fft.rfftfreq if real else fft.fftfreq)(size, 1 / sps)

    def away(frequency: float) -> np.ndarray:
        return np.asarray((frequencies - frequency + sps / 2) % sps - sps / 2)

    # A median over the band, so that a tone does not count.
    spectrum = powers.mean(axis=0, dtype=float)
    padded = np.pad(spectrum, SLICE // 4, "reflect" if real else "wrap")
    level = np.median(sliding_window_view(padded, SLICE // 2 + 1), axis=1)
    lively = powers[np.abs(means[:, 0]) < _STUCK]
    peaks, unseen = [], level.copy()
    for _ in range(_MOST_PEAKS):
        if unseen.max() < _RIVAL * level.max():
            break
        centre, flat = float(frequencies[unseen.argmax()]), np.minimum(spectrum, unseen.max())
        for _ in range(4):
            near = flat * (np.abs(away(centre)) < _HALF_BAND)
            centre += float(near @ away(centre) / (near.sum() + 1e-30))
        distance = np.abs(away(centre))
        inside, band = distance < 0.5, distance < _HALF_BAND
        unseen[band] = 0
        beside = np.median(spectrum[~band & (distance < 2)])
        if level[inside].mean() > _STANDS_OUT * beside + 1e-3:
            # Between bursts, a wide front end shows its noise.
            wide = (lively[:, band].sum(axis=1) < _NARROW_SHARE * lively.sum(axis=1)).any()
            share = float(flat[inside].sum() / spectrum.sum())
            peaks.append(Peak(centre, share, "wide" if wide else "narrow"))
    return peaks


def with_bits_reversed(signs: np.ndarray) -> np.ndarray:
    """What the same whole bytes give in the other bit order."""
    return (
        np.ascontiguousarray(signs.view(np.float32).reshape(-1, 8)[:, ::-1])
        .view(signs.dtype)
        .ravel()
    )
