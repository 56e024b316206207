"""Corrects one user's power from the errors in its reports, whatever their cause."""

import math
from collections.abc import Sequence

from ..link.format import tally
from ..link.transmitter import Burst
from ..phy import Codebook

MAX_BOOST_DB = 6.0
#: Symbols of data after which the base station first asks how things went.
FIRST_INTERVAL = 3000

_AIM = 0.4  # of the target
_REMEMBERED = 1024  # packets
_WORDS_AN_EVENT = 1.2  # a crossing that moves may spoil the next word too
_ENOUGH = 300  # expected errors, after which the count starts afresh
_MAX_STEP_DB = 2.0
# Distortion grows with the power, and mostly comes from the other users' signals. So a user that
# asks for this much is served alone, until it has been due this many times its excess errors.
_MAX_SHARED_DB, _PENANCE = 2.5, 30


class ErrorLoop:
    """It only ever adds power to what the soundings ask for, and takes that back.

    Attributes:
        boost_db: the power to add.
        interval: the most symbols until it wants the next report. That is short after a surprise.
    """

    def __init__(self) -> None:
        self.boost_db = 0.0
        self.interval: float = FIRST_INTERVAL
        self._alone_for = 0.0  # errors that must yet be due
        self._sent: dict[int, bytes] = {}
        self._seen = self._due = 0.0

    @property
    def alone(self) -> bool:
        """Whether the user should have its bursts to itself."""
        return self._alone_for > 0

    def note(self, burst: Burst) -> None:
        """Call it for each packet that is sent."""
        self._header = burst.header
        self._sent[burst.header.sequence] = tally.checksums(burst.air)
        if len(self._sent) > _REMEMBERED:
            del self._sent[next(iter(self._sent))]

    def count(
        self, entries: Sequence[tally.Entry], target: float, gamma: float, shared: bool
    ) -> None:
        """`target` is the SER, for which the margin was `gamma`, or a coded user's PER. `shared`
        says whether other users were in its bursts."""
        known = [(sums, self._sent.pop(n)) for n, sums in entries if n in self._sent]
        self.interval = min(4 * self.interval, 1e12)
        if not known:
            return
        if self._header.coded:
            span = (entries[-1][0] - entries[0][0]) % 2**16 + 1  # the gaps were never found
            tried = span if span < 2 * _REMEMBERED else len(entries)
            lost = sum(bool(theirs) for theirs, _ in known) + max(tried - len(entries), 0)
            self._steer(lost, _AIM * target * tried, 0.2, shared)
            return
        segments = sum(len(ours) for _, ours in known)
        wrong = sum(a != b for theirs, ours in known for a, b in zip(theirs, ours))
        events = -segments * math.log(1 - min(wrong / segments, 0.98))  # some share a segment
        words = segments * 8 * tally.SEGMENT / Codebook(self._header.m_rx).bits_per_word
        self._steer(events, _AIM * target * words / _WORDS_AN_EVENT, 14 / gamma**2, shared)

    def _steer(self, seen: float, due: float, slope_db: float, shared: bool) -> None:
        """`slope_db` is the power that lowers the errors by a factor of e."""
        if 0 < self._alone_for <= due:
            self.interval = FIRST_INTERVAL
        self._alone_for -= due
        self._seen, self._due = seen, due = self._seen + seen, self._due + due
        chance = 2.5 * math.sqrt(due)
        too_many = seen > 1.3 * due + chance + 1
        if too_many or (self.boost_db and seen < 0.7 * due - chance):
            step = slope_db * math.log((seen + 1) / (due + 1))
            if shared and self.boost_db + step > _MAX_SHARED_DB:
                self._alone_for, step = _PENANCE * (seen - due), 0
            step = min(max(step, -_MAX_STEP_DB), _MAX_STEP_DB)
            self.boost_db = min(max(self.boost_db + step, 0), MAX_BOOST_DB)
            if too_many and self.boost_db < MAX_BOOST_DB:
                self.interval = FIRST_INTERVAL
        elif due < _ENOUGH:
            return
        self._seen = self._due = 0.0
