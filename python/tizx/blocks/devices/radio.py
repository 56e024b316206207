"""A radio, set up from what the device says that it can do, and read back."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ...phy import checks
from ..common.log import Log
from .drivers import Driver, Ranges, Soapy, Uhd

_LOCK_SECONDS = 2
_TUNING_ERROR = 1000  # Hz; a synthesiser's steps are finer than this
# The HackRF lists rates from 1 M, but its filter is never narrower than this, and its converters
# are specified from 8 M.
_HACKRF_FILTER, _HACKRF_RATE = 1.75e6, 8e6


class Radio:
    """Raises ValueError for whatever the device cannot do, with the choices that it has.

    Attributes:
        block: GNU Radio's source or sink.
        rate: the sample rate that the device really uses.
        shift: Hz by which the signal lies off the middle of the device's band, for software to
            make up. That is how a device with no baseband tuner gets an LO offset.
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
        if not colon or kind not in ("uhd", "soapy"):
            raise ValueError(f"a device is uhd:ARGS or soapy:ARGS, not '{device}'")
        if not freq:
            raise ValueError("Set freq: to transmit, choose a frequency that you may use")
        samp_rate = checks.positive("the sample rate", samp_rate, 1e10)
        self._name, self._transmits = device, transmits
        self._lo_offset = checks.real("the LO offset", lo_offset, -1e9, 1e9)
        self.notes: list[str] = []
        with self._explained():
            self._driver: Driver = (
                Uhd(args, transmits, channels, length_tag)
                if kind == "uhd"
                else Soapy(args, transmits, channels)
            )
            self.block = self._driver.block
            if clock_source:
                self._lock_clock(clock_source)
            self.shift = 0.0
            self.rate = self._choose_rate(samp_rate, samp_rate)
            if lo_offset and not self._driver.can_offset(lo_offset):
                self.shift = -lo_offset
                self.rate = self._choose_rate(samp_rate, 2.5 * abs(lo_offset) + 0.6 * samp_rate)
            if bandwidths := self._driver.bandwidths():
                least = _least(bandwidths, 2 * abs(lo_offset) + samp_rate)
                self._driver.set_bandwidth(least or bandwidths[-1][1])
            if antenna:
                self._driver.set_antenna(_one_of("antenna", antenna, self._driver.antennas()))
        self.set_freq(freq)
        self.set_gain(gain)

    def set_freq(self, freq: float) -> None:
        with self._explained():
            freq = checks.positive("the frequency", freq, 1e12)
            ranges = self._driver.frequencies()
            # UHD would clip the frequency in silence, and some drivers ignore a failure to tune.
            for needed in freq, freq + self._lo_offset:
                if ranges and not any(low <= needed <= high for low, high in ranges):
                    raise ValueError(f"the frequency {_hz(needed)} is not within {_listed(ranges)}")
            wanted = freq - self.shift
            actual = self._driver.tune(wanted, 0 if self.shift else self._lo_offset)
            if abs(actual - wanted) > _TUNING_ERROR:
                raise ValueError(
                    f"the device cannot tune to {_hz(wanted)}, and is at {_hz(actual)}"
                )

    def set_gain(self, gain: float | None) -> None:
        """Without a gain, a sink gets its lowest and a source the middle of its range."""
        with self._explained():
            low, high = self._driver.gains()
            if gain is None:
                gain = low if self._transmits else (low + high) / 2
            self._driver.set_gain(checks.real("the gain", gain, low, high))

    def adjust(self, name: str, value: float | None) -> None:
        try:
            getattr(self, f"set_{name}")(value)
        except ValueError as error:
            reason = str(error).removeprefix(f"{self._name}: ")
            log = Log("radio_sink" if self._transmits else "radio_source")
            log.warn(f"{reason}, so its {name} stays as it was")

    def _choose_rate(self, samp_rate: float, needed: float) -> float:
        rates, bandwidths = self._driver.rates(), self._driver.bandwidths()
        needed = max(needed, samp_rate)
        if bandwidths and bandwidths[0][0] == _HACKRF_FILTER and samp_rate < _HACKRF_FILTER:
            needed = max(needed, _HACKRF_RATE)
        # A whole multiple of the rate is the cheapest to convert.
        multiple = samp_rate * math.ceil(needed / samp_rate - 1e-9)
        if rates and _least(rates, multiple) != multiple:
            multiple = _least(rates, needed) or 0
        for attempt in (multiple, 1.5 * multiple)[: 1 if rates else 2] if multiple else ():
            if (actual := self._driver.set_rate(attempt)) > 0.9 * needed:
                return actual
        offered = _listed(rates) if rates else f"at most {_hz(self._driver.set_rate(needed))}"
        raise ValueError(f"this needs a sample rate of {_hz(needed)}, and the device has {offered}")

    def _lock_clock(self, source: str) -> None:
        choices = self._driver.clock_sources()
        if source == "external" and source not in choices and "ref_in" in choices:
            source = "ref_in"  # the bladeRF's word for it
        self._driver.set_clock_source(_one_of("clock source", source, choices))
        deadline = time.monotonic() + _LOCK_SECONDS
        while source != "internal" and (locked := self._driver.clock_locked()) is not True:
            if locked is None:
                self.notes.append(f"this device cannot tell whether it has locked to '{source}'")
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
            raise ValueError(f"{self._name}: {' '.join(str(error).split())}") from None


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
