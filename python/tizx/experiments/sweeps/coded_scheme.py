"""The coded link as a scheme of a sweep: a frame is one packet, and a word is one of its bytes."""

import bisect
import math

import numpy as np

from ... import phy
from ...link import coded_waveform
from ...link.format import coded_payload, coding, layout, payload
from ...link.format.header import MAX_PAYLOAD, Header
from .schemes import Scheme


class Coded(Scheme):
    """As everywhere in a sweep, synchronisation is perfect and pilots cost nothing."""

    word_bits = 8

    def __init__(self, rate: float, n_symbols: int, rolloff: float, es_n0: float) -> None:
        def header(size: int) -> Header:
            return Header(coding.MODES[rate].m_rx, size, True, coded=rate)

        sizes = range(1, MAX_PAYLOAD + 1)
        self.words = bisect.bisect(
            sizes, n_symbols, key=lambda n: layout.body_of(header(n)).data_symbols
        )
        self._header, self._mode = header(self.words), coding.MODES[rate]
        self._places = layout.body_of(self._header).chunk_samples
        self._energy = 2 * n_symbols * es_n0
        self.modulation = phy.Modulation(self._mode.m_rx, rolloff)

    def send(self, bits: np.ndarray) -> np.ndarray:
        waveforms = np.apply_along_axis(self._waveform, -1, bits)
        return (
            waveforms
            * np.float32(math.sqrt(self._energy))
            / np.linalg.norm(waveforms, axis=-1, keepdims=True)
        )

    def detect(self, samples: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(self._decoded, -1, phy.quantise(samples[..., self._places]))

    def _waveform(self, bits: np.ndarray) -> np.ndarray:
        air = payload.to_air(self._header, np.packbits(bits).tobytes())
        target = np.zeros(self._places[-1] + 1, np.complex64)
        target[self._places] = coded_payload.to_signs(self._header, air)
        return coded_waveform.solved(self.modulation, self._mode, target, None)

    def _decoded(self, signs: np.ndarray) -> np.ndarray:
        block = payload.descrambled(self._header, coded_payload.corrected(self._header, signs).air)
        return np.unpackbits(np.frombuffer(block, np.uint8, self.words))
