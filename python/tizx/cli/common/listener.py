"""What `rx` and `measure` share: finding the signal, decoding it, and explaining a failure."""

import argparse
import itertools
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import numpy as np

from ...io.captures.capture import Capture
from ...io.samples import SampleFormat
from ...link import Receiver, Reception
from ...link.diagnosis import Diagnosis
from ...link.finder import Finder, Found
from ...link.free_running.diagnosis import SignDiagnosis
from ...link.free_running.front_end import SIGN_SPS
from ...link.receiver import MAX_SPS
from ...link.symptoms import Cause
from ...phy import checks
from ...phy.workers import workers
from . import endpoints, options, radios
from .sign_listener import SignListener, marked


def add_options(parser: argparse.ArgumentParser) -> None:
    rates = parser.add_mutually_exclusive_group()
    rates.add_argument("--sps", type=float, help="samples per symbol (default: found, or 6)")
    rates.add_argument(
        "--symbol-rate", type=options.hertz, metavar="HZ", help="the sender's rate over its --sps"
    )
    said = "of raw samples: cf32, ci16, ci16_be, ci8, cu8; of signs: ri1, ci1, ri8, ru8"
    options.add(parser, "--format", help=f"{said} (default: the file's ending or cf32)")
    said = "the logic analyser's, or I,Q (default: the active one)"
    parser.add_argument("--channel", metavar="NAME", help=said)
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
        self._signs: SignListener | None = None  # while the capture holds signs
        self._found: Found | None = None
        self._centre: float | None = None  # of the capture, where the signal was found
        self._notes: list[str] = []
        self._timed_out = False
        #: Is called with every reception.
        self.observer: Callable[[Reception], None] = lambda reception: None

    def heard(self) -> None:
        """Starts the timeout afresh."""
        self._heard_at = time.monotonic()

    @contextmanager
    def batches(
        self, source: AbstractContextManager[Capture] | None = None
    ) -> Iterator[Iterator[list[Reception]]]:
        """Receptions, until the source ends, the timeout runs out, or Ctrl-C is pressed."""
        self.heard()
        self._both_ends, self._interrupted = source is not None, True
        with (
            suppress(KeyboardInterrupt),
            source or endpoints.reader(self._args.source, self._args, self._timeout) as capture,
        ):
            self._capture, self._rates = capture, self._possible_rates(capture)
            if capture.kind == "radio":
                self.heard()  # it may have been slow to open
            self._check_freq(capture)
            self._diagnosis = Diagnosis(self._rates, capture.sample_rate)
            yield self._decoded(capture, self._diagnosis)
            self._interrupted = False

    def measured(self, reception: Reception) -> dict[str, Any]:
        rate = self._capture and self._capture.sample_rate
        return {
            "snr_db": reception.snr_db,
            "carrier_offset": reception.carrier_offset,
            "carrier_offset_hz": rate and reception.carrier_offset * rate / self._sps(),
        }

    def seconds_into(self, reception: Reception) -> float:
        """Since the capture began, or was last retuned."""
        rate = self._capture and self._capture.sample_rate
        return reception.start * self._sps() / (rate or radios.DEFAULT_RATE)

    def findings(self, succeeded: bool) -> tuple[dict[str, Any], list[str]]:
        """What was found, and what went wrong: for the JSON, and as lines."""
        capture, found, causes = self._capture, self._found, []
        if self._interrupted and self._both_ends:  # what we had yet to send is no fault
            self._notes.append("interrupted")
        elif self._signs and not succeeded:
            causes = self._signs.diagnosis.causes()
        elif capture and self._diagnosis and not succeeded:
            causes = self._diagnosis.causes(found, _misread(capture))
        of_signs, lines = self._signs.findings() if self._signs else ({}, [])
        lines, signal = self._notes + lines, None
        if capture and found:
            rate = capture.sample_rate
            frequency = self._centre + found.offset * rate if rate and self._centre else None
            signal = {
                "container": capture.kind,
                "sample_rate": rate,
                "samples_per_symbol": found.sps,
                "offset_hz": rate and found.offset * rate,
                "frequency_hz": frequency,
                "inverted": found.inverted,
                **of_signs,
            }
            lines.append(_described(found, rate, frequency))
        elif capture and not capture.sample_rate and self._rates == [endpoints.DEFAULT_SPS]:
            lines.append(
                "the sample rate is unknown, so 6 samples per symbol was tried: see --rate"
            )
        lines += [f"likely cause: {cause.text}" for cause in causes]
        counts = capture.counts() if capture else {}
        fields = {"found": signal, "diagnosis": [cause._asdict() for cause in causes], **counts}
        return fields, lines + radios.losses(counts)

    def _decoded(self, capture: Capture, diagnosis: Diagnosis) -> Iterator[list[Reception]]:
        for (centre, signs), tuned in itertools.groupby(
            marked(capture, self._rates[0]), lambda pair: pair[0]
        ):
            blocks = self._in_time(block for _, block in tuned)
            self._signs = SignListener(capture, self._rates[0]) if signs else None
            if self._signs:
                yield from self._received(blocks, self._signs, centre, self._signs.diagnosis)
            elif receiver := self._receiver(capture, centre):
                yield from self._received(blocks, receiver, centre, diagnosis)
            else:
                yield from ([] for _ in blocks)
            if self._timed_out:
                return

    def _received(
        self,
        blocks: Iterator[np.ndarray],
        receiver: Finder | Receiver | SignListener,
        centre: float | None,
        diagnosis: Diagnosis | SignDiagnosis,
    ) -> Iterator[list[Reception]]:
        def noted(reception: Reception) -> Reception:
            diagnosis.note(reception)
            self.observer(reception)
            if isinstance(receiver, Receiver) and (reception.air or reception.frames):
                self._found = Found(receiver.sps, reception.carrier_offset / receiver.sps, False)
                self._centre = centre
            return reception

        def note_place() -> None:
            if not isinstance(receiver, Receiver) and receiver.found:
                self._found, self._centre = receiver.found, centre

        pending: list[Future[Reception]] = []
        for block in blocks:
            diagnosis.see(block)
            # These bursts are decoded on other cores while the next block is searched.
            ready, pending = pending, [workers.submit(job) for job in receiver.jobs(block)]
            note_place()
            if not len(block):
                ready, pending = ready + pending, []
            yield [noted(job.result()) for job in ready]
        rest = [*(job.result() for job in pending), *receiver.unfinished()]
        note_place()
        yield list(map(noted, rest))

    def _in_time(self, blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        for block in blocks:
            yield block
            self._timed_out = time.monotonic() - self._heard_at > self._timeout
            if self._timed_out:
                return

    def _receiver(self, capture: Capture, centre: float | None) -> Finder | Receiver | None:
        """For the time that the capture is tuned to `centre`. None if `--freq` is not in it."""
        if capture.kind == "radio":  # it is tuned, and a 1-bit receiver must find the rest
            return Receiver(sync=self._sync, sps=self._rates[0])
        offset = self._offset(centre, capture.sample_rate)
        if offset is None and self._args.freq is not None and centre and capture.sample_rate:
            return None
        return Finder(self._rates, self._sync, offset)

    def _sps(self) -> float:
        return self._found.sps if self._found else self._rates[0]

    def _possible_rates(self, capture: Capture) -> list[float]:
        """In samples per symbol."""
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
        if capture.holds_signs:
            if rate is None:
                raise ValueError("signs need their sampling rate: give --rate, such as --rate 9M")
            return [checks.real("signs per symbol, from --rate,", usual, *SIGN_SPS)]
        differs = 2 <= usual <= MAX_SPS and abs(usual - endpoints.DEFAULT_SPS) > 1e-4
        return [usual] * (differs and capture.kind != "radio") + [endpoints.DEFAULT_SPS]

    def _offset(self, centre: float | None, rate: float | None) -> float | None:
        """Where `--freq` lies in the band, in cycles per sample."""
        if (freq := self._args.freq) is None or not rate:
            return None
        offsets = ([freq - centre] if centre else []) + [freq]
        return next((offset / rate for offset in offsets if abs(offset) <= rate / 2), None)

    def _check_freq(self, capture: Capture) -> None:
        if self._args.freq is not None and capture.holds_signs:
            self._notes.append("--freq was not used: the IF of signs is always searched for")
            return
        rate, centres = capture.sample_rate, [capture.centre, *(f for _, f in capture.retunings)]
        if self._args.freq is None or any(self._offset(c, rate) is not None for c in centres):
            return
        if not (rate and capture.centre):
            self._notes.append("--freq was not used: the capture does not say where it was tuned")
            return
        low, high = ((capture.centre + side * rate / 2) / 1e6 for side in (-1, 1))
        band = f"{low:g} to {high:g} MHz"
        if capture.kind == "File Meta Sink":  # its retunings show only as it is read
            self._notes.append(f"--freq is outside the start of the recording, which holds {band}")
        else:
            others = f" and {len(centres) - 1} more band(s)" if centres[1:] else ""
            raise ValueError(f"--freq is outside the recording, which holds {band}{others}")


def _misread(capture: Capture) -> Cause | None:
    if signs := capture.guess and capture.guess.of_signs():
        cure = f"if they are a comparator's signs, try --format {signs}"
        return Cause("format", f"these bytes are no floating-point samples: {cure}")
    read, real = capture.format, capture.guess and capture.guess.better()
    if not (isinstance(read, SampleFormat) and real):
        return None
    name = real.name.removesuffix("_le")
    cure = "set core:datatype to" if capture.kind == "SigMF" else "try --format"
    cure += f" {real.name if capture.kind == 'SigMF' else name}"
    if real.name[2:] == read.name[2:] and {real.rail.kind, read.rail.kind} == {"i", "u"}:
        text = (
            "signed samples read as unsigned"
            if read.rail.kind == "u"
            else "unsigned read as signed"
        )
        return Cause("signedness", f"{text}: {cure}")
    swapped = real.rail == read.rail.newbyteorder()
    text = "have the other byte order" if swapped else f"are not {read.name.removesuffix('_le')}"
    return Cause("format", f"these samples {text}: {cure}")


def _described(found: Found, rate: float | None, frequency: float | None) -> str:
    where = f"{round(found.offset * found.sps, 3) + 0:+.3f} symbol rates"  # + 0 mends -0.0
    speed = f"{found.sps:.6g} samples per symbol"
    if rate:
        where = f"{round(found.offset * rate / 1e3, 1) + 0:+.1f} kHz"
        speed = f"{rate / found.sps / 1e3:.6g} k symbols per second"
    place = f"at {frequency / 1e6:.4f} MHz, " if frequency else ""
    mirror = ", with its spectrum inverted (or I and Q swapped)" if found.inverted else ""
    return f"found the signal {place}{where} from the centre, at {speed}{mirror}"
