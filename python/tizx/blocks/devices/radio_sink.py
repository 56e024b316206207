"""Samples at any rate to any radio."""

from functools import partial

from ...phy import checks
from ...phy.precoding.spatial import MAX_ANTENNAS
from ..common.base import UntilEnd
from ..link.packet_sender import LENGTH_KEY
from .feeder import Feeder
from .radio import Radio, Tunable


class radio_sink(UntilEnd, Tunable):
    """Transmits to any radio, at exactly `samp_rate` whatever rates the device has.

    It takes its defaults from the device, and refuses what that cannot do, naming its choices.
    When the input ends, the block stays until the last sample is on the air. If the radio takes
    no samples for 5 s, the block stops with an error.

    Inputs: a stream for each channel. Unless `takes_bursts`, it must never pause: set
    `continuous` on the block before.

    Args:
        device: uhd:ARGS, soapy:ARGS or iio:URI, such as soapy:driver=hackrf.
        freq: in Hz. There is no default: choose one on which you may transmit.
        gain: in dB. The default is the lowest.
        antenna, clock_source: the device's names. An external clock must lock.
        lo_offset: Hz by which the LO, and so its leakage, is moved out of the way. A device with
            no baseband tuner gets a higher rate, and a shift in software.
        bursts: lets a USRP send only what `packet_len` tags mark, if it has the exact rate.

    Attributes:
        device_rate: the sample rate that the device uses.
        takes_bursts: whether `bursts` was granted.
    """

    def __init__(
        self,
        device: str,
        *,
        freq: float,
        samp_rate: float = 1e6,
        gain: float | None = None,
        antenna: str | None = None,
        lo_offset: float = 0.0,
        clock_source: str | None = None,
        channels: int = 1,
        bursts: bool = False,
    ) -> None:
        channels = checks.integer("channels", channels, 1, MAX_ANTENNAS)
        opened = partial(
            Radio,
            device,
            True,
            freq=freq,
            samp_rate=samp_rate,
            gain=gain,
            antenna=antenna,
            lo_offset=lo_offset,
            clock_source=clock_source,
            channels=channels,
        )
        # A USRP's sink is told of bursts when it is made, before its rate can be known.
        tagged = bursts and device.startswith("uhd:")
        radio = opened(length_tag=str(LENGTH_KEY) if tagged else "")
        if tagged and abs(radio.rate / samp_rate - 1) > 1e-7:
            del radio
            tagged, radio = False, opened()
        self.radio = radio
        self.device_rate, self.takes_bursts = radio.rate, tagged
        self.feeder = Feeder(channels, samp_rate, radio.rate, radio.shift, tagged, radio)
        super().__init__(self.feeder, sink=radio.block)
        if port := radio.driver.underflow_port:
            self.msg_connect(radio.block, port, self.feeder, "events")

    @property
    def error(self) -> Exception | None:
        """Why the block has stopped, if it has."""
        return self.radio.error or self.feeder.error

    def counts(self) -> dict[str, int]:
        """`underflows`: how often the radio ran out of samples. A USRP reports them. For others
        they are judged by the clock, which can miss the shortest."""
        return {"underflows": self.feeder.underflows}
