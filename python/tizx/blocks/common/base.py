"""What every Python block here needs: a safe lifetime, clean failure, and output queues."""

import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from . import lifetime
from .log import Log

DONE = -1  # gr.WORK_DONE itself raises TypeError when Python returns it

INPUT_POLL_MS = 2  # for which an `eager` block should wait for input
POLL_SECONDS = 0.0005
_IDLE_SECONDS = 0.05  # without input, after which a block stops holding anything back
_OURS = "gnuradio.", "numpy", "scipy", "pmt", "concurrent.futures", "contextlib"

Tags = Iterable[tuple[int, Any, Any]]  # offset, key, value


class Block(gr.basic_block, lifetime.Kept):
    """A block whose `step` may raise. That logs the cause, keeps it in `error`, and ends the
    flowgraph, where GNU Radio would leave it hanging."""

    def __init__(self, name: str, inputs: Sequence[type], outputs: Sequence[type]) -> None:
        super().__init__(name, list(inputs), list(outputs))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.error: Exception | None = None
        self.warnings: list[str] = []
        self.log = Log(name)
        lifetime.free_old_blocks()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        """Like `general_work`."""
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if inputs:
            # The stream decides when we are done, not some message source that has finished.
            self.clear_finished()
        try:
            return self.step(inputs, outputs)
        except Exception as error:
            self.error = error
            if foreign := _is_foreign(error):
                traceback.print_exc()
            self.log.error(repr(error) if foreign or not str(error) else str(error))
            return DONE

    def start(self) -> bool:
        lifetime.started(self)
        return True

    def stop(self) -> bool:
        lifetime.stopped(self)
        return True

    def enlarge_outputs(self, items: int) -> None:
        """Few large calls cost far less than many small ones."""
        for port in range(self.output_signature().max_streams()):
            self.set_min_output_buffer(port, items)  # the form without a port logs a line

    def listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """Adds a message input. A message that `handler` rejects is logged and dropped."""

        def guarded(message: Any) -> None:
            try:
                handler(message)
            except (ValueError, TypeError, RuntimeError) as error:
                self.log.warn(f"ignored a message on '{port}': {error}")

        guarded.__name__ = f"_on_{port}"  # GNU Radio looks a handler up by its name
        setattr(self, guarded.__name__, guarded)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), guarded)

    def warn_once(self, text: str, notice: bool = True) -> None:
        """Logs `text` and keeps it in `warnings`, unless it is there already."""
        if text not in self.warnings:
            self.warnings = [*self.warnings[-99:], text]
            self.log.warn(text, notice)

    def publish(self, port: str, message: Any) -> None:
        self.message_port_pub(pmt.intern(port), message)

    def is_heard(self, port: str) -> bool:
        """Whether a message output is wired to anything. Known only while the flowgraph runs."""
        return not pmt.is_null(self.message_subscribers(pmt.intern(port)))


class QueuedBlock(Block):
    """A block that takes all the input there is and queues its results, so that neither a frame
    nor a burst has to fit the scheduler's buffers."""

    def __init__(self, name: str, inputs: Sequence[type], outputs: Sequence[type]) -> None:
        super().__init__(name, inputs, outputs)
        self._queues: list[deque[np.ndarray]] = [deque() for _ in outputs]
        self._tags: list[deque[tuple[int, Any, Any]]] = [deque() for _ in outputs]
        #: Set by `UntilEnd`: whether the input has ended and all of it has been read.
        self.exhausted: Callable[[], bool] = lambda: False
        self._flushed = False
        self._fed_at = 0.0
        self._idle_since: float | None = None

    def take(self, items: np.ndarray) -> None:
        """Handles new input, which is only valid during the call."""
        raise NotImplementedError

    def take_all(self, inputs: list[np.ndarray]) -> None:
        """Like `take`, with as many items of each input."""
        self.take(inputs[0])

    def flush(self) -> None:
        """Handles the end of the input, in a block that `UntilEnd` wraps, and a pause in it while
        the block is `holding`."""

    def restart(self) -> None:
        """Forgets the stream so far. Whenever a flowgraph starts or is unlocked, GNU Radio empties
        its buffers."""

    @property
    def holding(self) -> bool:
        """Whether the block keeps output back, in the hope of more input."""
        return False

    @property
    def eager(self) -> bool:
        """Whether the block has something of its own to send while its input is idle."""
        return False

    def emit(self, items: np.ndarray, tags: Tags = (), port: int = 0) -> None:
        """Queues `items`. Tag offsets count from the first of them."""
        start = self.nitems_written(port) + sum(map(len, self._queues[port]))
        self._tags[port].extend((start + offset, key, value) for offset, key, value in tags)
        if len(items):
            self._queues[port].append(items)

    @property
    def backlog(self) -> bool:
        return any(self._queues)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        if self.backlog or self.holding or (not self._flushed and self.exhausted()):
            self._idle_since = None
            return [0] * ninputs
        if not self.eager:
            return [1] * ninputs
        # Only while we ask for input can the scheduler tell that it has ended. So we ask for a
        # moment, before we send anything of our own.
        self._idle_since = self._idle_since or time.monotonic()
        return [int(time.monotonic() - self._idle_since < INPUT_POLL_MS / 2000)] * ninputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._idle_since = None
        return super().general_work(inputs, outputs)

    def start(self) -> bool:
        self._flushed = False
        for queue, tags in zip(self._queues, self._tags):
            queue.clear()
            tags.clear()
        self.restart()
        return super().start()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self.backlog:
            if count := min(map(len, inputs)):
                self.take_all([items[:count] for items in inputs])
                self.consume_each(count)
                self._fed_at = time.monotonic()
            elif not self._flushed and self.exhausted():
                self._flushed = True
                self.flush()
            elif self.paused and self.holding:
                self.flush()
            else:
                self.idle_wait()
        else:
            self._fed_at = time.monotonic()  # it is we who make the input wait
        return self.drain(outputs)

    @property
    def paused(self) -> bool:
        """Whether the input has been idle for so long that nothing should be held back."""
        return time.monotonic() - self._fed_at > _IDLE_SECONDS

    def idle_wait(self) -> int:
        """For a `step` with nothing to do, which the scheduler would call again at once."""
        time.sleep(POLL_SECONDS)
        return 0

    dawdle = idle_wait  # its released name

    def drain(self, outputs: list[np.ndarray]) -> int:
        """Moves queued items and their tags to `outputs`, and returns what `step` should."""
        counts = []
        for port, (out, queue, tags) in enumerate(zip(outputs, self._queues, self._tags)):
            count = 0
            while queue and count < len(out):
                items = queue.popleft()
                size = min(len(items), len(out) - count)
                out[count : count + size] = items[:size]
                count += size
                if size < len(items):
                    queue.appendleft(items[size:])
            end = self.nitems_written(port) + count
            while tags and tags[0][0] < end:
                self.add_item_tag(port, *tags.popleft())
            counts.append(count)
        if len(set(counts)) <= 1:
            return max(counts, default=0)
        for port, count in enumerate(counts):
            self.produce(port, count)
        return int(gr.WORK_CALLED_PRODUCE)


class Wrapper(gr.hier_block2, lifetime.Kept):
    """A hierarchy that stands for its `inner` block."""

    def __init__(self, inner: Block, inputs: Any, outputs: Any) -> None:
        super().__init__(inner.name(), inputs, outputs)
        self._inner = inner

    @property
    def error(self) -> Exception | None:
        return self._inner.error


class UntilEnd(Wrapper):
    """Wraps a block so that its `flush` runs when the stream ends. With a `sink`, the block's
    outputs go there.

    Python cannot ask an input whether it has ended, but it can ask a block. So a copy block
    stands in front.
    """

    def __init__(self, inner: QueuedBlock, sink: Any = None) -> None:
        inputs = inner.input_signature()
        outputs = gr.io_signature(0, 0, 0) if sink else inner.output_signature()
        super().__init__(inner, inputs, outputs)
        fronts = [blocks.copy(inputs.sizeof_stream_item(0)) for _ in range(inputs.max_streams())]
        inner.exhausted = lambda: any(
            front.detail().done() and front.nitems_written(0) == inner.nitems_read(port)
            for port, front in enumerate(fronts)
        )
        for port, front in enumerate(fronts):
            self.connect((self, port), front, (inner, port), (sink or self, port))


def _is_foreign(error: Exception) -> bool:
    """Whether a user's code was on the way to it: a subclass, or an observer."""
    modules = (f.f_globals.get("__name__", "") for f, _ in traceback.walk_tb(error.__traceback__))
    return any(not name.startswith(_OURS) for name in modules)


def pdu_bytes(message: Any) -> bytes:
    """The bytes of a PDU."""
    vector = pmt.cdr(message) if pmt.is_pair(message) else message
    if not pmt.is_u8vector(vector):
        raise ValueError("expected a PDU of bytes")
    wire: bytes = pmt.serialize_str(vector)
    return wire[len(wire) - pmt.length(vector) :]


def make_pdu(data: bytes, metadata: dict[str, Any] | None = None) -> Any:
    # Bytes pass through PMT's wire format 20 times as fast as through a list.
    vector = pmt.deserialize_str(b"\x0a\x00" + len(data).to_bytes(4, "big") + b"\x01\x00" + data)
    return pmt.cons(pmt.to_pmt(metadata or {}), vector)


def payload(message: Any) -> Any:
    """The Python value of a message: bare, or the second half of a pair or PDU."""
    is_pair = pmt.is_pair(message) and not pmt.is_pair(pmt.cdr(message))
    return pmt.to_python(pmt.cdr(message) if is_pair else message)
