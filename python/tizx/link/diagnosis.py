"""Why little was decoded, judged from the loudest part of a capture.

Each cause needs evidence of its own in the samples. A cause is never named for want of another.
"""

import math
import statistics
from collections import deque
from collections.abc import Sequence

import numpy as np

from .. import _kernels
from .finder import Finder, Found
from .format import layout
from .reception import Reception
from .symptoms import Cause, Spectrum, agc, clipping, envelope_lines

_EXCERPT_SYMBOLS = 40_000
_MAX_EXCERPT = 1 << 21


class Diagnosis:
    """Watches the samples and receptions go by. `rates` were tried, in samples per symbol."""

    def __init__(self, rates: Sequence[float], sample_rate: float | None) -> None:
        self._rates, self._sample_rate = rates, sample_rate
        self._seen = self._not_finite = self._unread = self._read = 0
        self._size = min(int(_EXCERPT_SYMBOLS * max(rates)), _MAX_EXCERPT)
        self._blocks: list[np.ndarray] = []
        self._count, self._energy = 0, 0.0
        self._loudest: tuple[float, list[np.ndarray]] = -1.0, []
        self._bodies: deque[tuple[float, float, bool]] = deque(maxlen=200)  # Es/N0, its need, good

    def see(self, samples: np.ndarray) -> None:
        if len(samples):
            with np.errstate(all="ignore"):
                energy = float(np.vdot(samples, samples).real)
            if not energy < math.inf:
                finite = np.isfinite(samples)
                self._not_finite += len(samples) - int(np.count_nonzero(finite))
                energy = float(np.sum(np.abs(samples[finite].astype(complex)) ** 2))
            self._seen += len(samples)
            self._blocks.append(samples)
            self._count += len(samples)
            self._energy += energy
        if self._count >= self._size:
            self._close_excerpt()

    def note(self, reception: Reception) -> None:
        self._unread += reception.outcome == "bad_headers"
        self._read += reception.outcome != "bad_headers"
        if reception.header and reception.air is not None:
            needed = layout.needed_snr_db(reception.header)
            self._bodies.append((reception.snr_db, needed, reception.data is not None))

    def causes(self, found: Found | None, misread: Cause | None = None) -> list[Cause]:
        """`misread` is what the bytes say against the format in which they were read."""
        self._close_excerpt()
        failed = [body for body in self._bodies if not body[2]]
        if misread and len(failed) >= len(self._bodies) / 2:
            return [misread]
        if self._not_finite > self._seen / 100:
            share = f"{100 * self._not_finite / self._seen:.0f} % of the samples"
            return [Cause("nan", f"{share} are NaN or infinite: look at the block that made them")]
        good = len(failed) <= len(self._bodies) / 10 and self._unread <= self._read
        if not self._loudest[1] or (found and good):
            return []  # what arrived was good, and the rest was not there
        samples = _kernels.sanitised(np.concatenate(self._loudest[1]))
        sps = found.sps if found else self._rates[0]
        spectrum = Spectrum(samples, sps, found.offset if found else 0)
        causes = [
            agc(samples, sps),
            clipping(samples),
            spectrum.dc_blocker(),
            self._symbol_rate(samples),
        ]
        if any(causes):
            return [cause for cause in causes if cause]
        if offset := spectrum.dc_offset():
            return [offset]
        if not found:
            return [Cause("weak_signal", "too little signal: no burst stands out of the noise")]
        if not failed:
            return []
        snr, needed = (statistics.median(values) for values in list(zip(*failed))[:2])
        if spectrum.snr_db() > max(snr, needed) + 6:
            text = (
                f"distortion: the signal is {spectrum.snr_db():.0f} dB above the noise, yet fails"
            )
            return [Cause("distortion", f"{text}; suspect compression, multipath or lost samples")]
        if snr < needed + 1:
            text = f"Es/N0 is {snr:.0f} dB, and this mode needs {needed:.0f} dB"
            return [Cause("weak_signal", f"too little signal: {text}")]
        return []

    def _close_excerpt(self) -> None:
        if self._energy > self._loudest[0] and self._blocks:
            self._loudest = self._energy, self._blocks
        self._blocks, self._count, self._energy = [], 0, 0.0

    def _symbol_rate(self, samples: np.ndarray) -> Cause | None:
        """The envelope has a line at the symbol rate. It counts only if bursts then decode."""
        before = None
        for sps in envelope_lines(samples):
            if min(abs(sps / rate - 1) for rate in self._rates) > 3e-4:  # beyond any crystal
                before = _merit(samples, self._rates) if before is None else before
                if _merit(samples, [sps]) > 2 * before:
                    rate = self._sample_rate
                    option = f"--symbol-rate {rate / sps:.0f}" if rate else f"--sps {sps:.5f}"
                    return Cause("symbol_rate", f"a wrong symbol rate: try {option}")
        return None


def _merit(samples: np.ndarray, rates: Sequence[float]) -> int:
    receptions = [job() for job in Finder(rates).jobs(samples)]
    return sum(bool(r.header or r.frames_header) + 9 * bool(r.data or r.frames) for r in receptions)
