"""A node's two ends on the air: radios, ZeroMQ sockets, or one of each."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

import numpy as np

from ...io import sockets
from ...io.net.paced_stream import PacedStream
from ...io.samples import SampleFormat
from ...phy import checks
from ..common import radios

PLACES = "uhd:ARGS, soapy:ARGS, iio:URI or zmq:ADDRESS"


class Ends(NamedTuple):
    send: Callable[[np.ndarray], None]  # returns when the next burst is due
    idle: Callable[[], None]  # lets a moment pass
    blocks: Iterator[np.ndarray]
    counts: Callable[[], dict[str, int]]


def check(args: argparse.Namespace) -> None:
    for place in (places := (args.to, args.source)):
        if not (radios.is_radio(place) or place.startswith("zmq:")):
            raise ValueError(f"a two-way link needs {PLACES}, not '{place}'")
    if args.to == args.source and args.to.startswith("zmq:"):
        raise ValueError("--to and --from are one socket: --from takes the far end's --to")
    if args.rx_freq is not None and not radios.is_radio(args.source):
        raise ValueError("--rx-freq is for a radio")
    if (args.freq, args.gain) != (None, None) and not any(map(radios.is_radio, places)):
        raise ValueError("--freq and --gain are for a radio")
    checks.real("--rate", radios.rate(args), 1e4, 1e8)


@contextmanager
def opened(args: argparse.Namespace) -> Iterator[Ends]:
    form = SampleFormat.named(args.format or "cf32")
    sends, receives = radios.is_radio(args.to), radios.is_radio(args.source)
    with ExitStack() as stack:
        if not sends:
            stream = stack.enter_context(closing(PacedStream(args.to[4:], form, radios.rate(args))))
        if not receives:
            blocks = form.decode(sockets.messages(args.source[4:], stack, endless=True))
        if sends or receives:
            link = stack.enter_context(radios.both_ends(args, live=True))
            blocks = link.blocks() if receives else link.watched(blocks)

        def counts() -> dict[str, int]:
            own = {} if sends else {"underflows": stream.underflows}
            return own | (link.counts() if sends or receives else {})

        sender = link if sends else stream
        yield Ends(sender.send, sender.idle, blocks, counts)
