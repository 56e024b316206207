"""Outer-loop power control: corrects a user's power from its errors, whatever their cause."""

import math
from collections.abc import Sequence

from ..link.format import tally
from ..link.transmitter import Burst
from ..phy import Codebook

MAX_BOOST_DB = 6.0
#: Symbols of data after which the base station first asks for a report on errors.
FIRST_INTERVAL = 3000

_AIM = 0.4  # of the target
_REMEMBERED = 1024  # packets
_WORDS_PER_EVENT = 1.2  # a crossing that moves may spoil the next word too
_WINDOW = 300  # expected errors, after which the count starts afresh
_MAX_STEP_DB = 2.0
# Distortion grows with the power, and mostly comes from the other users' signals. So a user that
# needs more than this boost is served alone, for long enough that its excess errors are this many
# times fewer than those expected.
_MAX_SHARED_DB, _DILUTION = 2.5, 30


class OuterLoopPowerControl:
    """It only ever adds power to what the CSI asks for, and takes that back.

    Attributes:
        boost_db: the power to add.
        interval: the most symbols until it wants the next report. That is short after a surprise.
    """

    def __init__(self) -> None:
        self.boost_db = 0.0
        self.interval: float = FIRST_INTERVAL
        self._alone_for = 0.0  # a length of time, counted in expected errors
        self._sent: dict[int, bytes] = {}  # checksums, by sequence number
        self._observed = self._expected = 0.0  # errors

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
        """Takes a report's tally. `target` is the SER, for which the margin was `gamma`, or a coded
        user's PER. `shared` says whether other users were in its bursts."""
        known = [(sums, self._sent.pop(n)) for n, sums in entries if n in self._sent]
        self.interval = min(4 * self.interval, 1e12)
        if not known:
            return
        if self._header.coded:
            span = (entries[-1][0] - entries[0][0]) % 2**16 + 1  # the gaps were never found
            tried = span if span < 2 * _REMEMBERED else len(entries)
            lost = sum(bool(theirs) for theirs, _ in known) + max(tried - len(entries), 0)
            self._update(lost, _AIM * target * tried, 0.2, shared)
            return
        segments = sum(len(ours) for _, ours in known)
        wrong = sum(a != b for theirs, ours in known for a, b in zip(theirs, ours))
        events = -segments * math.log(1 - min(wrong / segments, 0.98))  # some share a segment
        words = segments * 8 * tally.SEGMENT / Codebook(self._header.m_rx).bits_per_word
        self._update(events, _AIM * target * words / _WORDS_PER_EVENT, 14 / gamma**2, shared)

    def _update(self, observed: float, expected: float, slope_db: float, shared: bool) -> None:
        """Steps the power once a Poisson count is 2.5 deviations beyond a band of +-30 %.
        `slope_db` is the power that lowers the errors by a factor of e."""
        if 0 < self._alone_for <= expected:
            self.interval = FIRST_INTERVAL
        self._alone_for -= expected
        self._observed = observed = self._observed + observed
        self._expected = expected = self._expected + expected
        chance = 2.5 * math.sqrt(expected)
        too_many = observed > 1.3 * expected + chance + 1
        if too_many or (self.boost_db and observed < 0.7 * expected - chance):
            step = slope_db * math.log((observed + 1) / (expected + 1))
            if shared and self.boost_db + step > _MAX_SHARED_DB:
                self._alone_for, step = _DILUTION * (observed - expected), 0
            step = min(max(step, -_MAX_STEP_DB), _MAX_STEP_DB)
            self.boost_db = min(max(self.boost_db + step, 0), MAX_BOOST_DB)
            if too_many and self.boost_db < MAX_BOOST_DB:
                self.interval = FIRST_INTERVAL
        elif expected < _WINDOW:
            return
        self._observed = self._expected = 0.0
