"""Reproduces the paper's two tables and eleven figures, each as PNG and CSV."""

import argparse
from pathlib import Path

from ..experiments.paper.figures import reproduce
from .common import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "--output", type=Path, metavar="DIR", required=True, help="for the results")
    options.add(parser, "--quick", action="store_true", help="stop near an SER of 1e-5")
    options.add(parser, "--seed")
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    with options.Progress("reproducing", "results") as progress:
        names = reproduce(args.output, quick=args.quick, seed=args.seed, progress=progress.show)
    lines = [f"{args.output / name}.png and .csv" for name in names]
    options.report(args, {"version": 1, "results": names}, lines)
    return 0
