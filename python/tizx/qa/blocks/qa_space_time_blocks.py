import numpy as np
import pytest
from gnuradio import blocks, gr, tizx
from gnuradio.tizx import phy
from support import interval, random_bytes

pytestmark = pytest.mark.timeout(120, method="thread")


def deliver(precoder, channel, data, *, csi=False):
    """What each user decodes of its row of `data`."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_b() for _ in data]
    for user, (row, sink) in enumerate(zip(data, sinks)):
        graph.connect(blocks.vector_source_b(row.tolist()), tizx.mapper(3), (precoder, user))
        graph.connect((channel, user), tizx.one_bit_adc(3), tizx.hamming_detector(3), sink)
    for antenna in range(channel.h().shape[1]):
        graph.connect((precoder, antenna), (channel, antenna))
    if csi:
        graph.msg_connect(channel, "csi", precoder, "csi")
    graph.run()
    return [np.array(sink.data(), np.uint8) for sink in sinks]


def filtered(channel, x, most):
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in channel.h()]
    for antenna, row in enumerate(x):
        graph.connect(blocks.vector_source_c(row.tolist()), (channel, antenna))
    for user, sink in enumerate(sinks):
        graph.connect((channel, user), sink)
    graph.run(most)
    return np.array([sink.data() for sink in sinks])


@pytest.mark.parametrize("method", ["joint", "zf"])
def test_each_user_meets_its_target_through_multipath(method):
    h, data = phy.rayleigh_taps(2, 3, "room", 1), random_bytes((2, 25_003))
    precoder = tizx.space_time_precoder(3, h, target_ser=[1e-2, 3e-3], method=method)
    received = deliver(precoder, tizx.mimo_channel(h), data)
    for sent, got, target in zip(data, received, [1e-2, 3e-3], strict=True):
        wrong = np.unpackbits(sent ^ got).reshape(-1, 2).any(axis=1)
        low, high = interval(wrong.sum(), len(wrong))
        assert target / 5 < low and high < target


@pytest.mark.parametrize("fading", [0, 3])
def test_it_follows_the_channels_csi(fading):
    channel = tizx.mimo_channel(users=2, antennas=2, profile="equal", sigma=0, fading_frames=fading)
    first, data = channel.h(), random_bytes((2, 6000))
    precoder = tizx.space_time_precoder(users=2, antennas=2)
    assert np.array_equal(deliver(precoder, channel, data, csi=True), data)
    assert np.array_equal(channel.h(), first) == (not fading) and precoder.energy() > 0


def test_an_h_that_defeats_the_joint_solution_is_zero_forced():
    h, data = [[1, 1], [1, 1.002]], random_bytes((2, 256))
    precoder = tizx.space_time_precoder(3, h)
    assert np.array_equal(deliver(precoder, tizx.mimo_channel(h, sigma=0), data), data)
    assert "zero-forced" in precoder.warnings[0]


def test_without_an_h_it_says_so():
    precoder = tizx.space_time_precoder(users=2, antennas=2, timeout=0.05)
    deliver(precoder, tizx.mimo_channel(users=2, antennas=2), random_bytes((2, 500)))
    assert "no H for frame 0" in str(precoder.error)


def test_zero_forcing_refuses_taps():
    with pytest.raises(ValueError, match="space_time_precoder"):
        tizx.zf_precoder(phy.rayleigh_taps(2, 2, "room"))


@pytest.mark.parametrize("most", [17, 4096])
def test_taps_and_drift_against_numpy(most):
    h, time = phy.rayleigh_taps(2, 2, "room"), np.arange(6000)
    x = np.random.default_rng(0).standard_normal((2, len(time), 2)) @ [1, 1j]
    paths = np.array([[np.convolve(a, taps)[: len(time)] for a, taps in zip(x, row)] for row in h])
    assert np.allclose(
        filtered(tizx.mimo_channel(h, sigma=0), x, most), paths.sum(axis=1), atol=1e-4
    )
    drifted = paths[:, 0] + paths[:, 1] * np.exp(2j * np.pi * 1e-4 * time)
    assert np.allclose(
        filtered(tizx.mimo_channel(h, sigma=0, drift=1e-4), x, most), drifted, atol=0.01
    )


def test_doppler_keeps_the_spectrum_within_its_shift():
    channel = tizx.mimo_channel([[1]], sigma=0, doppler=5e-4)
    (fading,) = filtered(channel, np.ones((1, 60_000), complex), 4096)
    power = np.abs(np.fft.fft(fading * np.hanning(len(fading)))) ** 2
    shifts = np.abs(np.fft.fftfreq(len(fading)))
    assert power[shifts > 5.5e-4].sum() < 1e-4 * power.sum() < 1e-3 * power[shifts > 3e-4].sum()
