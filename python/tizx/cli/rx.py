"""Receives a file that `tizx tx` sends, and stops when it is whole. If it is not, the command
exits 1, lists the missing byte ranges, and leaves what arrived in FILE.part. A later run fills
the gaps. With --pcap and no --output it records packets until the source ends. With a radio it
can so listen in on `tizx net`."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

from ..io.net import pcap
from ..link import Reception
from ..link.counts import Counts
from ..link.net.frame import Frame
from .common import endpoints, file_receiver, listener, options, radios
from .common.listener import Listener


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(
        parser, "--from", dest="source", type=options.place, required=True, help=endpoints.PLACES
    )
    options.add(
        parser,
        "--output",
        type=options.place,
        metavar="FILE",
        help="or - for standard output",
    )
    options.add(parser, "--pcap")
    options.add(parser, "--sync")
    listener.add_options(parser)
    options.add(parser, "--max-bytes", type=int, default=1 << 28, help="refuse a larger file")
    radios.add_gain(parser, "the middle of its range")
    radios.add_options(parser)
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    if not (args.output or args.pcap):
        raise ValueError("give --output for a file, or --pcap for the packets")
    source, inputs = Listener(args, args.sync), endpoints.files_of(args.source)
    destination = args.output and file_receiver.destination_of(args, inputs)
    if args.pcap:
        options.refuse_overwriting(inputs, [args.pcap])
        if args.output and args.pcap.resolve() == Path(args.output).resolve():
            raise ValueError("--pcap and --output name one file")
    with pcap.recording(args.pcap) as record:
        source.observer = _recorder(source, record)
        if destination:
            return file_receiver.receive(args, source, destination, args.max_bytes)
        return _listen(args, source)


def _recorder(source: Listener, record: pcap.Record) -> Callable[[Reception], None]:
    started = time.time()

    def observe(reception: Reception) -> None:
        if reception.data:
            try:
                packets = Frame.unpack(reception.data).packets
            except ValueError:
                packets = (reception.data,)
            for packet in packets:
                record(packet, started + source.seconds_into(reception))

    return observe


def _listen(args: argparse.Namespace, source: Listener) -> int:
    counts = Counts()
    with source.batches() as batches:
        for receptions in batches:
            if sum(map(counts.add, receptions)):
                source.heard()
    findings, notes = source.findings(succeeded=bool(counts["packets"]))
    lines = [
        f"{counts['packets']:,} bursts arrived; any packets in them went to {args.pcap}",
        *notes,
    ]
    options.report(args, {"version": 1, **counts, **findings}, lines)
    return 0 if counts["packets"] else 1
