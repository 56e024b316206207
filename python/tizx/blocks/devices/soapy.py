"""Most other radios, through gr-soapy."""

from typing import Any

from . import soapy_api
from .driver import Driver, Ranges

_LIME_QUEUE_SECONDS = 0.2  # its own transmit queue holds 4 M samples, by when a report is stale


class Soapy(Driver):
    def __init__(self, args: str, transmits: bool, channels: int, rate: float) -> None:
        from gnuradio import soapy

        super().__init__(channels)
        make, blank = soapy.sink if transmits else soapy.source, [""] * channels
        with soapy_api.described(args) as device:  # gr-soapy then shares this instance
            shortened = transmits and "Lime" in device.model and "txBufferLength" not in args
            stream = f"bufferLength={round(_LIME_QUEUE_SECONDS * rate)}" if shortened else ""
            self.block = make(args, "fc32", channels, "", stream, blank, blank)
        self._device, self._transmits = device, transmits

    def conflict(self, other: Driver) -> str | None:
        if not isinstance(other, Soapy):
            return None
        if self._device.handle != other._device.handle:
            if self._device.driver == other._device.driver == "PlutoSDR":
                return "SoapySDR's driver takes two PlutoSDRs for one: name each as iio:URI"
        elif self._transmits != other._transmits and not self._device.full_duplex:
            return (
                f"a {self._device.model} is half duplex, and cannot hear itself: receive with "
                "a second radio, such as an RTL-SDR, or name each of two by its serial="
            )
        return None

    def read_back(self) -> dict[str, Any]:
        block, device = self.block, self._device
        return {
            "model": f"RTL-SDR {device.model}" if device.driver == "RTLSDR" else device.model,
            "gain": block.get_gain(0),
            "antenna": block.get_antenna(0),
            "bandwidth": block.get_bandwidth(0),
        }

    def rates(self) -> Ranges:
        return _ranges(self.block.get_sample_rate_range(0))

    def set_rate(self, rate: float) -> float:
        for channel in self.channels:
            self.block.set_sample_rate(channel, rate)
        return float(self.block.get_sample_rate(0))

    def bandwidths(self) -> Ranges:
        return _ranges(self.block.get_bandwidth_range(0))

    def set_bandwidth(self, hertz: float) -> None:
        for channel in self.channels:
            self.block.set_bandwidth(channel, hertz)

    def frequencies(self) -> Ranges:
        return _ranges(self.block.get_frequency_range(0))

    def can_offset(self, hertz: float) -> bool:
        if "BB" not in self.block.list_frequencies(0):
            return False
        reach = _ranges(self.block.get_frequency_range(0, "BB"))
        return any(low <= -abs(hertz) <= abs(hertz) <= high for low, high in reach)

    def tune(self, frequency: float, lo_offset: float) -> float:
        block = self.block
        for channel in self.channels:
            block.set_frequency(channel, frequency)
            if lo_offset:
                block.set_frequency(channel, "RF", frequency + lo_offset)
                block.set_frequency(channel, "BB", frequency - block.get_frequency(channel, "RF"))
        if lo_offset:  # a LimeSDR's overall frequency leaves out what was set by name
            return float(block.get_frequency(0, "RF") + block.get_frequency(0, "BB"))
        return float(block.get_frequency(0))

    def gains(self) -> tuple[float, float]:
        limits = self.block.get_gain_range(0)
        return round(limits.minimum(), 3), round(limits.maximum(), 3)  # some are single floats

    def set_gain(self, gain: float) -> None:
        for channel in self.channels:
            if self.block.has_gain_mode(channel):
                self.block.set_gain_mode(channel, False)  # an AGC would move within a burst
            self.block.set_gain(channel, gain)

    def antennas(self) -> list[str]:
        return list(self.block.list_antennas(0))

    def set_antenna(self, name: str) -> None:
        if "Mini" in self._device.model:
            self.notes.append(
                "a LimeSDR Mini chooses the port for its band unless an antenna is named, and "
                "BAND1 is its port above 2 GHz"
            )
        for channel in self.channels:
            self.block.set_antenna(channel, name)

    def clock_sources(self) -> list[str]:
        return list(self.block.list_clock_sources())

    def clock_locked(self) -> bool | None:
        for name in {"ref_locked", "clock_locked"} & set(self.block.list_sensors()):
            return str(self.block.read_sensor(name)).lower() in ("true", "1")
        return None


def _ranges(listed: Any) -> Ranges:
    return sorted((entry.minimum(), entry.maximum()) for entry in listed)
