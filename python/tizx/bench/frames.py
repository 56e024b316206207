"""What `burst_framer` and `burst_sync` cost against perfect synchronisation, and how well the
closed loop holds its target.

    python -m gnuradio.tizx.bench.frames
"""

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gnuradio import blocks, channels, gr

from .. import phy
from ..blocks.burst_framer import burst_framer
from ..blocks.burst_sync import burst_sync
from ..blocks.error_rate import error_rate
from ..blocks.hamming_detector import hamming_detector
from ..blocks.mapper import mapper
from ..blocks.one_bit_adc import one_bit_adc
from ..blocks.qos_precoder import qos_precoder
from ..experiments.frames import qam_error_db, sync_loss_db
from ..experiments.impairments import noise_sigma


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


def main() -> None:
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
