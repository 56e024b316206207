"""Underflows, for the drivers that tell GNU Radio of none."""

_SLOWEST_CLOCK = 1 - 200e-6  # of the device, against the computer's


class TxQueue:
    """Follows the seconds of signal that a driver holds: what it took, less the time gone by.

    >>> queue = TxQueue()
    >>> [queue.ran_dry(taken, now) for taken, now in [(0.2, 0), (0.3, 0.1), (0.3, 0.4), (0.9, 0.5)]]
    [False, False, True, False]
    """

    def __init__(self) -> None:
        #: The most that it has held, in seconds.
        self.capacity = 0.0
        self._held = self._taken = self._start = self._now = 0.0
        self._dry = False

    def ran_dry(self, taken: float, now: float) -> bool:
        """Takes the seconds of signal so far and the time. True once for each underflow."""
        if not self._taken:
            self._start = self._now = now
        held = self._held + taken - self._taken - _SLOWEST_CLOCK * (now - self._now)
        if held < 0:
            self._start = now - taken
        if taken < 10:  # later, the clocks' difference would add to it
            self.capacity = max(self.capacity, taken - (now - self._start))
        self._held, self._taken, self._now = min(max(held, 0), self.capacity), taken, now
        began, self._dry = held < 0 and not self._dry, held < 0
        return began
