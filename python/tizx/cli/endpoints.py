"""Where `tx` and `rx` send and find samples: the options, and every place but a radio."""

import argparse
import os
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io import recording
from ..io.recording import Metadata
from ..io.samples import SampleFormat
from ..io.sockets import open_socket
from ..phy import checks
from . import options

if TYPE_CHECKING:
    from ..flowgraphs.radios import Radio

PLACES = "uhd:ARGS, soapy:ARGS, zmq:ADDRESS, x.sigmf-meta, a raw file, or - for a pipe"
DEFAULT_RATE = 1e6


def add_radio_options(parser: argparse.ArgumentParser, gain: str) -> None:
    options.add(
        parser, "--freq", "--frequency", type=options.hertz, metavar="HZ", help="such as 2.45G"
    )
    options.add(
        parser, "--rate", type=options.hertz, metavar="HZ", help="samples a second (default: 1M)"
    )
    options.add(parser, "--gain", type=float, metavar="DB", help=f"(default: {gain})")
    options.add(parser, "--antenna", help="such as TX/RX")
    options.add(
        parser,
        "--lo-offset",
        type=options.hertz,
        default=0.0,
        metavar="HZ",
        help="moves the LO out of the band",
    )
    options.add(parser, "--clock-source", help="such as external")


def radio(place: str, args: argparse.Namespace) -> "Radio | None":
    """The radio that `place` names, if it names one."""
    kind, colon, device = place.partition(":")
    if not colon or kind not in ("uhd", "soapy"):
        return None
    if args.freq is None:
        raise ValueError("a radio needs --freq; to transmit, choose one that you may use")
    from ..flowgraphs.radios import Radio

    return Radio(kind, device, args.freq, rate(args), args.lo_offset, args.clock_source)


def rate(args: argparse.Namespace) -> float:
    if args.freq is not None:
        checks.positive("--freq", args.freq)
    return DEFAULT_RATE if args.rate is None else checks.positive("--rate", args.rate)


def files_of(place: str) -> list[Path]:
    """The files that `place` may stand for."""
    path = Path("/dev/stdin" if place == "-" else place)
    return [path, *recording.pair_of(path)] if recording.is_recording(path) else [path]


@contextmanager
def writer(place: str, args: argparse.Namespace) -> Iterator[Callable[[np.ndarray], object]]:
    """A function that sends samples to `place`."""
    path, form = Path(place), _format(place, args)
    if place.startswith("zmq:"):
        import zmq

        with open_socket("PUSH", place[4:], bind=True, SNDHWM=16) as socket:
            with socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as departures:

                def send(message: bytes) -> None:
                    while not socket.poll(100, zmq.POLLOUT):
                        if departures.poll(0):
                            raise BrokenPipeError
                    socket.send(message)

                yield lambda samples: send(form.encode(samples))
                send(b"")  # the end
                socket.disable_monitor()
            socket.close(linger=-1)
        socket.context.term()  # waits for the receiver
    elif place == "-":
        if sys.stdout.isatty():
            raise ValueError("refusing to write samples to a terminal")
        with open(sys.stdout.fileno(), "wb", closefd=False) as pipe:
            yield lambda samples: pipe.write(form.encode(samples))
    elif path.suffix in (".sigmf-meta", ".sigmf-data"):
        import sigmf  # noqa: F401  (fail now, and not after all the work)

        with recording.pair_of(path)[1].open("wb") as file:
            try:
                yield lambda samples: file.write(form.encode(samples))
            finally:
                file.flush()
                recording.write_metadata(path, form, rate(args), args.sps, args.freq)
    elif path.suffix == ".wav":
        raise ValueError("WAV is not supported: use a .sigmf-meta or raw .cf32 file")
    elif ".sigmf" in path.suffixes:
        raise ValueError(f"archives are read, but not written: use {recording.pair_of(path)[0]}")
    else:
        with path.open("wb") as file:
            yield lambda samples: file.write(form.encode(samples))


@contextmanager
def reader(place: str, args: argparse.Namespace) -> Iterator[tuple[Metadata, Iterator[np.ndarray]]]:
    """What is known of the samples at `place`, and the samples in blocks.

    A live source yields an empty block now and then, so that its reader can give up.
    """
    metadata = Metadata(_format(place, args))
    with ExitStack() as stack:
        if place.startswith("zmq:"):
            socket = open_socket("PULL", place[4:], bind=False, RCVHWM=16, MAXMSGSIZE=1 << 26)
            blocks = _messages(stack.enter_context(socket))
        elif place != "-" and recording.is_recording(Path(place)):
            metadata, blocks = stack.enter_context(recording.read(Path(place)))
        else:
            blocks = _blocks(0 if place == "-" else _opened(place, stack))
        yield metadata, metadata.format.decode(blocks)


def _opened(path: str, stack: ExitStack) -> int:
    # Opening a FIFO would wait for its writer, where no timeout can end the wait.
    file = open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK))
    return stack.enter_context(file).fileno()


def _messages(socket: Any) -> Iterator[bytes]:
    while True:
        if not socket.poll(200):
            yield b""
        elif message := socket.recv():
            yield message
        else:
            return


def _blocks(descriptor: int) -> Iterator[bytes]:
    while True:
        if not select.select([descriptor], [], [], 0.2)[0]:
            yield b""
        elif block := os.read(descriptor, recording.BLOCK_BYTES):
            yield block
        else:
            return


def _format(place: str, args: argparse.Namespace) -> SampleFormat:
    return (
        SampleFormat.named(args.format)
        if args.format
        else SampleFormat.of_suffix(Path(place).suffix)
    )
