"""Which of the channels that a precoder was told of holds for each frame."""

import math
from collections import deque
from typing import Generic, TypeVar

_Plan = TypeVar("_Plan")


class CsiSchedule(Generic[_Plan]):
    """A plan is whatever a precoder has worked out from one H."""

    def __init__(self) -> None:
        self.in_use: _Plan | None = None
        self._until: float = -1  # the first frame for which that does not hold
        self._coming: deque[tuple[_Plan, float]] = deque(maxlen=4096)

    def add(self, plan: _Plan, frames: range | None = None) -> None:
        """For these `frames`, or else from the next frame on, in place of all that were to come."""
        if frames is None:
            self._coming = deque([(plan, math.inf)], self._coming.maxlen)
            return
        if frames.start == 0:
            self._coming.clear()
            self.in_use, self._until = None, -1
        self._coming.append((plan, frames.stop))

    def due(self, frame: int) -> bool:
        """Whether this frame needs the next plan."""
        open_ended = bool(self._coming) and math.inf in (self._until, self._coming[0][1])
        return frame >= self._until or open_ended

    def advance(self) -> bool:
        """Takes up the next plan. False if none has come."""
        if not self._coming:
            return False
        self.in_use, self._until = self._coming.popleft()
        return True
