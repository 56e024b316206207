"""Word and bit errors between two byte streams."""

import math
import time

import numpy as np
import pmt
from gnuradio import gr

from ... import tags
from ...phy import Codebook, checks
from ...phy.errors import ErrorCount
from ..common.base import DONE, Block, Wrapper
from ..common.frames import KEYS
from ..common.sent_bytes import SentBytes

_REPORT_BYTES = 4096
_PATIENCE = 0.5  # seconds for which bytes after a gap wait for their originals


class error_rate(Wrapper):
    """Counts errors between the bytes into `mapper` and those out of `hamming_detector`.

    Where the detector marks lost frames, their bytes are left out, and the frames are counted.
    It keeps up to 32 MB of sent bytes that have not arrived, and then holds its source back.

    Inputs: bytes sent, bytes received.
    Message `reset`: any message does what `reset()` does.
    Message `counts`, out: a dictionary like `counts()`, after every 4,096 bytes.

    Args:
        m_rx: sets the bits in a word.
        display: adds two float outputs, SER and BER, with an item for each byte.
        window: the words over which those outputs average, so that they follow a live control.
    """

    def __init__(self, m_rx: int = 3, *, display: bool = False, window: int = 200_000) -> None:
        sent_bytes = SentBytes()
        self._meter = meter = _Meter(
            sent_bytes,
            Codebook(m_rx).bits_per_word,
            checks.integer("window", window, 1, 10**8),
            display,
        )
        super().__init__(meter, gr.io_signature(2, 2, 1), meter.output_signature())
        self.connect((self, 0), sent_bytes)
        self.connect((self, 1), meter)
        for port in range(2 * display):
            self.connect((meter, port), (self, port))
        self.message_port_register_hier_in("reset")
        self.message_port_register_hier_out("counts")
        self.msg_connect(self, "reset", meter, "reset")
        self.msg_connect(meter, "counts", self, "counts")

    def counts(self) -> dict[str, float]:
        """words, word_errors, ser, bits, bit_errors, ber and lost_frames, since the last reset.
        The rates are NaN until a word has arrived."""
        return self._meter.counts()

    def reset(self) -> None:
        """Starts the counts and the display afresh."""
        self._meter.reset()


class _Tally:
    """Positions here count the bits that were compared."""

    def __init__(self) -> None:
        self.count = ErrorCount()
        self.lost_frames = 0
        self.last_word = -1  # that was wrong, by its place in the sent stream
        self.words = self.bits = np.zeros(0, int)  # the errors within the window


class _Meter(Block):
    def __init__(self, sent_bytes: SentBytes, word: int, window: int, display: bool) -> None:
        super().__init__("error_rate", [np.uint8], [np.float32] * 2 if display else [])
        self._sent_bytes, self._word, self._window = sent_bytes, word, window * word
        self.message_port_register_out(pmt.intern("counts"))
        self.listen("reset", lambda message: self.reset())
        self.reset()

    def counts(self) -> dict[str, float]:
        tally = self._tally
        unknown = {} if tally.count.words else {"ser": math.nan, "ber": math.nan}
        return {**tally.count.as_dict(), **unknown, "lost_frames": tally.lost_frames}

    def reset(self) -> None:
        self._tally = _Tally()

    def start(self) -> bool:
        self._position = 0  # in the sent stream, of the next byte received
        self._gap_at, self._gap_frames, self._deadline = -1, 0, math.inf
        self._sent_bytes.unwanted = False
        return super().start()

    def stop(self) -> bool:
        self._sent_bytes.unwanted = True
        return super().stop()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        tally, ended = self._tally, self._sent_bytes.ended
        room = _REPORT_BYTES - tally.count.bits // 8 % _REPORT_BYTES
        size = self._until_gap(min(room, *map(len, [*inputs, *outputs])))
        sent = self._sent_bytes.read(self._position, size)
        if len(sent):
            size = len(sent)
            tally.lost_frames += max(self._gap_frames, 0)
            self._gap_frames, self._deadline = 0, math.inf
            self._compare(tally, sent ^ inputs[0][:size], outputs)
        elif self._position >= self._sent_bytes.first and time.monotonic() < self._deadline:
            return DONE if ended else 0
        # Otherwise these bytes were still on the air when the flowgraph started again.
        self._position += size
        self.consume(0, size)
        return len(sent)

    def _until_gap(self, size: int) -> int:
        """Skips the sent bytes of a gap that is due, and says how far it is to the next."""
        start = self.nitems_read(0)
        gaps = {tag.offset: tag for tag in self.get_tags_in_window(0, 0, size, KEYS[tags.LOST])}
        if (gap := gaps.pop(start, None)) and start != self._gap_at:
            self._gap_at, self._deadline = start, time.monotonic() + _PATIENCE
            self._gap_frames += pmt.to_long(pmt.car(gap.value))
            self._position += pmt.to_long(pmt.cdr(gap.value))
        return int(min(gaps, default=start + size) - start)

    def _compare(self, tally: _Tally, difference: np.ndarray, outputs: list[np.ndarray]) -> None:
        before, wrong = tally.count, np.flatnonzero(np.unpackbits(difference))
        words = (8 * self._position + wrong) // self._word
        first_in_word = wrong[np.diff(words, prepend=tally.last_word) != 0]
        tally.last_word = words[-1] if len(words) else tally.last_word
        bits = before.bits + 8 * len(difference)
        tally.count = ErrorCount(
            -(-bits // self._word),
            before.word_errors + len(first_in_word),
            bits,
            before.bit_errors + len(wrong),
        )
        if outputs:
            tally.words = self._recent(tally.words, first_in_word, before.bits)
            tally.bits = self._recent(tally.bits, wrong, before.bits)
            ends = np.arange(before.bits + 8, bits + 1, 8)
            starts = np.maximum(ends - self._window, 0)
            for out, errors, unit in zip(outputs, (tally.words, tally.bits), (self._word, 1)):
                inside = np.searchsorted(errors, ends) - np.searchsorted(errors, starts)
                out[: len(ends)] = inside * unit / (ends - starts)
        if bits % (8 * _REPORT_BYTES) == 0:
            self.publish("counts", pmt.to_pmt(self.counts()))

    def _recent(self, old: np.ndarray, new: np.ndarray, start: int) -> np.ndarray:
        return np.concatenate([old[old >= start - self._window], start + new])
