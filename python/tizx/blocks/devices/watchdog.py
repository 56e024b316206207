"""Notices a stream that has stalled. Drivers that lose their device time out for ever."""

import threading
from collections.abc import Callable

_TICK_SECONDS = 0.25
_STALL_SECONDS, _START_SECONDS = 5, 20  # some radios calibrate before their first sample


class Watchdog:
    """Calls `stalled` with the seconds for which `position` stood still while we were `waiting`."""

    def __init__(
        self,
        position: Callable[[], int],
        waiting: Callable[[], bool],
        stalled: Callable[[int], None],
    ) -> None:
        self._stopped = threading.Event()
        self._thread = threading.Thread(
            target=self._watch, args=(position, waiting, stalled), daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def _watch(
        self,
        position: Callable[[], int],
        waiting: Callable[[], bool],
        stalled: Callable[[int], None],
    ) -> None:
        last, ticks = 0, 0  # ticks, not the clock: a process that was suspended has not stalled
        while not self._stopped.wait(_TICK_SECONDS):
            ticks = ticks + 1 if last == (last := position()) and waiting() else 0
            if ticks * _TICK_SECONDS >= (limit := _STALL_SECONDS if last else _START_SECONDS):
                return stalled(limit)
