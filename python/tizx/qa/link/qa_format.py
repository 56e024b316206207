import binascii
import contextlib
import json

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.io.recording import Metadata
from gnuradio.tizx.link import Receiver, Transmitter
from gnuradio.tizx.link.format import layout, modes, payload
from gnuradio.tizx.link.format.header import Header
from gnuradio.tizx.link.format.report import Report
from gnuradio.tizx.link.format.sequences import random_bytes as sequence
from hypothesis import given, settings
from hypothesis import strategies as st
from support import random_bytes

FORMATS = [(1, False), (2, False), (2, True), (3, False), (3, True)]
HEADERS = st.builds(
    Header,
    st.integers(2, 3),
    st.integers(1, 4096),
    st.booleans(),
    user=st.integers(0, 63),
    seed=st.integers(0, 4095),
    sequence=st.integers(0, 65535),
)
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3)
    ),
    max_leaves=6,
)
REPORT = Report(7, np.array([1 + 2j, -3]), 0.5, 1e-3, "full", 1)


def test_the_header_as_specified():
    packed = Header(3, 256, True, user=5, seed=0xABC, sequence=0x1234).pack()
    bits = "0001 11 1 0 00 000101 000011111111 101010111100 0001001000110100"
    assert packed[:7] == int(bits.replace(" ", ""), 2).to_bytes(7, "big")


@given(HEADERS, st.lists(st.integers(0, 2), min_size=72, max_size=72))
def test_a_header_survives_one_wrong_copy_of_every_bit(header, copies):
    rails = header.symbols().view(np.float32)
    rails[72 * np.array(copies) + np.arange(72)] *= -1
    assert Header.from_signs(rails.view(np.complex64)) == header


@given(HEADERS, st.sets(st.integers(0, 71), min_size=1, max_size=3))
def test_a_damaged_header_is_refused(header, flips):
    bits = np.unpackbits(np.frombuffer(header.pack(), np.uint8))
    bits[list(flips)] ^= 1
    assert Header.unpack(np.packbits(bits).tobytes()) is None


@settings(max_examples=1000)
@given(
    st.binary(min_size=7, max_size=7),
    st.sampled_from([0x14, 0x15, 0x1A, 0x1C, 0x1F, 0x10, 0x22, 0x2C]),
)
def test_any_header_that_passes_its_check_is_usable(body, first):
    body = bytes([first]) + body[1:]
    data = body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")
    if header := Header.unpack(data):
        assert header.pack() == data and layout.body_of(header).end < 20_000


@settings(max_examples=500)
@given(st.sampled_from(["version", "user", "sounding", "row", "noise", "error", "sync"]), JSON)
def test_a_fuzzed_report_is_valid_or_refused(name, value):
    with contextlib.suppress(ValueError):
        report = Report.unpack(json.dumps({**json.loads(REPORT.pack()), name: value}).encode())
        assert np.isfinite(report.row).all() and 0 < report.noise < np.inf and 0 <= report.user < 64
        assert Report.unpack(report.pack()).sounding == report.sounding


@settings(max_examples=500)
@given(
    st.sampled_from(
        [
            "core:datatype",
            "core:sample_rate",
            "core:num_channels",
            "tizx:symbol_rate",
            "core:dataset",
        ]
    ),
    JSON,
    JSON,
)
def test_fuzzed_metadata_is_valid_or_refused(name, value, captures):
    with contextlib.suppress(ValueError):
        fields = {"core:datatype": "ci8", name: value}
        metadata = Metadata.parse(json.dumps({"global": fields, "captures": captures}).encode())
        assert metadata.format.rail.itemsize in (1, 2, 4, 8)
        assert all(
            x is None or 0 < x < np.inf for x in (metadata.sample_rate, metadata.symbol_rate)
        )


@pytest.mark.parametrize("parse", [Report.unpack, Metadata.parse])
@given(st.binary(max_size=64) | st.sampled_from([b"[" * 8000, b"1" * 8000, b"\x80\x04K\x01."]))
def test_garbage_is_refused(parse, data):
    with pytest.raises(ValueError):
        parse(data)


@pytest.mark.parametrize(("m_rx", "shaping"), FORMATS)
def test_margin_and_power_are_the_same_for_every_packet(m_rx, shaping):
    powers = []
    for number, size in enumerate([1, 100, 4096, 4096, 4096]):
        burst = Transmitter(m_rx, shaping).burst(bytes(size), number)
        body = layout.body_of(burst.header)
        grid = phy.Modulation(m_rx).receive(burst.samples) / (layout.LEVEL * 6**0.5)
        chunks = grid[layout.BODY_START * m_rx + body.chunk_samples].view(np.float32)
        least = (chunks * payload.to_signs(burst.header, burst.air).view(np.float32)).min()
        assert least == pytest.approx(modes.UNCODED_MODES[m_rx, shaping].margin, rel=0.012)
        assert least >= 0.999 * modes.UNCODED_MODES[m_rx, shaping].margin
        assert (
            np.abs(grid[::m_rx][: layout.BODY_START] - layout.preamble(burst.header)).max() < 0.03
        )
        powers.append(np.mean(np.abs(burst.samples) ** 2))
    assert 10 * np.log10(np.mean(powers[2:]) / layout.LEVEL**2) == pytest.approx(0, abs=0.3)


def test_a_payload_made_to_peak_stays_within_full_scale():
    # Words that a search found to peak above full scale, undone by the first eight scramblers.
    words = np.repeat(
        phy.Codebook(3).labels[list(map(int, "230113013301133013132221")) * 2], 2, axis=0
    )
    piece = np.packbits(words)
    keys = [sequence(b"scrambler" + seed.to_bytes(2, "big"), 8 * len(piece)) for seed in range(8)]
    data = np.concatenate(
        [piece ^ np.split(key, 8)[seed] for seed, key in enumerate(keys)]
    ).tobytes()
    burst = Transmitter(3, False).burst(data)
    assert burst.header.seed >= 8 and np.abs(burst.samples).max() < 1
    assert [r.data for r in Receiver().feed(burst.samples)] == [data]


@pytest.mark.parametrize("shaping", [False, True])
def test_the_payload_fills_three_quarters_of_the_air_time(shaping):
    burst = Transmitter(3, shaping).burst(random_bytes(1500).tobytes())
    assert 1500 * 2 / (len(burst.samples) / 6 + 32) >= 0.75  # with the usual gap


@pytest.mark.parametrize("size", [0, 4097])
def test_sizes_beyond_the_limits(size):
    with pytest.raises(ValueError, match="1 to 4,096"):
        Transmitter().burst(bytes(size))
