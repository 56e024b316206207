"""The paper's whole downlink as one flowgraph."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import digital, gr

from .. import phy
from ..blocks.chain.error_rate import error_rate
from ..blocks.chain.hamming_detector import hamming_detector
from ..blocks.chain.mapper import mapper
from ..blocks.chain.mimo_channel import mimo_channel
from ..blocks.chain.one_bit_adc import one_bit_adc
from ..blocks.chain.qos_precoder import qos_precoder
from ..blocks.chain.zf_precoder import zf_precoder
from ..blocks.common.base import Block
from ..phy.receive_filters import bound_options

_BUFFERED = 3 << 19  # items, shared among the streams


class PaperChain(gr.top_block):
    """Sends the bytes of `source` to every user, and each user's bytes to one of `sinks`."""

    def __init__(
        self,
        source: Any,
        sinks: Sequence[Any],
        h: np.ndarray,
        modulation: phy.Modulation,
        *,
        gamma: float,
        frame_symbols: int,
        solver: str = "fast",
        seed: int = 0,
        comparator: phy.Comparator | None = None,
    ) -> None:
        super().__init__("tizx downlink")
        m_rx, faults = modulation.m_rx, vars(comparator or phy.Comparator())
        shape = dict(m_rx=m_rx, **bound_options(modulation))
        gain = float(phy.zero_forcing(h)[1])
        self.zf = zf_precoder(h)
        channel = mimo_channel(h, seed=seed)
        for antenna in range(h.shape[1]):
            self.connect((self.zf, antenna), (channel, antenna))

        #: The start of what user 0 receives.
        self.head = _Head(modulation.waveform_size(min(frame_symbols, 40) * m_rx + 1))
        self.connect((channel, 0), self.head)
        self.meters = [error_rate(m_rx) for _ in sinks]
        self.watched: list[Any] = [self.zf, channel, *self.meters]
        keys = np.random.default_rng([seed, 2]).integers(1, 2**31, len(sinks))
        for user, (sink, meter, key) in enumerate(zip(sinks, self.meters, keys)):
            framer = mapper(m_rx, frame_symbols=frame_symbols)
            precoder = qos_precoder(gamma=gamma, gain=gain, solver=solver, **shape)
            adc, detector = one_bit_adc(**shape, **faults, seed=int(key)), hamming_detector(m_rx)
            scrambler, descrambler = _scrambler(int(key)), _scrambler(int(key))
            self.connect(source, scrambler, framer, precoder, (self.zf, user))
            self.connect((channel, user), adc, detector, descrambler, sink)
            self.connect(source, (meter, 0))
            self.connect(descrambler, (meter, 1))
            self.watched += [framer, precoder, adc, detector]
        # Python blocks take turns at the GIL, so few large calls are much faster.
        for block in self.watched:
            if block not in self.meters:
                block.set_min_output_buffer(max(1 << 14, _BUFFERED // sum(h.shape)))


def _scrambler(key: int) -> Any:
    # x^31 + x^3 + 1. Files hold long runs, and periodic data costs up to 8 dB more energy.
    return digital.additive_scrambler_bb(0b1001, key, 30, 0, 8)


class _Head(Block):
    def __init__(self, size: int) -> None:
        super().__init__("head", [np.complex64], [])
        self._size = size
        self.samples: np.ndarray = np.zeros(0, np.complex64)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self.samples = np.append(self.samples, inputs[0][: self._size - len(self.samples)])
        self.consume_each(len(inputs[0]))
        return 0
