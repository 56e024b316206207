"""The packet transmitter: bytes to channel bits, to signs, to a waveform behind a preamble."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..phy import Modulation, checks, quantise
from ..phy.precoding.qos import least_energy
from ..phy.precoding.soft import cancel_peaks, quick_waveform
from ..phy.pulses import PULSE
from ..phy.rails import peak
from .format import layout, payload
from .format.codeword import codeword_of
from .format.header import MAX_PAYLOAD, MAX_USERS, Header
from .format.modes import CODED_MODES, Mode, checked_m_rx, checked_rate, mode_of

SEEDS = 4096
#: A coded burst's PAPR in dB: the precoder's cap, above which peaks regrow between its samples,
#: and what peak cancellation leaves. Silent tails lower a short burst's mean power.
CAP_DB, PAPR_DB = 4.8, 5.8

# The preamble's last symbols, which the body's pulses reach. The precoder takes them as pilots.
_OVERLAP = PULSE.span
# By M_Rx: the soft margin's iterations without the cap, and with it. More gain under 0.1 dB.
_SOFT_ITERATIONS = {2: (4, 3), 3: (4, 3), 6: (6, 2)}
_DECODER_ITERATIONS = 5
# With this many parity bits, a burst need not be decoded to know that it will be.
_PARITY_PER_ERROR, _SPARE_PARITY = 8, 400


class Burst(NamedTuple):
    """`samples` (complex64, at `sps` samples per symbol), the `header`, and in `air` the channel
    bits: what the words carry after scrambling and shaping, packed in bytes."""

    samples: np.ndarray
    header: Header
    air: bytes


@dataclass(frozen=True)
class Transmitter:
    """Makes a burst of each packet: a preamble, a header, and the precoded payload between pilots.

    Bursts have an RMS amplitude of 0.18, or 0.4 if coded, and no sample beyond 1.

    Args:
        m_rx: the oversampling factor of the receiver's 1-bit ADC, 1 to 3.
        shaping: spends 5 % of the rate to save energy. It has no effect at `m_rx` = 1.
        sps: samples per symbol in the burst, a multiple of `m_rx`.
        user: the address in the header, 0 to 63.
        coded: turns the LDPC code on, at 2.5, 3.0, 3.4, 3.6, 4.0 or 4.5 information bits per data
            symbol. That chooses `m_rx`, and always shapes.
    """

    m_rx: int = 3
    shaping: bool = True
    sps: int = PULSE.sps
    user: int = 0
    coded: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        rate = None if self.coded is None else checked_rate(self.coded)
        m_rx = CODED_MODES[rate].m_rx if rate else checked_m_rx(self.m_rx)
        if (sps := Modulation(1, sps=self.sps).sps) % m_rx:
            whose = f", which coded = {rate} uses" if rate else ""
            raise ValueError(f"sps must be a multiple of m_rx = {m_rx}{whose}, not {sps}")
        user = checks.integer("user", self.user, 0, MAX_USERS - 1)
        shaping = bool(rate) or self.shaping
        vars(self).update(m_rx=m_rx, shaping=shaping, sps=sps, user=user, coded=rate)

    @property
    def shaped(self) -> bool:
        """Whether the payloads are shaped."""
        return bool(self.shaping) and self.m_rx > 1

    @property
    def level(self) -> float:
        """The bursts' RMS amplitude."""
        return layout.CODED_LEVEL if self.coded else layout.LEVEL

    def symbols(self, size: int) -> int:
        """The length in symbols of the burst for `size` bytes, filter tails included."""
        return layout.body_of(self._header(size)).end + PULSE.span

    def burst(self, data: bytes, sequence: int = 0, *, seed: int | None = None) -> Burst:
        """The burst for 1 to 4,096 bytes, filter tails included. The scrambler's seed starts at
        `seed`, or else follows the `sequence` number. The next is tried while peaks are high."""
        check_payload(data)
        header, first = self._header(len(data), sequence), sequence if seed is None else seed
        # A payload can be made to defeat some seeds, but it is too short to defeat them all.
        for attempt in range(SEEDS):
            header = replace(header, seed=(first + attempt) % SEEDS)
            channel_bits = payload.to_channel_bits(header, bytes(data))
            if not payload.fits(header, channel_bits):
                continue
            signs = payload.to_signs(header, channel_bits)
            samples = self.waveform(header, signs)
            if self.coded and not cancel_peaks(samples, self.sps, PAPR_DB):
                continue
            burst = Burst(samples, header, channel_bits)
            if peak(samples) < 1 and (not self.coded or self._decodes_easily(burst, signs)):
                return burst
        raise ValueError("no scrambler seed gives this payload a good burst")

    def waveform(self, header: Header, signs: np.ndarray) -> np.ndarray:
        """The burst whose payload has these `signs` (a vector of +-1 +-1j), whatever its peaks."""
        mode, m_rx, body = mode_of(self), self.m_rx, layout.body_of(header)
        known = layout.known_symbols(header)[: layout.BODY_START]
        # At m_rx samples per symbol: +-1 is a sign to keep, 0 is free, and `exact` marks pilots.
        pilots, exact = _pilots(body)
        target = (pilots.view(np.float32) / np.float32(mode.margin)).view(np.complex64)
        target[: _OVERLAP * m_rx : m_rx] = known[-_OVERLAP:] / mode.margin
        target[_OVERLAP * m_rx + body.chunk_samples] = with_margins(header, signs)
        solved = precode(Modulation(m_rx, sps=self.sps), mode, target, exact)

        gain, head = self.level / layout.LEVEL, (layout.BODY_START - _OVERLAP) * self.sps
        samples = np.empty(head + len(solved), np.complex64)
        samples[:head] = 0
        # On the rails, since NumPy would multiply by a complex number.
        scale = np.float32(gain * mode.margin * layout.amplitude(self.sps))
        np.multiply(solved.view(np.float32), scale, out=samples[head:].view(np.float32))
        preamble = layout.pulse_train(gain * known[:-_OVERLAP], self.sps)
        samples[: len(preamble)] += preamble
        return samples

    def _header(self, size: int, sequence: int = 0) -> Header:
        return Header(
            self.m_rx,
            size,
            self.shaped,
            user=self.user,
            sequence=sequence % 2**16,
            coded=self.coded,
        )

    def _decodes_easily(self, burst: Burst, sent: np.ndarray) -> bool:
        """A soft margin leaves a few signs wrong even with no noise."""
        modulation = Modulation(self.m_rx, sps=self.sps)
        body = modulation.receive(burst.samples[layout.BODY_START * self.sps :])
        signs = quantise(body[layout.body_of(burst.header).chunk_samples])
        errors = (signs - with_margins(burst.header, sent)).view(np.float32)
        parity_bits = layout.shares_of(burst.header).parity_bits
        if _PARITY_PER_ERROR * np.count_nonzero(np.abs(errors) > 1) + _SPARE_PARITY < parity_bits:
            return True
        result = payload.decoded(burst.header, signs, limit=_DECODER_ITERATIONS, iterate=False)
        return result == (burst.air, True)


def precode(
    modulation: Modulation, mode: Mode, target: np.ndarray, exact: np.ndarray | None
) -> np.ndarray:
    """At a margin of 1: the paper's hard one, or ahead of a code a soft one with capped peaks."""
    if mode.penalty_weight == np.inf:
        return least_energy(modulation, target[None], exact)[0]
    cap = 10 ** (CAP_DB / 20) / mode.margin
    iterations = _SOFT_ITERATIONS[mode.m_rx]
    return quick_waveform(modulation, target, exact, mode.penalty_weight, cap, iterations)


def with_margins(header: Header, signs: np.ndarray) -> np.ndarray:
    """What the precoder is asked for."""
    return signs * codeword_of(header).constrained if mode_of(header).runs else signs


def check_payload(data: bytes) -> None:
    if not 1 <= len(data) <= MAX_PAYLOAD:
        raise ValueError(f"a packet holds 1 to {MAX_PAYLOAD:,} bytes, not {len(data):,}")


@lru_cache(maxsize=32)
def _pilots(body: layout.Body) -> tuple[np.ndarray, np.ndarray]:
    """The precoder's grid with only the pilots on it, and where it is exact."""
    first = layout.BODY_START - _OVERLAP
    target = np.zeros((body.end - first - 1) * body.m_rx + 1, np.complex64)
    target[(body.pilot_starts[:, None] - first + np.arange(layout.PILOTS)) * body.m_rx] = (
        layout.PILOT_BLOCK
    )
    exact = target != 0
    exact[: _OVERLAP * body.m_rx : body.m_rx] = True
    return target, exact
