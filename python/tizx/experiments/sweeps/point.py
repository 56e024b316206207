"""One point of a sweep: a scheme, its parameters and its signal level."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...link.format.modes import CODED_MODES
from ...phy import Codebook, Modulation, Shaper, checks, gamma_for_ser
from ...phy.codebook import whole_words
from ...phy.comparator import MAX_JITTER
from ...phy.modulation import MAX_FRAME_SYMBOLS, MAX_SPS
from ...phy.multipath import checked_profile
from ...phy.oversampling import MAX_M_RX, checked_m_rx
from ...phy.precoding.space_time import MAX_USERS
from ...phy.precoding.spatial import MAX_ANTENNAS
from ...phy.pulses import PULSE
from ...phy.receive_filters import checked_taps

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
    "rll": "RLL, no precoder",
    **{f"rll{d}": f"RLL, d = {d}" for d in range(8)},
}
BASELINES = ("qpsk", "qam16")
RATES = {"coded": 3.0, **{f"coded{rate}": rate for rate in CODED_MODES}}
SPACE_TIME = {"joint": "joint", "binwise": "zf"}  # and the method of each
WITH_MARGIN = ("qos", "shaped", *SPACE_TIME)
LEVELS = ("gamma", "target_ser", "es_n0_db")
#: By M_Rx, the d and roll-off of `rll`. A search found that they have the most achievable bit/s/Hz
#: in the 95 % band, at an SNR of 19 dB.
BEST_RLL = dict(
    enumerate(zip((0, 1, 2, 2, 3, 3, 4, 4), (0.22, 0.22, 0.5, 0.6, 0.8, 0.8, 0.8, 1)), 1)
)
FAULTS = ("offset", "hysteresis", "jitter")
USERS_SCHEME = re.compile(r"[^\n]+:[\w.<>]+")

_MAX_BATCH_SYMBOLS = 1 << 20  # in one frame for all users; it must fit in memory
_ANY_FILTER = re.compile(r"qos|shaped|mmddt|rll\d?|.*:.*")
# Seeds and stored sweeps know these defaults by their absence.
_UNNAMED = {"profile": "flat", "rx_filter": None, **dict.fromkeys(FAULTS, 0.0)}


class _Default(float):
    """Tells the default roll-off from an equal one that was given."""


_DEFAULT_ROLLOFF: float = _Default(PULSE.rolloff)


class Named(str):
    """The name under which results know a `value` of the user's. The name alone, as it comes from
    a stored file, gives no way to the value."""

    value: Any

    @classmethod
    def of(cls, name: str, value: Any) -> "Named":
        named = cls(name)
        named.value = value
        return named


def digest(data: bytes) -> str:
    return "x" + hashlib.sha256(data).hexdigest()[:12]  # the letter keeps spreadsheets off it


def named_filter(rx_filter: Any) -> str | None:
    """A design names itself, and taps are named by their digest."""
    if rx_filter is None or isinstance(rx_filter, str):
        return None if rx_filter == "rrc" else rx_filter
    taps = checked_taps(rx_filter, MAX_SPS)
    return Named.of(f"taps:{digest(taps.astype('<f4').tobytes())}", taps)


@dataclass(frozen=True, repr=False)
class Point:
    """The parameters of one measurement. Give one of `gamma`, `target_ser` and `es_n0_db`.

    A scheme without a margin gets the Es/N0 that the QoS precoder spends at that `gamma` or
    `target_ser`. `timing_error` is in symbols and `phase_error` in degrees. `channel_error` is
    the RMS error of each entry of the transmitter's H, relative to the RMS of the entries.
    `profile` names the channel's multipath, as in `phy.rayleigh_taps`. `rx_filter` is a design for
    `phy.analogue_taps`. `offset` and `hysteresis`, in noise deviations, and `jitter`, in symbols,
    are those of `phy.Comparator`.
    """

    scheme: str = "qos"
    m_rx: int = 3
    n_symbols: int = 100
    users: int = 1
    antennas: int = 1
    rolloff: float = _DEFAULT_ROLLOFF
    timing_error: float = 0.0
    phase_error: float = 0.0
    channel_error: float = 0.0
    gamma: float | None = None
    target_ser: float | None = None
    es_n0_db: float | None = None
    profile: str = "flat"
    rx_filter: str | None = None
    offset: float = 0.0
    hysteresis: float = 0.0
    jitter: float = 0.0

    def named(self) -> dict[str, Any]:
        """The parameters, without a flat profile and an ideal receiver's."""
        return {k: v for k, v in vars(self).items() if (k, v) not in _UNNAMED.items()}

    def __repr__(self) -> str:
        return f"Point({', '.join(f'{k}={v!r}' for k, v in self.named().items())})"

    def __post_init__(self) -> None:
        given: Any = self.scheme
        if isinstance(given, type):
            vars(self)["scheme"] = Named.of(f"{given.__module__}:{given.__qualname__}", given)
        if self.scheme == "rll" and isinstance(self.rolloff, _Default):
            vars(self)["rolloff"] = BEST_RLL[checked_m_rx(self.m_rx)][1]
        vars(self)["rx_filter"] = named_filter(self.rx_filter)
        if self.scheme not in SCHEMES and not USERS_SCHEME.fullmatch(str(self.scheme)):
            raise ValueError(
                f"scheme must be module:name, or one of {', '.join(SCHEMES)}, not {self.scheme!r}"
            )
        if self.rx_filter is not None and not _ANY_FILTER.fullmatch(self.scheme):
            raise ValueError(
                f"{self.scheme} needs the matched filter: another rx_filter is for qos, shaped, "
                "mmddt, rll and your own schemes"
            )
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
            ("offset", checks.real, -100, 100),
            ("hysteresis", checks.real, 0, 100),
            ("jitter", checks.real, 0, MAX_JITTER),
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
