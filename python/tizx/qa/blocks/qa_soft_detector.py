import numpy as np
import pytest
from gnuradio import blocks, gr, tizx
from support import interval, random_bytes

pytestmark = pytest.mark.timeout(120, method="thread")


@pytest.mark.parametrize("m_rx", [1, 2, 3, 4, 6, 8])
def test_the_likelihoods_are_true_odds(m_rx):
    data, shared = random_bytes(30_015), dict(gamma=2.2, soft_margin=16)
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    chain = [
        blocks.vector_source_b(data.tolist()),
        tizx.mapper(m_rx),
        tizx.qos_precoder(m_rx, **shared),
        tizx.mimo_channel([[1]], seed=1),
        tizx.one_bit_adc(m_rx),
        tizx.soft_detector(m_rx, **shared),
        sink,
    ]
    graph.connect(*chain)
    graph.run()
    bits, odds = np.unpackbits(data), np.array(sink.data())
    assert len(odds) == len(bits)
    chance = 1 / (1 + np.exp(np.abs(odds)))
    for alike in np.array_split(np.argsort(chance), [len(bits) // 2, 9 * len(bits) // 10])[1:]:
        low, high = interval(np.sum((odds[alike] > 0) != bits[alike]), len(alike))
        # The table is learnt from a finite simulation, and may be off by a fifth.
        assert 0.8 * low < chance[alike].mean() < 1.2 * high
