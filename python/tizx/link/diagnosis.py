"""Why little was decoded, judged from the loudest part of a capture.

Each cause needs evidence of its own in the samples. A cause is never named for want of another.
"""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .finder import Finder, Found
from .format import layout
from .receiver import MAX_SPS
from .reception import Reception

_EXCERPT_SYMBOLS = 40_000
_MAX_EXCERPT = 1 << 21


class Cause(NamedTuple):
    name: str  # clipping, signedness, format, dc_blocker, symbol_rate, distortion or weak_signal
    text: str


class Diagnosis:
    """Watches the samples and receptions go by. `rates` were tried, in samples a symbol."""

    def __init__(self, rates: Sequence[float], sample_rate: float | None, form: str | None) -> None:
        self._rates, self._sample_rate, self._form = rates, sample_rate, form or ""
        self._size = min(int(_EXCERPT_SYMBOLS * max(rates)), _MAX_EXCERPT)
        self._blocks: list[np.ndarray] = []
        self._count, self._energy = 0, 0.0
        self._loudest: tuple[float, list[np.ndarray]] = -1.0, []
        self._bodies: deque[tuple[float, float, bool]] = deque(maxlen=200)  # Es/N0, its need, good

    def see(self, samples: np.ndarray) -> None:
        if len(samples):
            with np.errstate(all="ignore"):
                energy = float(np.vdot(samples, samples).real)
            self._blocks.append(samples)
            self._count += len(samples)
            self._energy += energy if energy < math.inf else 1e60
        if self._count >= self._size:
            self._close_excerpt()

    def note(self, reception: Reception) -> None:
        if reception.header and reception.air is not None:
            needed = layout.needed_snr_db(reception.header)
            self._bodies.append((reception.snr_db, needed, reception.data is not None))

    def causes(self, found: Found | None) -> list[Cause]:
        self._close_excerpt()
        failed = [body for body in self._bodies if not body[2]]
        if not self._loudest[1] or (found and len(failed) <= len(self._bodies) / 10):
            return []  # what arrived was good, and the rest was not there
        raw = np.concatenate(self._loudest[1])
        samples = _kernels.sanitised(raw)
        if misread := self._misread(raw, samples):
            return [misread]
        sps = found.sps if found else self._rates[0]
        spectrum = _Spectrum(samples, sps, found.offset if found else 0)
        causes = [clipping(samples), spectrum.dc_blocker(), self._symbol_rate(samples)]
        if any(causes):
            return [cause for cause in causes if cause]
        if not found:
            return [Cause("weak_signal", "too little signal: no burst stands out of the noise")]
        snr, needed = (statistics.median(values) for values in list(zip(*failed))[:2])
        if spectrum.snr_db() > max(snr, needed) + 6:
            text = (
                f"distortion: the signal is {spectrum.snr_db():.0f} dB above the noise, yet fails"
            )
            return [Cause("distortion", f"{text}; suspect compression, an echo or lost samples")]
        if snr < needed + 1:
            text = f"Es/N0 is {snr:.0f} dB, and this mode needs {needed:.0f} dB"
            return [Cause("weak_signal", f"too little signal: {text}")]
        return []

    def _close_excerpt(self) -> None:
        if self._energy > self._loudest[0] and self._blocks:
            self._loudest = self._energy, self._blocks
        self._blocks, self._count, self._energy = [], 0, 0.0

    def _misread(self, raw: np.ndarray, samples: np.ndarray) -> Cause | None:
        rails = raw.view(np.float32)
        if self._form.startswith("cf"):
            with np.errstate(all="ignore"):
                sizes = np.abs(rails[rails != 0])
                absurd = np.count_nonzero(~((sizes > 1e-30) & (sizes < 1e15)))
            if absurd > len(rails) / 10:
                return Cause("format", "these are not floats: try --format ci16, ci8 or cu8")
        elif self._form and np.mean(np.abs(rails) > 0.995 * np.abs(rails).max()) < 0.8:
            # With the top bit flipped, a signal that jumps between the extremes becomes smooth.
            flipped = (rails - np.where(rails < 0, -1, 1).astype(np.float32)).view(np.complex64)
            if np.var(np.diff(flipped)) < 0.3 * np.var(np.diff(samples)):
                unsigned = self._form[1] == "u"
                text = "signed samples read as unsigned" if unsigned else "unsigned read as signed"
                other = f"c{'i' if unsigned else 'u'}{self._form[2:]}"
                return Cause("signedness", f"{text}: try --format {other}")
        return None

    def _symbol_rate(self, samples: np.ndarray) -> Cause | None:
        """The envelope has a line at the symbol rate. It counts only if bursts then decode."""
        before = None
        for sps in _envelope_lines(samples):
            if min(abs(sps / rate - 1) for rate in self._rates) > 3e-4:  # beyond any crystal
                before = _merit(samples, self._rates) if before is None else before
                if _merit(samples, [sps]) > 2 * before:
                    rate = self._sample_rate
                    option = f"--symbol-rate {rate / sps:.0f}" if rate else f"--sps {sps:.5f}"
                    return Cause("symbol_rate", f"a wrong symbol rate: try {option}")
        return None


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


def _envelope_lines(samples: np.ndarray) -> list[float]:
    """Up to three guesses at the samples a symbol."""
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


def _merit(samples: np.ndarray, rates: Sequence[float]) -> int:
    receptions = [job() for job in Finder(rates).jobs(samples)]
    return sum(bool(r.header or r.frames_header) + 9 * bool(r.data or r.frames) for r in receptions)


class _Spectrum:
    """Around a signal that lies at `offset` cycles a sample."""

    def __init__(self, samples: np.ndarray, sps: float, offset: float) -> None:
        size = int(max(min(1024 * sps, len(samples) / 12), 1))
        rows = samples[: len(samples) // size * size].reshape(-1, size) - samples.mean()
        spectra = np.abs(np.fft.fft(rows * np.hanning(size))) ** 2
        self._frequencies = np.fft.fftfreq(size, 1 / sps)  # in symbol rates
        self._centre, self._sps = offset * sps, sps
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

    def dc_blocker(self) -> Cause | None:
        away = np.abs(self._frequencies)
        around = self._power[(away > 0.15) & (away < 0.3)]
        if abs(self._centre) > 0.55 or len(around) < 40 or self.snr_db() < 6:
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
