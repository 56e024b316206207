"""Finds a working link between two radios, or from one radio to itself. It raises the transmit
gain from its lowest until Es/N0 is about 25 dB, keeps the receiver from clipping, and then sends
coded packets. It reports what it finds, and prints the commands that will work on this bench.
Connect the ports through 30 dB of attenuation or more."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from ...experiments.gain_search import SPS, GainSearch, Trial
from ...link import Transmitter
from ...link.format import layout, sounding
from ...link.format.modes import CODED_MODES
from ..common import options, radios
from ..common.finding import lines_of
from . import bug_report, findings
from .measurements import measured

_PACKETS, _SOUNDINGS = 100, 3
_SPARE_DB = 3  # that the printed mode leaves


def configure(parser: argparse.ArgumentParser) -> None:
    ends: dict[str, Any] = dict(type=options.place, required=True, metavar="DEVICE")
    options.add(parser, "--to", **ends, help=f"the transmitter: {radios.DEVICES}")
    options.add(parser, "--from", dest="source", **ends, help="the receiver, which may be the same")
    options.add(parser, "--max-gain")
    options.add(
        parser,
        "--output",
        type=Path,
        metavar="DIR",
        help="for the picture and a bug report's files",
    )
    radios.add_options(parser)
    options.add(parser, "--rx-antenna")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    radios.settings(args, args.to), radios.settings(args, args.source)  # checks them
    if args.output:
        options.make_folder(args.output)
    try:
        with radios.both_ends(args) as link:
            search = radios.gain_search(args, link, Transmitter(coded=min(CODED_MODES)))
            trial = _final_trial(search)
            result = {
                "version": 1,
                **measured(trial, radios.rate(args)),
                **link.counts(),
                "max_gain": search.max_gain,
                "transmitter": link.sink.radio.read_back(),
                "receiver": link.source.radio.read_back(),
            }
    except (OSError, ValueError) as error:
        if args.output:
            bug_report.write_failure(args, error)
        raise

    found = list(findings.of(result, search, trial, args))
    result["findings"] = [finding._asdict() for finding in found]
    lines = lines_of(found)
    works = findings.works(trial)
    commands = _commands(args, trial) if works else {}
    if commands:
        lines += ["", "On this bench, these measure the paper's curve, and send a file:"]
        lines += [f"    {commands[name]}" for name in ("measure", "file")]
        if args.to != args.source:
            lines += ["Or with a process for each end, the receiver's first:"]
            lines += [f"    {commands[name]}" for name in ("rx", "tx")]
    if args.output:
        bug_report.write(args, result, search.trials, trial)
        lines += ["", f"{args.output} has a picture, probe.png, and all that a bug report needs"]
    else:
        lines += ["", "for a picture, and all that a bug report needs, add --output DIR"]
    options.report(args, {**result, "commands": commands}, lines)
    return 0 if works else 1


def _final_trial(search: GainSearch) -> Trial:
    best = search.reach(findings.TARGET_DB)
    if best.snr_db is None:
        return best
    louder = layout.CODED_LEVEL / layout.LEVEL
    soundings = [louder * sounding.burst(1, number, SPS)[0] for number in range(_SOUNDINGS)]
    return search.trial(best.tx_gain, best.rx_gain, packets=_PACKETS, first=soundings)


def _commands(args: argparse.Namespace, trial: Trial) -> dict[str, str]:
    def flags(**values: object) -> list[str]:
        given = {name.replace("_", "-"): v for name, v in values.items() if v is not None}
        texts = {name: f"{v:g}" if isinstance(v, float) else str(v) for name, v in given.items()}
        # argparse takes a value such as -500k for an option, unless it follows an equals sign.
        return [f"--{n}{'=' if t[0] == '-' else ' '}{shlex.quote(t)}" for n, t in texts.items()]

    common = flags(
        freq=options.as_hertz(args.freq),
        rate=args.rate and options.as_hertz(args.rate),
        lo_offset=options.as_hertz(args.lo_offset),
        clock_source=args.clock_source,
    )
    to = flags(to=args.to, antenna=args.antenna)
    source = flags(**{"from": args.source})
    both = [*to, *source, *flags(rx_antenna=args.rx_antenna), *common]
    fitting = [
        r for r, mode in CODED_MODES.items() if mode.needed_db + _SPARE_DB < (trial.snr_db or 0)
    ]
    coded = f"{min(max(fitting, default=min(CODED_MODES)), 3.0):.1f}"
    sending = flags(gain=trial.tx_gain, coded=coded)
    words = {
        "measure": ["measure", *both, *flags(gain="auto", max_gain=args.max_gain, output="curve")],
        "file": ["tx FILE", *both, *sending, *flags(rx_gain=trial.rx_gain, output="copy")],
        "tx": ["tx FILE", *to, *common, *sending, "--repeat 2"],
        "rx": [
            "rx",
            *source,
            *common,
            *flags(antenna=args.rx_antenna, gain=trial.rx_gain, output="copy"),
        ],
    }
    return {name: " ".join(["tizx", *parts]) for name, parts in words.items()}
