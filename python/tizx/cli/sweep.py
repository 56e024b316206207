"""Measures SER and BER for every combination of the given values, and writes sweep.csv and
sweep.png. Values are a list (1 2 3, or 1,2,3) or a range (START:STOP:STEP, STOP included).
Run the same command again to resume."""

import argparse
import traceback
from pathlib import Path

import numpy as np

from ..experiments import read_channel, sweep
from ..experiments.sweeps.grid import PARAMETERS, point_of
from ..experiments.sweeps.own import is_users_fault
from ..experiments.sweeps.point import LEVELS, RATES, SCHEMES, SPACE_TIME, named_filter
from ..phy.multipath import PROFILES
from ..phy.pulses import PULSE
from .common import options, receiver

_AXES = {
    "gamma": "the margin, in noise deviations",
    "target_ser": "the margin that the bound gives for this SER",
    "es_n0_db": "energy per symbol and rail over the noise variance",
    "m_rx": "the oversampling factor, 1 to 8 (default: 3)",
    "n_symbols": "N, the symbols in a frame (default: 100)",
    "users": "(default: 1)",
    "antennas": "(default: as many as users)",
    "rolloff": f"(default: {PULSE.rolloff})",
    "timing_error": "in symbols",
    "phase_error": "in degrees",
    "channel_error": "RMS error of the transmitter's H, relative to H: 0.03 is -30 dB",
    **receiver.FAULTS,
}


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "--output", type=Path, metavar="DIR", required=True, help="for the results")
    level = parser.add_mutually_exclusive_group(required=True)
    for name, text in _AXES.items():
        (level if name in LEVELS else parser).add_argument(
            f"--{name.replace('_', '-')}", nargs="+", type=options.numbers, metavar="X", help=text
        )
    options.add(
        parser,
        "--scheme",
        nargs="+",
        metavar="NAME",
        help=f"of {', '.join(SCHEMES)} (default: qos), or MODULE:NAME for a Scheme of your own",
    )
    options.add(parser, "--rx-filter", nargs="+", metavar="FILTER", help=receiver.FILTER_HELP)
    options.add(
        parser,
        "--profile",
        nargs="+",
        metavar="NAME",
        help=f"the channel's multipath, of {', '.join(PROFILES)} (default: flat)",
    )
    options.add(parser, "--errors", type=int, default=200, help="word errors that end a point")
    options.add(parser, "--max-words", type=float, default=1e7, help="or else this many words")
    options.add(parser, "--workers", type=int, help="threads (default: all cores)")
    options.add(parser, "--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    for name in "--channel", "--seed", "--json":
        options.add(parser, name)


def run(args: argparse.Namespace) -> int:
    schemes = [name for group in args.scheme or ["qos"] for name in group.split(",")]
    try:
        return _run(args, schemes)
    except Exception as error:
        if not is_users_fault(error, schemes):
            raise
        traceback.print_exc()
        return 2


def _run(args: argparse.Namespace, schemes: list[str]) -> int:
    axes = {
        name: [value for group in groups for value in group]
        for name in _AXES
        if (groups := getattr(args, name))
    }
    filters = [receiver.chosen_filter(text) for text in args.rx_filter or [None]]
    with options.Progress("sweeping", "points") as progress:
        words = 0

        def show(done: int, total: int, more: int) -> None:
            nonlocal words
            words += more
            progress.show(done, total, f"{words:,} words")

        rows = sweep(
            output=args.output,
            channel=args.channel and read_channel(args.channel, taps=True),
            errors=args.errors,
            max_words=args.max_words,
            seed=args.seed,
            workers=args.workers,
            scheduler=args.scheduler,
            progress=show,
            scheme=schemes,
            rx_filter=filters,
            profile=[name for group in args.profile or ["flat"] for name in group.split(",")],
            **axes,
        )

    shown = [{**r, **vars(point_of(r)), "rx_filter": r["rx_filter"] or "rrc"} for r in rows]
    columns = [
        n for n in PARAMETERS if len({row[n] for row in shown}) > 1 or n in set(axes) & set(LEVELS)
    ]
    if RATES.keys() & schemes:  # such a scheme chooses its own M_Rx and rate
        columns += [name for name in ("m_rx", "bits_per_symbol") if name not in columns]
    columns += ["words", "word_errors", "ser", "ser_low", "ser_high"]
    columns += ["bits_per_hz_95", "achievable_rate"]
    columns += ["measured_es_n0_db"] if args.rx_filter or ":" in "".join(schemes) else []
    columns += ["required_snr_db"] if SPACE_TIME.keys() & schemes else []
    cells = [
        [
            format(r[n], "g" if n in PARAMETERS else ".3g")
            if isinstance(r[n], float)
            else str(r[n])
            for n in columns
        ]
        for r in shown
    ]
    table = [
        " ".join(cell.rjust(max(len(name), 13)) for name, cell in zip(columns, line))
        for line in [columns, *cells]
    ]
    table += [
        f"{named_filter(taps)} is {text}, with {len(taps)} taps"
        for text, taps in zip(args.rx_filter or [], filters)
        if isinstance(taps, np.ndarray)
    ]
    options.report(
        args, {"version": 1, "points": rows}, [*table, "", f"Results are in {args.output}"]
    )
    return 0
