"""The options for radios, and opening one or two of them as those say."""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ...experiments.gain_search import GainSearch, Trial
from ...link import Transmitter
from ...phy import checks
from . import options

if TYPE_CHECKING:  # commands that use no radio do without GNU Radio
    from ...flowgraphs.radio_streams import Radios

DEVICES = "uhd:ARGS, soapy:ARGS or iio:URI"
DEFAULT_RATE = 1e6
AUTO = "auto"

# In sample rates, the best first. The signal reaches 0.1 from its carrier, plus the CFO.
_LO_OFFSETS = 0.5, -0.5, 0.25, -0.25, 0.0
_NOT_GIVEN = 0.0  # this very object, and not a 0 that was typed
_WARNING_SECONDS = 3
_LEAST_SEARCH_RATE = 1e5  # at which it takes about a minute


def add_options(parser: argparse.ArgumentParser) -> None:
    hertz: dict[str, Any] = dict(type=options.hertz, metavar="HZ")
    options.add(parser, "--freq", "--frequency", **hertz, help="such as 2.45G")
    options.add(parser, "--rate", **hertz, help="samples per second (default: 1M)")
    options.add(parser, "--antenna", help="(default: the device's)")
    said = "moves the LO out of the band; with both --to and --from, one is chosen"
    options.add(parser, "--lo-offset", **hertz, default=_NOT_GIVEN, help=said)
    options.add(parser, "--clock-source", help="such as external")
    options.add(parser, "--debug", action="store_true", help="show the driver's log")


def add_gain(parser: argparse.ArgumentParser, default: str) -> None:
    options.add(parser, "--gain", type=float, metavar="DB", help=f"(default: {default})")


def add_second_end(parser: argparse.ArgumentParser) -> None:
    """For a command that both sends and receives."""
    options.add(parser, "--rx-gain")
    options.add(parser, "--rx-antenna")


def add_auto_gain(parser: argparse.ArgumentParser, default: str) -> None:
    def gain(text: str) -> float | str:
        return text if text == AUTO else float(text)

    said = f"or auto, which probes for both gains (default: {default})"
    options.add(parser, "--gain", type=gain, metavar="DB", help=said)
    options.add(parser, "--max-gain")
    add_second_end(parser)


def is_radio(place: str) -> bool:
    return place.startswith(("uhd:", "soapy:", "iio:"))


def rate(args: argparse.Namespace) -> float:
    return DEFAULT_RATE if args.rate is None else checks.positive("--rate", args.rate)


def settings(args: argparse.Namespace, device: str, second_end: bool = False) -> dict[str, Any]:
    """The arguments of `radio_sink` or `radio_source`. The `second_end` is the receiver of a
    command that also sends."""
    if not is_radio(device):
        raise ValueError(f"a radio is {DEVICES}, not '{device}'")
    freq = getattr(args, "rx_freq", None) if second_end else None
    name, freq = ("--freq", args.freq) if freq is None else ("--rx-freq", freq)
    if freq is None:
        raise ValueError("a radio needs --freq; to transmit, choose one that you may use")
    gain = getattr(args, "rx_gain" if second_end else "gain", None)
    return {
        "device": device,
        "freq": checks.positive(name, freq),
        "samp_rate": rate(args),
        "gain": None if gain == AUTO else gain,
        "antenna": args.rx_antenna if second_end else args.antenna,
        "lo_offset": args.lo_offset,
        "clock_source": args.clock_source,
    }


def check_ends(args: argparse.Namespace) -> None:
    """Refuses the options of `add_auto_gain` where they would have no effect."""
    if args.to and args.source and not (is_radio(args.to) and is_radio(args.source)):
        raise ValueError("--to and --from together need radios: else run one command for each")
    if args.gain == AUTO and not (args.to and args.source):
        raise ValueError("--gain auto needs both --to and --from")
    if args.max_gain is not None and args.gain != AUTO:
        raise ValueError("--max-gain is for --gain auto")
    if args.gain == AUTO and args.rx_gain is not None:
        raise ValueError("--gain auto sets the receive gain too: leave --rx-gain out")
    if not args.source and (args.rx_gain is not None or args.rx_antenna):
        raise ValueError("--rx-gain and --rx-antenna need --from")


@contextmanager
def both_ends(args: argparse.Namespace, *, live: bool = False) -> Iterator["Radios"]:
    """`args.to` and `args.source`, streaming. An LO offset that it chooses is left in `args`. For
    `live` traffic, see `Radios`; one of the two may then be no radio, and is left out."""
    from ...blocks.devices.radio import OutOfRange
    from ...flowgraphs.radio_streams import Radios

    offsets = [args.lo_offset]
    if args.lo_offset is _NOT_GIVEN:
        offsets = [share * rate(args) for share in _LO_OFFSETS]
    if getattr(args, "gain", AUTO) == AUTO and rate(args) < _LEAST_SEARCH_RATE:
        raise ValueError(f"a search for gains takes a --rate of 100k or more, not {rate(args):g}")
    for args.lo_offset in offsets:
        try:
            to, source = (
                None if live and not is_radio(place) else settings(args, place, second_end)
                for place, second_end in ((args.to, False), (args.source, True))
            )
            radios = Radios(to, source, live=live)
            break
        except OutOfRange:
            if args.lo_offset == offsets[-1]:
                raise
    with radios.streaming():
        yield radios


def gain_search(args: argparse.Namespace, radios: "Radios", sender: Transmitter) -> GainSearch:
    """Warns of what the search will do."""
    most = None if args.max_gain is None else checks.real("--max-gain", args.max_gain, -200, 200)
    search = GainSearch(radios, sender, most)
    print(
        f"about to transmit at {args.freq / 1e6:g} MHz, from the lowest gain up to "
        f"{search.max_gain:g} dB if need be.\nwarning: a cable without an attenuator of 30 dB or "
        "more can destroy the receiver. Ctrl-C stops.",
        file=sys.stderr,
    )
    if sys.stderr.isatty():
        time.sleep(_WARNING_SECONDS)
    search.observer = _show
    return search


def _show(trial: Trial) -> None:
    heard = "nothing heard" if trial.snr_db is None else f"Es/N0 {trial.snr_db:.1f} dB"
    level = "clipping" if trial.clipped else f"peak {trial.peak_dbfs:.0f} dBFS"
    gains = f"transmit gain {trial.tx_gain:g} dB, receive gain {trial.rx_gain:g} dB"
    print(f"  {gains}: {heard}, {level}", file=sys.stderr)


def losses(counts: dict[str, Any]) -> list[str]:
    """A line for underflows and one for overflows, if there were any."""
    meanings = {
        "underflows": "the transmitter ran out of samples, which cuts bursts",
        "overflows": "the receiver dropped samples",
    }
    return [
        f"{counts[name]} {name[:-1]}(s): {meaning}. Lower --rate, or close other programs"
        for name, meaning in meanings.items()
        if counts.get(name)
    ]
