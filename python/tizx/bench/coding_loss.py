"""Where the fastest modes' energy goes: the Es/N0 that their bursts would need with an ideal code.

python -m gnuradio.tizx.bench.coding_loss
"""

import numpy as np

from .. import phy
from ..experiments.impairments import noise_sigma
from ..experiments.sweeps.rates import sign_losses
from ..link import Transmitter
from ..link.format import layout, payload
from ..link.format.codeword import codeword_of
from ..link.format.modes import CODED_MODES
from ..phy.precoding.spatial import white_noise

_SIZE, _PACKETS = 1500, 200


def ideal_rates(rate: float, es_n0_db: float) -> tuple[float, float]:
    """Bits per symbol from the data's signs, and the same after paying for parity in words."""
    rng, sender, mode = np.random.default_rng(0), Transmitter(coded=rate), CODED_MODES[rate]
    packets = []
    for number in range(_PACKETS):
        burst = sender.burst(data := rng.bytes(_SIZE), number)
        header, clean = burst.header, burst.samples * layout.LEVEL / sender.level
        noisy = clean + noise_sigma(es_n0_db, sender.sps) * white_noise(clean.shape, rng)
        heard = phy.Modulation(mode.m_rx, sps=sender.sps).receive(noisy)
        heard = heard[layout.BODY_START * mode.m_rx :][layout.body_of(header).chunk_samples]
        sent = payload.to_signs(header, payload.to_channel_bits(header, data))
        packets.append([codeword_of(header).in_chunks(signs) < 0 for signs in (sent, heard)])
    codeword, chunks = codeword_of(header), np.transpose(packets, (1, 0, 2, 4, 3))
    whole = codeword.data_samples // (layout.CHUNK * mode.m_rx)

    def equivocation(signs: np.ndarray, m_rx: int, book: phy.Codebook) -> float:
        return 2 * m_rx * float(sign_losses(signs[0], signs[1], 1, m_rx, book).mean())

    lacking = equivocation(chunks[:, :, :whole], mode.m_rx, codeword.sign_book)
    words = chunks[:, :, whole + 1 : -1, :, :: codeword.stride]
    parity_rate = 2 * mode.book.bits_per_word / mode.book.symbols_per_word
    parity_rate -= equivocation(words, mode.book.m_rx, mode.book)
    entropy = 8 * layout.channel_bytes(header) * mode.m_rx / codeword.data_samples
    return entropy - lacking, entropy / (1 + lacking / parity_rate)


if __name__ == "__main__":
    for rate in 4.0, 4.5:
        levels = CODED_MODES[rate].needed_db + np.arange(-3.0, 1)
        rates = np.transpose([ideal_rates(rate, level) for level in levels])
        free, paid = (np.interp(rate, curve, levels, np.nan, np.nan) for curve in rates)
        print(f"{rate}: {free:.1f} dB, and {paid:.1f} dB with the parity in words")
