"""Draws bit/s/Hz against SNR for the paper's scheme, our coded modes, run-length-limited
signalling, 1-bit QPSK and Shannon's limit. It writes efficiency.png and efficiency.csv."""

import argparse
from pathlib import Path

from ..experiments import efficiency
from ..experiments.results import write_csv
from ..phy import checks
from .common import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "--output", type=Path, metavar="DIR", required=True, help="for the results")
    options.add(parser, "--symbols", type=float, default=100_000, help="for each achievable rate")
    options.add(parser, "--seed")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    symbols, seed = checks.integer("--symbols", args.symbols, 1000, 10**6), checks.seed(args.seed)
    options.make_folder(args.output)
    with options.Progress("measuring", "curves") as progress:
        rows = efficiency.measure(symbols, seed, progress.show)
    table, plot = args.output / "efficiency.csv", args.output / "efficiency.png"
    write_csv(table, rows)
    efficiency.efficiency_figure(rows).savefig(plot)
    options.report(args, {"version": 1, "points": rows}, [f"wrote {table} and {plot}"])
    return 0
