"""Measures SER against the margin gamma over a real link. With --to, it sends known words through
the paper's precoder at each gamma. With --from, it counts their errors, measures the margin over
its own noise, and writes measure.csv and measure.png. The bursts say what was sent. With both, it
is both ends, which may be one radio; --gain auto then finds the level that gives each gamma."""

import argparse
import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from ..experiments import over_the_air
from ..experiments.gain_search import TOLERANCE_DB
from ..experiments.results import write_csv
from ..io.captures.capture import Capture
from ..link import Transmitter
from ..phy import checks
from .common import endpoints, listener, options, radios
from .common.listener import Listener
from .probe import findings

_GAMMAS = "1.5:4.5:0.5"
_FEW = 20  # errors


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--to", type=options.place, metavar="PLACE", help=endpoints.PLACES)
    parser.add_argument(
        "--from", dest="source", type=options.place, metavar="PLACE", help="the same"
    )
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
    radios.add_options(parser)
    radios.add_auto_gain(parser, "the lowest; with only --from it is the receiver's")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    if not (args.to or args.source):
        raise ValueError("one of --to and --from is required, or both")
    radios.check_ends(args)
    if args.source and args.output is None:
        raise ValueError("--from needs --output DIR")
    if args.to:
        return _both_ends(args) if args.source else _send(args)
    args.gain = args.gain if args.rx_gain is None else args.rx_gain
    args.antenna = args.rx_antenna or args.antenna
    return _receive(args, Listener(args, "full"))


def _sender(args: argparse.Namespace) -> over_the_air.Sender:
    if args.sps not in (None, over_the_air.SPS) or args.symbol_rate:
        raise ValueError("the sender has 6 samples per symbol: choose its symbol rate with --rate")
    gammas = [gamma for group in args.gamma or [options.numbers(_GAMMAS)] for gamma in group]
    words = checks.integer("--words", args.words, 1, over_the_air.MAX_WORDS)
    return over_the_air.Sender(args.m_rx, gammas, words, args.seed)


def _send(args: argparse.Namespace) -> int:
    if args.to == "-" and args.json:
        raise ValueError("--json and --to - both need standard output")
    sender = _sender(args)
    sent, counts = endpoints.send(sender, len(sender), len(sender), args, over_the_air.SPS, 2)
    if args.json:
        result = {"version": 1, "bursts": sent, "gammas": sender.gammas, "words": int(args.words)}
        options.report(args, {**result, **counts}, [])
    return 0


def _both_ends(args: argparse.Namespace) -> int:
    sender, auto, scale = _sender(args), args.gain == radios.AUTO, 1.0
    radios.settings(args, args.to)  # checks them
    source = Listener(args, "full")
    options.make_folder(args.output)
    with radios.both_ends(args) as link:
        if auto:
            search = radios.gain_search(args, link, Transmitter(min(args.m_rx, 3), shaping=False))
            trial = search.reach(sender.snr_db + TOLERANCE_DB)  # from above, since we can only trim
            trial, scale = search.trimmed(trial, sender.snr_db)
            if not findings.settle(search, trial, args, exact=True):
                return 1
            link.set_gains(trial.tx_gain, trial.rx_gain)
        heard = endpoints.exchange((scale * b for b in sender), link, args, over_the_air.SPS)
        gains = {"tx_gain": link.sink.radio.gain, "rx_gain": link.source.radio.gain}
        return _receive(args, source, heard, gains)


def _receive(
    args: argparse.Namespace,
    source: Listener,
    samples: AbstractContextManager[Capture] | None = None,
    gains: dict[str, float] | None = None,
) -> int:
    table, plot = args.output / "measure.csv", args.output / "measure.png"
    options.refuse_overwriting(endpoints.files_of(args.source), [table, plot])
    measurement, link = over_the_air.Measurement(), {}
    with options.Progress("measuring", "frames") as progress, source.batches(samples) as batches:
        options.make_folder(args.output)
        for receptions in batches:
            for reception in receptions:
                if reception.frames and measurement.add(reception.frames):
                    link = source.measured(reception)
                    source.heard()
            progress.show(measurement.frames, measurement.frames_sent or None)
            if measurement.finished:
                break

    rows = measurement.rows()
    fields, notes = source.findings(succeeded=bool(rows))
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
        **fields,
        **(gains or {}),
    }
    if not rows:
        print("\n".join(["no burst of `tizx measure --to` was heard", *notes]), file=sys.stderr)
        if args.json:
            options.report(args, result, [])
        return 1
    from ..experiments.plots import measured_curve

    try:
        write_csv(table, rows)
        measured_curve(rows).savefig(plot)
        notes.append(f"wrote {table} and {plot}")
    finally:  # the results are shown even if their folder has failed
        options.report(args, result, [*_summary(result, args.gain == radios.AUTO), *notes])
    return 1 if result["lost_points"] else 0


def _summary(result: dict[str, Any], auto: bool) -> list[str]:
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
    missed = any(abs(p["measured_gamma"] / p["gamma"] - 1) > 0.15 for p in result["points"])
    if auto and missed:
        lines.append("--gain auto did not reach the margins asked for: `tizx probe` may say why")
    elif auto and result["gain_change_db"]:
        lines.append(f"most points miss the useful range: try --gamma {_GAMMAS}")
    elif change := result["gain_change_db"]:
        advice = f"{'raise' if change > 0 else 'lower'} the transmit gain by {abs(change):.0f} dB"
        cut = ", unless the recording merely ends early" if result["lost_points"] else ""
        lines.append(f"most points miss the useful range: {advice}, and measure again{cut}")
    return lines
