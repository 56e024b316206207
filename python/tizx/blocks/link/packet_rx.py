"""Bursts to PDUs."""

from collections.abc import Callable

import numpy as np

from ...link import Receiver, Reception
from ...phy.pulses import PULSE
from .packet_receiver import PacketReceiver


class packet_rx(PacketReceiver):
    """Finds bursts, synchronises, and decides their data from signs alone.

    Input: samples at any level.
    Message `out`: a PDU for each packet that passes its CRC. Its metadata has `snr_db` (Es/N0),
    `carrier_offset` (Hz), `clock_offset_ppm`, `time` (seconds, following `rx_time` tags),
    `sample`, `sequence`, `m_rx`, `shaped` and `coded` (0 if it is not).
    Message `report`, out: the answer to each sounding, for `base_station`.
    Message `status`, out: a dictionary for `link_monitor`, after bursts and four times a second.
    It has the `counts()`, `user`, the `bytes` delivered, the `seconds` of input, its recent `peak`
    and whether that was `clipped`. Of the latest packet, good or bad, it has the measurements
    above, and `needed_snr_db`.

    Args:
        sync: "full" synchronises on the samples, and "1bit" on their signs alone.
        sps: samples per symbol, from 2 to 512. It need not be whole.
        samp_rate: in Hz, for the metadata.
        user: the address to receive, 0 to 63.
        display: adds three outputs, with a `burst` tag at the start of each payload: its
            synchronised waveform and its signs, at M_Rx samples per symbol, and the trace of the
            1-bit tracking loops, with the carrier phase in degrees as I and the timing in percent
            of a symbol as Q. The 1-bit receiver's waveform is its signs.
        observer: is called with the `link.Reception` of every burst, good or bad.
        byte_stream: adds a first output with the bytes of each good packet. A `packet_len` tag
            starts each, and a lost packet leaves no gap.
    """

    def __init__(
        self,
        *,
        sync: str = "full",
        sps: float = PULSE.sps,
        samp_rate: float = 1.0,
        user: int = 0,
        display: bool = False,
        observer: Callable[[Reception], None] | None = None,
        byte_stream: bool = False,
    ) -> None:
        receiver, shown = Receiver(sync=sync, sps=sps), (display, observer, byte_stream)
        super().__init__("packet_rx", receiver, np.complex64, samp_rate, user, *shown)
