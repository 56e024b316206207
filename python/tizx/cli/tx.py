"""Sends FILE in packets, to a radio, a ZeroMQ socket, a recording or a pipe. With --from and
--output it also receives the file, so that one radio can be both ends."""

import argparse
import itertools
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np

from ..link import Transmitter, transfer
from ..link.format import layout
from ..phy import checks
from ..phy.pulses import PULSE
from ..phy.workers import ahead
from .common import coded, endpoints, file_receiver, options, radios
from .common.listener import Listener
from .probe import findings

_SPARE_DB = 6  # over what a mode needs, so that a file sent once arrives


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
    coded.add_option(parser)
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
    options.add(
        parser, "--sps", type=int, default=PULSE.sps, help="samples per symbol, a multiple of M_Rx"
    )
    options.add(parser, "--format")
    radios.add_options(parser)
    options.add(
        parser,
        "--from",
        dest="source",
        type=options.place,
        metavar="DEVICE",
        help="a radio to receive with",
    )
    options.add(
        parser, "--output", type=options.place, metavar="FILE", help="for what --from receives"
    )
    options.add(parser, "--sync")
    radios.add_auto_gain(parser, "the lowest")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    if args.coded:
        coded.check(args.coded, args.m_rx, not args.no_shaping)
    transmitter = Transmitter(args.m_rx, not args.no_shaping, args.sps, coded=args.coded)
    repeat = checks.integer("--repeat", args.repeat, 1, 10**9)
    radios.check_ends(args)
    if bool(args.source) != bool(args.output):
        raise ValueError("--from and --output go together")
    if args.to == "-" and args.json:
        raise ValueError("--json and --to - both need standard output")
    if args.to != "-":
        options.refuse_overwriting(endpoints.files_of(args.file)[:1], endpoints.files_of(args.to))
    with ExitStack() as stack:
        sender = transfer.Sender(_seekable(args.file, stack), args.packet_bytes)
        packets = itertools.chain.from_iterable(itertools.repeat(sender, repeat))
        bursts = ahead(lambda job: transmitter.burst(job[1], job[0]).samples, enumerate(packets))
        if args.source:
            return _send_and_receive(args, bursts, transmitter)
        sent, counts = endpoints.send(
            bursts, repeat * len(sender), len(sender), args, transmitter.sps, 2 if args.coded else 1
        )
    if args.json:
        options.report(args, {"version": 1, "size": sender.size, "packets": sent, **counts}, [])
    return 0


def _send_and_receive(
    args: argparse.Namespace, bursts: Iterator[np.ndarray], transmitter: Transmitter
) -> int:
    destination = file_receiver.destination_of(args, endpoints.files_of(args.file)[:1])
    auto = args.gain == radios.AUTO
    with radios.both_ends(args) as link:
        if auto:
            search = radios.gain_search(args, link, transmitter)
            needed = layout.needed_snr_db(transmitter.burst(b"x").header)
            trial = search.reach(max(findings.TARGET_DB, needed + _SPARE_DB))
            if not findings.settle(search, trial, args):
                return 1
            link.set_gains(trial.tx_gain, trial.rx_gain)
        heard = endpoints.exchange(bursts, link, args, transmitter.sps)
        source = Listener(argparse.Namespace(**vars(args), timeout=None), args.sync)
        return file_receiver.receive(args, source, destination, transfer.MAX_FILE_BYTES, heard)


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
