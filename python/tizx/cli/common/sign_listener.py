"""What a `Listener` does with a comparator's signs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...io.captures.capture import Capture
from ...io.signs import SignFormat, two_level
from ...link import ComparatorReceiver, Reception
from ...link.finder import Found
from ...link.free_running.diagnosis import SignDiagnosis
from ...link.free_running.front_end import SIGN_SPS
from ...link.reception import Job

_FEWEST_TO_JUDGE = 256  # samples


def marked(capture: Capture, sps: float) -> Iterator[tuple[tuple[float | None, bool], np.ndarray]]:
    """Each block after its centre frequency, and whether it holds signs.

    Complex samples count as signs while they take just two values. So does the noise of a coarse
    ADC, and therefore a third value ends that for good.
    """
    signs = capture.holds_signs
    judging = not signs and capture.kind != "radio" and sps >= SIGN_SPS[0]
    for centre, block in capture.tuned_blocks():
        if judging and len(block):
            if (as_signs := two_level(block)) is not None:
                signs = signs or len(block) >= _FEWEST_TO_JUDGE
                block = as_signs if signs else block
            elif (block.real != block[0].real).any() or (block.imag != block[0].real).any():
                signs = judging = False
        yield (centre, signs), block


class SignListener:
    """A `ComparatorReceiver` in the form of a `Finder`, with its own diagnosis."""

    def __init__(self, capture: Capture, sps: float) -> None:
        packed = isinstance(capture.format, SignFormat) and capture.format.packed
        self._receiver, self._capture = ComparatorReceiver(sps, packed=packed), capture
        self.diagnosis = SignDiagnosis(self._receiver, capture.sample_rate)

    @property
    def found(self) -> Found | None:
        lock, sps = self._receiver.lock, self._receiver.sps
        return lock and Found(sps, lock.frequency / sps, lock.inverted)

    def jobs(self, signs: np.ndarray) -> list[Job]:
        jobs = self._receiver.jobs(signs)
        if self._receiver.lock:
            self._capture.keep_channels()
        return jobs

    def unfinished(self) -> list[Reception]:
        return self._receiver.flush() + self._receiver.unfinished()

    def findings(self) -> tuple[dict[str, Any], list[str]]:
        """More fields for the JSON's `found`, and lines."""
        lock, channels = self._receiver.lock, self._capture.channels
        lines = [f"read channel {' and '.join(map(ascii, channels))}"] if channels else []
        if not lock:
            return {}, [f"{line}; --channel chooses another" for line in lines]
        ahead = "the link's receive filter" if lock.front_end == "narrow" else "a wide filter"
        lines.append(f"these are a comparator's signs, behind {ahead}")
        if lock.bits_reversed:
            lines.append("their bytes have the least significant bit first")
        fields = dict(front_end=lock.front_end, bits_reversed=lock.bits_reversed)
        return {**fields, "channels": channels and list(channels)}, lines
