"""The last step after a radio's source: tags that describe the converted stream."""

import numpy as np
import pmt

from ..common.base import Block
from .radio import Radio

_RATE, _FREQ = pmt.intern("rx_rate"), pmt.intern("rx_freq")
_BUFFER = 1 << 17
_UNREAD = 1 << 13  # samples; with this many before us, it is we who hold the radio up


class Retagger(Block):
    """Passes samples on, and corrects the device's `rx_rate` and `rx_freq` tags.

    A driver repeats those tags after an overflow, which is its only way to tell of one.
    """

    def __init__(self, radio: Radio, channels: int) -> None:
        super().__init__("radio_source", [np.complex64] * channels, [np.complex64] * channels)
        self.enlarge_outputs(_BUFFER)
        self._radio, self._ratio = radio, radio.samp_rate / radio.rate
        self.overflows = 0

    def start(self) -> bool:
        self._tagged = False
        self._radio.watch(
            lambda: self._radio.position() * self._ratio - self.nitems_read(0) < _UNREAD
        )
        return super().start()

    def stop(self) -> bool:
        self._radio.rest()
        return super().stop()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(map(len, [*inputs, *outputs]))
        true = {str(_RATE): self._radio.samp_rate, str(_FREQ): self._radio.freq}
        for port, (samples, out) in enumerate(zip(inputs, outputs)):
            out[:count] = samples[:count]
            for tag in self.get_tags_in_window(port, 0, count):
                name = str(tag.key)
                value = pmt.from_double(true[name]) if name in true else tag.value
                self.add_item_tag(port, tag.offset, tag.key, value)
                if port == 0 and name == str(_RATE):
                    self._count(tag.offset / self._ratio)
        self.consume_each(count)
        return count

    def _count(self, position: float) -> None:
        """The first tags are no overflow, nor are those that follow retuning."""
        if self._tagged and position > self._radio.retuned_at + _BUFFER:
            self.overflows += 1
            if self.overflows.bit_count() == 1:
                self.log.warn(
                    f"{self.overflows} overflow(s): the computer is too slow for the rate"
                )
        self._tagged = True
