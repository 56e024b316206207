"""USRPs, through gr-uhd."""

import ctypes
from contextlib import suppress
from typing import Any

from .driver import Driver, Ranges


def devices() -> list[dict[str, str]]:
    """Searches USB and the network, by UHD's C interface: gr-uhd's own search fails in 3.10.5."""
    from gnuradio.uhd import uhd_python

    library = ctypes.CDLL(uhd_python.__file__)
    found, count, text = ctypes.c_void_p(), ctypes.c_size_t(), ctypes.create_string_buffer(1024)
    library.uhd_string_vector_make(ctypes.byref(found))
    library.uhd_usrp_find(b"", ctypes.byref(found))
    library.uhd_string_vector_size(found, ctypes.byref(count))
    listed = []
    for index in range(count.value):
        library.uhd_string_vector_at(found, ctypes.c_size_t(index), text, ctypes.c_size_t(1023))
        pairs = text.value.decode(errors="replace").split(",")
        listed.append(dict(pair.partition("=")[::2] for pair in pairs))
    library.uhd_string_vector_free(ctypes.byref(found))
    return listed


class Uhd(Driver):
    underflow_port = "async_msgs"

    def __init__(self, args: str, transmits: bool, channels: int, length_tag: str) -> None:
        from gnuradio import uhd

        super().__init__(channels)
        stream = uhd.stream_args(cpu_format="fc32", channels=list(self.channels))
        self.block = (
            uhd.usrp_sink(args, stream, length_tag) if transmits else uhd.usrp_source(args, stream)
        )
        self._boards = range(self.block.get_num_mboards())  # gr-uhd's default is the first alone

    def read_back(self) -> dict[str, Any]:
        block, model = self.block, "USRP"
        with suppress(RuntimeError):  # if it has no serial number
            model = block.get_usrp_info(0).get("mboard_id", model)
        return {
            "model": model,
            "gain": block.get_gain(0),
            "antenna": block.get_antenna(0),
            "bandwidth": block.get_bandwidth(0),
        }

    def set_rate(self, rate: float) -> float:
        self.block.set_samp_rate(rate)
        return float(self.block.get_samp_rate())

    def frequencies(self) -> Ranges:
        limits = self.block.get_freq_range(0)
        return [(limits.start(), limits.stop())]

    def can_offset(self, hertz: float) -> bool:
        return True

    def tune(self, frequency: float, lo_offset: float) -> float:
        from gnuradio import uhd

        request = (
            uhd.tune_request(frequency, lo_offset) if lo_offset else uhd.tune_request(frequency)
        )
        for channel in self.channels:
            self.block.set_center_freq(request, channel)
        return float(self.block.get_center_freq(0))

    def gains(self) -> tuple[float, float]:
        limits = self.block.get_gain_range(0)
        return limits.start(), limits.stop()

    def set_gain(self, gain: float) -> None:
        for channel in self.channels:
            self.block.set_gain(gain, channel)

    def antennas(self) -> list[str]:
        return list(self.block.get_antennas(0))

    def set_antenna(self, name: str) -> None:
        for channel in self.channels:
            self.block.set_antenna(name, channel)

    def clock_sources(self) -> list[str]:
        return list(self.block.get_clock_sources(0))

    def set_clock_source(self, name: str) -> None:
        for board in self._boards:
            self.block.set_clock_source(name, board)

    def clock_locked(self) -> bool | None:
        block = self.block
        if any("ref_locked" not in block.get_mboard_sensor_names(b) for b in self._boards):
            return None
        return all(block.get_mboard_sensor("ref_locked", b).to_bool() for b in self._boards)

    def align_time(self, clock_source: str | None) -> None:
        from gnuradio import uhd

        if len(self._boards) == 1:
            return
        if clock_source in ("external", "gpsdo"):  # their pulse per second comes the same way
            for board in self._boards:
                self.block.set_time_source(clock_source, board)
            self.block.set_time_unknown_pps(uhd.time_spec(0.0))
        else:
            for board in self._boards:
                self.block.set_time_now(uhd.time_spec(0.0), board)
            self.notes.append(
                "these USRPs share no clock, so their phases will wander: give all one reference "
                "and PPS, and set the clock source to external"
            )
