"""Sends FILE to every user through the paper's downlink, and measures the error rates."""

import argparse
import contextlib
import math
import shutil
import stat
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks

from .. import phy
from ..experiments.sweeps.point import Point, named_filter
from ..experiments.sweeps.rates import spectral_efficiency
from ..flowgraphs.paper_chain import PaperChain
from ..flowgraphs.running import running
from ..io.channels.file import chosen_channel
from ..phy import checks
from ..phy.pulses import PULSE
from ..phy.receive_filters import behind, bound_options
from .common import options, receiver


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "file", nargs="?", type=Path, metavar="FILE", help="default: random data")
    options.add(parser, "--output", type=Path, metavar="DIR", required=True, help="for the results")
    for name in "--m-rx", "--users", "--antennas", "--target-ser", "--channel", "--seed":
        options.add(parser, name)
    options.add(parser, "--frame-symbols", type=int, default=256, metavar="N", help="in a frame")
    options.add(
        parser, "--rolloff", type=float, default=PULSE.rolloff, help="of the receive filter"
    )
    receiver.add_options(parser)
    options.add(parser, "--solver", choices=("fast", "cvxpy"), default="fast", help="of the QP")
    options.add(parser, "--bytes", type=int, default=200_000, help="of random data, without FILE")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    taps = receiver.chosen_filter(args.rx_filter)
    modulation = behind(phy.Modulation(args.m_rx, args.rolloff), taps)
    known = bound_options(modulation)
    gamma = phy.gamma_for_ser(args.m_rx, args.target_ser, **known)
    h, users, antennas = chosen_channel(args.channel, args.users, args.antennas)
    h = phy.rayleigh(users, antennas, args.seed) if h is None else h
    paths = [args.output / f"user{user}.bin" for user in range(users)]
    size = _input_size(args, paths)

    # Files are opened last, so that a bad parameter leaves earlier results alone.
    source = blocks.copy(1)
    sinks = [blocks.copy(1) for _ in paths]
    chain = PaperChain(
        source,
        sinks,
        h,
        modulation,
        gamma=gamma,
        frame_symbols=args.frame_symbols,
        solver=args.solver,
        seed=checks.seed(args.seed),
        comparator=phy.Comparator(args.offset, args.hysteresis, args.jitter),
    )
    args.output.mkdir(parents=True, exist_ok=True)
    if size * (users + 1) > shutil.disk_usage(args.output).free:
        raise ValueError(f"{args.output} has no room for {users} copies of {size:,} bytes")
    for path in paths:
        path.write_bytes(b"")
    wanted = size
    if size:  # a file source refuses an empty file
        size = _send(chain, source, sinks, args.file or _random_file(args), paths, size)
    _plot(chain.head.samples, modulation, gamma, args.output / "waveform.png")

    result = {
        "version": 1,
        "gamma": gamma,
        "ser_bound": phy.ser_bound(args.m_rx, gamma, **known),
        "ber_bound": phy.ber_bound(args.m_rx, gamma, **known),
        "c_zf": phy.zero_forcing(h)[1],
        "required_snr_db": _required_snr_db(args, size, chain.zf.energy()),
        "bytes": size,
        "users": [meter.counts() for meter in chain.meters],
        **_efficiency(args, taps, gamma),
    }
    cut = [f"interrupted after {size:,} of {wanted:,} bytes"] if size < wanted else []
    options.report(args, result, _summary(result, args.output) + cut)
    return len(cut)


def _input_size(args: argparse.Namespace, outputs: list[Path]) -> int:
    if args.file is None:
        return checks.integer("--bytes", args.bytes, 0, 10**10)
    if not stat.S_ISREG(args.file.stat().st_mode):
        raise ValueError(f"{args.file} is not a regular file")
    args.file.open("rb").close()
    options.refuse_overwriting([args.file], [*outputs, args.output / "waveform.png"])
    return int(args.file.stat().st_size)


def _random_file(args: argparse.Namespace) -> Path:
    path: Path = args.output / "sent.bin"
    rng = np.random.default_rng([args.seed, 3])
    with path.open("wb") as file:
        for start in range(0, args.bytes, 1 << 20):
            file.write(rng.bytes(min(1 << 20, args.bytes - start)))
    return path


def _send(
    chain: PaperChain, source: Any, sinks: list[Any], file: Path, paths: list[Path], size: int
) -> int:
    """Gives the bytes that were counted, which after Ctrl-C are fewer than `size`."""
    # GNU Radio takes names as bytes too, which covers those that are not UTF-8.
    chain.connect(blocks.file_source(1, bytes(file)), source)
    writers = [blocks.file_sink(1, bytes(path)) for path in paths]
    for sink, writer in zip(sinks, writers):
        chain.connect(sink, writer)
    ended, done = False, 0
    with (
        contextlib.suppress(KeyboardInterrupt),
        options.Progress("sending", "B") as bar,
        running(chain, chain.watched) as wait,
    ):
        while not ended:
            ended = wait(0.1)
            bar.show(done := min(int(meter.counts()["bits"]) for meter in chain.meters) // 8, size)
    for writer, path in zip(writers, paths):
        writer.close()
        writer.do_update()
        if ended and path.stat().st_size != size:
            raise OSError(f"{path} got {path.stat().st_size:,} of {size:,} bytes")
    if not (ended or done):
        raise KeyboardInterrupt
    return size if ended else min(done, size)


def _required_snr_db(args: argparse.Namespace, size: int, energy: float) -> float | None:
    if not size:
        return None
    book = phy.Codebook(args.m_rx)
    symbols = math.ceil(4 * size / book.bits_per_word) * book.symbols_per_word
    frames = math.ceil(symbols / args.frame_symbols)
    ratio = phy.required_snr(energy / frames, symbols / frames, args.m_rx, rolloff=args.rolloff)
    return 10 * math.log10(ratio)


def _efficiency(
    args: argparse.Namespace, taps: np.ndarray | str | None, gamma: float
) -> dict[str, float]:
    shape = dict(m_rx=args.m_rx, n_symbols=args.frame_symbols, rolloff=args.rolloff)
    return spectral_efficiency(Point(**shape, gamma=gamma, rx_filter=named_filter(taps)))


def _plot(samples: np.ndarray, modulation: phy.Modulation, gamma: float, path: Path) -> None:
    from ..experiments.plots import waveform_figure

    waveform_figure(samples, modulation, gamma).savefig(path)


def _summary(result: dict[str, Any], output: Path) -> list[str]:
    snr = result["required_snr_db"]
    lines = [
        f"margin gamma  {result['gamma']:.3f} noise deviations",
        f"required SNR  {'-' if snr is None else f'{snr:.2f} dB'}, "
        f"at a beamforming gain of {result['c_zf']:.3f}",
        "",
        "user       words  word errors       SER     bound       BER   ~ bound",
    ]
    for index, user in enumerate(result["users"]):
        lines.append(
            f"{index:4} {user['words']:11,} {user['word_errors']:12,}  {user['ser']:.2e}  "
            f"{result['ser_bound']:.2e}  {user['ber']:.2e}  {result['ber_bound']:.2e}"
        )
    return [*lines, "", f"The received files and waveform.png are in {output}"]
