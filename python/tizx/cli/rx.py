"""Receives a file that `tizx tx` sends, and stops when it is whole. If it is not, the command
exits 1, lists the missing byte ranges, and leaves what arrived in FILE.part."""

import argparse
import math
import queue
import sys
import time
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..io.destination import Destination
from ..io.recording import Metadata
from ..link import Receiver, Reception
from ..link.counts import Counts
from ..link.transfer import Assembler, Transfer
from ..phy import checks
from . import endpoints, options

if TYPE_CHECKING:
    from ..flowgraphs.radios import Radio

# Each batch comes with the symbol rate, if that is known.
Batches = Generator[tuple[list[Reception], float | None], None, None]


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
    rates = parser.add_mutually_exclusive_group()
    rates.add_argument("--sps", type=float, help="samples a symbol (default: as recorded, or 6)")
    rates.add_argument(
        "--symbol-rate",
        type=options.hertz,
        metavar="HZ",
        help="the transmitter's rate over its --sps",
    )
    options.add(parser, "--format")
    options.add(
        parser,
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="give up after this long without a packet",
    )
    options.add(parser, "--max-bytes", type=int, default=1 << 28, help="refuse a larger file")
    endpoints.add_radio_options(parser, "the middle of its range")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    piped = args.output == "-"
    if piped and args.json:
        raise ValueError("--json and --output - both need standard output")
    timeout = math.inf if args.timeout is None else checks.positive("--timeout", args.timeout)
    endpoints.rate(args)  # checks it
    destination = Destination(args.output)
    options.refuse_overwriting(endpoints.files_of(args.source), destination.paths)
    with destination.scratch() as new_file:
        assembler = Assembler(new_file, args.max_bytes)
        try:
            result = _listen(args, assembler, timeout)
        finally:  # even if the source fails, what arrived is kept
            if best := assembler.best:
                destination.save(best, whole=assembler.whole is not None)
    if not best:
        destination.part.touch()

    result |= _outcome(assembler, best)
    lines = _summary(result, "standard output" if piped else args.output, destination.part)
    if piped or not result["complete"]:
        print("\n".join(lines), file=sys.stderr)
    if args.json or (result["complete"] and not piped):
        options.report(args, result, lines)
    return 0 if result["complete"] else 1


def _listen(args: argparse.Namespace, assembler: Assembler, timeout: float) -> dict[str, Any]:
    counts, link, last = Counts(), {}, time.monotonic()
    radio = endpoints.radio(args.source, args)
    batches = _from_radio(radio, args) if radio else _from_stream(args)
    with (
        options.Progress("receiving", "B") as progress,
        suppress(KeyboardInterrupt),
        closing(batches),
    ):
        for receptions, symbol_rate in batches:
            for reception in receptions:
                if counts.add(reception) and reception.data:
                    assembler.add(reception.data)
                    last = time.monotonic()
                if reception.air:
                    link = {
                        "snr_db": reception.snr_db,
                        "carrier_offset": reception.carrier_offset,
                        "carrier_offset_hz": symbol_rate and reception.carrier_offset * symbol_rate,
                    }
            best, failed = assembler.best, counts["bad_crcs"] + counts["cut_off"] + counts["missed"]
            note = f"{counts['packets']} packets, {failed} lost"
            note += f", Es/N0 {link['snr_db']:.1f} dB" if link else ""
            progress.show(best.received if best else 0, best.size if best else None, note)
            if assembler.whole or time.monotonic() - last > timeout:
                break
    return {"version": 1, **counts, **link}


def _from_stream(args: argparse.Namespace) -> Batches:
    with endpoints.reader(args.source, args) as (metadata, blocks):
        rate = metadata.sample_rate if args.rate is None else args.rate
        receiver = Receiver(sync=args.sync, sps=_sps(args, rate, metadata))
        symbol_rate = rate and rate / receiver.sps
        for block in blocks:
            yield receiver.feed(block), symbol_rate
        yield receiver.unfinished(), symbol_rate


def _from_radio(radio: "Radio", args: argparse.Namespace) -> Batches:
    from gnuradio import gr

    from ..blocks.packet_rx import packet_rx
    from ..flowgraphs.running import running

    source = radio.source(args.gain, args.antenna)
    rate = radio.rate_of(source)
    # The transmitter was asked for the same rate, which this device may only come near.
    sps = _sps(args, rate, None) * (1 if args.symbol_rate else rate / radio.rate)
    arrived: queue.SimpleQueue[Reception] = queue.SimpleQueue()
    receiver = packet_rx(sync=args.sync, sps=sps, observer=arrived.put)
    graph = gr.top_block("tizx rx")
    graph.connect(source, receiver)
    with suppress(KeyboardInterrupt), running(graph, [receiver]) as wait:
        while not wait(0.05):
            yield [arrived.get() for _ in range(arrived.qsize())], rate / sps
    yield [arrived.get() for _ in range(arrived.qsize())], rate / sps


def _sps(args: argparse.Namespace, rate: float | None, metadata: Metadata | None) -> float:
    if args.sps is not None:
        return float(args.sps)
    if args.symbol_rate is not None:
        if rate is None:
            raise ValueError("--symbol-rate needs the sample rate: give --rate")
        return rate / checks.positive("--symbol-rate", args.symbol_rate)
    return rate / metadata.symbol_rate if rate and metadata and metadata.symbol_rate else 6


def _outcome(assembler: Assembler, best: Transfer | None) -> dict[str, Any]:
    return {
        "complete": assembler.whole is not None,
        "size": best and best.size,
        "received_bytes": best.received if best else 0,
        "missing": best and best.missing(),
        "other_transfers": max(len(assembler.transfers) - 1, 0),
        "foreign_packets": assembler.foreign,
        "refused_size": assembler.refused_size,
    }


def _summary(result: dict[str, Any], output: str, part: Path) -> list[str]:
    if result["complete"]:
        lines = [f"{result['size']:,} bytes arrived whole, in {output}"]
    elif result["size"] is None:
        seen = ", ".join(f"{name} {result[name]}" for name in Counts() if result[name])
        hint = (
            f"bursts: {seen}"
            if seen
            else "no burst was found; check --format, --rate and --symbol-rate"
        )
        lines = [f"no packet of a file was accepted, so all bytes are missing from {part} ({hint})"]
    else:
        ranges = [f"{start}-{end - 1}" for start, end in result["missing"]]
        lines = [
            f"{result['received_bytes']:,} of {result['size']:,} bytes arrived, and are in {part}",
            f"missing bytes: {', '.join(ranges)}",
        ]
    if result["other_transfers"]:
        lines.append(f"left out: {result['other_transfers']} other transfer(s)")
    if result["refused_size"] is not None:
        lines.append(f"refused a file of {result['refused_size']:,} bytes: see --max-bytes")
    return lines
