from dataclasses import replace

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, tizx
from gnuradio.tizx import phy
from gnuradio.tizx.blocks.common.base import make_pdu, pdu_bytes
from gnuradio.tizx.downlink.base_station import BaseStation
from gnuradio.tizx.experiments.impairments import Impairments, noise_sigma
from gnuradio.tizx.link import Receiver, Transmitter
from gnuradio.tizx.link.format import sounding
from gnuradio.tizx.link.format.report import Report
from support import wait_for

pytestmark = pytest.mark.timeout(120, method="thread")


@pytest.mark.parametrize("sync", ["full", "1bit"])
@pytest.mark.parametrize("antennas", [1, 2, 8, 64])
def test_a_sounding_gives_the_row_and_the_noise(sync, antennas):
    row, rng = phy.rayleigh(1, antennas, 5)[0] / np.sqrt(antennas), np.random.default_rng(0)
    channel = Impairments(echo_db=-np.inf, bits=None)
    (reception,) = Receiver(sync=sync).feed(
        channel.apply(row @ sounding.burst(antennas, 9, 6), 34, rng)
    )
    report = Report.unpack(reception.report.pack())
    snr_db = 10 * np.log10(
        np.sum(np.abs(report.row) ** 2) / report.noise / 2 / np.sum(np.abs(row) ** 2)
    )
    assert snr_db == pytest.approx(34, abs={"full": 0.4, "1bit": 1.2}[sync])
    across = (
        1
        - abs(np.vdot(row, report.row)) ** 2
        / np.vdot(row, row).real
        / np.vdot(report.row, report.row).real
    )
    claimed = report.error * (antennas - 1) / np.sum(np.abs(report.row) ** 2)
    assert across < 1e-9 + 8 * claimed < {"full": 1e-3, "1bit": 2e-2}[sync]
    assert report.sounding == 9


def answered(station, h, silent=()):
    """Sounds, and hands the station what noiseless estimates of `h` would report."""
    level = (
        np.abs(station.sound()).max()
        / np.abs(sounding.burst(station.antennas, station.soundings - 1, 6)).max()
    )
    for user, row in enumerate(h):
        if user not in silent:
            station.take(Report(station.soundings - 1, level * row, 1.0, 0.0, "full", user))
    station.replan()
    return [station.status(user) for user in range(len(h))]


def station_for(h, targets=None):
    return BaseStation(h.shape[1], [Transmitter()] * len(h), targets or [1e-3] * len(h))


H = 1000 * phy.rayleigh(3, 4, 1)


def test_beams_null_the_others_and_give_each_its_own_margin():
    station = station_for(H, [1e-2, 1e-3, 1e-6])
    gammas = [status["gamma"] for status in answered(station, H)]
    weights = np.array([beam.weights for beam in station.group_of(0).values()]).T
    assert np.allclose(0.226 * H @ weights, np.diag(gammas), atol=1e-5)
    for gamma, target in zip(gammas, [1e-2, 1e-3, 1e-6]):
        assert 0.3 * target < phy.ser_bound(3, gamma) < target


def test_a_user_out_of_reach_costs_the_others_nothing():
    usual = answered(station_for(H), H)
    shortfalls = []
    for loss in 1e-2, 5e-3:
        h = H * [[1], [1], [loss]]
        station = station_for(h)
        *near, far = answered(station, h)
        assert [s["gamma"] for s in near] == pytest.approx([s["gamma"] for s in usual[:2]])
        assert not far["target_reachable"] and all(s["target_reachable"] for s in near)
        shortfalls.append(far["shortfall_db"])
        samples, _ = station.transmit(dict.fromkeys(range(3), bytes(2000)))
        assert np.abs(samples).max() < 1
        assert np.sqrt(np.mean(np.abs(samples) ** 2, axis=1)).max() == pytest.approx(0.18, rel=0.1)
    assert shortfalls[1] - shortfalls[0] == pytest.approx(6.02, abs=0.05)


@pytest.mark.parametrize("difference", [0, 1e-2])
def test_users_with_the_same_channel_take_turns(difference):
    h = np.array([H[0], H[0] + difference * H[1], H[2]])
    station = station_for(h)
    statuses, usual = answered(station, h), answered(station_for(H), H)
    assert all(s["target_reachable"] and s["takes_turns"] for s in statuses)
    assert max(s["tx_power_db"] for s in statuses) < 3 + max(s["tx_power_db"] for s in usual)
    assert sorted(station.next_users(range(3)) for _ in range(2)) == [[0, 2], [1]]


def test_a_silent_user_is_dropped_and_taken_back():
    station = station_for(H)
    answered(station, H)
    served = [[s["served"] for s in answered(station, H, silent=[1])] for _ in range(3)]
    assert served == [[True] * 3, [True] * 3, [True, False, True]]
    assert all(s["target_reachable"] for s in answered(station, H))


def test_reports_count_behind_a_long_transmit_queue():
    """A LimeSDR's own queue holds 4 s, which is 8 soundings that nobody has answered yet."""
    station = station_for(H)
    for _ in range(9):
        station.sound()
    for user, row in enumerate(H):
        station.take(Report(0, row, 1.0, 0.0, "full", user))
    station.replan()
    assert all(station.status(user)["target_reachable"] for user in range(3))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sounding": 0}, "stale"),
        ({"sounding": 3}, "stale"),
        ({"sounding": 77}, "stale"),
        ({"user": 3}, "does not fit"),
        ({"row": np.ones(5)}, "does not fit"),
        ({"row": np.zeros(4)}, "impossible"),
        ({"noise": 1e-50}, "impossible"),
    ],
)
def test_a_bad_report_changes_nothing(change, cause):
    station = station_for(H)
    before = [answered(station, H) for _ in range(4)][-1]
    station.sound()
    with pytest.raises(ValueError, match=cause):
        station.take(replace(Report(4, H[0], 1.0, 0.0, "full"), **change))
    station.replan()
    assert [station.status(user) for user in range(3)] == before


def test_the_blocks_with_reports_over_zeromq(tmp_path):
    """Three users: one on each kind of link, and one that never answers."""
    address, graph = f"ipc://{tmp_path}/reports", gr.top_block()
    station, collector = (
        tizx.base_station(3, 3, m_rx=[2, 3, 3], target_ser=1e-9),
        tizx.report_receiver(address),
    )
    channel = tizx.mimo_channel(phy.rayleigh(3, 3, 2)[:2], sigma=noise_sigma(55))
    status, stores = blocks.message_debug(), [blocks.message_debug() for _ in range(2)]
    for antenna in range(3):
        graph.connect((station, antenna), (channel, antenna))
    for user, (sync, store) in enumerate(zip(["full", "1bit"], stores)):
        receiver = tizx.packet_rx(user=user, sync=sync)
        graph.connect((channel, user), receiver)
        graph.msg_connect(receiver, "out", store, "store")
        graph.msg_connect(
            receiver,
            "report",
            *((tizx.report_sender(address), "in") if user else (station, "report")),
        )
    graph.msg_connect(collector, "out", station, "report")
    graph.msg_connect(station, "status", status, "store")
    graph.start()

    with zmq.Context.instance().socket(zmq.PUSH) as stranger:
        stranger.connect(address)
        stranger.send(b"\x80\x04K\x01.")
        wait_for(lambda: collector.counts()["bad_reports"])
    station.to_basic_block()._post(pmt.intern("report"), make_pdu(b"{}"))
    data = [[bytes([user, n]) * (50 + 300 * user) for n in range(10)] for user in range(3)]
    for user, packets in enumerate(data):
        for packet in packets:
            station.to_basic_block()._post(pmt.intern(f"in{user}"), make_pdu(packet))
    wait_for(lambda: all(store.num_messages() == 10 for store in stores))
    graph.stop()
    graph.wait()

    assert [[pdu_bytes(store.get_message(n)) for n in range(10)] for store in stores] == data[:2]
    assert station.counts()["bad_reports"] >= 1
    assert pmt.to_python(status.get_message(2))["served"] is False
