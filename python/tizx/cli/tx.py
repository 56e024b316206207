"""Sends FILE in packets, to a radio, a ZeroMQ socket, a recording or a pipe."""

import argparse
import itertools
import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from ..link import Transmitter, transfer
from ..phy import checks
from ..phy.workers import ahead
from . import endpoints, options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(
        parser,
        "file",
        type=options.place,
        metavar="FILE",
        help="up to 4 GiB, or - for standard input",
    )
    options.add(
        parser, "--to", type=options.place, required=True, metavar="DEST", help=endpoints.PLACES
    )
    options.add(parser, "--coded")
    options.add(parser, "--m-rx")
    options.add(
        parser,
        "--packet-bytes",
        type=int,
        default=256,
        help="18 to 4096, of which 17 say where the rest belongs",
    )
    options.add(parser, "--repeat", type=int, default=1, metavar="N", help="send the file N times")
    options.add(parser, "--no-shaping")
    options.add(parser, "--sps", type=int, default=6, help="samples a symbol, a multiple of M_Rx")
    options.add(parser, "--format")
    endpoints.add_radio_options(parser, "the lowest")


def run(args: argparse.Namespace) -> int:
    if args.coded:
        options.check_coded(args.coded, args.m_rx, not args.no_shaping)
    transmitter = Transmitter(args.m_rx, not args.no_shaping, args.sps, coded=args.coded)
    version = 2 if args.coded else 1
    repeat = checks.integer("--repeat", args.repeat, 1, 10**9)
    if args.to != "-":
        options.refuse_overwriting(endpoints.files_of(args.file)[:1], endpoints.files_of(args.to))
    with ExitStack() as stack:
        sender = transfer.Sender(_seekable(args.file, stack), args.packet_bytes)
        packets = itertools.chain.from_iterable(itertools.repeat(sender, repeat))
        bursts = ahead(lambda job: transmitter.burst(job[1], job[0]), enumerate(packets))
        progress, sent = stack.enter_context(options.Progress("sending", "packets")), 0
        try:
            with endpoints.burst_writer(args.to, args, transmitter.sps, version) as write:
                for sent, burst in enumerate(bursts, 1):
                    progress.show(sent, repeat * len(sender))
                    write(burst.samples)
        except BrokenPipeError:  # `rx` leaves as soon as it has the file
            if sent < len(sender):
                raise
    return 0


def _seekable(name: str, stack: ExitStack) -> IO[bytes]:
    """Every packet carries the size and the hash, so a pipe is read to its end first."""
    file = sys.stdin.buffer if name == "-" else stack.enter_context(open(name, "rb"))
    if name != "-" and Path(name).is_file():
        return file
    if name != "-" and not Path(name).is_fifo():
        raise ValueError(f"{name} is not a regular file or a pipe")
    spool = stack.enter_context(tempfile.TemporaryFile())
    room = min(transfer.MAX_FILE_BYTES, shutil.disk_usage(tempfile.gettempdir()).free // 2)
    while block := file.read(1 << 20):
        if spool.write(block) and spool.tell() > room:
            raise ValueError(f"the input is larger than {room:,} bytes")
    return spool
