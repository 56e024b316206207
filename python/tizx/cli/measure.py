"""Measures SER against the margin gamma over a real link. With --to, it sends known words through
the paper's precoder at each gamma. With --from, it counts their errors, measures the margin over
its own noise, and writes measure.csv and measure.png. The bursts say what was sent."""

import argparse
import sys
from pathlib import Path
from typing import Any

from ..experiments import over_the_air
from ..experiments.results import write_csv
from ..phy import checks
from . import endpoints, listener, options
from .listener import Listener

_GAMMAS = "1.5:4.5:0.5"
_FEW = 20  # errors


def configure(parser: argparse.ArgumentParser) -> None:
    ends = parser.add_mutually_exclusive_group(required=True)
    ends.add_argument("--to", type=options.place, metavar="PLACE", help=endpoints.PLACES)
    ends.add_argument("--from", dest="source", type=options.place, metavar="PLACE", help="the same")
    options.add(parser, "--m-rx")
    options.add(
        parser,
        "--gamma",
        nargs="+",
        type=options.numbers,
        metavar="X",
        help=f"a list, or START:STOP:STEP (default: {_GAMMAS})",
    )
    options.add(parser, "--words", type=float, default=60_000, help="at each gamma")
    options.add(parser, "--seed")
    options.add(parser, "--output", type=Path, metavar="DIR", help="for the results of --from")
    listener.add_options(parser)
    endpoints.add_radio_options(parser, "the lowest to send, and the middle to receive")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    return _send(args) if args.to else _receive(args)


def _send(args: argparse.Namespace) -> int:
    if args.sps not in (None, over_the_air.SPS) or args.symbol_rate:
        raise ValueError("the sender has 6 samples a symbol: choose its symbol rate with --rate")
    if args.to == "-" and args.json:
        raise ValueError("--json and --to - both need standard output")
    gammas = [gamma for group in args.gamma or [options.numbers(_GAMMAS)] for gamma in group]
    words = checks.integer("--words", args.words, 1, over_the_air.MAX_WORDS)
    sender, sent = over_the_air.Sender(args.m_rx, gammas, words, args.seed), 0
    try:
        with (
            options.Progress("sending", "bursts") as progress,
            endpoints.burst_writer(args.to, args, over_the_air.SPS, 2) as write,
        ):
            for sent, burst in enumerate(sender, 1):
                progress.show(sent, len(sender))
                write(burst)
    except BrokenPipeError:  # the receiver leaves as soon as it has the last burst
        if sent < len(sender):
            raise
    if args.json:
        options.report(args, {"version": 1, "bursts": sent, "gammas": gammas, "words": words}, [])
    return 0


def _receive(args: argparse.Namespace) -> int:
    if args.output is None:
        raise ValueError("--from needs --output DIR")
    table, plot = args.output / "measure.csv", args.output / "measure.png"
    options.refuse_overwriting(endpoints.files_of(args.source), [table, plot])
    source, measurement, link = Listener(args, "full"), over_the_air.Measurement(), {}
    with options.Progress("measuring", "frames") as progress, source.batches() as batches:
        args.output.mkdir(parents=True, exist_ok=True)
        for receptions in batches:
            for reception in receptions:
                if reception.frames and measurement.add(reception.frames):
                    link = source.measured(reception)
                    source.heard()
            progress.show(measurement.frames, measurement.frames_sent or None)
            if measurement.finished:
                break

    rows = measurement.rows()
    findings, notes = source.findings(succeeded=bool(rows))
    result = {
        "version": 1,
        "m_rx": measurement.m_rx or None,
        "points": rows,
        "lost_points": measurement.note.points - len(rows) if measurement.note else None,
        "frames": measurement.frames,
        "lost_frames": measurement.frames_sent - measurement.frames,
        "foreign_bursts": measurement.foreign_bursts,
        "gain_change_db": measurement.gain_change_db(),
        "carrier_offset_hz": link.get("carrier_offset_hz"),
        **findings,
    }
    if not rows:
        print("\n".join(["no burst of `tizx measure --to` was heard", *notes]), file=sys.stderr)
        if args.json:
            options.report(args, result, [])
        return 1
    from ..experiments.plots import measured_curve

    write_csv(table, rows)
    measured_curve(rows).savefig(plot)
    options.report(args, result, [*_summary(result), *notes, f"wrote {table} and {plot}"])
    return 1 if result["lost_points"] else 0


def _summary(result: dict[str, Any]) -> list[str]:
    lines = ["gamma sent  measured       words  word errors       SER     bound  lost frames"]
    lines += [
        f"{p['gamma']:10.2f}{p['measured_gamma']:10.2f}{p['words']:12,}{p['word_errors']:13,}"
        f"{p['ser']:10.2e}{p['ser_bound']:10.2e}{p['lost_frames']:13,}"
        for p in result["points"]
    ]
    lines.append("")
    if any(p["word_errors"] < _FEW for p in result["points"]):
        lines.append(f"a point with under {_FEW} errors is rough: send more --words to settle it")
    if result["lost_points"]:
        lines.append(f"nothing arrived of {result['lost_points']} more point(s)")
    if change := result["gain_change_db"]:
        advice = f"{'raise' if change > 0 else 'lower'} the transmit gain by {abs(change):.0f} dB"
        cut = ", unless the recording merely ends early" if result["lost_points"] else ""
        lines.append(f"most points miss the useful range: {advice}, and measure again{cut}")
    return lines
