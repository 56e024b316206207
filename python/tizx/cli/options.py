"""Options and output that several subcommands share."""

import argparse
import contextlib
import json
import sys
from pathlib import Path
from typing import Any

_OPTIONS: dict[str, dict[str, Any]] = {
    "--m-rx": dict(type=int, default=3, choices=(1, 2, 3), help="samples a symbol at the ADC"),
    "--users": dict(type=int, help="single-antenna users"),
    "--antennas": dict(type=int, help="transmit antennas (default: as many as users)"),
    "--target-ser": dict(type=float, default=1e-3, help="word errors per word and rail"),
    "--seed": dict(type=int, default=0, help="for everything random"),
    "--channel": dict(type=Path, metavar="FILE", help="H, users x antennas: .npy, .mat or CSV"),
    "--json": dict(action="store_true", help="print one JSON object and nothing else"),
}


def add(parser: argparse.ArgumentParser, name: str, **settings: Any) -> None:
    """Adds an option, shared or not, and shows its default in the help."""
    settings = {**_OPTIONS.get(name, {}), **settings}
    if settings.get("default") is not None:
        settings["help"] += " (default: %(default)s)"
    parser.add_argument(name, **settings)


def report(args: argparse.Namespace, result: dict[str, Any], lines: list[str]) -> None:
    """Prints `result` if `--json` was given, and otherwise `lines`."""
    print(json.dumps(result, allow_nan=False) if args.json else "\n".join(lines))


class Progress(contextlib.ExitStack):
    """A bar on standard error. It appears with the first `show`, after any bad input has been
    refused, and is redrawn less often in a log."""

    def __init__(self, label: str, unit: str) -> None:
        super().__init__()
        interval = 0.2 if sys.stderr.isatty() else 5
        self._look = dict(desc=label, unit=unit, unit_scale=unit == "B", mininterval=interval)
        self._bar: Any = None

    def show(self, done: int, total: int | None, note: str = "") -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = self.enter_context(
                tqdm(total=total, initial=done, miniters=0, **self._look)
            )
        self._bar.total = total
        self._bar.set_postfix_str(note, refresh=False)
        self._bar.update(done - self._bar.n)
