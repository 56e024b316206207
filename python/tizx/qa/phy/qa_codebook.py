import itertools
import zlib

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.phy import rails
from hypothesis import given
from hypothesis import strategies as st
from support import signs

# The paper's two detection tables: what is received, reference first, for b1, b2, ...
DETECTED = {
    3: ["++++ ++-+ +-++", "+++- +-+-", "++--", "+--- +--+"],
    2: [
        "+++++ +++-+ ++-++ +-+++",
        "++++- ++-+- +-++-",
        "+++-- +-+--",
        "++---",
        "++--+",
        "+---+ +-+-+",
        "+---- +--+-",
        "+--++",
    ],
}
LABELS = {3: "00 01 11 10", 2: "000 011 111 101 001 010 100 110"}


@pytest.mark.parametrize("m_rx", [2, 3])
@pytest.mark.parametrize("reference", [1, -1])
def test_every_row_of_the_papers_tables(m_rx, reference):
    book = phy.Codebook(m_rx)
    assert len(" ".join(DETECTED[m_rx]).split()) == 2**book.samples_per_word
    for index, (rows, label) in enumerate(zip(DETECTED[m_rx], LABELS[m_rx].split())):
        bits = list(map(int, label))
        assert book.encode(bits).tolist() == signs(rows.split()[0]).tolist()
        for row in rows.split():
            assert book.detect(reference * signs(row)).tolist() == [index]
            assert book.decode(reference * signs(row)).tolist() == bits


def test_the_papers_example():
    assert phy.Codebook(3).pattern([3, 1, 2, 0]).tolist() == signs("+-----++-----").tolist()


def test_one_sample_a_symbol_is_differential():
    assert phy.Codebook(1).encode([0, 1, 1, 0, 1]).tolist() == signs("++-++-").tolist()


def test_the_reference_is_the_sample_received():
    # b1 b1 with its middle sample flipped reads as two crossings.
    assert phy.Codebook(3).detect(signs("+++-+++")).tolist() == [1, 3]


def test_neighbouring_crossings_differ_in_one_bit():
    labels = phy.Codebook(3).labels
    assert all((a != b).sum() == 1 for a, b in itertools.pairwise(labels))


@given(
    st.integers(1, 8), st.lists(st.integers(0, 4), max_size=2), st.integers(0, 9), st.integers(0)
)
def test_decode_undoes_encode(m_rx, frames, words, seed):
    book = phy.Codebook(m_rx)
    bits = np.random.default_rng(seed).integers(0, 2, (*frames, words * book.bits_per_word))
    pattern = book.encode(bits)
    assert pattern.shape == (*frames, words * book.samples_per_word + 1)
    assert np.array_equal(book.decode(pattern), bits)
    assert np.array_equal(book.decode(-pattern), bits)


@given(
    st.integers(1, 3),
    st.integers(1, 9),
    st.integers(0, 400),
    st.integers(0, 40),
    st.integers(0, 99),
)
def test_bytes_are_the_detected_bits_and_missing_signs_count_as_plus(m_rx, words, n, size, seed):
    book, rng = phy.Codebook(m_rx), np.random.default_rng(seed)
    frame = words * book.samples_per_word + 1
    received = rng.choice([-1, 1], 2 * n).astype(np.float32).view(np.complex64)
    frames = np.full((400, frame), 1 + 1j, np.complex64)
    frames.ravel()[:n] = received
    expected = np.packbits(rails.detect_bits(book, frames))[:size].tobytes()
    assert rails.detect_bytes(book, received, frame, size) == expected


@pytest.mark.parametrize(
    ("m_rx", "bits", "crc"),
    [
        (4, 2, 0x1AC427E4),
        (5, 2.5, 0xA1C7E4F8),
        (6, 2.5, 0x3DCD1E6A),
        (7, 3, 0x43F3BD64),
        (8, 3, 0xE4C7C7E5),
    ],
)
def test_derived_codebooks_follow_the_rule_and_never_change(m_rx, bits, crc):
    book = phy.Codebook(m_rx)
    assert book.bits_per_word / book.symbols_per_word == bits
    crossings = np.diff(book.words, prepend=1) != 0
    assert crossings.reshape(-1, m_rx).sum(axis=1).max() == 1
    assert len(np.unique(book.words, axis=0)) == len(np.unique(book.labels, axis=0))
    assert len(np.unique(book.words, axis=0)) == 2**book.bits_per_word
    assert zlib.crc32(np.hstack([book.words < 0, book.labels]).tobytes()) == crc


@pytest.mark.parametrize("m_rx", range(4, 9))
def test_a_crossing_that_slips_by_one_sample_costs_few_bits(m_rx):
    book = phy.Codebook(m_rx)
    neighbours = (book.words[:, None] != book.words).sum(axis=2) == 1
    assert (book.labels[:, None] != book.labels).sum(axis=2)[neighbours].mean() < 1.25


def test_words_go_to_i_and_q_in_turn():
    pattern = rails.map_bits(phy.Codebook(3), np.array([0, 0, 1, 0, 0, 1]))
    assert pattern.real.tolist() == signs("++++++-").tolist()
    assert pattern.imag.tolist() == signs("+------").tolist()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: phy.Codebook(9), "m_rx .* 1 to 8"),
        (lambda: phy.Codebook("3"), "m_rx"),
        (lambda: phy.Codebook(3).encode([0, 1, 1]), "whole words"),
        (lambda: phy.Codebook(3).encode([0, 2]), "0 or 1"),
        (lambda: phy.Codebook(3).decode([1, 1, 1]), "whole words"),
        (lambda: phy.Codebook(3).decode([1j, 1, 1, 1]), "one real rail"),
        (lambda: phy.Codebook(3).decode([np.nan, 1, 1, 1]), "one real rail"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
