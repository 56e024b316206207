"""The monitors, on streams whose every figure is known beforehand."""

import os
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, tizx
from gnuradio.tizx import link, phy
from gnuradio.tizx.blocks.display.chain_readings import ChainReadings, Frame
from gnuradio.tizx.blocks.display.link_readings import LinkReadings
from support import random_pattern, run, tagged_frames, wait_for

Qt = pytest.importorskip("PyQt5.Qt")
pytest.importorskip("pyqtgraph")
os.environ["QT_QPA_PLATFORM"] = "offscreen"
APPLICATION = Qt.QApplication([])
MARGIN = "Margin \N{GREEK SMALL LETTER GAMMA}"


def noisy(samples, sigma, seed=0):
    noise = np.random.default_rng(seed).normal(0, sigma, (*samples.shape, 2)).view(complex)[..., 0]
    return (samples + noise).astype(np.complex64)


def watch(air, **settings):
    graph, receiver = gr.top_block(), tizx.packet_rx(samp_rate=1e6)
    monitor = tizx.link_monitor(**settings)
    graph.connect(blocks.vector_source_c(air), blocks.throttle(8, 2 * len(air)), receiver)
    graph.msg_connect(receiver, "status", monitor, "status")
    graph.run()
    monitor.widget.refresh()
    return monitor.shown()


def test_each_packet_is_counted_as_what_became_of_it():
    bursts = [link.Transmitter().burst(bytes([n]) * 500, n).samples.copy() for n in range(10)]
    for spoilt in bursts[2:4]:
        spoilt[len(spoilt) // 2 :][:200] *= -1
    del bursts[5:8]
    air = np.pad(np.concatenate(bursts), 20_000)
    shown = watch(noisy(air * np.exp(2j * np.pi * 2e-3 * np.arange(len(air))), 0.01))
    assert [shown[title] for title in ("Delivered", "Failed", "Lost")] == ["5", "2", "3"]
    assert abs(int(shown["CFO"][:-3].replace(",", "")) - 2000) <= 2
    assert shown["Warnings"].startswith("50% of the latest packets")


def test_the_window_hears_a_receiver_that_outlasts_its_transmitter():
    graph, monitor = gr.top_block(), tizx.link_monitor()
    ends = tizx.packet_tx(byte_stream=True, packet_bytes=256), tizx.packet_rx(samp_rate=1e6)
    graph.connect(blocks.vector_source_b([7] * 2560), ends[0], blocks.throttle(8, 5e5), ends[1])
    for end in ends:
        graph.msg_connect(end, "status", monitor, "status")
    graph.run()
    monitor.widget.refresh()
    assert monitor.shown()["Sent"] == monitor.shown()["Delivered"] == "10"


def test_clipping_is_seen_at_any_level():
    air = noisy(np.pad(link.Transmitter().burst(bytes(4000)).samples, 30_000), 0.003)
    assert "Clipping" not in watch(np.tile(air, 3))["Warnings"]
    clipped = np.clip(air.view(np.float32), -0.1, 0.1).view(np.complex64)
    assert "Clipping" in watch(np.tile(clipped, 3))["Warnings"]


def test_throughput_is_recent_and_silence_is_noticed():
    readings, counts = LinkReadings(1.0), dict(bad_crcs=0, cut_off=0, missed=0)
    for second in range(1, 21):
        packets = min(second, 10) * 25
        readings.update(
            dict(seconds=second, packets=packets, bytes=100 * packets, **counts), second
        )
        if second in (10, 20):
            flow = next(tile.text for tile in readings.tiles() if tile.title == "Throughput")
            expected = (
                ("20.0 kbit/s", []) if second == 10 else ("0.0 kbit/s", ["No packets arrive."])
            )
            assert (flow, readings.warnings()) == expected
    readings.update({}, 30)
    assert readings.warnings() == ["No samples arrive."]


def test_what_the_sender_drops_is_lost():
    readings, counts = LinkReadings(1.0), dict(bad_crcs=0, cut_off=0, missed=1, bytes=0)
    readings.update(dict(seconds=1, packets=6, sent=7, dropped=3, **counts), 0)
    lost = next(tile for tile in readings.tiles() if tile.title == "Lost")
    assert lost[1:4] == ("4", "40.0 %, 3 unsent", "bad")


def test_a_silent_link_and_a_strange_status_are_survived():
    readings = LinkReadings(1.0)
    for second, warned in (0, False), (1, False), (4, True):
        readings.update({}, second)
        assert any("no status" in text for text in readings.warnings()) == warned
    readings.update({"seconds": 1.0}, 5)
    assert readings.tiles()[0].text == "0"


@pytest.mark.parametrize("m_rx, words", [(1, 256), (2, 256), (3, 256), (3, 2), (2, 1)])
def test_the_margin_is_measured_whatever_the_units(m_rx, words):
    precoder = phy.QosPrecoder(m_rx)
    sent = precoder.waveform(random_pattern(m_rx, (24 * 256 // words, words)), 2.5)
    readings, got = ChainReadings(), noisy(0.01 * sent, 0.01)
    readings.update([Frame.of(precoder.modulation, *pair) for pair in zip(sent, got)], {})
    assert readings.gamma == pytest.approx(2.5, rel=0.03)  # 12,000 samples measure it to 0.7 %


def test_points_gather_at_each_margin_and_never_between():
    precoder, readings = phy.QosPrecoder(3), ChainReadings()
    unit, words, errors = precoder.waveform(random_pattern(3, (8, 256)), 1), 0, 0
    for step, (gamma, wrong) in enumerate([(2, 500)] * 8 + [(3, 50)] * 8):
        pairs = zip(gamma * unit, noisy(gamma * unit, 1, step))
        words, errors = words + 10_000, errors + wrong
        frames = [Frame.of(precoder.modulation, *pair) for pair in pairs]
        readings.update(frames, dict(words=words, word_errors=errors))
    assert {(round(gamma), ser) for gamma, ser in readings.points} == {(2, 0.05), (3, 0.005)}
    assert readings.tiles()[0].text == "5.0e-3"


def test_a_known_delay_is_taken_out():
    sent = phy.QosPrecoder(3).waveform(random_pattern(3, (120, 256)), 3)
    graph, monitor = gr.top_block(), tizx.chain_monitor(delay=3)
    graph.connect(tagged_frames(list(sent)), monitor)
    graph.connect(tagged_frames(list(noisy(sent, 1))), blocks.delay(8, 3), (monitor, 1))
    graph.run()
    monitor.widget.refresh()
    assert float(monitor.shown()[MARGIN]) == pytest.approx(3, rel=0.03)


def test_lost_frames_are_counted_from_the_reset():
    readings = ChainReadings()
    readings.update([], dict(frames=90, lost_frames=10, words=100, word_errors=0))
    readings.reset()
    readings.update([], dict(frames=188, lost_frames=12, words=100, word_errors=50))
    assert readings.tiles()[4][:3] == ("Lost frames", "2", "of 100")


def test_a_blocks_log_is_gnu_radios():
    log = tizx.packet_rx().log
    log.set_level("critical")
    assert log.get_string_level() == "critical"


def test_frames_that_do_not_match_are_named():
    graph, monitor = gr.top_block(), tizx.chain_monitor()
    for port, size in enumerate([900, 1000]):
        graph.connect(tagged_frames([np.ones(size, complex)]), (monitor, port))
    graph.run()
    monitor.widget.refresh()
    assert "one of 900 samples arrives with 1,000" in monitor.shown()["Warnings"]


def test_a_message_that_is_no_status_is_named():
    graph, monitor = gr.top_block(), tizx.link_monitor("<b>name</b>")
    graph.msg_connect(blocks.message_strobe(pmt.from_long(1), 10), "strobe", monitor, "status")
    graph.start()
    wait_for(lambda: monitor.widget.refresh() or "expected a dict" in monitor.shown()["Warnings"])
    graph.stop()
    graph.wait()
    labels = monitor.widget.findChildren(Qt.QLabel)
    assert labels and all(label.textFormat() == Qt.Qt.PlainText for label in labels)


def test_qt_is_needed_only_for_a_monitor():
    code = """
import sys
from gnuradio import tizx
[getattr(tizx, name) for name in tizx.__all__]
print(any("Qt" in name for name in sys.modules))
tizx.link_monitor()"""
    done = run(sys.executable, "-c", code)
    assert done.stdout == "False\n" and "set Generate Options to QT GUI" in done.stderr
