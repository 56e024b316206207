"""GNU Radio's log, with a copy of the latest entries for the monitors' windows."""

import time
from collections import deque
from typing import Any, NamedTuple

from gnuradio import gr


class Notice(NamedTuple):
    time: float  # by time.monotonic
    text: str
    fatal: bool


notices: deque[Notice] = deque(maxlen=32)


class Log:
    def __init__(self, name: str) -> None:
        self._name, self._logger = name, gr.logger(f"tizx.{name}")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._logger, name)

    def warn(self, text: str, notice: bool = True) -> None:
        """Give no `notice` of what a window learns from a status."""
        self._logger.warn(text)
        if notice:
            notices.append(Notice(time.monotonic(), f"{self._name}: {text}", False))

    def error(self, text: str) -> None:
        self._logger.error(text)
        notices.append(Notice(time.monotonic(), f"{self._name} has stopped: {text}", True))
