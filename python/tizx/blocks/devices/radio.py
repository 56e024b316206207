"""A radio, set up from what the device says that it can do, and read back."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pmt

from ...phy import checks
from ..common.log import Log
from ..common.setters import setter
from .driver import Driver, Ranges
from .iio import Iio
from .soapy import Soapy
from .uhd import Uhd
from .watchdog import Watchdog

_LOCK_SECONDS = 2
_TUNING_ERROR = 1000  # Hz; a synthesiser's steps are finer than this
# The HackRF lists rates from 1 M, but its filter is never narrower than this, and its converters
# are specified from 8 M.
_HACKRF_FILTER, _HACKRF_RATE = 1.75e6, 8e6
_NOT_FOUND = "no match", "No devices found", "no hackrf", "Unable to create context", "No Pluto"

_streaming: set["Radio"] = set()


class OutOfRange(ValueError):
    """The device lacks a frequency or a sample rate, which another LO offset might not need."""


class Radio:
    """Raises ValueError for whatever the device cannot do, with the choices that it has.

    Attributes:
        block: GNU Radio's source or sink.
        rate: the sample rate that the device really uses.
        shift: Hz by which the signal lies off the middle of the device's band, for software to
            make up. That is how a device with no baseband tuner gets an LO offset.
        error: why its stream has ended, if that was not our doing.
    """

    def __init__(
        self,
        device: str,
        transmits: bool,
        *,
        freq: float,
        samp_rate: float,
        gain: float | None,
        antenna: str | None,
        lo_offset: float,
        clock_source: str | None,
        channels: int,
        length_tag: str = "",
    ) -> None:
        kind, colon, args = device.partition(":")
        if not colon or kind not in ("uhd", "soapy", "iio"):
            raise ValueError(f"a device is uhd:ARGS, soapy:ARGS or iio:URI, not '{device}'")
        if not freq:
            raise ValueError("Set freq: to transmit, choose a frequency that you may use")
        self.samp_rate = samp_rate = checks.positive("the sample rate", samp_rate, 1e10)
        self._name, self._transmits = device, transmits
        self._lo_offset = checks.real("the LO offset", lo_offset, -1e9, 1e9)
        self.log = Log("radio_sink" if transmits else "radio_source")
        self._watchdog: Watchdog | None = None
        self.error: OSError | None = None
        self.freq, self.retuned_at = freq, -math.inf
        with self._explained():
            if kind == "uhd":
                self.driver: Driver = Uhd(args, transmits, channels, length_tag)
            elif kind == "soapy":
                self.driver = Soapy(args, transmits, channels, samp_rate)
            else:
                self.driver = Iio(args, transmits, channels)
            self.block = self.driver.block
            if clock_source:
                self._lock_clock(clock_source)
            self.driver.align_time(clock_source)
            self.shift = 0.0
            self.rate = self._choose_rate(samp_rate, samp_rate)
            if lo_offset and not self.driver.can_offset(lo_offset):
                self.shift = -lo_offset
                self.rate = self._choose_rate(samp_rate, 2.5 * abs(lo_offset) + 0.6 * samp_rate)
            if bandwidths := self.driver.bandwidths():
                least = _least(bandwidths, 2 * abs(lo_offset) + samp_rate)
                self.driver.set_bandwidth(least or bandwidths[-1][1])
            if antenna:
                self.driver.set_antenna(_one_of("antenna", antenna, self.driver.antennas()))
        self.set_freq(freq)
        self.set_gain(gain)
        for note in self.driver.notes:
            self.log.warn(note)

    def gains(self) -> tuple[float, float]:
        """The lowest and the highest, in dB."""
        with self._explained():
            return self.driver.gains()

    def read_back(self) -> dict[str, Any]:
        """The settings as the device reports them. Nothing in them identifies it."""
        with self._explained():
            return {
                **self.driver.read_back(),
                "gain_range": self.driver.gains(),
                "antennas": self.driver.antennas(),
                "sample_rate": self.rate,
                "frequency": self._tuned,
                "lo_offset": self._lo_offset,
                "offset_in_software": bool(self.shift),
            }

    def check_beside(self, other: "Radio") -> None:
        """Refuses two that cannot stream at once."""
        if reason := self.driver.conflict(other.driver):
            raise ValueError(reason)

    def position(self) -> int:
        """The samples that the driver has taken or given, while the flowgraph runs."""
        return int((self.block.nitems_read if self._transmits else self.block.nitems_written)(0))

    def watch(self, waiting: Callable[[], bool]) -> None:
        """From now until `rest`, ends the stream if it stalls while we are `waiting` for it."""
        self.error, self.retuned_at = None, -math.inf
        _streaming.add(self)
        self._watchdog = Watchdog(self.position, waiting, self._stalled)
        try:
            for other in _streaming - {self}:
                self.check_beside(other)
        except ValueError as error:
            self._fail(str(error))

    def rest(self) -> None:
        _streaming.discard(self)
        if self._watchdog:
            self._watchdog.stop()
        self._watchdog = None

    def set_freq(self, freq: float) -> None:
        with self._explained():
            freq = checks.positive("the frequency", freq, 1e12)
            ranges = self.driver.frequencies()
            # UHD would clip the frequency in silence, and some drivers ignore a failure to tune.
            for needed in freq, freq + self._lo_offset:
                if ranges and not any(low <= needed <= high for low, high in ranges):
                    raise OutOfRange(f"the frequency {_hz(needed)} is not within {_listed(ranges)}")
            wanted, self.freq = freq - self.shift, freq  # before the driver tags the change
            self.retuned_at = math.inf
            try:
                self._tuned = self.driver.tune(wanted, 0 if self.shift else self._lo_offset)
            finally:
                self.retuned_at = self.position() if self._watchdog else -math.inf
            if abs(self._tuned - wanted) > _TUNING_ERROR:
                self.freq = self._tuned + self.shift
                raise OutOfRange(
                    f"the device cannot tune to {_hz(wanted)}, and is at {_hz(self._tuned)}"
                )

    def set_gain(self, gain: float | None) -> None:
        """Without a gain, a sink gets its lowest and a source the middle of its range."""
        with self._explained():
            low, high = self.driver.gains()
            if gain is None:
                gain = low if self._transmits else (low + high) / 2
            self.gain = checks.real("the gain", gain, low, high)
            self.driver.set_gain(self.gain)

    def _stalled(self, seconds: int) -> None:
        verb = "taken" if self._transmits else "given"
        self._fail(f"the radio has {verb} no samples for {seconds} s: is it still plugged in?")

    def _fail(self, reason: str) -> None:
        self.error = OSError(f"{self._name}: {reason}")
        self.log.error(reason)
        done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
        self.block.to_basic_block()._post(pmt.intern("system"), done)

    def _choose_rate(self, samp_rate: float, needed: float) -> float:
        rates, bandwidths = self.driver.rates(), self.driver.bandwidths()
        needed = max(needed, samp_rate)
        if bandwidths and bandwidths[0][0] == _HACKRF_FILTER and samp_rate < _HACKRF_FILTER:
            needed = max(needed, _HACKRF_RATE)
        # A whole multiple of the rate is the cheapest to convert.
        multiple = samp_rate * math.ceil(needed / samp_rate - 1e-9)
        if rates and _least(rates, multiple) != multiple:
            multiple = _least(rates, needed) or 0
        for attempt in (multiple, 1.5 * multiple)[: 1 if rates else 2] if multiple else ():
            if (actual := self.driver.set_rate(attempt)) > 0.9 * needed:
                return actual
        offered = _listed(rates) if rates else f"at most {_hz(self.driver.set_rate(needed))}"
        raise OutOfRange(f"this needs a sample rate of {_hz(needed)}, and the device has {offered}")

    def _lock_clock(self, source: str) -> None:
        choices = self.driver.clock_sources()
        if source == "external" and source not in choices and "ref_in" in choices:
            source = "ref_in"  # the bladeRF's word for it
        self.driver.set_clock_source(_one_of("clock source", source, choices))
        deadline = time.monotonic() + _LOCK_SECONDS
        while source != "internal" and (locked := self.driver.clock_locked()) is not True:
            if locked is None:
                self.log.warn(f"this device cannot tell whether it has locked to '{source}'")
                return
            if time.monotonic() > deadline:
                raise ValueError(
                    f"the clock does not lock to '{source}': is a reference connected?"
                )
            time.sleep(0.05)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, ValueError, IndexError) as error:
            said = " ".join(str(error).split())
            if any(words in said for words in _NOT_FOUND):
                said += " (`tizx doctor` lists the drivers and radios that are here)"
            elif self._transmits and "Only 0 channels" in said:
                said = "this radio only receives: it has no transmit channels"
            kind = OutOfRange if isinstance(error, OutOfRange) else ValueError
            raise kind(f"{self._name}: {said}") from None


class Tunable:
    """The setters of a block that has a `radio`."""

    radio: Radio

    @setter
    def set_freq(self, freq: float) -> None:
        self.radio.set_freq(freq)

    @setter
    def set_gain(self, gain: float | None) -> None:
        self.radio.set_gain(gain)

    def adjust_freq(self, freq: float) -> None:
        """Like `set_freq`, but it only ever logs a value that the device refuses."""
        self._adjust("freq", freq)

    def adjust_gain(self, gain: float | None) -> None:
        """As `adjust_freq`."""
        self._adjust("gain", gain)

    def _adjust(self, name: str, value: float | None) -> None:
        try:
            getattr(self.radio, f"set_{name}")(value)
        except ValueError as error:
            self.radio.log.warn(f"{error}, so its {name} stays as it was")


def _least(ranges: Ranges, value: float) -> float | None:
    """The lowest in `ranges` that is `value` or more."""
    return min((max(low, value) for low, high in ranges if high >= value), default=None)


def _one_of(what: str, name: str, choices: list[str]) -> str:
    for choice in choices:
        if choice.lower() == name.lower():
            return choice
    raise ValueError(
        f"there is no {what} '{name}'; this device has {', '.join(choices) or 'no choice'}"
    )


def _hz(value: float) -> str:
    return f"{value / 1e6:.9g} MHz"


def _listed(ranges: Ranges) -> str:
    parts = [f"{a / 1e6:g}" if a == b else f"{a / 1e6:g} to {b / 1e6:g}" for a, b in ranges]
    return f"{', '.join(parts)} MHz"
