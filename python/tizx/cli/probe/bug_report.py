"""The probe's folder. Owners send it to strangers, so it names no serial number, host or user."""

import argparse
import getpass
import json
import platform
import re
import socket
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...experiments.gain_search import SPS, Trial
from ...io import recording
from ...io.samples import SampleFormat
from ..common import radios

FORMAT_VERSION = 1
_HARMLESS = "driver", "type"  # of a device's arguments
# In a driver's message: paths, network addresses, and what may be a serial number.
_PRIVATE = r"/\S+/\S*|\d+(\.\d+){3}|\b(?=\w*\d)(0x)?[\da-fA-F]{6,}\b"


def write(
    args: argparse.Namespace, result: dict[str, Any], trials: Sequence[Trial], last: Trial
) -> None:
    from .picture import picture

    steps = [
        {
            name: getattr(t, name)
            for name in ("tx_gain", "rx_gain", "snr_db", "peak_dbfs", "clipped")
        }
        for t in trials
    ]
    _write_json(args, {**result, "trials": steps})
    picture(result, trials, last).savefig(args.output / "probe.png")
    meta, data = recording.pair_of(args.output / "probe")
    form = SampleFormat.named("cf32")
    data.write_bytes(form.encode(last.samples))
    recording.write_metadata(meta, form, radios.rate(args), SPS, args.freq, recording.NEWEST_FORMAT)


def write_failure(args: argparse.Namespace, error: Exception) -> None:
    """For a radio that did not get as far as a result."""
    for name in "probe.png", "probe.sigmf-meta", "probe.sigmf-data":  # of an earlier run
        (args.output / name).unlink(missing_ok=True)
    said = str(error)
    private = [socket.gethostname()]
    with suppress(KeyError, OSError):
        private.append(getpass.getuser())
    for device in args.to, args.source:
        said = said.replace(device, _kind_of(device))
        private += [value for key, value in _arguments(device) if key not in _HARMLESS]
    words = [rf"(?<!\w){re.escape(word)}(?!\w)" for word in private if len(word) > 1]
    _write_json(args, {"error": re.sub("|".join([_PRIVATE, *words]), "...", said)})


def _write_json(args: argparse.Namespace, fields: dict[str, Any]) -> None:
    asked = {"to": _kind_of(args.to), "from": _kind_of(args.source), "freq": args.freq}
    asked |= {"rate": radios.rate(args), "clock_source": args.clock_source}
    document = {**fields, "version": FORMAT_VERSION, "asked": asked, "versions": _versions()}
    Path(args.output, "probe.json").write_text(json.dumps(document, indent=2) + "\n")


def _arguments(device: str) -> list[tuple[str, str]]:
    kind, _, args = device.partition(":")
    pairs = (part.partition(":" if kind == "iio" else "=") for part in args.split(","))
    return [(key.strip(), value.strip() or key) for key, _, value in pairs]


def _kind_of(device: str) -> str:
    kept = [f"{key}={value}" for key, value in _arguments(device) if key in _HARMLESS]
    return f"{device.partition(':')[0]}:{','.join(kept)}"


def _versions() -> dict[str, str]:
    from gnuradio import gr

    from ...blocks.devices import soapy_api

    versions = {
        "gr-tizx": __version__,
        "GNU Radio": gr.version(),
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "system": f"{platform.system()} {platform.release().split('-')[0]} {platform.machine()}",
    }
    with suppress(OSError):
        versions["distribution"] = platform.freedesktop_os_release()["PRETTY_NAME"]
    with suppress(ImportError):
        from gnuradio import uhd

        versions["UHD"] = uhd.get_version_string()
    with suppress(ImportError):
        versions["SoapySDR"] = soapy_api.version()
    return versions
