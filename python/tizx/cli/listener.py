"""What `rx` and `measure` share: finding the signal, decoding it, and explaining a failure."""

import argparse
import math
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from ..io.capture import Capture
from ..link import Receiver, Reception
from ..link.diagnosis import Diagnosis
from ..link.finder import Finder, Found
from ..link.receiver import MAX_SPS
from ..phy import checks
from ..phy.workers import workers
from . import endpoints, options, radios


def add_options(parser: argparse.ArgumentParser) -> None:
    rates = parser.add_mutually_exclusive_group()
    rates.add_argument("--sps", type=float, help="samples a symbol (default: found, or 6)")
    rates.add_argument(
        "--symbol-rate", type=options.hertz, metavar="HZ", help="the sender's rate over its --sps"
    )
    options.add(parser, "--format")
    options.add(
        parser, "--timeout", type=float, metavar="SECONDS", help="give up after this long in vain"
    )


class Listener:
    """Listens at `args.source`, unless `batches` is given another."""

    def __init__(self, args: argparse.Namespace, sync: str) -> None:
        self._args, self._sync = args, sync
        self._timeout = (
            math.inf if args.timeout is None else checks.positive("--timeout", args.timeout)
        )
        self._capture: Capture | None = None
        self._diagnosis: Diagnosis | None = None
        self._finder: Finder | None = None
        self._found: Found | None = None
        self._notes: list[str] = []

    def heard(self) -> None:
        """Starts the timeout afresh."""
        self._heard_at = time.monotonic()

    @contextmanager
    def batches(
        self, source: AbstractContextManager[Capture] | None = None
    ) -> Iterator[Iterator[list[Reception]]]:
        """Receptions, until the source ends, the timeout runs out, or Ctrl-C is pressed."""
        self.heard()
        with (
            suppress(KeyboardInterrupt),
            source or endpoints.reader(self._args.source, self._args, self._timeout) as capture,
        ):
            self._capture, self._rates = capture, self._possible_rates(capture)
            if capture.kind == "radio":  # it is tuned, and a 1-bit receiver must find the rest
                self.heard()
                receiver: Finder | Receiver = Receiver(sync=self._sync, sps=self._rates[0])
            else:
                receiver = self._finder = Finder(self._rates, self._sync, self._offset(capture))
            form = capture.format.name if capture.format else None
            self._diagnosis = Diagnosis(self._rates, capture.sample_rate, form)
            yield self._decoded(capture, receiver, self._diagnosis)

    def measured(self, reception: Reception) -> dict[str, Any]:
        rate = self._capture and self._capture.sample_rate
        return {
            "snr_db": reception.snr_db,
            "carrier_offset": reception.carrier_offset,
            "carrier_offset_hz": rate and reception.carrier_offset * rate / self._sps(),
        }

    def findings(self, succeeded: bool) -> tuple[dict[str, Any], list[str]]:
        """What was found, and what went wrong: for the JSON, and as lines."""
        capture, found = self._capture, self._finder.found if self._finder else self._found
        causes = self._diagnosis.causes(found) if self._diagnosis and not succeeded else []
        lines, signal = list(self._notes), None
        if capture and found:
            rate = capture.sample_rate
            frequency = capture.centre + found.offset * rate if rate and capture.centre else None
            signal = {
                "container": capture.kind,
                "sample_rate": rate,
                "samples_per_symbol": found.sps,
                "offset_hz": rate and found.offset * rate,
                "frequency_hz": frequency,
                "inverted": found.inverted,
            }
            lines.append(_described(found, rate, frequency))
        elif capture and not capture.sample_rate and self._rates == [endpoints.DEFAULT_SPS]:
            lines.append("the sample rate is unknown, so 6 samples a symbol was tried: see --rate")
        lines += [f"likely cause: {cause.text}" for cause in causes]
        counts = capture.counts() if capture else {}
        fields = {"found": signal, "diagnosis": [cause._asdict() for cause in causes], **counts}
        return fields, lines + radios.losses(counts)

    def _decoded(
        self, capture: Capture, receiver: Finder | Receiver, diagnosis: Diagnosis
    ) -> Iterator[list[Reception]]:
        pending: list[Future[Reception]] = []
        for block in capture.blocks:
            diagnosis.see(block)
            # These bursts are decoded on other cores while the next block is searched.
            ready, pending = pending, [workers.submit(job) for job in receiver.jobs(block)]
            if not len(block):
                ready, pending = ready + pending, []
            yield [self._noted(job.result(), diagnosis) for job in ready]
            if time.monotonic() - self._heard_at > self._timeout:
                break
        yield [self._noted(job.result(), diagnosis) for job in pending] + receiver.unfinished()

    def _noted(self, reception: Reception, diagnosis: Diagnosis) -> Reception:
        diagnosis.note(reception)
        if not self._finder and (reception.air or reception.frames):
            self._found = Found(self._sps(), reception.carrier_offset / self._sps(), False)
        return reception

    def _sps(self) -> float:
        return self._finder.found.sps if self._finder and self._finder.found else self._rates[0]

    def _possible_rates(self, capture: Capture) -> list[float]:
        """In samples a symbol."""
        args, rate = self._args, capture.sample_rate
        if args.sps is not None:
            return [float(args.sps)]
        if args.symbol_rate is not None:
            if rate is None:
                raise ValueError("--symbol-rate needs the sample rate: give --rate")
            return [rate / checks.positive("--symbol-rate", args.symbol_rate)]
        if rate and capture.symbol_rate:
            return [rate / capture.symbol_rate]
        usual = (rate or 0) * endpoints.DEFAULT_SPS / radios.DEFAULT_RATE
        differs = 2 <= usual <= MAX_SPS and abs(usual - endpoints.DEFAULT_SPS) > 1e-4
        return [usual] * (differs and capture.kind != "radio") + [endpoints.DEFAULT_SPS]

    def _offset(self, capture: Capture) -> float | None:
        """Where `--freq` lies in the band, in cycles a sample."""
        freq, rate = self._args.freq, capture.sample_rate
        if freq is None:
            return None
        for offset in ([freq - capture.centre] if capture.centre else []) + [freq]:
            if rate and abs(offset) <= rate / 2:
                return offset / rate
        if rate and capture.centre:
            low, high = ((capture.centre + side * rate / 2) / 1e6 for side in (-1, 1))
            raise ValueError(
                f"--freq is outside the recording, which holds {low:g} to {high:g} MHz"
            )
        self._notes.append("--freq was not used: the capture does not say where it was tuned")
        return None


def _described(found: Found, rate: float | None, frequency: float | None) -> str:
    where = f"{round(found.offset * found.sps, 3) + 0:+.3f} symbol rates"  # + 0 mends -0.0
    speed = f"{found.sps:.6g} samples a symbol"
    if rate:
        where = f"{round(found.offset * rate / 1e3, 1) + 0:+.1f} kHz"
        speed = f"{rate / found.sps / 1e3:.6g} k symbols a second"
    place = f"at {frequency / 1e6:.4f} MHz, " if frequency else ""
    mirror = ", with its spectrum inverted (or I and Q swapped)" if found.inverted else ""
    return f"found the signal {place}{where} from the centre, at {speed}{mirror}"
