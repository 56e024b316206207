"""Where the commands send samples and find them: the options, and every kind of place."""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..io import containers, recording, sockets
from ..io.capture import Capture
from ..io.samples import SampleFormat
from ..phy import checks
from . import options

PLACES = "uhd:ARGS, soapy:ARGS, zmq:ADDRESS, a recording, a raw file, or - for a pipe"
DEFAULT_RATE, DEFAULT_SPS = 1e6, 6

_GAP = 32  # symbols between bursts
_LEAD = 512  # symbols of silence at each end of a stream, in which a receiver's DC block settles


def add_radio_options(parser: argparse.ArgumentParser, gain: str) -> None:
    hertz: dict[str, Any] = dict(type=options.hertz, metavar="HZ")
    options.add(parser, "--freq", "--frequency", **hertz, help="such as 2.45G")
    options.add(parser, "--rate", **hertz, help="samples a second (default: 1M)")
    options.add(parser, "--gain", type=float, metavar="DB", help=f"(default: {gain})")
    options.add(parser, "--antenna", help="(default: the device's)")
    options.add(parser, "--lo-offset", **hertz, default=0.0, help="moves the LO out of the band")
    options.add(parser, "--clock-source", help="such as external")


def is_radio(place: str) -> bool:
    return place.startswith(("uhd:", "soapy:"))


def radio_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `radio_sink` and `radio_source`."""
    if args.freq is None:
        raise ValueError("a radio needs --freq; to transmit, choose one that you may use")
    names = "gain", "antenna", "lo_offset", "clock_source"
    settings = {name: getattr(args, name) for name in names}
    return {**settings, "freq": checks.positive("--freq", args.freq), "samp_rate": rate(args)}


def rate(args: argparse.Namespace) -> float:
    return DEFAULT_RATE if args.rate is None else checks.positive("--rate", args.rate)


def files_of(place: str) -> list[Path]:
    """The files that `place` may stand for."""
    path = Path("/dev/stdin" if place == "-" else place)
    return [path, *recording.pair_of(path)] if recording.is_pair(path) else [path]


@contextmanager
def burst_writer(
    place: str, args: argparse.Namespace, sps: int, version: int
) -> Iterator[Callable[[np.ndarray], object]]:
    """A function that sends a burst to `place`, and a gap. `version` is the bursts' format."""
    rate(args)  # checks it
    if is_radio(place):
        settings = radio_settings(args)
        from ..flowgraphs.radio_streams import sending

        with sending(place, **settings) as send:
            yield lambda burst: send(np.pad(burst, (0, _GAP * sps)))
        return
    with _stream_writer(place, args, sps, version) as write:
        write(np.zeros(_LEAD * sps))
        yield lambda burst: write(np.pad(burst, (0, _GAP * sps)))
        write(np.zeros(_LEAD * sps))


@contextmanager
def _stream_writer(
    place: str, args: argparse.Namespace, sps: int, version: int
) -> Iterator[Callable[[np.ndarray], object]]:
    path, form = Path(place), _format(place, args)
    if args.freq is not None:
        checks.positive("--freq", args.freq)
    with ExitStack() as stack:
        write: Callable[[bytes], object]
        if place.startswith("zmq:"):
            write = stack.enter_context(sockets.pushing(place[4:]))
        elif place == "-":
            if sys.stdout.isatty():
                raise ValueError("refusing to write samples to a terminal")
            write = stack.enter_context(open(sys.stdout.fileno(), "wb", closefd=False)).write
        elif path.suffix in (".sigmf-meta", ".sigmf-data"):
            file = recording.pair_of(path)[1].open("wb")
            stack.callback(
                recording.write_metadata, path, form, rate(args), sps, args.freq, version
            )
            write = stack.enter_context(file).write
        elif path.suffix == ".wav":
            raise ValueError("WAV is read, but not written: use a .sigmf-meta or raw .cf32 file")
        elif ".sigmf" in path.suffixes:
            raise ValueError(
                f"archives are read, but not written: use {recording.pair_of(path)[0]}"
            )
        else:
            write = stack.enter_context(path.open("wb")).write
        yield lambda samples: write(form.encode(samples))


@contextmanager
def reader(place: str, args: argparse.Namespace, patience: float = math.inf) -> Iterator[Capture]:
    """The samples at `place`. `--rate` overrides what a file says."""
    rate(args)  # checks it
    form = _format(place, args)
    with ExitStack() as stack:
        if is_radio(place):
            settings = radio_settings(args)
            from ..flowgraphs.radio_streams import receiving

            blocks = stack.enter_context(receiving(place, **settings))
            capture = Capture("radio", blocks, None, rate(args), args.freq)
        elif place.startswith("zmq:"):
            capture = Capture("ZeroMQ", form.decode(sockets.messages(place[4:], stack)), form)
        else:
            capture = stack.enter_context(containers.opened(place, args.format, patience))
        yield replace(capture, sample_rate=args.rate or capture.sample_rate)


def _format(place: str, args: argparse.Namespace) -> SampleFormat:
    if args.format:
        return SampleFormat.named(args.format)
    return SampleFormat.of_suffix(Path(place).suffix)
