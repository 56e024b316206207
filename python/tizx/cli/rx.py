"""Receives a file that `tizx tx` sends, and stops when it is whole. If it is not, the command
exits 1, lists the missing byte ranges, and leaves what arrived in FILE.part. A later run fills
the gaps."""

import argparse
import sys
from pathlib import Path
from typing import Any

from ..io.destination import Destination
from ..link.counts import Counts
from ..link.transfer import Assembler, Transfer
from . import endpoints, listener, options
from .listener import Listener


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
    endpoints.add_radio_options(parser, "the middle of its range")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    piped = args.output == "-"
    if piped and args.json:
        raise ValueError("--json and --output - both need standard output")
    source = Listener(args, args.sync)
    destination = Destination(args.output)
    options.refuse_overwriting(endpoints.files_of(args.source), destination.paths)
    with destination.scratch() as new_file:
        assembler = Assembler(new_file, args.max_bytes, destination.resume)
        try:
            result = _listen(source, assembler)
        finally:  # even if the source fails, what arrived is kept
            if best := assembler.best:
                if not assembler.whole and destination.complete(best):
                    assembler.whole = best
                destination.save(best, whole=assembler.whole is not None)
    if not best:
        destination.part.touch()

    result |= _outcome(assembler, best)
    findings, notes = source.findings(succeeded=result["complete"])
    result |= findings
    lines = _summary(result, "standard output" if piped else args.output, destination.part)
    lines += notes
    if piped or not result["complete"]:
        print("\n".join(lines), file=sys.stderr)
    if args.json or (result["complete"] and not piped):
        options.report(args, result, lines)
    return 0 if result["complete"] else 1


def _listen(source: Listener, assembler: Assembler) -> dict[str, Any]:
    counts, link = Counts(), {}
    with options.Progress("receiving", "B") as progress, source.batches() as batches:
        for receptions in batches:
            for reception in receptions:
                if counts.add(reception) and reception.data:
                    assembler.add(reception.data)
                    source.heard()
                if reception.air:
                    link = {
                        **source.measured(reception),
                        "coded": reception.header and reception.header.coded,
                    }
            best, failed = assembler.best, counts["bad_crcs"] + counts["cut_off"] + counts["missed"]
            note = f"{counts['packets']} packets, {failed} lost"
            note += f", Es/N0 {link['snr_db']:.1f} dB" if link else ""
            progress.show(best.received if best else 0, best.size if best else None, note)
            if assembler.whole:
                break
    return {"version": 1, **counts, **link}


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
        hint = f"bursts: {seen}" if seen else "no burst was found"
        lines = [f"no packet of a file was accepted, so all bytes are missing from {part} ({hint})"]
        if result["frame_bursts"]:
            lines.append("bursts of frames are for `tizx measure --from`, or the block burst_sync")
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
