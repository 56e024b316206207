"""The sample rates that each end keeps up with, and the link's latency."""

import queue
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks

from ...blocks.devices.feeder import Feeder
from ...blocks.devices.radio_source import resamplers
from ...blocks.free_running.comparator_rx import comparator_rx
from ...blocks.link.packet_rx import packet_rx
from ...blocks.link.packet_tx import packet_tx
from ...link import Transmitter
from ..comparator import CASES, signs_of
from ..frames import sample_rates
from .graphs import bursts, connected, loaded_tx

_RADIO_BUFFER = 0.05  # seconds by which a paced end may lag
_LINK_RATE = 1e6  # the default, which a radio at a higher rate is resampled to
_CODED_DB = 15.0

Chain = Callable[[float, Any], list[Any]]  # from a sample rate, and the throttle that sets it


def latency_ms(sync: str) -> float:
    """From handing `packet_tx` 256 bytes until `packet_rx` has them, with no air time."""
    arrivals: queue.SimpleQueue[Any] = queue.SimpleQueue()
    sender, times = packet_tx(), []
    graph = connected([sender, packet_rx(sync=sync, observer=arrivals.put)])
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


def sustained_rates() -> Iterator[tuple[str, float]]:
    ends: dict[str, Chain] = {
        "tx": partial(_sending, None),
        "full": partial(_receiving, "full", bursts()),
        "1bit": partial(_receiving, "1bit", bursts()),
        "coded tx": partial(_sending, 3.0),
        "coded full": partial(_receiving, "full", bursts(Transmitter(coded=3.0), _CODED_DB)),
        "coded 1bit": partial(_receiving, "1bit", bursts(Transmitter(coded=3.0), _CODED_DB)),
    }
    for name, chain in ends.items():
        yield name, _sustained(chain, [32e6 * 0.88**step for step in range(40)])
    oversampled = [n * _LINK_RATE for n in (56, 48, 40, 32, 25, 20, 16, 12, 10, 8, 4, 2)]
    yield "oversampled tx", _sustained(_sending_oversampled, oversampled)
    yield "oversampled full", _sustained(_receiving_oversampled, oversampled)
    for name, case in zip(("narrow", "wide"), CASES):
        chain = partial(_receiving_signs, signs_of(case, 3.0, 20, 10, 0).tolist())
        yield f"comparator, {name}", _sustained(chain, [32e6 * 0.88**step for step in range(30)], 4)
    yield from zip(("burst_framer", "burst_sync"), sample_rates())


def _sustained(chain: Chain, rates: list[float], item_bytes: int = 8) -> float:
    """The first of `rates` at which the chain keeps up with a throttle for a second of packets back
    to back, never lagging by more than a radio's buffer. 0 if there is none."""
    for rate in rates:
        pace = blocks.throttle(item_bytes, rate)
        graph, lag = connected(chain(rate, pace)), 0.0
        graph.start()
        start = time.perf_counter()
        while lag < _RADIO_BUFFER and (elapsed := time.perf_counter() - start) < 1:
            lag = elapsed - pace.nitems_written(0) / rate
            time.sleep(0.01)
        graph.stop()
        graph.wait()
        if lag < _RADIO_BUFFER:
            return rate
    return 0.0


def _sending(coded: float | None, rate: float, pace: Any) -> list[Any]:
    packets = int(1.2 * rate * 10 / len(bursts())) + 1
    return [loaded_tx(packets, coded=coded), pace, blocks.null_sink(8)]


def _receiving(sync: str, samples: np.ndarray, rate: float, pace: Any) -> list[Any]:
    return [blocks.vector_source_c(samples.tolist(), True), pace, packet_rx(sync=sync)]


def _receiving_signs(signs: list[float], rate: float, pace: Any) -> list[Any]:
    return [blocks.vector_source_f(signs, True), pace, comparator_rx()]


def _sending_oversampled(rate: float, pace: Any) -> list[Any]:
    sender, *rest = _sending(None, _LINK_RATE, pace)
    return [sender, Feeder(1, _LINK_RATE, rate, 0, False), *rest]


def _receiving_oversampled(rate: float, pace: Any) -> list[Any]:
    samples = np.repeat(bursts()[: len(bursts()) // 10], round(rate / _LINK_RATE))
    *before, receiver = _receiving("full", samples, rate, pace)
    pace.set_min_output_buffer(0, 1 << 17)  # as radio_source gives the radio
    return [*before, *resamplers(rate, _LINK_RATE), receiver]
