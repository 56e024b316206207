"""The coded modes, and how a coded payload's symbols are shared between data and parity."""

import math
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from ...phy import Codebook
from ...phy.coding.ldpc import ROWS

_LEAST_PARITY = 96  # bits; the preamble dwarfs a short packet anyway


class Mode(NamedTuple):
    m_rx: int
    # The rest is up to a transmitter.
    price: float  # of missing the margin
    margin: float  # at which random data has the power of the known symbols
    needed_db: float  # the Es/N0 at which half of all long packets arrive


#: By information bits for each data symbol, in the order of their numbers in the header.
MODES = {
    2.5: Mode(2, 16, 0.510, 10.7),
    3.0: Mode(3, 12, 0.412, 13.4),
    3.4: Mode(3, 25, 0.339, 15.4),
    3.6: Mode(3, 45, 0.303, 17.0),
}


class Shares(NamedTuple):
    data_words: int  # on each rail
    parity_words: int
    parity_bits: int


def checked_rate(rate: object) -> float:
    for known in MODES:
        if isinstance(rate, Real) and abs(float(rate) - known) < 1e-6:
            return known
    raise ValueError(f"coded must be one of {', '.join(map(str, MODES))}, not {rate!r}")


@lru_cache(maxsize=64)
def shares(rate: float, information_bytes: int, air_bytes: int) -> Shares:
    book = Codebook(MODES[rate].m_rx)
    pair = 2 * book.bits_per_word
    data = math.ceil(8 * air_bytes / pair)
    total = -(-80 * information_bytes // (round(10 * rate) * book.symbols_per_word))
    parity = ROWS * math.ceil(max((total - data) * pair, _LEAST_PARITY) / ROWS)
    return Shares(data, math.ceil(parity / pair), parity)
