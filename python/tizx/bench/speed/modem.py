"""The packet link beside GNU Radio's QPSK modem, in symbols for each second of CPU.

Only payload symbols count for us. Preambles, pilots and gaps are our own overhead. A block is
set beside its library class on one core, since two busy virtual cores slow each other down.
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, digital

from ...blocks.link.packet_rx import packet_rx
from ...link import Receiver, Transmitter
from ...link.receiver import SYNC_MODES
from ...phy.precoding.spatial import white_noise
from ...phy.pulses import PULSE
from .graphs import BYTES, bursts, connected, loaded_tx, payloads
from .timing import Rate, compare, timed

_PACKETS = 100
_SYMBOLS = {2: _PACKETS * BYTES * 8 / 3, 3: _PACKETS * BYTES * 2}
_QPSK = dict(samples_per_symbol=PULSE.sps, excess_bw=PULSE.rolloff)
_QPSK["constellation"] = digital.constellation_qpsk().base()
# Levels at which nearly every packet decodes at the first pass.
_ABOVE_THRESHOLD_DB = {2.5: 12.3, 3.0: 15.0, 3.4: 17.1, 3.6: 18.8, 4.0: 20.2, 4.5: 22.5}

Chain = Callable[[], list[Any]]


def comparisons(repeats: int) -> Iterator[dict[str, Any]]:
    data = list(np.random.default_rng(0).bytes(100_000))

    def modulator() -> list[Any]:
        return [blocks.vector_source_b(data), digital.generic_mod(**_QPSK)]

    peer = _running(lambda: [*modulator(), blocks.null_sink(8)], 4 * len(data))
    for m_rx in 3, 2:
        library = _transmitter(Transmitter(m_rx), _SYMBOLS[m_rx])
        block = _running(partial(_tx_chain, m_rx), _SYMBOLS[m_rx])
        yield compare(f"Transmitter, M_Rx = {m_rx}", library, "generic_mod", peer, repeats)
        name = f"packet_tx, M_Rx = {m_rx}"
        yield compare(name, _on(1, block), "Transmitter", _on(1, library), repeats)
    for rate in 3.0, 4.0, 4.5:
        coded = _transmitter(Transmitter(coded=rate), _PACKETS * BYTES * 8 / rate)
        yield compare(f"Transmitter, coded {rate}", coded, "generic_mod", peer, repeats)

    sink = blocks.vector_sink_c()
    connected([*modulator(), blocks.head(8, 120_000), sink]).run()
    qpsk = np.array(sink.data())
    peer = _running(
        lambda: [_replay(qpsk, 12), digital.generic_demod(**_QPSK), blocks.null_sink(1)],
        2 * len(qpsk),
    )
    noise = white_noise((120_000,), np.random.default_rng(0))
    for sync in SYNC_MODES:
        library, block = _receiver(sync), _rx_block(sync, bursts(), 10, _SYMBOLS[3], _PACKETS)
        yield compare(f"Receiver, {sync}", library, "generic_demod", peer, repeats)
        yield compare(f"packet_rx, {sync}", _on(1, block), "Receiver", _on(1, library), repeats)
        idle = _rx_block(sync, noise, 30, 5 * len(noise), packets=0)
        yield compare(f"packet_rx, {sync}, noise alone", idle, "generic_demod", peer, repeats)

    work = _rx_block("full", bursts(), 30, 3 * _SYMBOLS[3], 3 * _PACKETS, time.perf_counter)
    yield compare("packet_rx, full, two cores", _on(2, work), "one core", _on(1, work), repeats)


def coded_comparisons(repeats: int) -> Iterator[dict[str, Any]]:
    """Each coded mode beside the uncoded default, in the library. A symbol is one of air time."""
    for rate, level in _ABOVE_THRESHOLD_DB.items():
        for name, work in ("send", _sending), ("receive", _decoding):
            ours, peer = work(Transmitter(coded=rate), level), work(Transmitter(), 26)
            yield compare(f"{name}, coded {rate}", ours, "uncoded, M_Rx = 3", peer, repeats)


def _transmitter(sender: Transmitter, symbols: float) -> Rate:
    packets = payloads(_PACKETS)
    return timed(
        lambda: [len(sender.burst(data, n).samples) for n, data in enumerate(packets)],
        symbols,
        time.process_time,
    )


def _receiver(sync: str) -> Rate:
    def work() -> None:
        receiver = Receiver(sync=sync)
        _expect(sum(bool(r.data) for _ in range(10) for r in receiver.feed(bursts())), _PACKETS)

    return timed(work, _SYMBOLS[3], time.process_time)


def _sending(sender: Transmitter, es_n0_db: float) -> Rate:
    packets = payloads(20)
    return timed(lambda: list(map(sender.burst, packets)), len(packets) * sender.symbols(BYTES))


def _decoding(sender: Transmitter, es_n0_db: float) -> Rate:
    samples = bursts(sender, es_n0_db)
    return timed(
        lambda: _expect(sum(bool(r.data) for r in Receiver().feed(samples)), 10),
        len(samples) / sender.sps,
    )


def _tx_chain(m_rx: int) -> list[Any]:
    return [loaded_tx(_PACKETS, m_rx=m_rx), blocks.null_sink(8)]


def _rx_block(
    sync: str,
    samples: np.ndarray,
    times: int,
    symbols: float,
    packets: int,
    clock: Callable[[], float] = time.process_time,
) -> Rate:
    def rate() -> float:
        receiver = packet_rx(sync=sync)
        result = _running(lambda: [_replay(samples, times), receiver], symbols, clock)()
        _expect(receiver.counts()["packets"], packets)
        return result

    return rate


def _running(make: Chain, symbols: float, clock: Callable[[], float] = time.process_time) -> Rate:
    return lambda: timed(connected(make()).run, symbols, clock)()


def _on(cores: int, work: Rate) -> Rate:
    """Confines every thread of the process while it works."""

    def confine(allowed: set[int]) -> None:
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread), allowed)

    def rate() -> float:
        allowed = os.sched_getaffinity(0)
        confine(set(sorted(allowed)[:cores]))
        try:
            return work()
        finally:
            confine(allowed)

    return rate


def _replay(samples: np.ndarray, times: int) -> Any:
    return blocks.vector_source_c(samples.tolist() * times)


def _expect(decoded: int, sent: int) -> None:
    if decoded != sent:
        raise ValueError(f"{decoded} of {sent} packets were decoded, so the time means nothing")
