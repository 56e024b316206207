"""A transmitter, a receiver or both, as functions that send bursts and give samples."""

import queue
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.common.base import Block
from ..blocks.devices.feeder import PRIMING_SECONDS
from ..blocks.devices.radio_sink import radio_sink
from ..blocks.devices.radio_source import radio_source
from ..blocks.link.packet_sender import PacketSender
from .driver_log import driver_log
from .running import running

_BLOCK = 1 << 16
_MAX_HELD = 1024  # blocks that wait for their reader; beyond this the radio overflows
_IDLE_SECONDS = 0.02  # of silence, when no burst is ready
_LIVE_SECONDS = 0.06  # of live traffic that wait for the driver
_SETTLING_SECONDS = 0.1  # after a change of gain, for a receiver's buffers to empty
_LATENCY_SECONDS = 0.3  # from the end of the transmit queue until we have the samples, at most


class Radios:
    """`to` and `source` are the arguments of `radio_sink` and `radio_source`. They may name one
    radio, since both ends are in one flowgraph. For `live` traffic, little is queued ahead of the
    driver, and `send` waits until its burst has left for there."""

    def __init__(
        self, to: dict[str, Any] | None, source: dict[str, Any] | None, *, live: bool = False
    ) -> None:
        self._graph = gr.top_block("tizx")
        self._watched: list[Any] = []
        self._sends, self._receives, self._live = bool(to), bool(source), live
        if to:
            self.sink = radio_sink(bursts=not (source or live), **to)
            idle = int(_IDLE_SECONDS * self.sink.radio.samp_rate) + 1
            self._bursts = _Bursts(
                not self.sink.takes_bursts, idle, self._has_room if live else None
            )
            self._graph.connect(self._bursts, self.sink)
            self._watched += [self._bursts, self.sink]
        if source:
            self.source, self._blocks = radio_source(**source), _Blocks()
            self._graph.connect(self.source, self._blocks)
            self._watched += [self.source, self._blocks]
        if to and source:
            self.sink.radio.check_beside(self.source.radio)
        if to and source and not live:
            self._tap = _Tap()
            self._graph.connect(self.source.radio.block, self._tap)

    @contextmanager
    def streaming(self) -> Iterator[None]:
        with running(self._graph, self._watched) as self._wait:
            yield

    def counts(self) -> dict[str, int]:
        """`underflows` of a transmitter, and `overflows` of a receiver."""
        counts = self.sink.counts() if self._sends else {}
        if self._receives:
            counts["overflows"] = self.source.counts()["overflows"] + driver_log.overflows
        return counts

    def send(self, burst: np.ndarray) -> None:
        while self._going(0) and not self._bursts.send(burst):
            pass
        while self._live and self._going(0) and not self._bursts.wait_until_idle(0.05):
            pass

    def idle(self) -> None:
        """Lets a moment of silence pass."""
        self._going(_IDLE_SECONDS / 4)

    def watched(self, blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        """Samples from elsewhere, for as long as the radio works."""
        return (block for block in blocks if self._going(0))

    def finish(self) -> None:
        """Waits until a transmitter that is alone has all its bursts on the air."""
        self._bursts.close()
        while not self._wait(0.05):
            pass

    def blocks(self) -> Iterator[np.ndarray]:
        """The samples received, with an empty block whenever the radio is idle."""
        while self._going(0.02):
            yield self._blocks.take()

    def gain_ranges(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return self.sink.radio.gains(), self.source.radio.gains()

    def set_gains(self, tx_gain: float, rx_gain: float) -> None:
        self.sink.radio.set_gain(tx_gain)
        self.source.radio.set_gain(rx_gain)

    def exchange(self, bursts: Iterable[np.ndarray]) -> Generator[np.ndarray, None, None]:
        """Sends `bursts`, and gives the samples received until the last must have arrived."""
        receiver = self.source.radio
        self._tap.arm(receiver.position() + _SETTLING_SECONDS * receiver.rate)
        self.send(np.zeros(int(_SETTLING_SECONDS * receiver.samp_rate), np.complex64))
        wanted, end = True, np.inf

        def send_all() -> None:
            for burst in bursts:
                while wanted and not self._bursts.send(burst):
                    pass
                if not wanted:
                    break

        with ThreadPoolExecutor(1) as sender:
            sent, last = sender.submit(send_all), None
            try:
                for block in self.blocks():
                    yield block
                    if last is None and sent.done() and self._bursts.idle():
                        sent.result()
                        last = PRIMING_SECONDS + self._bursts.end / receiver.samp_rate
                    if last is not None and end == np.inf:
                        end = self._arrival(last)
                    if self._blocks.taken >= end * receiver.samp_rate:
                        return
            finally:
                wanted = False

    def loudest(self) -> np.ndarray:
        """Of the last exchange: the device's own samples around their peak, ahead of our filter."""
        return self._tap.loudest

    def _arrival(self, last: float) -> float:
        """The receiver's time by which it has what the transmitter sent up to its time `last`.
        That is not known until the driver has taken it."""
        sender, receiver = self.sink.radio, self.source.radio
        if sender.position() / sender.rate < last:
            return np.inf
        arrival = receiver.position() / receiver.rate + self.sink.feeder.queue.capacity
        # The two started together, so a receiver that has lost nothing is behind if it reads less.
        return _LATENCY_SECONDS + (arrival if self.counts()["overflows"] else max(arrival, last))

    def _has_room(self, written: int) -> bool:
        radio = self.sink.radio
        queued = PRIMING_SECONDS + written / radio.samp_rate - radio.position() / radio.rate
        # Nothing moves before the first samples, and a driver takes only whole chunks.
        return not written or queued < _LIVE_SECONDS + 2 * radio.driver.chunk / radio.rate

    def _going(self, seconds: float) -> bool:
        if self._wait(seconds):
            raise OSError("the radio's stream has ended")
        return True


class _Bursts(PacketSender):
    def __init__(
        self, continuous: bool, idle_samples: int, has_room: Callable[[int], bool] | None
    ) -> None:
        super().__init__("bursts", 1, 1, 0, continuous, 16)
        self.enlarge_outputs(_BLOCK)
        self.idle_samples, self._has_room = idle_samples, has_room
        self._waiting: list[np.ndarray] = []
        self.end = 0  # of the latest burst, in the stream

    def send(self, burst: np.ndarray) -> bool:
        with self._room:
            if not self._make_room(self._waiting, 0.05):
                return False
            self._waiting.append(burst)
            self._room.notify_all()
        self._wake()
        return True

    def idle(self) -> bool:
        with self._room:
            return not self._waiting

    def wait_until_idle(self, seconds: float) -> bool:
        with self._room:
            return self._room.wait_for(lambda: not self._waiting, seconds)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        # A source that gives nothing is called again only after 50 ms, unless a message wakes it.
        if self._has_room and not self.backlog and not self._has_room(self.nitems_written(0)):
            time.sleep(_IDLE_SECONDS / 4)
            self._wake()
            return 0
        return super().step(inputs, outputs)

    def next_burst(self) -> tuple[np.ndarray, dict[str, Any]] | None:
        with self._room:  # a short wait, or silence would come between bursts that are on time
            if not self._room.wait_for(lambda: self._waiting or self._closed, 0.002):
                return None
            burst = self._waiting.pop(0)[None] if self._waiting else None
            self.end = self.nitems_written(0) + (0 if burst is None else burst.size)
            return None if burst is None else (burst, {})


class _Blocks(Block):
    def __init__(self) -> None:
        super().__init__("samples", [np.complex64], [])
        self._queue: queue.Queue[np.ndarray] = queue.Queue(_MAX_HELD)
        self.taken = 0

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        with suppress(queue.Full):
            self._queue.put(block := inputs[0][:_BLOCK].copy(), timeout=0.1)
            self.consume(0, len(block))
        return 0

    def take(self) -> np.ndarray:
        """What has arrived."""
        blocks = [self._queue.get() for _ in range(min(self._queue.qsize(), 64))]
        self.taken += sum(map(len, blocks))
        return np.concatenate([np.zeros(0, np.complex64), *blocks])


class _Tap(Block):
    """Clipping and DC show only in the device's own samples."""

    _EXCERPT = 1 << 14

    def __init__(self) -> None:
        super().__init__("tap", [np.complex64], [])
        self.arm(np.inf)

    def arm(self, first: float) -> None:
        self._first, self._peak = first, -1.0
        self.loudest: np.ndarray = np.zeros(self._EXCERPT, np.complex64)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._EXCERPT]

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        rows = inputs[0][: len(inputs[0]) // self._EXCERPT * self._EXCERPT].reshape(
            -1, self._EXCERPT
        )
        if len(rows) and self.nitems_read(0) >= self._first:
            peaks = np.abs(rows.view(np.float32)).max(axis=1)
            if peaks.max() > self._peak:
                self._peak, self.loudest = peaks.max(), rows[peaks.argmax()].copy()
        self.consume(0, rows.size)
        return 0
