import hashlib

import numpy as np
import pytest
from gnuradio import tizx
from gnuradio.tizx import phy
from gnuradio.tizx.phy.rails import map_bits
from hypothesis import given
from hypothesis import strategies as st
from support import random_bytes, run_graph


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


@given(st.sampled_from([2, 3]), st.integers(0, 4100), st.integers(0))
def test_unshape_undoes_shape_for_at_most_a_twentieth(m_rx, size, seed):
    shaper, data = phy.Shaper(m_rx), random_bytes(size, seed).tobytes()
    shaped = shaper.shape(data)
    assert shaper.unshape(shaped) == data
    assert size >= 0.95 * len(shaped)


@pytest.mark.parametrize(("m_rx", "word"), [(2, 3), (3, 2)])
def test_a_decoder_written_from_the_specification(m_rx, word):
    data = random_bytes(100).tobytes()
    bits = bits_of(phy.Shaper(m_rx).shape(data)).tolist()
    masks = bits_of(hashlib.shake_128(b"tizx shaping").digest(1024)).reshape(128, 64)
    words, segments = len(bits) // (2 * word), 4 * (len(bits) // 8 // 20)
    for rail in 0, 1:
        state = 0
        for s in range(segments):
            span = range(s * words // segments, (s + 1) * words // segments)
            places = [(2 * w + rail) * word + b for w in span for b in range(word)]
            state = (2 * state + bits[places[0]]) % 128
            bits[places[0]] = None
            for j, place in enumerate(places[1:], 1):
                bits[place] ^= masks[state, j]
    assert np.packbits([bit for bit in bits if bit is not None]).tobytes() == data


@pytest.mark.parametrize(("m_rx", "least_db"), [(3, 3.0), (2, 1.7)])
def test_the_saving_on_data_that_the_fit_never_saw(m_rx, least_db):
    data, precoder = random_bytes(40_000, seed=99).tobytes(), phy.QosPrecoder(m_rx)
    plain, shaped = (
        np.sum(
            np.abs(precoder.waveform(map_bits(phy.Codebook(m_rx), bits_of(x).reshape(5, -1)), 1))
            ** 2
        )
        for x in (data, phy.Shaper(m_rx).shape(data))
    )
    assert 10 * np.log10(plain / shaped) > least_db


@pytest.mark.parametrize("m_rx", [2, 3])
def test_a_wrong_bit_spreads_only_so_far(m_rx):
    shaper, data = phy.Shaper(m_rx), random_bytes(190).tobytes()
    bits, reaches = bits_of(shaper.shape(data)), []
    for flip in np.eye(len(bits), dtype=np.uint8):
        wrong = np.flatnonzero(
            bits_of(shaper.unshape(np.packbits(bits ^ flip).tobytes())) != bits_of(data)
        )
        reaches.append(wrong[-1] // 8 - wrong[0] // 8 + 1)
    assert np.mean(np.array(reaches) > 1) == pytest.approx(0.05)
    assert max(reaches) <= 36


@pytest.mark.parametrize(("m_rx", "size"), [(3, 1), (3, 1140), (2, 2500)])
def test_the_blocks_in_the_paper_chain(m_rx, size):
    data = random_bytes(size)
    kinds = "shaper", "mapper", "qos_precoder", "one_bit_adc", "hamming_detector", "unshaper"
    chain = [getattr(tizx, kind)(m_rx) for kind in kinds]
    assert np.array_equal(run_graph(data, *chain, dtype=np.uint8, most=77)[0], data)


def test_bad_input():
    with pytest.raises(ValueError, match="m_rx = 2 or 3"):
        phy.Shaper(1)
    with pytest.raises(ValueError, match="no shaped block"):
        phy.Shaper(3).unshape(bytes(39))
    with pytest.raises(ValueError, match="at most"):
        phy.Shaper(3).shape(bytes(70_000))
