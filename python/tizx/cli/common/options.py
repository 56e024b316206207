"""Options and output that several subcommands share. `tizx doctor` needs them without NumPy."""

import argparse
import contextlib
import itertools
import json
import math
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_MAX_VALUES = 10_000
_OPTIONS: dict[str, dict[str, Any]] = {
    "--m-rx": dict(type=int, default=3, help="the ADC's oversampling factor"),
    "--users": dict(type=int, help="single-antenna users"),
    "--antennas": dict(type=int, help="transmit antennas (default: as many as users)"),
    "--target-ser": dict(type=float, default=1e-3, help="word errors per word and rail"),
    "--seed": dict(type=int, default=0, help="for everything random"),
    "--channel": dict(type=Path, metavar="FILE", help="H, users x antennas: .npy, .mat or CSV"),
    "--sync": dict(
        choices=("full", "1bit"), default="full", help="synchronise on samples, or on signs alone"
    ),
    "--no-shaping": dict(action="store_true", help="send the paper's patterns as they come"),
    "--format": dict(
        help="of raw samples: cf32, ci16, ci16_be, ci8, cu8 (default: the file's ending or cf32)"
    ),
    "--rx-gain": dict(type=float, metavar="DB", help="(default: the middle of its range)"),
    "--rx-antenna": dict(help="the receiver's, where --antenna is the transmitter's"),
    "--max-gain": dict(
        type=float,
        metavar="DB",
        help="the highest transmit gain to try (default: 2/3 of its range)",
    ),
    "--pcap": dict(type=Path, metavar="FILE", help="write what is received, for Wireshark"),
    "--json": dict(action="store_true", help="print one JSON object and nothing else"),
}


def add(parser: argparse.ArgumentParser, name: str, *aliases: str, **settings: Any) -> None:
    """Adds an option, shared or not, and shows its default in the help."""
    settings = {**_OPTIONS.get(name, {}), **settings}
    if settings.get("default") is not None:
        settings["help"] += " (default: %(default)s)"
    parser.add_argument(name, *aliases, **settings)


def numbers(text: str) -> list[float]:
    """A list with commas, or START:STOP:STEP."""
    if ":" not in text:
        return [float(item) for item in text.split(",")]
    if text.count(":") != 2:
        raise argparse.ArgumentTypeError(f"a range is START:STOP:STEP, not {text}")
    start, stop, step = map(float, text.split(":"))
    if not (step and 0 <= (stop - start) / step < _MAX_VALUES):
        raise argparse.ArgumentTypeError(
            f"{text} must step to its end in 1 to {_MAX_VALUES:,} values"
        )
    count = math.floor((stop - start) / step + 1e-9) + 1
    return [float(f"{start + index * step:.12g}") for index in range(count)]


def hertz(text: str) -> float:
    """A frequency, with an optional k, M or G."""
    text = text.removesuffix("Hz")
    scale = {"k": 1e3, "M": 1e6, "G": 1e9}.get(text[-1:])
    value = float(text[:-1]) * scale if scale else float(text)
    if not abs(value) <= 1e12:
        raise ValueError(text)
    return value


def as_hertz(value: float) -> str:
    """The reverse of `hertz`.

    >>> as_hertz(2.45e9), as_hertz(-5e5), as_hertz(0)
    ('2.45G', '-500k', '0')
    """
    units = ("G", 1e9), ("M", 1e6), ("k", 1e3), ("", 1)
    unit, scale = next((pair for pair in units if abs(value) >= pair[1]), units[-1])
    return f"{value / scale:.12g}{unit}"


def place(text: str) -> str:
    """A name for a file or a stream. The standard streams' other names become -."""
    kinds = "uhd|soapy|iio|zmq"
    if text in ("uhd", "soapy", "zmq") or re.match(f"(?!{kinds})(?i:{kinds}):", text):
        raise argparse.ArgumentTypeError(
            f"write {text.split(':')[0].lower()}:..., or ./{text} for a file"
        )
    if not text or text.endswith("/"):
        raise argparse.ArgumentTypeError(f"'{text}' is not the name of a file")
    return "-" if text in ("/dev/stdin", "/dev/stdout", "/dev/fd/1") else text


def refuse_overwriting(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    for source, result in itertools.product(inputs, outputs):
        if source.is_file() and result.exists() and result.samefile(source):
            raise ValueError(f"the result would overwrite {source}: choose another place for it")


def make_folder(path: Path) -> None:
    """Before the work, whose results would else have nowhere to go."""
    path.mkdir(parents=True, exist_ok=True)
    if not os.access(path, os.W_OK):
        raise ValueError(f"cannot write to the folder {path}")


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
