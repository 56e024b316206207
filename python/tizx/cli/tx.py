"""Sends FILE in packets, to a radio, a ZeroMQ socket, a recording or a pipe."""

import argparse
import itertools
import shutil
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from ..link import Transmitter, transfer
from ..link.transmitter import Burst
from ..phy import checks
from ..phy.workers import CORES, workers
from . import endpoints, options

if TYPE_CHECKING:
    from ..flowgraphs.radios import Radio

_GAP = 32  # symbols between bursts
_FLUSH_SECONDS = 0.2  # closing a radio discards what its buffers still hold
_LEAD = 512  # symbols of silence at each end, in which a receiver's DC block settles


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
    transmitter = Transmitter(args.m_rx, not args.no_shaping, args.sps)
    repeat = checks.integer("--repeat", args.repeat, 1, 10**9)
    endpoints.rate(args)  # checks it
    radio = endpoints.radio(args.to, args)
    if args.to != "-":
        options.refuse_overwriting(endpoints.files_of(args.file)[:1], endpoints.files_of(args.to))
    with ExitStack() as stack:
        sender = transfer.Sender(_seekable(args.file, stack), args.packet_bytes)
        packets = itertools.chain.from_iterable(itertools.repeat(sender, repeat))
        progress = stack.enter_context(options.Progress("sending", "packets"))

        sent = 0

        def show(count: int) -> None:
            nonlocal sent
            sent = count
            progress.show(sent, repeat * len(sender))

        if radio:
            _to_radio(radio, transmitter, packets, args, show)
        else:
            try:
                with endpoints.writer(args.to, args) as write:
                    _to_stream(write, transmitter, packets, show)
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


def _to_stream(
    write: Callable[[np.ndarray], object],
    transmitter: Transmitter,
    packets: Iterator[bytes],
    show: Callable[[int], None],
) -> None:
    show(0)
    write(np.zeros(_LEAD * transmitter.sps))
    solving = (workers.submit(transmitter.burst, data, n) for n, data in enumerate(packets))
    ahead: deque[Future[Burst]] = deque(itertools.islice(solving, 2 * CORES))
    for sent in itertools.count(1):
        ahead += itertools.islice(solving, 1)
        burst = ahead.popleft().result().samples
        show(sent)
        write(np.pad(burst, (0, _GAP * transmitter.sps)))
        if not ahead:
            break
    write(np.zeros(_LEAD * transmitter.sps))


def _to_radio(
    radio: "Radio",
    transmitter: Transmitter,
    packets: Iterator[bytes],
    args: argparse.Namespace,
    show: Callable[[int], None],
) -> None:
    from gnuradio import gr

    from ..blocks.packet_tx import packet_tx
    from ..flowgraphs.running import running

    bursts = radio.kind == "uhd"
    sink = radio.sink(args.gain, args.antenna, bursts=bursts)
    source = packet_tx(**vars(transmitter), continuous=not bursts, gap=_GAP, queue=16)
    graph = gr.top_block("tizx tx")
    graph.connect(source, sink)
    with running(graph, [source]) as wait:
        queued = 0
        for packet in packets:
            queued += 1
            while not source.send(packet, timeout=0.2):
                if wait(0):
                    raise OSError("the radio stopped taking samples")
            show(source.counts()["sent"])
        while source.counts()["sent"] < queued and not wait(0.05):
            show(source.counts()["sent"])
        show(source.counts()["sent"])
        wait(_FLUSH_SECONDS)
        source.close()
        while not wait(0.1):
            pass
    time.sleep(_FLUSH_SECONDS)
