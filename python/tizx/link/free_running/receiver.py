"""The receiver for a free-running comparator.

    signs -> IF search -> reconstruction of the baseband -> the usual receiver

A header that passes its CRC confirms what the search found, and says whether the spectrum is
inverted. The receiver then stays there, and searches again only after a long silence.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..receiver import FullReceiver
from ..reception import Job, Reception
from .front_end import checked_sign_sps
from .if_search import Peak, find_peaks, with_bits_reversed
from .reconstruction import Reconstruction

# In symbols.
_LOOK_BACK = 800  # holds a preamble, the silence before it, and what a reconstruction keeps back
_SEARCH_STEPS = 200, 3000  # the fewest and the most new ones for a search
_SILENCE = 4000  # after which the search starts again
_MOST_AT_ONCE = 1 << 21  # signs, which bounds the memory
_SAME_IF = 0.1  # symbol rates


class Lock(NamedTuple):
    frequency: float  # the IF as the signs show it, in symbol rates
    inverted: bool
    front_end: str  # "narrow" or "wide"
    bits_reversed: bool


class ComparatorReceiver:
    """Decodes bursts from the signs of a comparator at an IF. It steers nothing.

    It finds the IF, aliased or inverted too, and whether the link's receive filter or a wide one
    lies ahead of the comparator. A reception's `carrier_offset` is from the IF that it found.

    Args:
        sps: signs per symbol, from 4 to 2,048. It works best from 48 on, or 24 with I and Q.
        packed: the signs were unpacked from whole bytes, so the other bit order is tried too.

    Attributes:
        lock: the `frequency` in symbol rates, and `inverted`, `front_end` and `bits_reversed`.
            None until a header has passed.
        peak: the clearest band that the search has seen, for a diagnosis.

    >>> from gnuradio.tizx.link import ComparatorFrontEnd, Transmitter
    >>> burst = np.pad(Transmitter(coded=3.0).burst(b"hello").samples, 3000)
    >>> signs = ComparatorFrontEnd(6, 48, 5.3).signs(burst)
    >>> [reception.data for reception in ComparatorReceiver(48).feed(signs)]
    [b'hello']
    """

    def __init__(self, sps: float, *, packed: bool = False) -> None:
        self.sps, self._packed = checked_sign_sps(sps), packed
        self.peak: Peak | None = None
        self._chain: _Chain | None = None
        self._held: np.ndarray = np.zeros(0, np.float32)  # the latest signs
        self._position = 0  # after them, in the stream
        self._searched = self._heard = 0  # positions too

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), self.sps, packed=self._packed), ()

    @property
    def lock(self) -> Lock | None:
        return self._chain.lock if self._chain else None

    def feed(self, signs: ArrayLike) -> list[Reception]:
        """The bursts that have ended, by about 250 symbols before the end of `signs`. Those are
        real for one comparator, and complex for I and Q. A value above 0 counts as positive."""
        return [job() for job in self.jobs(signs)]

    def jobs(self, signs: ArrayLike) -> list[Job]:
        """Like `feed`, but gives a function for each burst, which decodes it on any thread."""
        values, jobs = np.ravel(signs), []
        if (
            len(values)
            and self._position
            and np.iscomplexobj(values) != np.iscomplexobj(self._held)
        ):
            raise ValueError("a stream's signs must be all real or all complex")
        step = min(self._signs_in(_SEARCH_STEPS[1]), _MOST_AT_ONCE)
        for start in range(0, len(values), step):
            jobs += self._push(_as_signs(values[start : start + step]))
        return jobs

    def flush(self) -> list[Reception]:
        """At the end of the stream, or at a gap in it: the bursts that were held back."""
        jobs = self._search(ending=True) if self._idle() else []
        return [job() for job in jobs + (self._chain.flush() if self._chain else [])]

    def unfinished(self) -> list[Reception]:
        """The burst that would be cut off if the stream ended here, if there is one."""
        return self._chain.unfinished() if self._chain else []

    def _push(self, signs: np.ndarray) -> list[Job]:
        if self._packed and len(signs.view(np.float32)) % 8:
            raise ValueError("packed signs must come in whole bytes")
        unsearched = self._position - self._searched
        kept = self._held[-(self._signs_in(_LOOK_BACK) + unsearched) :]
        self._held, self._position = np.concatenate([kept, signs]), self._position + len(signs)
        jobs = self._chain.push(signs) if self._chain else []
        if self._chain and self._chain.took_a_header():
            self._heard = self._position
        if not self._idle():
            self._searched = self._position
        elif self._position - self._searched >= self._signs_in(_SEARCH_STEPS[0]):
            jobs += self._search()
        return jobs

    def _idle(self) -> bool:
        return not self._chain or self._position - self._heard > self._signs_in(_SILENCE)

    def _search(self, ending: bool = False) -> list[Job]:
        """Locks if a header lies in the latest signs, and then decodes those from their start."""
        self._searched, held = self._position, self._held
        orders = [held, with_bits_reversed(held)] if self._packed else [held]
        found = [find_peaks(signs, self.sps) for signs in orders]
        order = int(np.argmax([peaks[0].share if peaks else 0 for peaks in found]))
        for peak in found[order]:
            if not self.peak or peak.share > self.peak.share:
                self.peak = peak
            if self.lock and abs(peak.frequency - self.lock.frequency) < _SAME_IF:
                continue
            if lock := _confirmed(orders[order], self.sps, peak, bool(order), ending):
                start = (self._position - len(held)) / self.sps
                self._chain = _Chain(self.sps, lock, held.dtype.kind == "f", start)
                self._heard = self._position
                return self._chain.push(held)
        return []

    def _signs_in(self, symbols: int) -> int:
        return 8 * round(symbols * self.sps / 8)


class _Chain:
    """From signs to receptions at one IF. Its first sign lies at time `start`, in symbols."""

    def __init__(self, sps: float, lock: Lock, real: bool, start: float) -> None:
        self.lock, self._start = lock, start
        self._reconstruction = Reconstruction(sps, lock.frequency, lock.front_end, real)
        self._centre = self._reconstruction.centre * (-1 if lock.inverted else 1)
        self._receiver = FullReceiver(self._reconstruction.sps, self._centre)

    def push(self, signs: np.ndarray) -> list[Job]:
        signs = with_bits_reversed(signs) if self.lock.bits_reversed else signs
        return self._received(self._reconstruction.push(signs))

    def flush(self) -> list[Job]:
        return self._received(self._reconstruction.flush())

    def unfinished(self) -> list[Reception]:
        return list(map(self._placed, self._receiver.unfinished()))

    def took_a_header(self) -> bool:
        """Since the last call, or still works on that burst."""
        found, self._receiver.found = self._receiver.found, None
        return bool(found or self._receiver.unfinished())

    def _received(self, baseband: np.ndarray) -> list[Job]:
        if not len(baseband):
            return []
        jobs = self._receiver.push(baseband.conj() if self.lock.inverted else baseband)
        return [partial(self._decoded, job) for job in jobs]

    def _decoded(self, job: Job) -> Reception:
        return self._placed(job())

    def _placed(self, reception: Reception) -> Reception:
        reception.start += self._start
        reception.carrier_offset -= self._centre
        return reception


def _confirmed(
    signs: np.ndarray, sps: float, peak: Peak, bits_reversed: bool, ending: bool
) -> Lock | None:
    reconstruction = Reconstruction(sps, peak.frequency, peak.front_end, signs.dtype.kind == "f")
    baseband = reconstruction.push(signs)
    if ending:
        baseband = np.concatenate([baseband, reconstruction.flush()])
    for side, samples in (1, baseband), (-1, baseband.conj()):
        receiver = FullReceiver(reconstruction.sps, side * reconstruction.centre)
        receiver.push(samples)
        if tuning := receiver.found:
            side *= -1 if tuning.inverted else 1
            frequency = peak.frequency - reconstruction.centre + side * tuning.frequency
            return Lock(frequency, side < 0, peak.front_end, bits_reversed)
    return None


def _as_signs(values: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(values):
        return _as_signs(np.ascontiguousarray(values, np.complex64).view(np.float32)).view("c8")
    return np.asarray((values > 0) * np.float32(2) - np.float32(1), np.float32)
