"""Echoes and motion at a receiver: its equaliser, its tracking, and what it makes of a sounding."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.experiments.impairments import Impairments
from gnuradio.tizx.experiments.packets import packet_errors
from gnuradio.tizx.flowgraphs.fading import delivered_in_fading
from gnuradio.tizx.link import Receiver, Transmitter, framer
from gnuradio.tizx.link.format import sounding, tally
from gnuradio.tizx.link.format.report import MAX_BYTES, TAP_DELAYS, Report
from support import interval


@pytest.mark.parametrize("delays", [(-4, -0.5), (0.5, 4)])
@pytest.mark.parametrize(("coded", "flat_db"), [(None, 21.5), (3.0, 14.3)])
def test_an_echo_costs_under_2_db(coded, flat_db, delays):
    """Without the echo, a tenth of the packets are lost at `flat_db`."""
    echo = Impairments(echo_db=-10, echo_delays=delays)
    run = packet_errors(Transmitter(coded=coded), "full", flat_db + 2, 200, impairments=echo)
    assert interval(run["packet_errors"], 200).high < 0.1


@pytest.mark.parametrize("delay", [-3.7, 1, 4])
def test_frames_come_back_without_their_echo(delay):
    rng, modulation = np.random.default_rng(0), phy.Modulation(1)
    sent = (2 * rng.integers(0, 4, (4, 256, 2)) - 3) @ [1, 1j]
    samples, _ = framer.burst_of(modulation.transmit(sent), 6, settings={})
    echo = Impairments(echo_db=-10, echo_delays=(delay, delay))
    (reception,) = Receiver().feed(echo.apply(0.5 * samples / np.abs(samples).max(), 50, rng))
    error = modulation.receive(reception.frames.waveforms) - sent
    assert np.mean(np.abs(error) ** 2) / 10 < 10**-3.2


@pytest.mark.parametrize(("coded", "share"), [(None, 0.75), (3.0, 0.92)])
def test_gnu_radios_rician_fading_at_80_hz(coded, share):
    delivered = delivered_in_fading(Transmitter(coded=coded), "full", 32, 80e-6, 400)
    assert interval(delivered, 400).low > share


@pytest.mark.parametrize(("sync", "most"), [("full", 1e-4), ("1bit", 1e-3)])
@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_a_sounding_gives_the_taps(sync, most, antennas):
    rng, band = np.random.default_rng(antennas), np.linspace(-0.55, 0.55, 45)
    h = np.zeros((antennas, 47), complex)
    h[:, [0, 23, 30, 42]] = np.exp(2j * np.pi * rng.random((antennas, 4))) * [0.1, 1, 0.3, 0.13]
    heard = sum(map(np.convolve, sounding.burst(antennas, 3, 6), h / antennas))
    channel = Impairments(echo_db=-np.inf, bits=None)
    (reception,) = Receiver(sync=sync).feed(channel.apply(heard, 36, rng))
    report = Report.unpack(reception.report.pack())

    true = h @ np.exp(-2j * np.pi * np.outer(np.arange(-23, 24) / 6, band))
    found = report.taps @ np.exp(-2j * np.pi * np.outer(TAP_DELAYS, band))
    shifts = np.exp(2j * np.pi * np.outer(band, np.arange(-1, 1, 5e-4)))
    match = np.abs(np.sum(true.conj() * found, axis=0) @ shifts).max()
    error = 1 - (match / np.linalg.norm(true) / np.linalg.norm(found)) ** 2
    claimed = report.error / np.mean(np.abs(found) ** 2)
    assert error < most and error / 5 < claimed < 10 * error


def test_a_report_of_version_1_is_read():
    text = b'{"version": 1, "user": 3, "sounding": 17, "sync": "full", "row": [[0.5, -2]], '
    report = Report.unpack(text + b'"noise": 4e-5, "error": 2e-7}')
    assert (report.user, report.row, report.taps, report.tally) == (3, [0.5 - 2j], None, ())


def test_the_fullest_report_fits_and_comes_back():
    rng, book = np.random.default_rng(0), tally.Tally()
    for number in range(65_000, 65_500):
        book.add(number, rng.bytes(40), passed=False)
    taps = -1e-15 * (1 + 1j + rng.random((8, len(TAP_DELAYS))) * (1 + 1j))
    report = Report(65_535, taps[:, 0], 1e-35, 1e-38, "1bit", 63, taps, book.take())
    assert len(report.pack()) <= MAX_BYTES
    back = Report.unpack(report.pack())
    assert back.tally == report.tally and back.tally[-1][0] == 65_499
    assert np.allclose(back.taps, taps, rtol=1e-4, atol=0)
    with pytest.raises(ValueError, match="taps"):
        Report.unpack(replace(report, taps=taps[:3]).pack())
