"""The last step before a radio's sink: the device's own rate, and an end that reaches the air."""

import time
from typing import Any

import numpy as np
import pmt

from ... import _kernels
from ..common.base import QueuedBlock
from .radio import Radio
from .tx_queue import TxQueue

#: Of silence before the first sample. It fills the driver's queue, which would else run dry at the
#: first delay, and a HackRF then sends 16 ms of zeros in the middle of a burst.
PRIMING_SECONDS = 0.25
_HALF_LENGTH = 8  # input samples on each side of the interpolator
_SPARE_SECONDS = 0.4  # for a driver that is slow to start
_PUSH_SAMPLES = 1 << 18  # some drivers send only whole buffers, of up to half this
_MOST_AT_ONCE = 1 << 16  # samples out
_CHUNK_SECONDS = 0.01
_AHEAD_SECONDS = 0.05  # that wait for the driver, which bridges our waits for Python's GIL


class Feeder(QueuedBlock):
    """Resamples from `samp_rate` to `rate`, and shifts by `shift` Hz.

    Drivers queue up to seconds of samples, do not say how many, and discard them when they close.
    But samples cannot leave faster than their rate. So this keeps the earliest time at which the
    last one can have left, and at the end of the input it sends silence until then, and
    at least as much as the queue has been seen to hold.

    One block feeds all channels, because gr-soapy's sink assumes that they keep in step.
    """

    def __init__(
        self,
        channels: int,
        samp_rate: float,
        rate: float,
        shift: float,
        tagged: bool,
        radio: Radio | None = None,
    ) -> None:
        super().__init__("radio_sink", [np.complex64] * channels, [np.complex64] * channels)
        self.enlarge_outputs(1 << min(max(int(_AHEAD_SECONDS * rate).bit_length(), 15), 20))
        self._rate, self._step, self._turn = rate, samp_rate / rate, 2 * np.pi * shift / rate
        self._converts = abs(self._step - 1) > 1e-7 or bool(shift)
        self._tagged = tagged
        self._channels = channels
        times = np.arange(-_HALF_LENGTH, _HALF_LENGTH + 1) - np.linspace(0, 1, 2049)[:, None]
        window = np.i0(8 * np.sqrt(np.clip(1 - (times / _HALF_LENGTH) ** 2, 0, 1))) / np.i0(8)
        self._filter = _kernels.Sampler(np.sinc(times) * window)
        self._radio = radio
        self.underflows, self.queue = 0, TxQueue()
        self.listen("events", self._take_event)

    def start(self) -> bool:
        if self._radio:
            self._radio.watch(self._unread)
        return super().start()

    def stop(self) -> bool:
        if self._radio:
            self._radio.rest()
        return super().stop()

    def restart(self) -> None:
        self._held: np.ndarray = np.zeros((self._channels, _HALF_LENGTH), np.complex64)
        self._time, self._phase = float(_HALF_LENGTH), 0.0  # of the next sample out
        self._on_air_by = self._signal_by = 0.0  # for the last sample, and the last that is not 0
        self._silence_until: float | None = None
        self._pushed, self.queue = 0, TxQueue()

    @property
    def holding(self) -> bool:
        return self._silence_until is not None and (self._pushing() or self._unread())

    def take_all(self, inputs: list[np.ndarray]) -> None:
        if self._radio and not (self._on_air_by or self._tagged):
            self._on_air_by = time.monotonic() + PRIMING_SECONDS
            self._silence(PRIMING_SECONDS)
        start = self.nitems_read(0)
        found = self.get_tags_in_window(0, 0, len(inputs[0])) if self._tagged else []
        self._send(np.array(inputs), [(tag.offset - start, tag.key, tag.value) for tag in found])

    def flush(self) -> None:
        if self._silence_until is None:
            self._send(
                np.zeros((self._channels, 2 * _HALF_LENGTH * self._converts), np.complex64), []
            )
            self._silence_until = self._signal_by + _SPARE_SECONDS

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._radio and not self._radio.driver.underflow_port:
            taken = self._radio.position() / self._rate
            if self.queue.ran_dry(taken, time.monotonic()) and taken > PRIMING_SECONDS:
                self._underflow()
        if self._silence_until is None or self.backlog:
            most = int(_MOST_AT_ONCE * self._step) + 1  # or the radio would wait for a large piece
            return super().step([items[:most] for items in inputs], outputs)
        if self._tagged or not self._pushing():  # a USRP takes nothing between bursts
            time.sleep(_CHUNK_SECONDS)
            return 0
        self._pushed += self._silence(_CHUNK_SECONDS)
        return self.drain(outputs)

    def _pushing(self) -> bool:
        short = self._pushed < _PUSH_SAMPLES + self.queue.capacity * self._rate and not self._tagged
        return short or time.monotonic() < (self._silence_until or 0)

    def _unread(self) -> bool:
        """Whether there are samples for the driver to take."""
        radio = self._radio
        return bool(radio and self.nitems_written(0) - radio.position() >= radio.driver.chunk)

    def _silence(self, seconds: float) -> int:
        count = int(self._rate * seconds) + 1
        for port in range(self._channels):
            self.emit(np.zeros(count, np.complex64), port=port)
        return count

    def _take_event(self, message: Any) -> None:
        if "underflow" in pmt.write_string(message):
            self._underflow()

    def _underflow(self) -> None:
        if self._silence_until is None:  # after the last signal it does no harm
            self.underflows += 1
            if self.underflows.bit_count() == 1:
                self.log.warn(
                    f"{self.underflows} underflow(s): the computer is too slow for the rate"
                )

    def _send(self, rows: np.ndarray, tags: list[tuple[int, object, object]]) -> None:
        silent = not rows.view(np.float32).any()
        if self._converts:
            silent &= not self._held.any()
            rows = self._converted(rows)
        self._on_air_by = max(self._on_air_by, time.monotonic()) + rows.shape[1] / self._rate
        self._signal_by = self._signal_by if silent else self._on_air_by
        for port, row in enumerate(rows):
            self.emit(row, tags, port)

    def _converted(self, rows: np.ndarray) -> np.ndarray:
        held = np.hstack([self._held, rows])
        count = max(int((held.shape[1] - _HALF_LENGTH - 1 - self._time) / self._step), 0)
        out = np.zeros((len(held), count), np.complex64)
        for result, row in zip(out, held) if count and held.any() else ():
            samples = self._filter.read(row, [self._time], self._step, [1], count)[0]
            result[:] = (
                _kernels.mix_down(samples, -self._phase, -self._turn) if self._turn else samples
            )
        if count and _kernels.peak(out) > 1:  # peaks regrow a little
            np.clip(out.view(np.float32), -1, 1, out=out.view(np.float32))
        self._time += count * self._step
        self._phase = (self._phase + count * self._turn) % (2 * np.pi)
        used = int(self._time) - _HALF_LENGTH
        self._held, self._time = held[:, used:], self._time - used
        return out
