"""What each fault leaves in a capture's samples."""

import math
from typing import NamedTuple

import numpy as np

from ..phy.pulses import PULSE
from .format import layout
from .receiver import MAX_SPS


class Cause(NamedTuple):
    name: str  # docs/captures.md lists them
    text: str


def clipping(samples: np.ndarray) -> Cause | None:
    """Values pile up at the extremes, whatever the format's full scale is."""
    rails = samples.view(np.float32)
    low, high = rails.min(), rails.max()
    near = (high - low) / 16
    at_ends = np.count_nonzero((rails == low) | (rails == high))
    beside = np.count_nonzero((rails < low + near) | (rails > high - near)) - at_ends
    if at_ends < max(len(rails) / 2000, 20, 0.7 * beside) or beside <= 0:
        return None  # with nothing beside them, the extremes are only the steps of a coarse ADC
    share = f"{100 * at_ends / len(rails):.2g} %"
    return Cause("clipping", f"clipping: {share} of the values are at the limit; lower the gain")


def agc(samples: np.ndarray, sps: float) -> Cause | None:
    """Every burst keeps one power up to its body. Here it falls, and is still a signal after."""
    size, count = round(8 * sps), layout.BODY_START // 8
    rows = samples[: len(samples) // size * size].reshape(-1, size).astype(complex)
    if len(rows) < count + 12:
        return None
    rows -= rows.mean()
    power = np.mean(np.abs(rows) ** 2, axis=1)
    onsets = np.flatnonzero(power[6:-count] > 10 * power[4 : -count - 2]) + 6
    onsets = onsets[np.diff(onsets, prepend=-count) > 4]
    falls = []
    for onset in onsets[:200]:
        later = slice(onset + count - 8, onset + count)
        before, after = (
            _correlation(rows[part].ravel()) for part in (slice(onset - 6, onset - 2), later)
        )
        if abs(after - before) > 0.25 and abs(after) > abs(before):
            falls.append(np.median(power[onset : onset + 3]) / (np.median(power[later]) + 1e-300))
    if not falls or (fall := 10 * math.log10(np.median(falls))) < 5:
        return None
    text = f"an AGC: the level falls by {fall:.0f} dB as each burst begins; set a fixed gain"
    return Cause("agc", text)


def _correlation(samples: np.ndarray) -> complex:
    """Between neighbours. It is near 1 in size for a signal that is oversampled."""
    return complex(np.vdot(samples[:-1], samples[1:]) / (np.vdot(samples, samples).real + 1e-30))


def envelope_lines(samples: np.ndarray) -> list[float]:
    """Up to three guesses at the samples per symbol."""
    from scipy import fft, ndimage

    if len(samples) < 1024:
        return []
    scaled = samples / (np.abs(samples).max() or 1)
    size = 2 * fft.next_fast_len(len(samples))
    lines = np.abs(fft.rfft(np.abs(scaled - scaled.mean()) ** 2, size)) ** 2
    height = lines / (ndimage.uniform_filter1d(lines.astype(float), 2001).clip(0) + 1e-30)
    height[: size // MAX_SPS] = 0
    guesses = []
    for _ in range(3):
        if height[top := int(height.argmax())] > 20:
            guesses.append(size / top)
            height[max(top - 200, 0) : top + 200] = 0
    return guesses


class Spectrum:
    """Around a signal that lies at `offset` cycles per sample."""

    def __init__(self, samples: np.ndarray, sps: float, offset: float) -> None:
        size = int(max(min(1024 * sps, len(samples) / 12), 1))
        rows = samples[: len(samples) // size * size].reshape(-1, size) - samples.mean()
        spectra = np.abs(np.fft.fft(rows * np.hanning(size))) ** 2
        self._frequencies = np.fft.fftfreq(size, 1 / sps)  # in symbol rates
        self._centre, self._sps = offset * sps, sps
        self._dc = abs(samples.mean()) ** 2 / (samples.var() + 1e-30)
        # The half of the time that has the most signal.
        strength = spectra[:, np.abs(self._from_centre()) <= 0.5].sum(axis=1)
        self._power = spectra[strength >= np.median(strength)].mean(axis=0)

    def snr_db(self) -> float:
        distance = self._from_centre()
        sides = [
            self._power[(side * distance > 0.7) & (side * distance < 0.95)] for side in (1, -1)
        ]
        if not all(map(len, sides)):
            return 0.0
        signal = self._power[np.abs(distance) < 0.5].mean()
        return 10 * math.log10((signal + 1e-300) / (max(map(np.median, sides)) + 1e-300))

    def dc_offset(self) -> Cause | None:
        if self._dc < 100 or abs(self._centre) > PULSE.occupied_edge or self.snr_db() < 10:
            return None
        text = f"DC, {10 * math.log10(self._dc):.0f} dB above the signal and inside its band"
        return Cause("dc_offset", f"{text}: give an --lo-offset, or more gain")

    def dc_blocker(self) -> Cause | None:
        away = np.abs(self._frequencies)
        around = self._power[(away > 0.15) & (away < 0.3)]
        if abs(self._centre) > PULSE.occupied_edge or len(around) < 40 or self.snr_db() < 6:
            return None
        level = np.median(around)
        if level < np.mean(self._power[away < 0.5]) / 10:  # a tone, and no plateau
            return None
        if self._power[[2, 3, -2, -3]].mean() > level / 5:
            return None
        text = "a DC blocker has cut a notch in the signal: turn it off, or tune with an offset"
        return Cause("dc_blocker", text)

    def _from_centre(self) -> np.ndarray:
        return (self._frequencies - self._centre + self._sps / 2) % self._sps - self._sps / 2
