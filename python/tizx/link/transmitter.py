"""Packets to bursts."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..phy import Modulation, checks
from ..phy.precoding.qos import least_energy
from .format import layout, payload
from .format.header import MAX_PAYLOAD, MAX_USERS, Header

SEEDS = 4096
# The precoder takes this much of the preamble as pilots. The rest is out of the body's reach.
_JOINT = layout.SPAN


class Burst(NamedTuple):
    samples: np.ndarray
    header: Header
    air: bytes  # what the words carry, for counting errors


@dataclass(frozen=True)
class Transmitter:
    """Makes bursts of RMS amplitude 0.18, with a fixed margin and no sample beyond 1.

    Args:
        m_rx: samples a symbol at the receiver's 1-bit ADC.
        shaping: spends 5 % of the rate to save energy. It has no effect at `m_rx` = 1.
        sps: samples a symbol in the burst, a multiple of `m_rx`.
        user: the address in the header, 0 to 63.
    """

    m_rx: int = 3
    shaping: bool = True
    sps: int = 6
    user: int = 0

    def __post_init__(self) -> None:
        Modulation(self.m_rx, sps=self.sps)
        checks.integer("user", self.user, 0, MAX_USERS - 1)

    @property
    def shaped(self) -> bool:
        return bool(self.shaping) and self.m_rx > 1

    def symbols(self, size: int) -> int:
        """The length of the burst for `size` bytes, tails included."""
        return layout.body_of(Header(self.m_rx, size, self.shaped)).end + layout.SPAN

    def burst(self, data: bytes, sequence: int = 0, *, seed: int | None = None) -> Burst:
        """The burst for 1 to 4,096 bytes, tails included. The scrambler's seed starts at `seed`,
        or else follows the `sequence` number."""
        check_payload(data)
        header = Header(
            self.m_rx, len(data), self.shaped, user=self.user, sequence=sequence % 2**16
        )
        first = sequence if seed is None else seed
        # A payload can be made to defeat some seeds, but it is too short to defeat them all.
        for attempt in range(SEEDS):
            header = replace(header, seed=(first + attempt) % SEEDS)
            air = payload.to_air(header, bytes(data))
            samples = self._waveform(header, air)
            if peak(samples) < 1:
                return Burst(samples, header, air)
        raise ValueError("no scrambler seed keeps this payload within full scale")

    def _waveform(self, header: Header, air: bytes) -> np.ndarray:
        margin, known = layout.MARGINS[self.m_rx, self.shaped], layout.preamble(header)
        body, m_rx = layout.body_of(header), self.m_rx
        pilots, exact = _pilots(body)
        target = pilots / np.float32(margin)
        target[: _JOINT * m_rx : m_rx] = known[-_JOINT:] / margin
        target[_JOINT * m_rx + body.chunk_samples] = payload.to_signs(header, air)
        modulation = Modulation(m_rx, layout.ROLLOFF, self.sps, layout.SPAN)
        solved = least_energy(modulation, target[None], exact)[0]

        samples = np.zeros((layout.BODY_START - _JOINT) * self.sps + len(solved), np.complex64)
        samples[-len(solved) :] = solved * np.float32(margin * layout.amplitude(self.sps))
        start = layout.pulse_train(known[:-_JOINT], self.sps)
        samples[: len(start)] += start
        return samples


def check_payload(data: bytes) -> None:
    if not 1 <= len(data) <= MAX_PAYLOAD:
        raise ValueError(f"a packet holds 1 to {MAX_PAYLOAD:,} bytes, not {len(data):,}")


def peak(samples: np.ndarray) -> float:
    return float(np.sqrt((samples.real**2 + samples.imag**2).max()))  # np.abs is far slower


@lru_cache(maxsize=32)
def _pilots(body: layout.Body) -> tuple[np.ndarray, np.ndarray]:
    """The precoder's grid with only the pilots on it, and where it is exact."""
    first = layout.BODY_START - _JOINT
    target = np.zeros((body.end - first - 1) * body.m_rx + 1, np.complex64)
    target[(body.pilot_starts[:, None] - first + np.arange(layout.PILOTS)) * body.m_rx] = (
        layout.PILOT_BLOCK
    )
    exact = target != 0
    exact[: _JOINT * body.m_rx : body.m_rx] = True
    return target, exact
