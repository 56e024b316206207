"""Where the commands send samples and find them: every kind of place."""

import argparse
import math
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...io import recording, sockets
from ...io.captures import containers
from ...io.captures.capture import Capture
from ...io.samples import SampleFormat
from ...io.signs import SignFormat, format_named, format_of_suffix
from ...phy import checks
from ...phy.pulses import PULSE
from . import options
from .radios import is_radio, losses, rate, settings

if TYPE_CHECKING:
    from ...flowgraphs.radio_streams import Radios

PLACES = "uhd:ARGS, soapy:ARGS, iio:URI, zmq:ADDRESS, a recording, a raw file, or - for a pipe"
DEFAULT_SPS = PULSE.sps

_GAP = 32  # symbols between bursts
_LEAD = 512  # symbols of silence at each end of a stream, in which a receiver's DC blocker settles


def files_of(place: str) -> list[Path]:
    """The files that `place` may stand for."""
    path = Path("/dev/stdin" if place == "-" else place)
    return [path, *recording.pair_of(path)] if recording.is_pair(path) else [path]


def send(
    bursts: Iterable[np.ndarray],
    total: int,
    enough: int,
    args: argparse.Namespace,
    sps: int,
    version: int,
) -> tuple[int, dict[str, int]]:
    """Sends `total` bursts of format `version` to `args.to`. A pipe's reader may leave after
    `enough`. Gives how many were sent, and a radio's counts."""
    rate(args)  # checks it
    sent, counts = 0, dict[str, int]()
    try:
        with (
            options.Progress("sending", "bursts") as progress,
            _writer(args, sps, version, counts) as write,
        ):
            for sent, burst in enumerate(_spaced(bursts, sps), 1):
                progress.show(sent, total)
                write(burst)
    except BrokenPipeError:
        if sent < enough:
            raise
    for line in losses(counts):
        warnings.warn(line, stacklevel=1)
    return sent, counts


@contextmanager
def _writer(
    args: argparse.Namespace, sps: int, version: int, counts: dict[str, int]
) -> Iterator[Callable[[np.ndarray], object]]:
    if is_radio(args.to):
        chosen = settings(args, args.to)
        from ...flowgraphs.radio_streams import Radios

        radio = Radios(chosen, None)
        with radio.streaming():
            yield radio.send
            radio.finish()
        counts.update(radio.counts())
        return
    with _stream_writer(args.to, args, sps, version) as write:
        write(np.zeros(_LEAD * sps))
        yield write
        write(np.zeros(_LEAD * sps))


@contextmanager
def exchange(
    bursts: Iterable[np.ndarray], radios: "Radios", args: argparse.Namespace, sps: int
) -> Iterator[Capture]:
    """What one end of `radios` receives while the other sends `bursts`."""
    with closing(radios.exchange(_spaced(bursts, sps))) as blocks:
        yield Capture("radio", blocks, None, rate(args), args.freq, rate(args) / sps, radios.counts)


def _spaced(bursts: Iterable[np.ndarray], sps: int) -> Iterator[np.ndarray]:
    return (np.pad(burst, (0, _GAP * sps)) for burst in bursts)


@contextmanager
def _stream_writer(
    place: str, args: argparse.Namespace, sps: int, version: int
) -> Iterator[Callable[[np.ndarray], object]]:
    path, form = Path(place), _format(place, args)
    if not args.format and isinstance(format_of_suffix(path.suffix), SignFormat):
        warnings.warn(f"{path.suffix} stands for signs, but this file will hold cf32", stacklevel=1)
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
    form, channel = format_named(args.format or "cf32"), getattr(args, "channel", None)
    with ExitStack() as stack:
        if is_radio(place):
            from ...flowgraphs.radio_streams import Radios

            radio = Radios(None, settings(args, place))
            stack.enter_context(radio.streaming())
            capture = Capture(
                "radio", radio.blocks(), None, rate(args), args.freq, None, radio.counts
            )
        elif place.startswith("zmq:"):
            form = form if args.format else _format(place, args)
            capture = Capture.of_bytes("ZeroMQ", sockets.messages(place[4:], stack), form)
        else:
            capture = stack.enter_context(containers.opened(place, args.format, patience, channel))
        if channel and capture.channels is None:
            raise ValueError("--channel is for a logic analyser's file: sigrok's .sr, or VCD")
        yield replace(capture, sample_rate=args.rate or capture.sample_rate)


def _format(place: str, args: argparse.Namespace) -> SampleFormat:
    if args.format:
        return SampleFormat.named(args.format)
    return SampleFormat.of_suffix(Path(place).suffix)
