"""Bursts of frames: their format, and how well they cross a link."""

import binascii
import zlib

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.experiments.frames import qam_error_db, sync_loss_db
from gnuradio.tizx.link import Receiver, framer
from gnuradio.tizx.link.format import frame_burst
from gnuradio.tizx.link.format.header import FramesHeader
from hypothesis import given, settings
from hypothesis import strategies as st


@pytest.mark.parametrize("m_rx", [1, 2, 3])
def test_the_ser_is_within_half_a_db_of_perfect_synchronisation(m_rx):
    # Some 4,000 errors each way, and 100 draws of the echo, put the limit 3 deviations away.
    assert 0 < sync_loss_db(m_rx, phy.gamma_for_ser(m_rx, 1e-2), 256, 100) < 0.5


@pytest.mark.parametrize("symbols", [20, 256, 512])
def test_sixteen_qam_comes_back(symbols):
    assert qam_error_db(symbols, 10).max() < -35


def test_the_header_as_specified():
    packed = FramesHeader(16, 289, 19, user=5, sequence=0x1234).pack()
    bits = "0010 000 000101 00001111 0000100100001 010011 0001001000110100"
    assert packed[:7] == int(bits.replace(" ", ""), 2).to_bytes(7, "big")


@settings(max_examples=300)
@given(st.binary(min_size=6, max_size=6), st.binary(min_size=17, max_size=17))
def test_any_header_and_label_that_pass_their_checks_are_usable(body, fields):
    body = b"\x20" + body
    header = FramesHeader.unpack(body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big"))
    if header:
        assert frame_burst.end(header) < 20_000
        fields += bytes(header.note_bytes)
        crc = zlib.crc32(header.pack() + fields).to_bytes(4, "big")
        label = frame_burst.Label.unpack(header, fields + crc)
        assert label is None or (
            0 < label.samples <= 96 * header.symbols and 0 < label.unit < np.inf
        )


@settings(max_examples=20)
@given(st.integers(1, 3000), st.integers(2, 12), st.integers(0, 2**32 - 1), st.binary(max_size=63))
def test_the_label_comes_back(samples, sps, number, note):
    frames = np.zeros((min(2, framer.capacity(samples, sps)), samples), np.complex64)
    burst = framer.burst_of(frames, sps, number=number, note=note, settings={"rolloff": 0.35})
    (reception,) = Receiver(sps=sps).feed(burst.samples)
    label = reception.frames.label
    assert (label.number, label.note, label.settings) == (number, note, {"rolloff": 0.35})
    assert reception.frames.waveforms.shape == frames.shape


def test_the_one_bit_receiver_lets_frames_pass():
    burst = framer.burst_of(np.ones((1, 100), np.complex64), 6).samples
    assert [r.outcome for r in Receiver(sync="1bit").feed(burst)] == ["frame_bursts"]
