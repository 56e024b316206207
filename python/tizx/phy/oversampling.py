"""All that depends on the oversampling factor M_Rx and cannot be derived from it."""

from typing import NamedTuple

from . import checks


class Tuning(NamedTuple):
    """Measured on random data and long frames, with the default pulse."""

    rho: float  # ADMM's penalty with the fewest iterations; 0 where interior points are faster
    joint_rho: float  # ADMM's in the space-time precoder, which starts from it
    unit_margin: float  # that a waveform keeps at an energy of 1 per complex symbol
    ser_share: float  # roughly the SER over its bound, as power control assumes it
    sync_allowance_db: float  # extra power that keeps the SER under the bound behind `burst_sync`


TUNINGS = {
    1: Tuning(0.55, 1.15, 0.707, 1.0, 0.55),
    2: Tuning(2.0, 4.6, 0.323, 0.569, 0.3),
    3: Tuning(4.2, 9.2, 0.153, 0.44, 0.1),
    4: Tuning(6.5, 14, 0.151, 0.38, 0.1),
    5: Tuning(0, 22, 0.0833, 0.32, 0.1),
    6: Tuning(0, 28, 0.0878, 0.32, 0.1),
    7: Tuning(0, 44, 0.0421, 0.24, 0.1),
    8: Tuning(0, 50, 0.0543, 0.27, 0.1),
}
MAX_M_RX = max(TUNINGS)


def checked_m_rx(m_rx: object) -> int:
    return checks.integer("m_rx", m_rx, 1, MAX_M_RX)
