"""Samples from any radio, at any rate."""

import math
from typing import Any

from gnuradio import blocks, fft, gr
from gnuradio import filter as filters

from ...phy import checks
from ...phy.precoding.spatial import MAX_ANTENNAS
from ..common.base import Wrapper
from .radio import Radio, Tunable
from .retagger import Retagger

_ARMS = 32  # of the resampler
_PASSBAND = 0.35  # of the output's rate, on each side


class radio_source(Wrapper, Tunable):
    """Receives from any radio, at exactly `samp_rate` whatever rates the device has.

    It takes its defaults from the device, and refuses what that cannot do, naming its choices.
    If the radio gives no samples for 5 s, the block stops with an error.

    Outputs: a stream for each channel. Its `rx_rate` and `rx_freq` tags are those of that stream.

    Args:
        gain: in dB. The default is the middle of the device's range. Any AGC is turned off.
        device, freq, antenna, lo_offset, clock_source: as in `radio_sink`.

    Attributes:
        device_rate: the sample rate that the device uses.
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
    ) -> None:
        channels = checks.integer("channels", channels, 1, MAX_ANTENNAS)
        self.radio = radio = Radio(
            device,
            False,
            freq=freq,
            samp_rate=samp_rate,
            gain=gain,
            antenna=antenna,
            lo_offset=lo_offset,
            clock_source=clock_source,
            channels=channels,
        )
        self.device_rate = radio.rate
        self._retagger = last = Retagger(radio, channels)
        super().__init__(last, gr.io_signature(0, 0, 0), last.output_signature())
        for channel in range(channels):
            radio.block.set_min_output_buffer(channel, 1 << 17)
            chain = (
                [blocks.rotator_cc(-2 * math.pi * radio.shift / radio.rate)] if radio.shift else []
            )
            chain += resamplers(radio.rate, samp_rate)
            self.connect((radio.block, channel), *chain, (last, channel), (self, channel))

    @property
    def error(self) -> Exception | None:
        """Why the block has stopped, if it has."""
        return self.radio.error or self._retagger.error

    def counts(self) -> dict[str, int]:
        """`overflows`: how often the radio dropped samples that were not fetched in time."""
        return {"overflows": self._retagger.overflows}


def resamplers(rate: float, wanted: float) -> list[Any]:
    """The blocks that take a device's `rate` to the one that is `wanted`."""
    whole, least = round(rate / wanted), min(rate, wanted)

    def taps(arms: int) -> list[float]:
        width = (1 - 2 * _PASSBAND) * least
        return filters.firdes.low_pass_2(
            arms, arms * rate, least / 2, width, 150, fft.window.WIN_BLACKMAN_HARRIS
        )

    if abs(rate / wanted - whole) > 1e-7 * whole:
        return [filters.pfb_arb_resampler_ccf(wanted / rate, taps(_ARMS), _ARMS)]
    return [filters.fir_filter_ccf(whole, taps(1))] if whole > 1 else []
