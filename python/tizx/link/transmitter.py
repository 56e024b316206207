"""Packets to bursts."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..phy import Modulation, checks, quantise
from ..phy.precoding.qos import least_energy
from . import coded_waveform
from .format import coded_payload, coding, layout, payload
from .format.header import MAX_PAYLOAD, MAX_USERS, Header

SEEDS = 4096
# The precoder takes this much of the preamble as pilots. The rest is out of the body's reach.
_JOINT = layout.SPAN
_EASY_ITERATIONS = 5  # of the decoder


class Burst(NamedTuple):
    samples: np.ndarray
    header: Header
    air: bytes  # what the words carry, for counting errors


@dataclass(frozen=True)
class Transmitter:
    """Makes bursts of RMS amplitude 0.18, or 0.4 if coded, with no sample beyond 1.

    Args:
        m_rx: samples a symbol at the receiver's 1-bit ADC.
        shaping: spends 5 % of the rate to save energy. It has no effect at `m_rx` = 1.
        sps: samples a symbol in the burst, a multiple of `m_rx`.
        user: the address in the header, 0 to 63.
        coded: turns the error-correcting code on: 2.5, 3.0, 3.4 or 3.6 information bits for each
            data symbol. That chooses `m_rx`, and always shapes.
    """

    m_rx: int = 3
    shaping: bool = True
    sps: int = 6
    user: int = 0
    coded: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.coded is not None:
            rate = coding.checked_rate(self.coded)
            for name, value in (
                ("coded", rate),
                ("m_rx", coding.MODES[rate].m_rx),
                ("shaping", True),
            ):
                object.__setattr__(self, name, value)
            if Modulation(1, sps=self.sps).sps % self.m_rx:
                raise ValueError(
                    f"sps must be a multiple of m_rx = {self.m_rx}, which coded = {rate} uses, "
                    f"not {self.sps}"
                )
        modulation = Modulation(self.m_rx, sps=self.sps)
        user = checks.integer("user", self.user, 0, MAX_USERS - 1)
        for name, whole in ("m_rx", modulation.m_rx), ("sps", modulation.sps), ("user", user):
            object.__setattr__(self, name, whole)  # a slider gives 2.0

    @property
    def shaped(self) -> bool:
        return bool(self.shaping) and self.m_rx > 1

    @property
    def level(self) -> float:
        """The bursts' RMS amplitude."""
        return layout.CODED_LEVEL if self.coded else layout.LEVEL

    def symbols(self, size: int) -> int:
        """The length of the burst for `size` bytes, tails included."""
        return (
            layout.body_of(Header(self.m_rx, size, self.shaped, coded=self.coded)).end + layout.SPAN
        )

    def burst(self, data: bytes, sequence: int = 0, *, seed: int | None = None) -> Burst:
        """The burst for 1 to 4,096 bytes, tails included. The scrambler's seed starts at `seed`,
        or else follows the `sequence` number."""
        check_payload(data)
        header = Header(
            self.m_rx,
            len(data),
            self.shaped,
            user=self.user,
            sequence=sequence % 2**16,
            coded=self.coded,
        )
        first = sequence if seed is None else seed
        # A payload can be made to defeat some seeds, but it is too short to defeat them all.
        for attempt in range(SEEDS):
            header = replace(header, seed=(first + attempt) % SEEDS)
            air = payload.to_air(header, bytes(data))
            if (samples := self._sent(header, air)) is not None:
                return Burst(samples, header, air)
        raise ValueError("no scrambler seed gives this payload a good burst")

    def _sent(self, header: Header, air: bytes) -> np.ndarray | None:
        """None if this seed will not do."""
        if not self.coded:
            samples = self.waveform(header, payload.to_signs(header, air))
            return samples if peak(samples) < 1 else None
        samples = self.waveform(header, coded_payload.to_signs(header, air))
        if not (coded_waveform.trim_peaks(samples, self.sps) and peak(samples) < 1):
            return None
        # A soft margin leaves a few signs wrong even with no noise. They must be easy to mend.
        body = self._modulation.receive(samples[layout.BODY_START * self.sps :])
        signs = quantise(body[layout.body_of(header).chunk_samples])
        mended = coded_payload.corrected(header, signs, _EASY_ITERATIONS)
        return samples if mended.iterations is not None and mended.air == air else None

    @property
    def _modulation(self) -> Modulation:
        return Modulation(self.m_rx, layout.ROLLOFF, self.sps, layout.SPAN)

    def waveform(self, header: Header, signs: np.ndarray) -> np.ndarray:
        """The burst whose chunks have these `signs`, whatever its peaks."""
        mode = coding.MODES[self.coded] if self.coded else None
        margin = mode.margin if mode else layout.MARGINS[self.m_rx, self.shaped]
        known = layout.known_symbols(header)[: layout.BODY_START]
        body, m_rx = layout.body_of(header), self.m_rx
        pilots, exact = _pilots(body)
        target = (pilots.view(np.float32) / np.float32(margin)).view(np.complex64)
        target[: _JOINT * m_rx : m_rx] = known[-_JOINT:] / margin
        target[_JOINT * m_rx + body.chunk_samples] = signs
        if mode:
            solved = coded_waveform.solved(self._modulation, mode, target, exact)
        else:
            solved = least_energy(self._modulation, target[None], exact)[0]

        louder = self.level / layout.LEVEL
        head = (layout.BODY_START - _JOINT) * self.sps
        samples, scale = np.empty(head + len(solved), np.complex64), louder * margin
        samples[:head] = 0
        # On the rails, since NumPy would multiply by a complex number.
        scale *= layout.amplitude(self.sps)
        np.multiply(solved.view(np.float32), np.float32(scale), out=samples[head:].view(np.float32))
        start = layout.pulse_train(louder * known[:-_JOINT], self.sps)
        samples[: len(start)] += start
        return samples


def check_payload(data: bytes) -> None:
    if not 1 <= len(data) <= MAX_PAYLOAD:
        raise ValueError(f"a packet holds 1 to {MAX_PAYLOAD:,} bytes, not {len(data):,}")


def peak(samples: np.ndarray) -> float:
    return float(_kernels.peak(samples))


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
