"""Running a flowgraph from the command line."""

import threading
from collections.abc import Callable, Iterable
from typing import Any


def run_to_end(graph: Any, watched: Iterable[Any], tick: Callable[[], bool | None]) -> None:
    """Runs `graph` until it ends or `tick`, called ten times a second, returns True.

    The graph is stopped on the way out, whatever the reason. An error in one of the `watched`
    blocks is raised here.
    """
    watched = list(watched)
    ended = threading.Event()

    def wait() -> None:
        graph.wait()
        ended.set()

    graph.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        while not ended.wait(0.1) and not tick():
            if any(block.error for block in watched):
                break
    finally:
        graph.stop()
        ended.wait()
    tick()
    for block in watched:
        if block.error:
            raise block.error
