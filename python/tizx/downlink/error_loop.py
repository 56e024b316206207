"""Corrects one user's power from the errors in its reports, whatever their cause."""

import math
from collections.abc import Sequence

from ..link.format import tally
from ..link.transmitter import Burst
from ..phy import Codebook

MAX_BOOST_DB = 6.0

_AIM = 0.4  # of the target
_REMEMBERED = 1024  # packets
_WORDS_AN_EVENT = 1.2  # a crossing that moves may spoil the next word too
_ENOUGH = 300  # expected errors, after which the count starts afresh
_MAX_STEP_DB = 1.5


class ErrorLoop:
    """It only ever adds power to what the soundings ask for, and takes that back."""

    def __init__(self) -> None:
        self.boost_db = 0.0
        self._sent: dict[int, bytes] = {}
        self._seen = self._due = 0.0

    def note(self, burst: Burst) -> None:
        """Call it for each packet that is sent."""
        self._header = burst.header
        self._sent[burst.header.sequence] = tally.checksums(burst.air)
        if len(self._sent) > _REMEMBERED:
            del self._sent[next(iter(self._sent))]

    def count(self, entries: Sequence[tally.Entry], target: float, gamma: float) -> None:
        """`target` is the SER, for which the margin was `gamma`, or a coded user's PER."""
        known = [(sums, self._sent.pop(n)) for n, sums in entries if n in self._sent]
        if not known:
            return
        if self._header.coded:
            span = (entries[-1][0] - entries[0][0]) % 2**16 + 1  # the gaps were never found
            tried = span if span < 2 * _REMEMBERED else len(entries)
            self._seen += sum(bool(theirs) for theirs, _ in known) + max(tried - len(entries), 0)
            self._due += _AIM * target * tried
            self._steer(0.2)
            return
        segments = sum(len(ours) for _, ours in known)
        wrong = sum(a != b for theirs, ours in known for a, b in zip(theirs, ours))
        # Errors that share a segment show as one.
        self._seen -= segments * math.log(1 - min(wrong / segments, 0.98))
        words = 8 * tally.SEGMENT / Codebook(self._header.m_rx).bits_per_word
        self._due += segments * _AIM * target * words / _WORDS_AN_EVENT
        self._steer(10 / gamma**2)

    def _steer(self, slope_db: float) -> None:
        """`slope_db` is the power that lowers the errors by a factor of e."""
        seen, due, chance = self._seen, self._due, 2.5 * math.sqrt(self._due)
        if seen > 1.3 * due + chance + 1 or (self.boost_db and seen < 0.7 * due - chance):
            step = min(
                max(slope_db * math.log((seen + 1) / (due + 1)), -_MAX_STEP_DB), _MAX_STEP_DB
            )
            self.boost_db = min(max(self.boost_db + step, 0), MAX_BOOST_DB)
        elif due < _ENOUGH:
            return
        self._seen = self._due = 0.0
