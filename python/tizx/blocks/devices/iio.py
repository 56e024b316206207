"""The PlutoSDR and other AD936x boards, through gr-iio."""

import contextlib
import ctypes
import weakref
from typing import Any

from gnuradio import blocks, gr

from .driver import Driver, Ranges

_MOST_ATTENUATION = 89.75  # dB; the transmit gain counts up from there, as a B200's does


class Iio(Driver):
    """gr-iio's blocks only log what the device refuses, so each setting is read back."""

    chunk = 1 << 15

    def __init__(self, uri: str, transmits: bool, channels: int) -> None:
        from gnuradio import iio

        if channels > 2:
            raise ValueError("an AD936x has at most 2 channels")
        super().__init__(channels)
        self._uri, self._transmits = uri or iio.get_pluto_uri(), transmits
        self._frequency = 0.0
        enabled = [True] * 2 * channels  # I and Q
        if transmits:
            self.block = iio.fmcomms2_sink_fc32(self._uri, enabled, self.chunk, False)
            self.set_gain(0)  # it wakes up with only 10 dB of attenuation
        else:
            self.block = iio.fmcomms2_source_fc32(self._uri, enabled, self.chunk)
            # Its destructor waits for a thread that may have missed both the start and the stop of
            # the stream, and then never ends. So the block is never freed.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self.block))
            weakref.finalize(self, _stop_if_unused, self.block)
        self.block.set_len_tag_key("")

    def read_back(self) -> dict[str, Any]:
        return {
            "model": "PlutoSDR",
            "gain": self._read("hardwaregain") + _MOST_ATTENUATION * self._transmits,
            "antenna": self.antennas()[0],
            "bandwidth": self._read("rf_bandwidth"),
        }

    def rates(self) -> Ranges:
        return [(520_834, 61.44e6)]

    def set_rate(self, rate: float) -> float:
        self.block.set_samplerate(round(rate))
        return self._read("sampling_frequency")

    def frequencies(self) -> Ranges:
        return [(46.875e6, 6e9)]  # an AD9363 has 325 MHz to 3.8 GHz of that

    def tune(self, frequency: float, lo_offset: float) -> float:
        self.block.set_frequency(round(frequency))
        self._frequency = self._read("frequency", f"altvoltage{self._transmits:d}")
        return self._frequency

    def gains(self) -> tuple[float, float]:
        return 0, _MOST_ATTENUATION if self._transmits else 71 if self._frequency <= 4e9 else 62

    def set_gain(self, gain: float) -> None:
        for channel in self.channels:
            if self._transmits:
                self.block.set_attenuation(channel, _MOST_ATTENUATION - gain)
            else:
                for _ in range(2):  # some releases send the mode of the call before
                    self.block.set_gain_mode(channel, "manual")
                self.block.set_gain(channel, gain)

    def antennas(self) -> list[str]:
        return ["A" if self._transmits else "A_BALANCED"]

    def set_antenna(self, name: str) -> None:
        """There is only one."""

    def _read(self, attribute: str, channel: str = "voltage0") -> float:
        """Through gr-iio's own connection, since USB allows no second one."""
        from gnuradio import iio

        is_output = self._transmits or channel != "voltage0"
        place = self._uri, "ad9361-phy", channel, attribute
        source = iio.attr_source(*place, 0, 1, iio.DOUBLE, iio.CHANNEL, is_output, 0)
        sink, graph = blocks.vector_sink_b(8), gr.top_block()
        graph.connect(source, blocks.head(8, 1), sink)
        graph.run()
        return float(memoryview(bytes(sink.data())).cast("d")[0])


def _stop_if_unused(block: Any) -> None:
    if block.detail() is None:
        with contextlib.suppress(RuntimeError):  # newer versions have no thread to stop yet
            block.stop()
