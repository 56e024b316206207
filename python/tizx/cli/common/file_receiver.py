"""A file from packets, for `rx` and for a `tx` that also listens."""

import argparse
import sys
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from ...io.captures.capture import Capture
from ...io.destination import Destination
from ...link.counts import Counts
from ...link.transfer import Assembler, Transfer
from . import options
from .listener import Listener

Source = AbstractContextManager[Capture] | None


def destination_of(args: argparse.Namespace, inputs: list[Path]) -> Destination:
    """Checks `args.output`, before anything is sent or received."""
    if args.output == "-" and args.json:
        raise ValueError("--json and --output - both need standard output")
    destination = Destination(args.output)
    options.refuse_overwriting(inputs, destination.paths)
    return destination


def receive(
    args: argparse.Namespace,
    source: Listener,
    destination: Destination,
    max_bytes: int,
    samples: Source = None,
) -> int:
    """Stops when the file is whole, reports, and gives the exit status."""
    piped = args.output == "-"
    with destination.scratch() as new_file:
        assembler = Assembler(new_file, max_bytes, destination.resume)
        try:
            result = _listen(source, assembler, samples)
        finally:  # even if the source fails, what arrived is kept
            if best := assembler.best:
                if not assembler.whole and destination.complete(best):
                    assembler.whole = best
                destination.save(best, whole=assembler.whole is not None)
    if not best:
        with suppress(OSError):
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


def _listen(source: Listener, assembler: Assembler, samples: Source) -> dict[str, Any]:
    counts, link = Counts(), {}
    with options.Progress("receiving", "B") as progress, source.batches(samples) as batches:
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
