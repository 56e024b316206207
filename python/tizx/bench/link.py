"""The packet blocks beside GNU Radio's QPSK modem, in symbols for each second of CPU.

Only payload symbols count for us. Preambles, pilots and gaps are our own overhead.
"""

import queue
import statistics
import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from ..blocks.packet_rx import packet_rx
from ..blocks.packet_tx import packet_tx
from ..experiments.impairments import Impairments
from ..link import Receiver, Transmitter
from ..link.format.layout import LEVEL
from ..link.receiver import SYNC_MODES
from ..phy.precoding.spatial import white_noise
from .timing import Rate, compare, timed

_BYTES, _PACKETS = 1500, 100
_SYMBOLS_A_BYTE = {2: 8 / 3, 3: 2}
_QPSK = dict(
    constellation=digital.constellation_qpsk().base(), samples_per_symbol=6, excess_bw=0.22
)
_ABOVE_THRESHOLD_DB = {2.5: 12.3, 3.0: 15.0, 3.4: 17.1, 3.6: 18.8}  # 1 dB above 1 % loss
_RADIO_BUFFER = 0.05  # seconds by which a paced end may lag

Chain = Callable[[], list[Any]]


def comparisons(repeats: int) -> Iterator[dict[str, Any]]:
    data = np.random.default_rng(0).integers(0, 256, 100_000).tolist()

    def modulator() -> list[Any]:
        return [blocks.vector_source_b(data), digital.generic_mod(**_QPSK)]

    peer = _per_cpu_second(lambda: [*modulator(), blocks.null_sink(8)], 4 * len(data))
    for m_rx, goal in (3, 0.25), (2, 0.5):
        ours = _per_cpu_second(
            lambda m=m_rx: [_loaded_tx(m, _PACKETS), blocks.null_sink(8)],  # type: ignore[misc]
            _PACKETS * _BYTES * _SYMBOLS_A_BYTE[m_rx],
        )
        yield compare(f"packet_tx, M_Rx = {m_rx}", ours, "generic_mod", peer, goal, repeats)

    sink = blocks.vector_sink_c()
    _connected([*modulator(), blocks.head(8, 120_000), sink]).run()
    qpsk = np.array(sink.data())
    peer = _per_cpu_second(
        lambda: [_replay(qpsk, 12), digital.generic_demod(**_QPSK), blocks.null_sink(1)],
        2 * len(qpsk),
    )
    noise = white_noise((120_000,), np.random.default_rng(0))
    for sync, goal in zip(SYNC_MODES, (1.0, 0.5)):
        ours = _receiving(sync, _bursts(), 10, 10 * 10 * _BYTES * 2, packets=100)
        yield compare(f"packet_rx, {sync}", ours, "generic_demod", peer, goal, repeats)
        ours = _receiving(sync, noise, 30, 5 * len(noise), packets=0)
        yield compare(f"packet_rx, {sync}, noise alone", ours, "generic_demod", peer, None, repeats)


def coded_comparisons(repeats: int) -> Iterator[dict[str, Any]]:
    """Each coded mode beside the uncoded default, in the library. A symbol is one of air time."""
    for rate, level in _ABOVE_THRESHOLD_DB.items():
        for name, work in ("send", _sending), ("receive", _decoding):
            ours, peer = work(Transmitter(coded=rate), level), work(Transmitter(), 26)
            yield compare(f"{name}, coded {rate}", ours, "uncoded, M_Rx = 3", peer, 0.5, repeats)


def _sending(sender: Transmitter, es_n0_db: float) -> Rate:
    packets = [np.random.default_rng(n).bytes(_BYTES) for n in range(20)]
    return timed(lambda: list(map(sender.burst, packets)), len(packets) * sender.symbols(_BYTES))


def _decoding(sender: Transmitter, es_n0_db: float) -> Rate:
    samples = _bursts(sender, es_n0_db)

    def work() -> None:
        if sum(reception.data is not None for reception in Receiver().feed(samples)) < 10:
            raise ValueError("a packet was lost, so the time means nothing")

    return timed(work, len(samples) / sender.sps)


def latency_ms(sync: str) -> float:
    """From handing `packet_tx` 256 bytes until `packet_rx` has them, with no air time."""
    arrivals: queue.SimpleQueue[Any] = queue.SimpleQueue()
    sender, times = packet_tx(), []
    graph = _connected([sender, packet_rx(sync=sync, observer=arrivals.put)])
    graph.start()
    for _ in range(31):
        start = time.perf_counter()
        sender.send(bytes(256))
        arrivals.get(timeout=10)
        times.append(time.perf_counter() - start)
        time.sleep(0.005)
    sender.close()
    graph.wait()
    return 1e3 * statistics.median(times)


def sustained_rate(end: str) -> float:
    """The highest sample rate at which "tx", "full" or "1bit" keeps up with a throttle for a
    second of back-to-back packets, never lagging by more than a radio's buffer."""
    rate = 4e7
    while rate > 1e5:
        pace = blocks.throttle(8, rate)
        if end == "tx":
            chain = [
                _loaded_tx(3, int(1.2 * rate * 10 / len(_bursts())) + 1),
                pace,
                blocks.null_sink(8),
            ]
        else:
            chain = [blocks.vector_source_c(_bursts().tolist(), True), pace, packet_rx(sync=end)]
        graph, lag = _connected(chain), 0.0
        graph.start()
        start = time.perf_counter()
        while lag < _RADIO_BUFFER and (elapsed := time.perf_counter() - start) < 1:
            lag = elapsed - pace.nitems_written(0) / rate
            time.sleep(0.01)
        graph.stop()
        graph.wait()
        if lag < _RADIO_BUFFER:
            break
        rate *= 0.85
    return rate


def _receiving(sync: str, samples: np.ndarray, times: int, symbols: float, packets: int) -> Rate:
    def rate() -> float:
        receiver = packet_rx(sync=sync)
        result = _per_cpu_second(lambda: [_replay(samples, times), receiver], symbols)()
        if receiver.counts()["packets"] != packets:
            raise ValueError(
                f"packet_rx decoded {receiver.counts()['packets']} of {packets} packets"
            )
        return result

    return rate


def _per_cpu_second(make: Chain, symbols: float) -> Rate:
    def rate() -> float:
        graph = _connected(make())
        start = time.process_time()
        graph.run()
        return symbols / (time.process_time() - start)

    return rate


def _connected(chain: list[Any]) -> Any:
    graph = gr.top_block("tizx bench")
    graph.connect(*chain)
    graph.chain = chain  # GNU Radio's Python hierarchies must stay alive too
    return graph


def _loaded_tx(m_rx: int, packets: int) -> packet_tx:
    sender, rng = packet_tx(m_rx, queue=4096), np.random.default_rng(0)
    for _ in range(packets):
        sender.send(rng.bytes(_BYTES))
    sender.close()
    return sender


def _replay(samples: np.ndarray, times: int) -> Any:
    return blocks.vector_source_c(samples.tolist() * times)


@cache
def _bursts(sender: Transmitter | None = None, es_n0_db: float = 32) -> np.ndarray:
    """Ten packets with the link's impairments."""
    sender, rng = sender or Transmitter(), np.random.default_rng(0)
    channel = Impairments(echo_db=-np.inf, dc_db=-np.inf, lead_in=8)
    bursts = (
        sender.burst(rng.bytes(_BYTES), n).samples * (LEVEL / sender.level) for n in range(10)
    )
    return np.concatenate([channel.apply(burst, es_n0_db, rng) for burst in bursts])
