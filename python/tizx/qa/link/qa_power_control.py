"""The base station's allowance for ageing, and its loop on the users' errors."""

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.downlink.base_station import BaseStation
from gnuradio.tizx.downlink.estimate import Estimate
from gnuradio.tizx.downlink.outer_loop import OuterLoopPowerControl
from gnuradio.tizx.link import Receiver, Transmitter
from gnuradio.tizx.link.format import sounding, tally
from gnuradio.tizx.link.format.report import Report

ROW = np.array([30, 30j])


def watched(turns, noise=0.0):
    """An estimate after reports 10,000 symbols apart, with the second antenna at each turn."""
    rng, estimate = np.random.default_rng(0), None
    for number, turn in enumerate(turns):
        row = ROW * [1, np.exp(1j * turn)] + np.sqrt(noise) * phy.rayleigh(1, 2, rng)[0]
        new = Estimate.of(Report(number, row * 1j**number, 1.0, noise, "full"), 1, number * 1e4)
        estimate = estimate.updated(new) if estimate else new
    return estimate


def test_drift_gives_the_error_of_its_closed_form():
    estimate = watched(0.01 * np.arange(8), noise=1e-3)
    # A turn by t leaves |row|^2 sin(t / 2)^2 across the old row.
    assert estimate.error_at(7e4 + 5e4) == pytest.approx(1800 * np.sin(0.025) ** 2, rel=0.2)


def test_a_still_channel_is_averaged_and_a_jump_is_soon_forgotten():
    still = watched(np.zeros(8), noise=0.1)
    assert still.error < 0.1 / 4 and still.error_at(1e5) < 0.1
    assert watched([0, 0, 0, 2], noise=0.1).ageing > 1e-6
    assert watched([0, 0, 0, 2, 2], noise=0.1).most_ageing < 1e-8


def test_it_sounds_sooner_the_faster_the_channel_turns():
    def interval(radians_a_symbol):
        station = BaseStation(2, [Transmitter()] * 2, [1e-3] * 2)
        for _ in range(8):
            turn = np.exp(1j * radians_a_symbol * station.clock)
            level = (
                np.abs(station.sound()).max()
                / np.abs(sounding.burst(2, station.soundings - 1, 6)).max()
            )
            for user, row in enumerate(100 * np.array([[1, turn], [1, -turn]])):
                station.take(Report(station.soundings - 1, level * row, 1.0, 1e-9, "full", user))
            station.replan()
        return station.interval

    # The cheapest interval goes with the speed to the power of -2/3.
    assert interval(1e-7) / interval(8e-7) == pytest.approx(4, rel=0.05)
    assert interval(0) > 1e6


def boosts(ser_at, rounds=12, shared=False):
    """Runs the loop on packets whose words go wrong at `ser_at(boost_db)`."""
    rng, loop, sender = np.random.default_rng(0), OuterLoopPowerControl(), Transmitter()
    template, course = sender.burst(bytes(1500)), []
    for number in range(rounds * 20):
        if number % 20 == 0:
            book = tally.Tally()
        loop.note(template._replace(header=sender.burst(b"x", number).header))
        flips = np.zeros((4 * len(template.air), 2), np.uint8)
        flips[:, 1] = rng.random(len(flips)) < ser_at(loop.boost_db)
        book.add(
            number,
            bytes(np.frombuffer(template.air, np.uint8) ^ np.packbits(flips)),
            not flips.any(),
        )
        if number % 20 == 19:
            loop.count(book.take(), 1e-3, 3.5, shared)
            course.append(loop.boost_db)
    return course, loop


def test_errors_on_target_change_nothing():
    assert not any(boosts(lambda db: 3e-4)[0])


def test_an_unknown_loss_is_made_up():
    def ser_at(db):
        return 0.44 * phy.ser_bound(3, 3.5 * 10 ** ((db - 2) / 20))

    assert all(1e-4 < ser_at(db) < 1e-3 for db in boosts(ser_at)[0][2:])


def test_errors_that_power_does_not_mend_end_the_sharing():
    assert boosts(lambda db: 2e-2, rounds=1, shared=True)[1].alone
    assert boosts(lambda db: 2e-2, rounds=6)[0][-1] == 6


@pytest.mark.parametrize(("gain", "blamed"), [(100, True), (30, False)])
def test_errors_of_a_fade_add_no_power(gain, blamed):
    station, book = BaseStation(1, [Transmitter()], [1e-3]), tally.Tally()
    for row, spoilt in (100, False), (100, True), (gain, True), (gain, False):
        full = sounding.burst(1, station.soundings, 6)
        level = np.abs(station.sound()).max() / np.abs(full).max()
        heard = np.array([level * row + 0j])
        station.take(Report(station.soundings - 1, heard, 1.0, 1e-9, "full", tally=book.take()))
        station.replan()
        _, (burst,) = station.transmit({0: bytes(1500)})
        book.add(burst.header.sequence, burst.air[::-1] if spoilt else burst.air, not spoilt)
    assert (station.status(0)["boost_db"] > 0) == blamed


def test_the_noise_is_measured_between_radios_on_one_oscillator():
    """With no CFO, the transmitter's DC looks like the receiver's."""
    rng, sigma = np.random.default_rng(1), 1e-3
    clean = np.pad(np.array([0.6 - 0.7j, 0.1j]) @ sounding.burst(2, 0, 6), 3000)
    for _ in range(150):
        noise = rng.normal(0, sigma, 2 * len(clean)).view(complex)
        (reception,) = Receiver().feed((clean + noise).astype(np.complex64))
        assert abs(reception.report.noise / sigma**2 - 1) < 0.2
