"""The sounding controller, with no flowgraph. Times are the test's own."""

import numpy as np
import pytest
from gnuradio.tizx.downlink.base_station import BaseStation
from gnuradio.tizx.downlink.controller import Controller, State
from gnuradio.tizx.downlink.frame_power_control import FramePowerControl
from gnuradio.tizx.link import Transmitter
from gnuradio.tizx.link.format import sounding
from gnuradio.tizx.link.format.report import Report


class Loop:
    def __init__(self, tracker):
        self.tracker, self.plans, self.air_time = tracker, 0, 0
        limits = dict(interval=1000, max_age=2, patience=0.3)
        self.controller = Controller(
            tracker, **limits, air_time=lambda: self.air_time, planned=self.planned
        )

    def planned(self, sounded):
        self.plans += 1

    def sound(self, now, gain=None):
        """The user answers at once, if it has a `gain`."""
        burst = self.controller.next_sounding(True, now)
        number = self.tracker.soundings - 1
        level = np.abs(burst).max() / np.abs(sounding.burst(1, number, 6)).max()
        if gain:
            self.tracker.take(Report(number, np.array([level * gain + 0j]), 1.0, 1e-9, "full"))


@pytest.fixture(params=["packets", "frames"])
def loop(request):
    packets = request.param == "packets"
    return Loop(BaseStation(1, [Transmitter()], [1e-3]) if packets else FramePowerControl(1, 1, 6))


def test_data_waits_for_the_first_report(loop):
    assert not loop.controller.poll(0) and loop.controller.next_sounding(False, 0) is None
    loop.sound(0)
    assert not loop.controller.poll(0.2) and loop.controller.state is State.AWAITING_REPORTS
    loop.tracker.take(Report(0, np.array([100j]), 1.0, 1e-9, "full"))
    assert loop.controller.poll(0.21) and loop.plans == 1


def test_a_sounding_too_strong_to_show_the_noise_is_repeated(loop):
    loop.sound(0, gain=3000)
    assert not loop.controller.poll(0) and loop.controller.state is State.REPEATING
    loop.sound(0, gain=3000)
    assert loop.controller.poll(0)


def test_nobody_answers(loop):
    now = 0
    while not loop.controller.poll(now):
        loop.sound(now)
        now += 0.31
    assert loop.tracker.soundings == 7


def test_only_frames_flow_while_a_routine_report_is_awaited(loop):
    loop.sound(0, gain=100)
    assert loop.controller.poll(0)
    loop.tracker.data_symbols += 1000
    assert not loop.controller.poll(0.1)
    loop.sound(0.1)
    assert loop.controller.poll(0.1) == isinstance(loop.tracker, FramePowerControl)
    assert loop.controller.poll(0.5) and not loop.controller.poll(9)
    loop.sound(9)
    assert not loop.controller.poll(9)  # the CSI is stale


def test_late_reports_hold_frames_back_before_a_user_is_given_up():
    loop = Loop(FramePowerControl(1, 1, 6))
    loop.sound(0, gain=100)
    while loop.controller.poll(0):
        assert not loop.tracker.unheard()
        loop.tracker.data_symbols += 1000
        loop.sound(0)
    assert not loop.controller.poll(1.9)
    assert loop.controller.poll(2.1) and loop.tracker.unheard() == [0]


def test_the_csi_ages_by_air_time(loop):
    loop.air_time = 10**6
    loop.sound(0, gain=100)
    assert 10**6 < loop.tracker.clock < 10**6 + 5000
