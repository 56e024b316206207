"""Checks the Python, NumPy, the kernels and GRC's block path, and lists the radio drivers and
devices that it finds. For whatever is missing, it says what to install on this system."""

import argparse

from ..common import options
from ..common.finding import lines_of
from . import drivers, installation


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(
        parser,
        "--no-devices",
        action="store_true",
        help="do not search for radios, which some drivers do on the network",
    )
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    findings = list(installation.examine())
    if findings[0].status == "ok":  # GNU Radio itself
        findings += drivers.examine(search=not args.no_devices)
    healthy = all(finding.status != "problem" for finding in findings)
    result = {"version": 1, "ok": healthy, "checks": [f._asdict() for f in findings]}
    options.report(args, result, lines_of(findings))
    return 0 if healthy else 1
