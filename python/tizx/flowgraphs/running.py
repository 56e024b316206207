"""Running a flowgraph from the command line."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .driver_log import driver_log

WATCHER = "tizx flowgraph"
_STOP_SECONDS = 3  # a Soapy source whose device sends nothing never stops


@contextmanager
def running(graph: Any, watched: Sequence[Any]) -> Iterator[Callable[[float], bool]]:
    """Starts `graph`, and stops it on the way out, whatever the reason.

    Gives a function that waits up to some seconds, and says whether the graph has ended. It
    raises the error of any `watched` block, and that of a radio's driver.
    """
    started, ended = threading.Event(), threading.Event()

    def watch() -> None:
        graph.start()
        started.set()
        graph.wait()
        ended.set()

    def wait(seconds: float) -> bool:
        over = ended.wait(seconds)
        driver_log.poll()
        for block in watched:
            if block.error:
                raise block.error
        return over

    watcher = threading.Thread(target=watch, name=WATCHER, daemon=True)
    watcher.start()
    while not started.wait(0.05):  # GNU Radio waits for ever if a driver fails to open its stream
        wait(0)
    try:
        yield wait
    finally:
        graph.stop()
        watcher.join(_STOP_SECONDS)
