"""What `burst_framer` and `burst_sync` cost against perfect synchronisation, and how well the
closed loop holds its target.

    python -m gnuradio.tizx.bench.frames
"""

import itertools
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from gnuradio import blocks, channels, gr

from .. import phy
from ..blocks.chain.error_rate import error_rate
from ..blocks.chain.hamming_detector import hamming_detector
from ..blocks.chain.mapper import mapper
from ..blocks.chain.one_bit_adc import one_bit_adc
from ..blocks.chain.qos_precoder import qos_precoder
from ..blocks.link.burst_framer import burst_framer
from ..blocks.link.burst_sync import burst_sync
from ..experiments.frames import qam_error_db, sync_loss_db
from ..experiments.impairments import noise_sigma
from ..phy.precoding.spatial import white_noise


def closed_loop(m_rx: int, target: float, loss_db: float) -> float:
    """The SER over its target."""
    data = np.random.default_rng(1).integers(0, 256, round(60 * m_rx / target)).tolist()
    graph, source, meter = gr.top_block(), blocks.vector_source_b(data), error_rate(m_rx)
    framer, sync = burst_framer(closed_loop=True), burst_sync()
    path = channels.channel_model(np.sqrt(2) * noise_sigma(55), 0.004, 1.00004, [1, 0, 0.1j], 1)
    loss = blocks.multiply_const_cc(10 ** (-loss_db / 20))
    graph.connect(source, mapper(m_rx), qos_precoder(m_rx, target_ser=target), framer, loss, path)
    graph.connect(path, sync, one_bit_adc(m_rx), hamming_detector(m_rx), (meter, 1))
    graph.connect(source, (meter, 0))
    graph.msg_connect(sync, "report", framer, "report")
    graph.run()
    return meter.counts()["ser"] / target


def sample_rates() -> tuple[float, float]:
    """On the air, in a second, through each block with nothing else to do."""

    def run(source: object, *chain: object) -> tuple[Any, float]:
        graph, sink = gr.top_block(), blocks.vector_sink_c(1, 1 << 23)
        graph.connect(source, *chain, sink)
        start = time.perf_counter()
        graph.run()
        return sink, time.perf_counter() - start

    data = np.random.default_rng(1).integers(0, 256, 400_000).tolist()
    frames, _ = run(blocks.vector_source_b(data), mapper(), qos_precoder())
    sent, sending = run(blocks.vector_source_c(frames.data(), tags=frames.tags()), burst_framer())
    air = np.array(sent.data(), np.complex64)
    air += 0.003 * white_noise(air.shape, np.random.default_rng(2))
    heard, receiving = run(blocks.vector_source_c(air.tolist()), burst_sync())
    if len(heard.data()) != len(frames.data()):
        raise ValueError("a frame was lost, so the time means nothing")
    return len(air) / sending, len(air) / receiving


def main() -> None:
    print("M samples per second, framer and sync:", np.round(np.divide(sample_rates(), 1e6), 1))
    with ProcessPoolExecutor() as pool:
        for symbols in 256, 1024, 4096:
            gammas = [phy.gamma_for_ser(m_rx, 1e-3) for m_rx in (1, 2, 3)]
            losses = pool.map(sync_loss_db, (1, 2, 3), gammas, [symbols] * 3, [600] * 3)
            errors = qam_error_db(symbols, 100)
            print(
                f"N = {symbols}: loss by M_Rx: {', '.join(f'{x:.2f}' for x in losses)} dB; "
                f"16-QAM error: mean {errors.mean():.1f} dB, worst {errors.max():.1f} dB"
            )
    for m_rx, target in itertools.product((1, 2, 3), (1e-2, 1e-3, 1e-4)):
        ratios = (f"{closed_loop(m_rx, target, loss):.2f}" for loss in (0, 10, 20))
        print(
            f"M_Rx = {m_rx}, target {target:g}: SER / target at 0, 10, 20 dB: {', '.join(ratios)}"
        )


if __name__ == "__main__":
    main()
