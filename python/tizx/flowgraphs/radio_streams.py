"""A radio as a function that sends samples, or as an iterator over those that it receives."""

import queue
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.common.base import Block
from ..blocks.common.burst_source import BurstSource
from ..blocks.radio_sink import radio_sink
from ..blocks.radio_source import radio_source
from .running import running

_BLOCK = 1 << 16
_MAX_HELD = 1024  # blocks that wait for their reader; beyond this the radio overflows


@contextmanager
def sending(device: str, **settings: Any) -> Iterator[Callable[[np.ndarray], None]]:
    """Gives a function that sends a burst. On the way out it waits until all are on the air."""
    sink = radio_sink(device, bursts=True, **settings)
    source, graph = _Bursts(continuous=not sink.takes_bursts), gr.top_block("tizx tx")
    graph.connect(source, sink)
    with running(graph, [source, sink]) as wait:

        def send(burst: np.ndarray) -> None:
            while not source.send(burst):
                if wait(0):
                    raise OSError("the radio stopped taking samples")

        yield send
        source.close()
        while not wait(0.1):
            pass


@contextmanager
def receiving(device: str, **settings: Any) -> Iterator[Iterator[np.ndarray]]:
    """Gives the samples in blocks, with an empty one whenever the radio is idle."""
    source, sink, graph = radio_source(device, **settings), _Blocks(), gr.top_block("tizx rx")
    graph.connect(source, sink)
    with running(graph, [sink]) as wait:

        def blocks() -> Iterator[np.ndarray]:
            while not wait(0.02):
                yield sink.take()
            yield sink.take()

        yield blocks()


class _Bursts(BurstSource):
    def __init__(self, continuous: bool) -> None:
        super().__init__("bursts", 1, 1, 0, continuous, 16)
        self.enlarge_outputs(_BLOCK)
        self._waiting: list[np.ndarray] = []

    def send(self, burst: np.ndarray) -> bool:
        with self._room:
            if not self._make_room(self._waiting, 0.2):
                return False
            self._waiting.append(burst)
            self._room.notify_all()
        self._wake()
        return True

    def next_burst(self) -> np.ndarray | None:
        with self._room:  # a short wait, or silence would race ahead and fill the radio's queue
            self._room.wait_for(lambda: self._waiting or self._closed, 0.001)
            return self._waiting.pop(0)[None] if self._waiting else None


class _Blocks(Block):
    def __init__(self) -> None:
        super().__init__("samples", [np.complex64], [])
        self._queue: queue.Queue[np.ndarray] = queue.Queue(_MAX_HELD)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        with suppress(queue.Full):
            self._queue.put(block := inputs[0][:_BLOCK].copy(), timeout=0.1)
            self.consume(0, len(block))
        return 0

    def take(self) -> np.ndarray:
        """What has arrived."""
        blocks = [self._queue.get() for _ in range(min(self._queue.qsize(), 64))]
        return np.concatenate([np.zeros(0, np.complex64), *blocks])
