"""Sends packets through the link's blocks in every mode, while much goes wrong.

    python -m gnuradio.tizx.bench.soak [--packets 500000] [--sync 1bit]

There are gaps and dropped samples, the carrier is retuned, and the flowgraph is restarted. It
fails if a wrong packet is delivered, a loss goes uncounted, more are lost than those events
explain, or memory grows. After Ctrl-C it judges the packets so far.
"""

import argparse
import contextlib
import hashlib
import json
import resource
import sys
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import analog, blocks, gr

from .. import _kernels
from ..blocks.common.base import QueuedBlock, pdu_bytes
from ..blocks.link.packet_rx import packet_rx
from ..blocks.link.packet_tx import packet_tx
from ..experiments.impairments import noise_sigma
from ..link.format.modes import CODED_MODES

_MODES = [(m_rx, shaping, None) for m_rx in (1, 2, 3) for shaping in (False, True)]
_CODED = [(3, True, rate) for rate in CODED_MODES]
_EVENTS = 40  # retunings in a run, and as many restarts
# The most packets that each may cost. A restart empties GNU Radio's buffers.
_COSTS = {"overflows": 3, "retunings": 4, "restarts": 250}
_CALM = 400  # packets at the end, since a loss is counted only when the next header arrives


def packet(number: int) -> bytes:
    """Of 1 to 64 bytes, and one in a hundred of up to 4,096, evenly on a log scale."""
    size = round((64 if number % 100 else 4096) ** (number * 0.6180339887 % 1))
    return hashlib.shake_128(str(number).encode()).digest(size)


class Air(QueuedBlock):
    """Has a CFO, and now and then loses samples or puts a gap between bursts."""

    def __init__(self) -> None:
        super().__init__("air", [np.complex64], [np.complex64])
        self.enlarge_outputs(1 << 16)
        self._rng, self._phase = np.random.default_rng(1), 0.0
        self.overflows, self.active, self.carrier = 0, True, 0.01  # in cycles per symbol

    def take(self, items: np.ndarray) -> None:
        turn = 2 * np.pi * self.carrier / 6
        for tag in self.get_tags_in_window(0, 0, len(items))[:1]:
            if self._rng.random() < 0.1:
                gap = np.zeros(self._rng.integers(20_000))
                items = np.insert(items, tag.offset - self.nitems_read(0), gap)
        items = _kernels.mix_down(items, -self._phase, -turn)
        self._phase = (self._phase + turn * len(items)) % (2 * np.pi)
        if self.active and self._rng.random() < len(items) / 5e5:
            start = self._rng.integers(len(items))
            items = np.delete(items, np.s_[start : start + self._rng.integers(1, 2000)])
            self.overflows += 1
        self.emit(items)


class Judge(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("judge", [], [])
        self.number, self.good, self.wrong = -1, 0, 0
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, pdu: object) -> None:
        sequence = pmt.to_long(pmt.dict_ref(pmt.car(pdu), pmt.intern("sequence"), pmt.PMT_NIL))
        self.number += 1 + (sequence - self.number - 1) % 2**16  # out of order would be wrong too
        right = pdu_bytes(pdu) == packet(self.number)
        self.good, self.wrong = self.good + right, self.wrong + (not right)


class Soak(gr.top_block):
    def __init__(self, sync: str) -> None:
        super().__init__("tizx soak")
        self.sender, self.air, self.judge = packet_tx(queue=32), Air(), Judge()
        self.receiver = packet_rx(sync=sync)
        noise = analog.fastnoise_source_c(analog.GR_GAUSSIAN, np.sqrt(2) * noise_sigma(36), 1)
        total = blocks.add_cc()
        noise.set_min_output_buffer(0, 1 << 16)
        self.connect(self.sender, self.air, total, self.receiver)
        self.connect(noise, (total, 1))
        self.msg_connect(self.receiver, "out", self.judge, "in")
        self.sent, self.retunings, self.restarts = 0, 0, 0
        self.memory: list[float] = []
        self._rng = np.random.default_rng(2)

    def send(self, count: int, period: int | None = None) -> None:
        """With an event of each kind in every `period` packets."""
        self.air.active = period is not None
        for _ in range(count):
            if self.sent % 50 == 49:
                m_rx, shaping, coded = [*_MODES, *_CODED][self.sent // 50 % 10]
                self.sender.set_coded(coded)
                self.sender.set_m_rx(m_rx)
                self.sender.set_shaping(shaping)
                self.memory.append(_resident_mb())
            if period and self.sent % period == period // 2:
                self.air.carrier, self.retunings = self._rng.uniform(-0.6, 0.6), self.retunings + 1
            if period and self.sent % period == period - 1:
                self.lock()
                self.unlock()
                self.restarts += 1
            if not self.sender.send(packet(self.sent), timeout=30):
                sys.exit("the link stalled")
            self.sent += 1


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=500_000)
    parser.add_argument("--sync", default="full")
    args = parser.parse_args()

    soak, start = Soak(args.sync), time.monotonic()
    soak.start()
    with contextlib.suppress(KeyboardInterrupt):
        soak.send(args.packets - _CALM, max(args.packets // _EVENTS, 600))
    soak.send(_CALM)
    soak.sender.close()
    soak.wait()

    counts, judge = soak.receiver.counts(), soak.judge
    counted = counts["bad_crcs"] + counts["cut_off"] + counts["missed"]
    early, late = (float(np.median(part)) for part in np.array_split(soak.memory, 4)[1::2])
    events = {
        "overflows": soak.air.overflows,
        "retunings": soak.retunings,
        "restarts": soak.restarts,
    }
    result = {
        "sent": soak.sent,
        "delivered": judge.good,
        "wrong": judge.wrong,
        "losses_counted": counted,
        **events,
        "memory_mb_second_quarter": early,
        "memory_mb_last_quarter": late,
        "seconds": time.monotonic() - start,
    }
    print(json.dumps(result))
    sound = judge.wrong == 0 and judge.good + counted == soak.sent
    explained = counted <= sum(_COSTS[name] * count for name, count in events.items())
    return 0 if sound and explained and late < 1.15 * early else 1


if __name__ == "__main__":
    sys.exit(main())
