"""The two-way link's protocol, in stream time, over a model of the air."""

import heapq
import itertools

import numpy as np
import pytest
from gnuradio.tizx.io.net import ip
from gnuradio.tizx.link import Node, Transmitter
from gnuradio.tizx.link.format.modes import CODED_MODES
from gnuradio.tizx.link.net import frame as frames
from gnuradio.tizx.link.net.fair_queue import FairQueue
from gnuradio.tizx.link.net.frame import Frame
from hypothesis import example, given
from hypothesis import strategies as st

SYMBOL_RATE, TICK = 1e6 / 6, 0.004
SENDERS = {mode: Transmitter(coded=mode) for mode in CODED_MODES}


class Air:
    """Two nodes. A frame takes its air time, and arrives if the Es/N0 is enough for its mode."""

    def __init__(self, snr_db=18.5, loss=0.0, delay=0.01, seed=0):
        self.snr_db, self.loss, self.delay, self.bias_db = snr_db, loss, delay, 0
        self.scatter_db = 0
        self.rng, self.sessions = np.random.default_rng(seed), itertools.count(1)
        self.nodes = [Node(session=next(self.sessions)) for _ in range(2)]
        self.now, self.free, self.flying, self.got = 0.0, [0.0, 0.0], [], [[], []]
        self.offered = [0, 0]

    def restart(self, n):
        self.nodes[n] = Node(session=next(self.sessions))

    def run(self, seconds, saturate=()):
        """Gives the kbit/s that reach node 1. Saturating packets count up."""
        end, before = self.now + seconds, sum(map(len, self.got[1]))
        while self.now < end:
            self.now = min(*self.free, *(entry[0] for entry in self.flying[:1]))
            while self.flying and self.flying[0][0] <= self.now:
                _, n, data = heapq.heappop(self.flying)
                error = self.rng.normal(0, self.scatter_db) if self.scatter_db else self.bias_db
                self.got[n] += self.nodes[n].receive(data, self.snr_db + error, self.now)
            for n, node in enumerate(self.nodes):
                while n in saturate and node.send(self.offered[n].to_bytes(1500, "big")):
                    self.offered[n] += 1
                if self.free[n] <= self.now:
                    self.free[n] = self.now + self._transmit(n, node.next_frame(self.now))
        return 8e-3 * (sum(map(len, self.got[1])) - before) / seconds

    def counted(self, n=1):
        return [int.from_bytes(packet, "big") for packet in self.got[n]]

    def _transmit(self, n, frame):
        if frame is None:
            return TICK
        seconds = air_time(len(frame.data), frame.coded)
        if self.snr_db > CODED_MODES[frame.coded].needed_db and self.rng.random() >= self.loss:
            heapq.heappush(self.flying, (self.now + seconds + self.delay, 1 - n, frame.data))
        return seconds


def air_time(size, mode):
    return (SENDERS[mode].symbols(size) + 32) / SYMBOL_RATE


def capacity(mode):
    return 8e-3 * 1500 / air_time(1502 + frames.HEADER_BYTES, mode)


@given(
    st.lists(st.tuples(st.integers(0, 1), st.binary(max_size=300), st.sampled_from([0, 0, 0.03]))),
    st.sampled_from([0, 0.2, 0.5]),
    st.sampled_from([0.001, 0.3]),
)
def test_packets_arrive_in_order_and_once(packets, loss, delay):
    air = Air(loss=loss, delay=delay, seed=len(packets))
    for n, packet, pause in packets:
        assert air.nodes[n].send(packet)
        air.run(pause or 1e-9)
    while sum(node.status(0)["sent_packets"] for node in air.nodes) < len(packets):
        assert air.run(0.5) >= 0 and air.now < 100
    assert air.got == [[packet for n, packet, _ in packets if n != to] for to in (0, 1)]


@pytest.mark.parametrize(
    ("snr_db", "mode"), [(12, 2.5), (15, 3.0), (18, 3.6), (20, 4.0), (30, 4.5)]
)
def test_the_fastest_mode_that_works_fills_the_air(snr_db, mode):
    air = Air(snr_db)
    air.run(0.5, [0])
    assert air.run(3, [0]) == pytest.approx(capacity(mode), rel=0.02)
    status = air.nodes[0].status(air.now)
    assert (status["coded"], status["retransmissions"], status["connected"]) == (mode, 0, True)
    least = air_time(1500, mode) + 2 * air.delay
    assert least < status["rtt"] < least + 3 * TICK


def test_random_losses_cost_only_themselves():
    air = Air(loss=0.1)
    assert 0.85 < air.run(60, [0, 1]) / capacity(3.6) < 0.93  # 0.9, and 4 deviations are 0.025
    for n in 0, 1:
        assert air.counted(n) == list(range(len(air.got[n])))


def test_losses_correct_an_es_n0_that_is_too_hopeful():
    air = Air(14)
    air.bias_db = 20  # as under distortion
    air.run(6, [0])
    assert air.run(10, [0]) > 0.75 * capacity(3.0)


def test_estimates_that_scatter_still_choose_well():
    air = Air(17.5)
    air.scatter_db = 2.5  # as from a 1-bit receiver
    air.run(2, [0])
    assert air.run(20, [0]) > 0.96 * capacity(3.4)


def test_a_fade():
    air = Air(25)
    air.run(2, [0, 1])
    air.snr_db = 13
    air.run(0.8, [0, 1])
    assert air.run(1, [0, 1]) > 0.9 * capacity(2.5)
    air.snr_db = 25
    air.run(2, [0, 1])
    assert air.run(1, [0, 1]) > 0.95 * capacity(4.5)
    assert air.counted() == list(range(len(air.got[1])))


def test_silence_loses_nothing():
    air = Air()
    air.run(1, [0])
    air.loss = 1
    air.run(10, [0])
    assert not air.nodes[0].status(air.now)["connected"]
    air.loss = 0
    assert air.run(0.5, [0]) > 0
    assert air.counted() == list(range(len(air.got[1])))


def test_a_link_that_works_one_way_is_down_and_its_outage_is_no_round_trip():
    a, b = Node(session=1), Node(session=2)

    def exchange(start, stop, forth=True, back=True):
        for now in np.arange(start, stop, TICK):
            for sender, receiver, works in (b, a, back), (a, b, forth):
                if (frame := sender.next_frame(now)) and works:
                    receiver.receive(frame.data, 20, now)

    exchange(0, 1)
    a.send(b"heard, but not yet acknowledged")
    b.receive(a.next_frame(1).data, 20, 1)
    exchange(1, 11, forth=False, back=False)
    exchange(11, 16, forth=False)
    status = a.status(16)
    assert (status["hearing"], status["connected"]) == (True, False) and status["rtt"] < 0.05


def test_a_stray_frame_ends_no_session():
    air = Air()
    air.run(0.5, [0])
    air.nodes[0].receive(Frame(99, 98).pack(), 20, air.now)
    air.run(0.5, [0])
    assert air.nodes[0].status(air.now)["peer_restarts"] == 0
    air.restart(1)
    air.nodes[1].receive(Frame(99, 98).pack(), 20, air.now)  # each end now awaits a wrong peer
    air.run(2, [0])
    assert air.run(0.5, [0]) > 0


@pytest.mark.parametrize("n", [0, 1])
@pytest.mark.parametrize("loss", [0, 0.3])
def test_a_restart_delivers_nothing_twice(n, loss):
    air = Air(loss=loss)
    for _ in range(5):
        air.run(1.01, [0])
        air.restart(n)
        air.run(1, [0])
        assert air.run(1, [0]) > 0
    assert (np.diff(air.counted()) > 0).all()
    assert air.nodes[1 - n].status(air.now)["peer_restarts"] == 5


def test_small_packets_share_a_burst_and_acknowledgements_ride_on_data():
    air = Air()
    air.run(0.1)
    before = air.nodes[0].status(0)["frames_sent"]
    for _ in range(30):
        air.nodes[0].send(bytes(50))
    air.run(0.1)
    assert len(air.got[1]) == 30 and air.nodes[0].status(0)["frames_sent"] - before <= 2
    air.run(0.5, [0, 1])
    assert air.run(3, [0, 1]) == pytest.approx(capacity(3.6), rel=0.02)


def test_counters_wrap():
    a, b, got = Node(session=1), Node(session=2), 0
    for step in range(frames.MODULUS + 5000):
        a.send(step.to_bytes(3, "big"))
        frame = a.next_frame(now := step * TICK)
        for packet in b.receive(frame.data, 20, now) if frame and step % 50 != 49 else ():
            assert int.from_bytes(packet, "big") == got
            got += 1
        if answer := step % 8 == 1 and b.next_frame(now):
            a.receive(answer.data, 20, now)
    assert got > step - 50


def test_frames_that_are_not_the_peers():
    node = Node(session=7)
    own = node.next_frame(0).data
    for data in own, b"N\2" + own[2:], b"hello", own[:-1], own + b"\0\5abc":
        assert node.receive(data, 20, 0) == []
    status = node.status(0)
    assert [status[f"{kind}_frames"] for kind in ("own", "other_version", "foreign")] == [1, 1, 3]
    with pytest.raises(ValueError, match="4,064"):
        node.send(bytes(4065))


def test_the_frame_is_as_the_manual_specifies():
    frame = Frame(1, 2, True, 3, 4, 5, 6, 0x81, 17.25, 7, (b"hi", b""))
    text = "4e 01 01 00000001 00000002 0003 0004 0005 0006 0000000000000081 45 0007 0002 6869 0000"
    assert frame.pack() == bytes.fromhex(text) and Frame.unpack(frame.pack()) == frame


numbers = st.integers(0, 80) | st.integers(0, 2**16 - 1)


@given(
    st.lists(
        st.builds(
            Frame,
            st.integers(2, 3),
            st.integers(0, 1),
            st.booleans(),
            *[numbers] * 4,
            st.integers(0, 2**64 - 1),
            st.floats(0, 63),
            numbers,
            st.sampled_from([(), (b"forged",)]),
        ),
        max_size=20,
    )
)
@example([Frame(2), Frame(2, 1, base=16)])
def test_the_link_recovers_from_any_frames(forged):
    air = Air()
    air.run(0.3, [0, 1])
    for frame in forged:
        air.nodes[0].receive(frame.pack(), float("nan"), air.now)
        air.run(0.01, [0, 1])
    air.run(2, [0, 1])
    before = len(air.got[0])
    assert air.run(0.5, [0, 1]) > 0 and len(air.got[0]) > before


def test_a_short_flow_neither_waits_nor_loses():
    queue = FairQueue(5000)
    assert [queue.add(bytes([n]) * 1500, "bulk") for n in range(4)] == [True] * 3 + [False]
    assert queue.add(b"p" * 100, "ping") and queue.add(b"s" * 900, "ssh") and queue.dropped == 2
    assert [[packet[:1] for packet in queue.take(1650)] for _ in range(4)] == [
        [b"\0", b"p"],
        [b"s"],
        [b"\1"],
        [],
    ]


@given(st.binary(max_size=60))
def test_flows(data):
    assert isinstance(ip.flow_of(data), bytes)
    assert (
        ip.flow_of(ip.in_udp(data, 5))
        == ip.flow_of(ip.in_udp(b"", 5))
        != ip.flow_of(ip.in_udp(data, 6))
    )
