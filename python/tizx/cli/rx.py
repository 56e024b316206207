"""Receives a file that `tizx tx` sends, and stops when it is whole. If it is not, the command
exits 1, lists the missing byte ranges, and leaves what arrived in FILE.part. A later run fills
the gaps."""

import argparse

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
        required=True,
        metavar="FILE",
        help="or - for standard output",
    )
    options.add(parser, "--sync")
    listener.add_options(parser)
    options.add(parser, "--max-bytes", type=int, default=1 << 28, help="refuse a larger file")
    radios.add_gain(parser, "the middle of its range")
    radios.add_options(parser)
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    source = Listener(args, args.sync)
    destination = file_receiver.destination_of(args, endpoints.files_of(args.source))
    return file_receiver.receive(args, source, destination, args.max_bytes)
