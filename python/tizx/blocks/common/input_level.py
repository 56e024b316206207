"""How near a receiver's input comes to clipping."""

import time

import numpy as np

from ...link.symptoms import clipping

_PERIOD = 0.25  # seconds
_AROUND = 1 << 13  # samples on each side of the peak, in which clipping would show


class InputLevel:
    """`values` has the `peak` of either rail in the last period, and whether it was `clipped`."""

    def __init__(self) -> None:
        self.values: dict[str, float] = {}
        self._peak, self._end = 0.0, time.monotonic() + _PERIOD
        self._loudest: np.ndarray = np.zeros(0, np.complex64)

    def see(self, samples: np.ndarray) -> bool:
        """True if that ends a period."""
        rails = np.abs(samples.view(np.float32))
        if len(rails) and self._peak < rails[top := int(rails.argmax())] < np.inf:
            self._peak = float(rails[top])
            self._loudest = samples[max(top // 2 - _AROUND, 0) : top // 2 + _AROUND].copy()
        if time.monotonic() < self._end:
            return False
        self.values = {"peak": self._peak, "clipped": bool(self._peak and clipping(self._loudest))}
        self._peak, self._end = 0.0, time.monotonic() + _PERIOD
        return True
