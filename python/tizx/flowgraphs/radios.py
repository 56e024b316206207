"""gr-uhd and gr-soapy blocks, set up the same way."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..phy import checks


@dataclass(frozen=True)
class Radio:
    """A device and its settings. Without a gain, a sink starts at its lowest and a source in the
    middle of its range."""

    kind: str
    args: str
    frequency: float
    rate: float
    lo_offset: float = 0.0
    clock_source: str | None = None

    def __post_init__(self) -> None:
        checks.positive("--freq", self.frequency, 1e12)
        checks.positive("--rate", self.rate, 1e10)
        checks.real("--lo-offset", self.lo_offset, -1e9, 1e9)

    def sink(
        self, gain: float | None, antenna: str | None, channels: int = 1, *, bursts: bool
    ) -> Any:
        """With `bursts`, a USRP sends what `packet_len` tags mark. Soapy's needs a continuous
        stream: it drops tagged bursts."""
        with self._explained():
            return self._set_up(self._open("sink", channels, bursts), channels, gain, 0, antenna)

    def source(self, gain: float | None, antenna: str | None, channels: int = 1) -> Any:
        with self._explained():
            return self._set_up(self._open("source", channels, False), channels, gain, 0.5, antenna)

    def rate_of(self, block: Any) -> float:
        """The sample rate that the device really uses."""
        return float(block.get_samp_rate() if self.kind == "uhd" else block.get_sample_rate(0))

    def _open(self, side: str, channels: int, bursts: bool) -> Any:
        if self.kind == "soapy":
            from gnuradio import soapy

            blank = [""] * channels
            return getattr(soapy, side)(self.args, "fc32", channels, "", "", blank, blank)
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
        if side == "sink":
            return uhd.usrp_sink(self.args, stream, "packet_len" if bursts else "")
        return uhd.usrp_source(self.args, stream)

    def _set_up(
        self, block: Any, channels: int, gain: float | None, share: float, antenna: str | None
    ) -> Any:
        if self.clock_source:
            block.set_clock_source(self.clock_source)
        for channel in range(channels):
            limits = block.get_gain_range(channel)
            uhd = self.kind == "uhd"
            low, high = (
                (limits.start(), limits.stop()) if uhd else (limits.minimum(), limits.maximum())
            )
            chosen = (
                low + share * (high - low)
                if gain is None
                else checks.real("the gain", gain, low, high)
            )
            (self._tune_uhd if uhd else self._tune_soapy)(block, channel, chosen, antenna)
        return block

    def _tune_uhd(self, block: Any, channel: int, gain: float, antenna: str | None) -> None:
        from gnuradio import uhd

        block.set_samp_rate(self.rate)
        request = (self.frequency, self.lo_offset) if self.lo_offset else (self.frequency,)
        block.set_center_freq(uhd.tune_request(*request), channel)
        block.set_gain(gain, channel)
        if antenna:
            block.set_antenna(antenna, channel)

    def _tune_soapy(self, block: Any, channel: int, gain: float, antenna: str | None) -> None:
        block.set_sample_rate(channel, self.rate)
        block.set_frequency(channel, self.frequency)
        if self.lo_offset:
            if "BB" not in block.list_frequencies(channel):
                raise ValueError("this device has no baseband tuner for --lo-offset")
            block.set_frequency(channel, "RF", self.frequency + self.lo_offset)
            block.set_frequency(channel, "BB", self.frequency - block.get_frequency(channel, "RF"))
        if block.has_gain_mode(channel):
            block.set_gain_mode(channel, False)  # an AGC would change the level within a burst
        block.set_gain(channel, gain)
        if antenna:
            block.set_antenna(channel, antenna)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, ValueError, IndexError) as error:
            raise ValueError(f"{self.kind}:{self.args}: {' '.join(str(error).split())}") from None
