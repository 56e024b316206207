"""The link's modes, and how a coded payload's symbols are shared between data and parity."""

import math
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

from ...phy import Codebook, checks
from ...phy.coding.ldpc import ROWS
from ...phy.coding.run_lengths import RunLengths
from ...phy.oversampling import TUNINGS

_LEAST_PARITY = 96  # bits; the preamble dwarfs a short packet anyway


class Mode(NamedTuple):
    m_rx: int
    margin: float  # at which random data has the power of the known symbols
    needed_db: float  # the Es/N0 at which half of all long packets arrive, from signs at m_rx
    penalty_weight: float = math.inf  # of the soft margin, as found by a search for the least Es/N0
    runs: RunLengths | None = None  # that carry the data, in place of shaped words

    @property
    def book(self) -> Codebook:
        """Of its words. Those of M_Rx = 6 cost too much unshaped, so parity after runs has 3."""
        return Codebook(3 if self.runs else self.m_rx)


def _uncoded(m_rx: int, margin: float) -> Mode:
    return Mode(m_rx, margin, 20 * math.log10(3.9 / math.sqrt(2) / margin) - 1)


#: By M_Rx, and whether the payload is shaped. The header has two bits for M_Rx.
UNCODED_MODES = {
    **{(m_rx, False): _uncoded(m_rx, TUNINGS[m_rx].unit_margin) for m_rx in (1, 2, 3)},
    (2, True): _uncoded(2, 0.41),
    (3, True): _uncoded(3, 0.226),
}
#: By information bits per data symbol, in the order of their numbers in the header.
CODED_MODES = {
    2.5: Mode(2, 0.502, 10.5, 16),
    3.0: Mode(3, 0.411, 13.1, 12),
    3.4: Mode(3, 0.340, 15.2, 25),
    3.6: Mode(3, 0.303, 16.8, 45),
    4.0: Mode(6, 0.276, 18.3, 30, RunLengths(6, 1.0, 0.2, 1.5)),
    4.5: Mode(6, 0.224, 20.5, 55, RunLengths(6, 1.1, 0.3, 1.8)),
}


def mode_of(packet: Any) -> Mode:
    """For a `Header` or a `Transmitter`."""
    return CODED_MODES[packet.coded] if packet.coded else UNCODED_MODES[packet.m_rx, packet.shaped]


def modes_at(sps: int) -> list[float]:
    """The coded modes that can be sent at `sps` samples per symbol."""
    if not (modes := [rate for rate, mode in CODED_MODES.items() if sps % mode.m_rx == 0]):
        raise ValueError(f"sps must be a multiple of 2 or 3, and of 6 for every mode, not {sps}")
    return modes


def checked_m_rx(m_rx: object) -> int:
    return checks.integer("m_rx, for packets,", m_rx, 1, max(UNCODED_MODES)[0])


class Shares(NamedTuple):
    data_words: int  # on each rail
    parity_words: int
    parity_bits: int


def checked_rate(rate: object) -> float:
    for known in CODED_MODES:
        if isinstance(rate, Real) and abs(float(rate) - known) < 1e-6:
            return known
    raise ValueError(f"coded must be one of {', '.join(map(str, CODED_MODES))}, not {rate!r}")


@lru_cache(maxsize=64)
def shares(rate: float, information_bytes: int, channel_bytes: int) -> Shares:
    book, runs = CODED_MODES[rate].book, CODED_MODES[rate].runs
    pair = 2 * book.bits_per_word
    data = runs.symbols(channel_bytes) if runs else math.ceil(8 * channel_bytes / pair)
    total = -(-80 * information_bytes // (round(10 * rate) * book.symbols_per_word))
    parity = ROWS * math.ceil(max((total - data) * pair, _LEAST_PARITY) / ROWS)
    return Shares(data, math.ceil(parity / pair), parity)
