"""Running a flowgraph from the command line."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

WATCHER = "tizx flowgraph"
_START_SECONDS = 30  # GNU Radio waits for ever if a driver fails to start its stream
_STOP_SECONDS = 3  # a Soapy source whose device sends nothing never stops


@contextmanager
def running(graph: Any, watched: Sequence[Any]) -> Iterator[Callable[[float], bool]]:
    """Starts `graph`, and stops it on the way out, whatever the reason.

    Gives a function that waits up to some seconds, and says whether the graph has ended. It
    raises the error of any `watched` block.
    """
    started, ended = threading.Event(), threading.Event()

    def watch() -> None:
        graph.start()
        started.set()
        graph.wait()
        ended.set()

    def wait(seconds: float) -> bool:
        over = ended.wait(seconds)
        for block in watched:
            if block.error:
                raise block.error
        return over

    watcher = threading.Thread(target=watch, name=WATCHER, daemon=True)
    watcher.start()
    if not started.wait(_START_SECONDS):
        raise OSError(f"the flowgraph did not start in {_START_SECONDS} s: is the radio in use?")
    try:
        yield wait
    finally:
        graph.stop()
        watcher.join(_STOP_SECONDS)
