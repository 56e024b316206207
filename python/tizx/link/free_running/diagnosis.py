"""Why a comparator's signs gave little, and what to change in the hardware."""

import statistics
from collections import deque

import numpy as np

from ..format import layout
from ..format.modes import CODED_MODES
from ..reception import Reception
from ..symptoms import Cause
from .receiver import ComparatorReceiver

# Where packets began to fail in bench/comparator.py. Frequencies are in symbol rates.
_ZERO_IF, _LEAST_IF = 0.3, 1.4
_LEAST_SIGNS = 20  # per symbol, from all comparators
_HARMONIC_GAP = 2
_LOPSIDED = 0.9  # the share of signs that are alike


class SignDiagnosis:
    """Watches the signs and the receptions of `receiver` go by."""

    def __init__(self, receiver: ComparatorReceiver, sample_rate: float | None) -> None:
        self._receiver = receiver
        self._symbol_rate = sample_rate and sample_rate / receiver.sps
        self._seen = self._positive = 0
        self._comparators = 1
        self._bodies: deque[tuple[float, float, bool]] = deque(maxlen=200)  # Es/N0, its need, good

    def see(self, signs: np.ndarray) -> None:
        self._comparators = 1 + np.iscomplexobj(signs)
        rails = signs.view(np.float32)
        self._seen += len(rails)
        self._positive += int(np.count_nonzero(rails > 0))

    def note(self, reception: Reception) -> None:
        if reception.header and reception.air is not None:
            needed = layout.needed_snr_db(reception.header)
            self._bodies.append((reception.snr_db, needed, reception.data is not None))

    def causes(self) -> list[Cause]:
        failed = [body for body in self._bodies if not body[2]]
        if not self._seen or (self._bodies and len(failed) <= len(self._bodies) / 10):
            return []  # what arrived was good, and the rest was not there
        if not (band := self._receiver.lock or self._receiver.peak):
            text = (
                "no band of the signal's width stands out of these signs: check the pin, the gain"
            )
            return [self._stuck() or Cause("weak_signal", f"{text} and --rate")]
        if cause := self._of_the_plan(band.frequency) or self._stuck():
            return [cause]
        if failed:
            snr, needed = (statistics.median(values) for values in list(zip(*failed))[:2])
            text = (
                f"Es/N0 is {snr:.0f} dB behind the comparator, and this mode needs {needed:.0f} dB"
            )
            if snr > needed + 1:
                cure = "check that --rate is right to 100 ppm, and the IF and the hysteresis"
                return [Cause("distortion", f"{text}, yet it fails: {cure}")]
            cure = "raise the gain, lessen the hysteresis, or check that --rate is right to 100 ppm"
            sturdier = "send --coded 2.5, " * (needed > CODED_MODES[2.5].needed_db)
            return [Cause("weak_signal", f"{text}: {sturdier}{cure}")]
        if self._receiver.lock:
            return []
        text = f"there is a band at {self._hertz(band.frequency)}, but no burst in it"
        cure = (
            "check --rate, --symbol-rate and --format, and that the signal is on and in the filter"
        )
        return [Cause("no_burst", f"{text}: {cure}")]

    def _stuck(self) -> Cause | None:
        share = max(self._positive, self._seen - self._positive) / self._seen
        if share < _LOPSIDED:
            return None
        text = f"{100 * share:.0f} % of the signs are alike, so the comparator hardly switches"
        return Cause("stuck", f"{text}: check the pin, trim its offset, or raise the gain")

    def _of_the_plan(self, frequency: float) -> Cause | None:
        """A fault in the choice of IF and sampling rate."""
        sps, real = self._receiver.sps, self._comparators == 1
        usual = f"about {self._hertz(5)}"
        # Where no header has passed, a wrong --rate may give the same picture.
        doubt = "" if self._receiver.lock else "check --rate, or "
        few = sps * self._comparators < _LEAST_SIGNS
        if abs(frequency) < (_ZERO_IF if few else _LEAST_IF):
            text = "these are 1-bit signs at or near zero IF, where they hide the carrier's phase"
            cure = f"put the signal at an IF of {usual}, after aliasing, or record 8 bits or more"
            return Cause("signs", f"{text}: {cure}")
        if few:
            text = f"{sps:.3g} signs per symbol are too few"
            return Cause("sampling_rate", f"{text}: {doubt}take {48 // self._comparators} or more")
        # A limiter makes odd harmonics, and its own mirror image counts as the first. With I and Q
        # they lie on alternate sides.
        for harmonic in (-1, -3, 3, -5, 5) if real else (-3, 5):
            if abs(((harmonic - 1) * frequency + sps / 2) % sps - sps / 2) < _HARMONIC_GAP:
                what = "mirror image" if harmonic == -1 else f"harmonic {abs(harmonic)}"
                text = f"at an IF of {self._hertz(frequency)}, the signal's {what} aliases onto it"
                return Cause("harmonic", f"{text}: {doubt}move the IF or the sampling rate")
        return None

    def _hertz(self, symbol_rates: float) -> str:
        if self._symbol_rate:
            return f"{symbol_rates * self._symbol_rate / 1e3:,.0f} kHz"
        return f"{symbol_rates:.3g} symbol rates"
