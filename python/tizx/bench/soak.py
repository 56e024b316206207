"""Sends packets of mixed sizes through the link's blocks, with gaps, overflows and live changes.

    python -m gnuradio.tizx.bench.soak [--packets 100000] [--sync 1bit]

It fails if a wrong packet is delivered, a loss goes uncounted, a packet is lost that no overflow
explains, or memory grows.
"""

import argparse
import hashlib
import json
import resource
import sys
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import channels, gr

from ..blocks.common.base import QueuedBlock, pdu_bytes
from ..blocks.packet_rx import packet_rx
from ..blocks.packet_tx import packet_tx
from ..experiments.impairments import noise_sigma


def packet(number: int) -> bytes:
    """Sizes spread evenly on a log scale from 1 to 4,096."""
    size = round(4096 ** (number * 0.6180339887 % 1))
    return hashlib.shake_128(str(number).encode()).digest(size)


class Glitches(QueuedBlock):
    """Now and then loses a run of samples, as an overflow does, or puts a gap between bursts."""

    def __init__(self) -> None:
        super().__init__("glitches", [np.complex64], [np.complex64])
        self._rng = np.random.default_rng(1)
        self.overflows = 0
        self.active = True

    def take(self, items: np.ndarray) -> None:
        items, chance = items.copy(), len(items) / 5e5
        if self.active and self._rng.random() < chance:
            start = self._rng.integers(len(items))
            items = np.delete(items, np.s_[start : start + self._rng.integers(1, 2000)])
            self.overflows += 1
        for tag in self.get_tags_in_window(0, 0, len(items))[:1]:
            if self._rng.random() < 0.1:
                gap = np.zeros(self._rng.integers(20_000))
                items = np.insert(items, tag.offset - self.nitems_read(0), gap)
        self.emit(items)


class Judge(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("judge", [], [])
        self.number, self.good, self.wrong = -1, 0, 0
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, pdu: object) -> None:
        sequence = pmt.to_python(pmt.car(pdu))["sequence"]
        self.number += 1 + (sequence - self.number - 1) % 2**16  # out of order would be wrong too
        right = pdu_bytes(pdu) == packet(self.number)
        self.good, self.wrong = self.good + right, self.wrong + (not right)


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=100_000)
    parser.add_argument("--sync", default="full")
    args = parser.parse_args()

    sender, glitches, judge = packet_tx(queue=32), Glitches(), Judge()
    channel = channels.channel_model(np.sqrt(2) * noise_sigma(36), 0.002, 1.00003, noise_seed=1)
    channel.set_min_output_buffer(1 << 16)
    receiver, graph = packet_rx(sync=args.sync), gr.top_block()
    graph.connect(sender, glitches, channel, receiver)
    graph.msg_connect(receiver, "out", judge, "in")
    graph.start()

    rng, memory, start = np.random.default_rng(2), [], time.monotonic()
    for number in range(args.packets):
        if number % 50 == 49:
            sender.set_m_rx(int(rng.integers(1, 4)))
            sender.set_shaping(bool(rng.integers(2)))
            memory.append(resident_mb())
        # A loss is counted when the next header arrives, so the last packets are left alone.
        glitches.active = number < args.packets - 100
        if not sender.send(packet(number), timeout=30):
            sys.exit("the link stalled")
    sender.close()
    graph.wait()

    counts = receiver.counts()
    counted = counts["bad_crcs"] + counts["cut_off"] + counts["missed"]
    early, late = (float(np.median(part)) for part in np.array_split(memory, 4)[1::2])
    result = {
        "sent": args.packets,
        "delivered": judge.good,
        "wrong": judge.wrong,
        "losses_counted": counted,
        "overflows": glitches.overflows,
        "memory_mb_second_quarter": early,
        "memory_mb_last_quarter": late,
        "seconds": time.monotonic() - start,
    }
    print(json.dumps(result))
    sound = judge.wrong == 0 and judge.good + counted == args.packets
    return 0 if sound and counted <= 3 * glitches.overflows and late < 1.15 * early else 1


if __name__ == "__main__":
    sys.exit(main())
