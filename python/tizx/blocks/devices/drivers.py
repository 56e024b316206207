"""gr-uhd's and gr-soapy's blocks, behind the same few questions and orders."""

from typing import Any

Ranges = list[tuple[float, float]]


class Driver:
    """Questions are about channel 0, and orders go to every channel."""

    block: Any

    def __init__(self, channels: int) -> None:
        self.channels = range(channels)

    def rates(self) -> Ranges:
        """Empty if the only way to know is to try."""
        return []

    def set_rate(self, rate: float) -> float:
        """Gives the rate that the device really uses."""
        raise NotImplementedError

    def bandwidths(self) -> Ranges:
        """Of the analog filter. Empty if the device looks after that itself."""
        return []

    def set_bandwidth(self, hertz: float) -> None:
        raise NotImplementedError

    def frequencies(self) -> Ranges:
        raise NotImplementedError

    def can_offset(self, hertz: float) -> bool:
        """Whether a baseband tuner can make up for an LO that is this far off."""
        raise NotImplementedError

    def tune(self, frequency: float, lo_offset: float) -> float:
        """Gives the frequency that the device is really at."""
        raise NotImplementedError

    def gains(self) -> tuple[float, float]:
        raise NotImplementedError

    def set_gain(self, gain: float) -> None:
        raise NotImplementedError

    def antennas(self) -> list[str]:
        raise NotImplementedError

    def set_antenna(self, name: str) -> None:
        raise NotImplementedError

    def clock_sources(self) -> list[str]:
        raise NotImplementedError

    def set_clock_source(self, name: str) -> None:
        self.block.set_clock_source(name)

    def clock_locked(self) -> bool | None:
        """None if the device cannot tell."""
        raise NotImplementedError


class Uhd(Driver):
    def __init__(self, args: str, transmits: bool, channels: int, length_tag: str) -> None:
        from gnuradio import uhd

        super().__init__(channels)
        stream = uhd.stream_args(cpu_format="fc32", channels=list(self.channels))
        self.block = (
            uhd.usrp_sink(args, stream, length_tag) if transmits else uhd.usrp_source(args, stream)
        )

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

    def clock_locked(self) -> bool | None:
        if "ref_locked" not in self.block.get_mboard_sensor_names(0):
            return None
        return bool(self.block.get_mboard_sensor("ref_locked", 0).to_bool())


class Soapy(Driver):
    def __init__(self, args: str, transmits: bool, channels: int) -> None:
        from gnuradio import soapy

        super().__init__(channels)
        make, blank = soapy.sink if transmits else soapy.source, [""] * channels
        self.block = make(args, "fc32", channels, "", "", blank, blank)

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
        return any(a <= -abs(hertz) <= abs(hertz) <= b for a, b in self._baseband())

    def tune(self, frequency: float, lo_offset: float) -> float:
        block = self.block
        for channel in self.channels:
            block.set_frequency(channel, frequency)
            if lo_offset:
                block.set_frequency(channel, "RF", frequency + lo_offset)
                block.set_frequency(channel, "BB", frequency - block.get_frequency(channel, "RF"))
        return float(block.get_frequency(0))

    def gains(self) -> tuple[float, float]:
        return _ranges([self.block.get_gain_range(0)])[0]

    def set_gain(self, gain: float) -> None:
        for channel in self.channels:
            if self.block.has_gain_mode(channel):
                self.block.set_gain_mode(channel, False)  # an AGC would move within a burst
            self.block.set_gain(channel, gain)

    def antennas(self) -> list[str]:
        return list(self.block.list_antennas(0))

    def set_antenna(self, name: str) -> None:
        for channel in self.channels:
            self.block.set_antenna(channel, name)

    def clock_sources(self) -> list[str]:
        return list(self.block.list_clock_sources())

    def clock_locked(self) -> bool | None:
        for name in {"ref_locked", "clock_locked"} & set(self.block.list_sensors()):
            return str(self.block.read_sensor(name)).lower() in ("true", "1")
        return None

    def _baseband(self) -> Ranges:
        return _ranges(self.block.get_frequency_range(0, "BB"))


def _ranges(listed: Any) -> Ranges:
    return sorted((entry.minimum(), entry.maximum()) for entry in listed)
