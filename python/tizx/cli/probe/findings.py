"""What the probe's figures mean, and what to do about each."""

import argparse
import sys
from collections.abc import Iterator
from typing import Any

from ...experiments.gain_search import SPS, GainSearch, Trial
from ...link.sync.acquisition import CARRIER_RANGE
from ..common import options, radios
from ..common.finding import Finding, lines_of

TARGET_DB = 25.0
_FAINT_MULTIPATH_DB = -15  # the equaliser takes this in its stride

Result = dict[str, Any]


def works(trial: Trial) -> bool:
    return trial.delivered >= 0.9 * trial.sent


def of(
    result: Result, search: GainSearch, trial: Trial, args: argparse.Namespace
) -> Iterator[Finding]:
    sender, receiver = result["transmitter"], result["receiver"]
    rates = (f"{end['sample_rate'] / 1e6:.6g} MS/s" for end in (sender, receiver))
    detail = f"{sender['model']} at {next(rates)} to {receiver['model']} at {next(rates)}"
    yield Finding("radios", "ok", f"{detail}, with an LO offset of {args.lo_offset / 1e3:g} kHz")
    if trial.snr_db is None:
        yield from _silence(result, search, args)
    else:
        yield level(search, trial)
        yield from _offsets(result, args)
        yield _multipath(result, trial)
    yield _dc(result, args)
    if trial.clipped:
        yield Finding("clipping", "problem", "the receiver clips", _QUIETER)
    else:
        yield Finding("clipping", "ok", f"none; the peak is at {trial.peak_dbfs:.0f} dBFS")
    counts = f"{result['underflows']} underflows and {result['overflows']} overflows"
    slow = "lower --rate, close other programs, or give the radio a USB port of its own"
    yield _judged("streams", counts, bool(radios.losses(result)), slow)
    if trial.snr_db is not None:
        detail = f"{result['packets']} of {result['sent']} arrived"
        fix = "mend what is named above; if nothing is, look for interference at another --freq"
        yield _judged("packets", detail, result["lost"] > 0, fix, fatal=not works(trial))


_QUIETER = "add attenuation, or move the antennas apart"


def level(search: GainSearch, trial: Trial) -> Finding:
    """Of a trial in which packets were heard."""
    gains = f"transmit gain {trial.tx_gain:g} dB and receive gain {trial.rx_gain:g} dB"
    detail = f"Es/N0 is {trial.snr_db:.1f} dB at {gains}"
    more, fix = {
        None: ("", ""),
        "too_loud": (", the lowest", _QUIETER),
        "max_gain": (", which is as high as allowed", _LOUDER),
        "saturated": (
            ", and more power does not raise it",
            "suspect phase noise or compression: try a higher --rate, a lower --freq, or one "
            "reference for both ends",
        ),
    }[search.limit]
    return _judged("level", detail + more, bool(fix), fix)


_LOUDER = "use less attenuation or, with an attenuator in place, allow more with --max-gain"


def unheard(search: GainSearch) -> str:
    """Why a search ended with no packet heard."""
    if search.limit == "too_loud":
        return f"the signal is too loud even at the lowest gains: {_QUIETER}"
    if search.limit == "undecodable":
        return "our bursts arrive well above the noise, but cannot be decoded"
    return f"nothing was heard, up to a transmit gain of {search.max_gain:g} dB"


def settle(search: GainSearch, trial: Trial, args: argparse.Namespace, exact: bool = False) -> bool:
    """Tells what `--gain auto` came to. False if no packet was heard without clipping, or if an
    `exact` level was wanted and all is too loud."""
    if failed := trial.snr_db is None or trial.clipped or (exact and search.limit == "too_loud"):
        print(f"{unheard(search)}. `tizx probe` names the likely causes", file=sys.stderr)
        if args.json:
            gains = {"tx_gain": trial.tx_gain, "rx_gain": trial.rx_gain}
            options.report(args, {"version": 1, **gains, "snr_db": trial.snr_db}, [])
    elif search.limit:
        print("\n".join(lines_of([level(search, trial)])), file=sys.stderr)
    return not failed


def _silence(result: Result, search: GainSearch, args: argparse.Namespace) -> Iterator[Finding]:
    """The likely causes, the likeliest first."""
    yield Finding("level", "problem", unheard(search))
    sender, receiver = result["transmitter"], result["receiver"]
    if search.limit == "max_gain":
        ports = f"it sends on {sender['antenna']} and listens on {receiver['antenna']}"
        choices = [
            f"{flag} takes {', '.join(end['antennas'])}"
            for flag, end in (("--antenna", sender), ("--rx-antenna", receiver))
            if len(end["antennas"]) > 1
        ]
        fix = "; ".join(["check the cable or the antennas at those ports", *choices])
        yield Finding("likely cause", "problem", f"no path between the ports: {ports}", fix)
        if search.max_gain < sender["gain_range"][1]:
            detail = f"too much loss; the transmit gain goes up to {sender['gain_range'][1]:g} dB"
            yield Finding("likely cause", "problem", detail, _LOUDER)
        else:
            yield Finding("likely cause", "problem", "too much loss", "use less attenuation")
    if search.limit != "too_loud" and args.to != args.source:
        max_cfo = CARRIER_RANGE * radios.rate(args) / SPS
        detail = f"the crystals differ by over {max_cfo / args.freq * 1e6:.0f} ppm"
        fix = "try a lower --freq or a higher --rate, or one reference with --clock-source"
        yield Finding("likely cause", "problem", detail, fix)
    if search.limit == "undecodable":
        fix = "look at the spectrum in probe.png, and send us the folder of --output"
        yield Finding("likely cause", "problem", "lost samples, or heavy distortion", fix)


def _offsets(result: Result, args: argparse.Namespace) -> Iterator[Finding]:
    hertz, ppm = result["carrier_offset_hz"], result["clock_offset_ppm"]
    max_cfo = CARRIER_RANGE * radios.rate(args) / SPS
    detail = (
        f"{round(hertz):+,} Hz, or {round(hertz / args.freq * 1e6, 1) + 0:+} ppm; "
        f"the receiver finds up to {max_cfo / 1e3:.0f} kHz"
    )
    fix = "leave room for drift with a higher --rate, or share a reference with --clock-source"
    yield _judged("frequency offset", detail, abs(hertz) > 0.75 * max_cfo, fix)
    fix = "the radios' sample rates are not what they report: try another --rate"
    yield _judged("clock offset", f"{round(ppm) + 0:+} ppm", abs(ppm) > 100, fix)


def _multipath(result: Result, trial: Trial) -> Finding:
    if not any(r.report for r in trial.receptions):
        return Finding("multipath", "note", "no sounding arrived", "mend the level first")
    if (power := result["multipath_db"]) is None:
        return Finding("multipath", "ok", "none stands out of the noise")
    delay = f"{result['multipath_symbols']:+.1f} symbols from the main path"
    detail = f"it distorts the band by {power:.0f} dB, mostly {delay}"
    fix = "put an attenuator at each end of the cable, move the antennas, or lower --rate"
    return _judged("multipath", detail, power > _FAINT_MULTIPATH_DB, fix)


def _dc(result: Result, args: argparse.Namespace) -> Finding:
    detail = f"{result['dc_dbfs']:.0f} dBFS in the receiver's samples"
    if not args.lo_offset and result["dc_dbfs"] > result["peak_dbfs"] - 30:
        return Finding("DC", "note", f"{detail}, inside the signal's band", "give an --lo-offset")
    fix = "it takes much of the ADC's range: lower the receive gain, or calibrate the radio"
    return _judged("DC", detail, result["dc_dbfs"] > -10, fix)


def _judged(check: str, detail: str, amiss: bool, fix: str, fatal: bool = False) -> Finding:
    if not amiss:
        return Finding(check, "ok", detail)
    return Finding(check, "problem" if fatal else "note", detail, fix)
