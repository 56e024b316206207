"""The signals and flowgraphs that the speed benchmarks share."""

from functools import cache
from typing import Any

import numpy as np
from gnuradio import gr

from ...blocks.link.packet_tx import packet_tx
from ...experiments.impairments import Impairments
from ...link import Transmitter
from ...link.format.layout import LEVEL

BYTES = 1500


def connected(chain: list[Any]) -> Any:
    graph = gr.top_block("tizx bench")
    graph.connect(*chain)
    graph.chain = chain  # GNU Radio's Python hierarchies must stay alive too
    return graph


def payloads(count: int) -> list[bytes]:
    rng = np.random.default_rng(0)
    return [rng.bytes(BYTES) for _ in range(count)]


def loaded_tx(packets: int, **settings: Any) -> packet_tx:
    sender = packet_tx(queue=4096, **settings)
    for data in payloads(packets):
        sender.send(data)
    sender.close()
    return sender


@cache
def bursts(sender: Transmitter | None = None, es_n0_db: float = 32) -> np.ndarray:
    """Ten packets with the link's impairments."""
    sender, rng = sender or Transmitter(), np.random.default_rng(0)
    channel = Impairments(echo_db=-np.inf, dc_db=-np.inf, lead_in=8)
    sent = (sender.burst(rng.bytes(BYTES), n).samples * (LEVEL / sender.level) for n in range(10))
    return np.concatenate([channel.apply(burst, es_n0_db, rng) for burst in sent])
