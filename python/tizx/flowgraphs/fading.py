"""Packets through GNU Radio's own fading model."""

import numpy as np
from gnuradio import blocks, channels, gr

from ..experiments.impairments import noise_sigma
from ..link import Receiver, Transmitter
from ..link.format import layout
from ..phy.precoding.spatial import white_noise


def delivered_in_fading(
    transmitter: Transmitter,
    sync: str,
    es_n0_db: float,
    doppler: float,
    packets: int,
    *,
    k_factor: float = 4,
    seed: int = 1,
) -> int:
    """How many 256-byte packets arrive. `doppler` is in cycles per sample; Es/N0 is a mean."""
    rng = np.random.default_rng(seed)
    sent = [rng.bytes(256) for _ in range(packets)]
    bursts = [transmitter.burst(data, number).samples for number, data in enumerate(sent)]
    samples = np.concatenate([np.pad(burst, (300, 0)) for burst in bursts])

    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c(samples * (layout.LEVEL / transmitter.level))
    graph.connect(source, channels.fading_model(8, doppler, True, k_factor, seed), sink)
    graph.run()
    faded = np.array(sink.data(), np.complex64)
    faded += noise_sigma(es_n0_db, transmitter.sps) * white_noise(faded.shape, rng)
    received = Receiver(sync=sync, sps=transmitter.sps).feed(faded)
    return len({reception.data for reception in received} & set(sent))
