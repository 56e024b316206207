"""One point of a sweep: a scheme, its parameters and its signal level."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...link.format.modes import CODED_MODES
from ...phy import Codebook, Modulation, Shaper, checks, gamma_for_ser
from ...phy.codebook import whole_words
from ...phy.modulation import MAX_FRAME_SYMBOLS
from ...phy.multipath import checked_profile
from ...phy.oversampling import MAX_M_RX
from ...phy.precoding.space_time import MAX_USERS
from ...phy.precoding.spatial import MAX_ANTENNAS
from ...phy.pulses import PULSE

SCHEMES = {
    "qos": "QoS precoder",
    "shaped": "QoS precoder with shaping",
    "coded": "Coded, 3 bits per symbol",
    **{f"coded{rate}": f"Coded, {rate} bits per symbol" for rate in CODED_MODES},
    "joint": "Space-time precoder",
    "binwise": "Zero forcing in each bin",
    "mmddt": "MMDDT precoder",
    "mmse": "MMSE precoder",
    "qpsk": "1-bit QPSK",
    "qam16": "Unquantised 16-QAM",
}
BASELINES = ("qpsk", "qam16")
RATES = {"coded": 3.0, **{f"coded{rate}": rate for rate in CODED_MODES}}
SPACE_TIME = {"joint": "joint", "binwise": "zf"}  # and the method of each
WITH_MARGIN = ("qos", "shaped", *SPACE_TIME)
LEVELS = ("gamma", "target_ser", "es_n0_db")
_MAX_BATCH_SYMBOLS = 1 << 20  # in one frame for all users; it must fit in memory


@dataclass(frozen=True, repr=False)
class Point:
    """The parameters of one measurement. Give one of `gamma`, `target_ser` and `es_n0_db`.

    A scheme without a margin gets the Es/N0 that the QoS precoder spends at that `gamma` or
    `target_ser`. `timing_error` is in symbols and `phase_error` in degrees. `channel_error` is
    the RMS error of each entry of the transmitter's H, relative to the RMS of the entries.
    `profile` names the channel's multipath, as in `phy.rayleigh_taps`.
    """

    scheme: str = "qos"
    m_rx: int = 3
    n_symbols: int = 100
    users: int = 1
    antennas: int = 1
    rolloff: float = PULSE.rolloff
    timing_error: float = 0.0
    phase_error: float = 0.0
    channel_error: float = 0.0
    gamma: float | None = None
    target_ser: float | None = None
    es_n0_db: float | None = None
    profile: str = "flat"

    def named(self) -> dict[str, Any]:
        """The parameters. Seeds and stored sweeps know a flat channel by its lack of a profile."""
        return {k: v for k, v in vars(self).items() if (k, v) != ("profile", "flat")}

    def __repr__(self) -> str:
        return f"Point({', '.join(f'{k}={v!r}' for k, v in self.named().items())})"

    def __post_init__(self) -> None:
        if self.scheme not in SCHEMES:
            raise ValueError(f"scheme must be one of {', '.join(SCHEMES)}, not {self.scheme!r}")
        if sum(getattr(self, name) is not None for name in LEVELS) != 1:
            raise ValueError("give one of gamma, target_ser and es_n0_db")
        # Stored as plain numbers, so that 1, 1.0 and NumPy's 1 are the same point and seed.
        limits: list[tuple[str, Callable[..., float], float, float]] = [
            ("m_rx", checks.integer, 1, MAX_M_RX),
            ("n_symbols", checks.integer, 1, MAX_FRAME_SYMBOLS),
            ("users", checks.integer, 1, MAX_ANTENNAS),
            ("antennas", checks.integer, 1, MAX_ANTENNAS),
            ("rolloff", checks.real, 0, 1),
            ("timing_error", checks.real, -0.5, 0.5),
            ("phase_error", checks.real, -180, 180),
            ("channel_error", checks.real, 0, 10),
            ("gamma", checks.real, 0.01, 100),
            ("target_ser", checks.real, 0, 0.5),
            ("es_n0_db", checks.real, -40, 80),
        ]
        for name, check, low, high in limits:
            if name not in LEVELS or getattr(self, name) is not None:
                object.__setattr__(self, name, check(name, getattr(self, name), low, high))
        if self.scheme in RATES:
            object.__setattr__(self, "m_rx", CODED_MODES[RATES[self.scheme]].m_rx)
            checks.integer("n_symbols, for a coded packet,", self.n_symbols, 48, 9000)
        Modulation(self.m_rx, self.rolloff)
        checked_profile(self.profile)
        if self.scheme in SPACE_TIME:
            checks.integer("users, for the space-time precoder,", self.users, 1, MAX_USERS)
        if self.target_ser is not None:
            gamma_for_ser(self.m_rx, self.target_ser, self.rolloff)
        if self.scheme == "shaped":
            Shaper(self.m_rx)
        whole_words(Codebook(self.m_rx), "n_symbols", self.n_symbols)
        if self.users > self.antennas:
            raise ValueError(f"{self.users} users need as many antennas, not {self.antennas}")
        if self.users * self.n_symbols > _MAX_BATCH_SYMBOLS:
            raise ValueError(f"users times n_symbols is at most {_MAX_BATCH_SYMBOLS:,}")
