"""Runs one node of a two-way link, until Ctrl-C. With --address, ping, ssh and curl work across it.
The link has no encryption or authentication."""

import argparse
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from ...io.net import pcap
from ...io.net.tun import Tun
from ...io.net.udp import UdpRelay
from ...link import Node, Receiver, Transmitter
from ...link.format.modes import modes_at
from ...link.net.node import QUEUE_BYTES, QUEUE_LIMITS
from ...phy import checks
from ...phy.pulses import PULSE
from ..common import coded, options, radios
from . import air
from .station import Station
from .status_line import StatusLine

# TCP slows down when it loses a packet, so a short queue does. Other programs may not.
_TUN_QUEUE_BYTES = 12_000


def configure(parser: argparse.ArgumentParser) -> None:
    place: dict[str, Any] = dict(type=options.place, required=True, metavar="PLACE")
    options.add(parser, "--to", **place, help=air.PLACES)
    options.add(parser, "--from", dest="source", **place, help="the same, to receive from")
    sides = parser.add_mutually_exclusive_group(required=True)
    sides.add_argument("--address", metavar="IP/PREFIX", help="of a new TUN interface; needs root")
    sides.add_argument("--udp", metavar="[HOST:]PORT", help="carry the datagrams that arrive here")
    said = "where the far end's datagrams go (default: to the latest sender)"
    options.add(parser, "--udp-to", metavar="[HOST:]PORT", help=said)
    coded.add_option(parser, help="keep to this mode (default: the best one, as it changes)")
    options.add(parser, "--sync")
    options.add(parser, "--sps", type=int, default=PULSE.sps, help="samples per symbol")
    options.add(parser, "--format", help="of the samples on ZeroMQ (default: cf32)")
    said = f"that may wait (default: {_TUN_QUEUE_BYTES:,}, or {QUEUE_BYTES:,} with --udp)"
    options.add(parser, "--queue-bytes", type=int, help=said)
    radios.add_options(parser)
    options.add(parser, "--rx-freq", type=options.hertz, metavar="HZ", help="(default: --freq)")
    radios.add_gain(parser, "the lowest")
    radios.add_second_end(parser)
    options.add(parser, "--pcap")
    options.add(parser, "--seconds", type=float, help="stop after this long")
    options.add(parser, "--json", help="print the totals as one JSON object, at the end")


def run(args: argparse.Namespace) -> int:
    if args.udp_to and not args.udp:
        raise ValueError("--udp-to is for --udp")
    seconds = math.inf if args.seconds is None else checks.positive("--seconds", args.seconds)
    modes = [args.coded] if args.coded else modes_at(args.sps)
    senders = {mode: Transmitter(sps=args.sps, coded=mode) for mode in modes}
    usual = QUEUE_BYTES if args.udp else _TUN_QUEUE_BYTES
    queue_bytes = usual if args.queue_bytes is None else args.queue_bytes
    node = Node(
        modes=modes, queue_bytes=checks.integer("--queue-bytes", queue_bytes, *QUEUE_LIMITS)
    )
    receiver = Receiver(sync=args.sync, sps=args.sps)
    air.check(args)
    with ExitStack() as stack:
        local: Tun | UdpRelay = UdpRelay(args.udp, args.udp_to) if args.udp else Tun(args.address)
        stack.enter_context(closing(local))
        ends = stack.enter_context(air.opened(args))
        record = stack.enter_context(pcap.recording(args.pcap))  # last, since it empties the file
        station = Station(node, senders, receiver, local, record)
        stop = stack.enter_context(_deferred_interrupt())
        print(local.description, file=sys.stderr)
        started = time.monotonic()
        with suppress(KeyboardInterrupt), closing(StatusLine()) as line, station.sending(ends):
            for block in ends.blocks:
                station.take(block)
                line.show(station.status())
                if stop.is_set() or time.monotonic() - started > seconds:
                    break
        totals = {"version": 1, "seconds": time.monotonic() - started, **station.status()}
        totals |= ends.counts()
    options.report(args, totals, _summary(totals))
    return 0 if totals["rtt"] is not None else 1


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """The first signal only sets the event, so that no packet is lost halfway through delivery."""
    stop = threading.Event()
    handlers = {
        n: handler for n in signal.valid_signals() if callable(handler := signal.getsignal(n))
    }

    def restore(*_: object) -> None:
        stop.set()
        for number, handler in handlers.items():
            signal.signal(number, handler)

    for number in handlers:
        signal.signal(number, restore)
    try:
        yield stop
    finally:
        restore()


def _summary(totals: dict[str, Any]) -> list[str]:
    return [
        f"sent {totals['sent_packets']:,} packets ({totals['sent_bytes']:,} bytes) with "
        f"{totals['retransmissions']:,} retransmissions, and dropped {totals['dropped_packets']:,}",
        f"received {totals['delivered_packets']:,} packets ({totals['delivered_bytes']:,} bytes)",
        *[f"the far end restarted, which cost up to {totals['abandoned_packets']:,} packets"]
        * bool(totals["peer_restarts"]),
        *["the far end never answered"] * (totals["rtt"] is None),
        *radios.losses(totals),
    ]
