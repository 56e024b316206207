"""Link adaptation: the coded mode, from the Es/N0 that the peer reports and the blocks it loses."""

import math
from collections.abc import Iterable

from ..format.modes import CODED_MODES

_MARGIN_DB = 1.0  # over the level at which half of a mode's packets arrive
# The outer loop aims at this share of lost blocks, which is about what the next mode down costs.
# Fewer losses, which may have nothing to do with the mode, leave it where it is.
_TARGET = 0.15
_STEP_UP_DB = 0.5
_STEP_DOWN_DB = _STEP_UP_DB * _TARGET / (1 - _TARGET)
_CEILING_DB = 3  # over what the fastest mode needs. More is ignored, so that losses tell sooner.
_JUMP_DB = 3


class SnrTracker:
    """The Es/N0, from one estimate for each burst. Those of a 1-bit receiver scatter by several dB,
    so the more they scatter, the longer it averages. After a fade it starts afresh.

    >>> tracker = SnrTracker()
    >>> for snr_db in 24, 26, 25, 13:
    ...     tracker.add(snr_db)
    >>> tracker.snr_db
    13.0
    """

    def __init__(self) -> None:
        self.snr_db: float | None = None
        self._count, self._scatter = 0, 0.0

    def add(self, snr_db: float) -> None:
        if not math.isfinite(snr_db):
            return
        mean = self.snr_db or 0.0
        surprise, jump = abs(snr_db - mean), _JUMP_DB + 3 * self._scatter
        self._scatter += (min(surprise, jump) - self._scatter) / 16
        self._count = 1 if surprise > jump else self._count + 1
        self.snr_db = mean + (snr_db - mean) / min(self._count, 4 + 8 * self._scatter**2)


class LinkAdaptation:
    """Climbs `modes` while the reported Es/N0 meets each one's need plus an outer loop's offset.

    Each mode has its own offset. A whole round trip's blocks are lost when one fails, and that
    should keep the link from trying it again soon, but not from using the next mode down.

    >>> choice = LinkAdaptation(CODED_MODES)
    >>> choice.snr_db = 17
    >>> choice.mode
    3.4
    """

    def __init__(self, modes: Iterable[float]) -> None:
        self.sturdiest, *faster = sorted(modes)
        self._needs = {mode: CODED_MODES[mode].needed_db + _MARGIN_DB for mode in faster}
        self._offsets = dict.fromkeys(faster, 0.0)
        self.snr_db = 0.0

    @property
    def mode(self) -> float:
        level = min(self.snr_db, max(self._needs.values(), default=0) + _CEILING_DB)
        chosen = self.sturdiest
        for mode, need in self._needs.items():
            if need + self._offsets[mode] > level:
                break
            chosen = mode
        return chosen

    def note(self, mode: float, arrived: bool) -> None:
        """A block's fate. One that arrives speaks for all modes up to the next faster one."""
        if not arrived:
            if mode in self._offsets:
                self._offsets[mode] += _STEP_UP_DB
            return
        for other, offset in self._offsets.items():
            self._offsets[other] = max(offset - _STEP_DOWN_DB, 0)
            if other > mode:
                break
