import hashlib
import itertools
from collections import Counter

import numpy as np
import pytest
from gnuradio.tizx.phy.coding.ldpc import MAX_ITERATIONS, LdpcCode
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse


def specified_checks(data_bits, parity_bits):
    """The ones of the parity-check matrix, by the words of docs/format.md."""
    z = parity_bits // 16
    columns = -(-data_bits // z)
    stream = hashlib.shake_128(b"tizx code").digest(64 * columns)
    draws = iter(np.frombuffer(stream, ">u2").tolist())

    def pair(a, b):
        (low, s), (high, t) = sorted([a, b])
        return low, high, (s - t) % z

    uses = Counter([(r, r + 1, 0) for r in range(15)] + [(0, 15, z - 1)])
    loads, ones = [0] * 16, set()
    for column, degree in zip(range(columns), itertools.cycle([3, 4, 4, 16])):
        edges = []
        for _ in range(degree):
            free = [r for r in range(16) if r not in dict(edges)]
            rows = [r for r in free if loads[r] == min(loads[f] for f in free)]
            row, start = rows[next(draws) % len(rows)], next(draws)
            edge = min(
                ((row, (start + k) % z) for k in range(z)),
                key=lambda new: sum(uses[pair(new, old)] for old in edges),
            )
            uses.update(pair(edge, old) for old in edges)
            edges.append(edge)
            loads[row] += 1
            ones |= {(row * z + i, (i + edge[1]) % z * columns + column) for i in range(z)}
    ones = {(check, bit) for check, bit in ones if bit < data_bits}
    chain = [r * z + i for i in range(z) for r in range(16)]
    ones |= {(check, data_bits + check) for check in chain}
    return ones | {(check, data_bits + before) for before, check in itertools.pairwise(chain)}


def matrix(code):
    rows, columns = np.array(sorted(specified_checks(code.data_bits, code.parity_bits))).T
    return sparse.csr_matrix((np.ones(len(rows), np.uint8), (rows, columns)))


@pytest.mark.parametrize("sizes", [(60, 96), (1001, 272), (3000, 400)])
def test_the_code_is_the_specified_one(sizes):
    """The code is linear, so the word of each single data bit shows all of it."""
    code = LdpcCode(*sizes)
    words = [np.append(bits, code.parity(bits)) for bits in np.eye(sizes[0], dtype=np.uint8)]
    assert not (matrix(code) @ np.transpose(words) % 2).any()


@settings(deadline=None)
@given(st.integers(1, 3000), st.integers(6, 70), st.integers(0, 999))
def test_any_word_meets_every_check_and_decodes_at_once(data_bits, z, seed):
    code = LdpcCode(data_bits, 16 * z)
    bits = np.random.default_rng(seed).integers(0, 2, data_bits, np.uint8)
    word = np.append(bits, code.parity(bits))
    assert not (matrix(code) @ word % 2).any()
    decoded = code.decode(*np.split(4 - 8.0 * word, [data_bits]))
    assert (decoded.bits == bits).all() and decoded.iterations <= 1


def test_against_the_sum_product_decoder_of_the_ldpc_package():
    ldpc = pytest.importorskip("ldpc")
    code, rng, sigma = LdpcCode(1600, 400), np.random.default_rng(1), 0.585
    checks = matrix(code)
    peer = ldpc.BpDecoder(checks, error_rate=0.1, max_iter=MAX_ITERATIONS, bp_method="product_sum")
    outcomes = Counter()
    for _ in range(150):
        bits = rng.integers(0, 2, 1600, np.uint8)
        word = np.append(bits, code.parity(bits))
        llrs = 2 * (1 - 2.0 * word + sigma * rng.standard_normal(2000)) / sigma**2
        hard = (llrs < 0).astype(np.uint8)
        peer.update_channel_probs(1 / (1 + np.exp(np.abs(llrs))))
        theirs = hard ^ peer.decode((checks @ hard % 2).astype(np.uint8))
        ours = code.decode(llrs[:1600], llrs[1600:]).bits
        outcomes[(ours == bits).all(), (theirs[:1600] == bits).all()] += 1
    # In the waterfall, where a worse decoder would show, both fail on nearly the same words.
    assert outcomes[True, True] > 30 and outcomes[False, False] > 15, outcomes
    assert outcomes[False, True] <= 5, outcomes


@pytest.mark.parametrize("scale", [1e-30, 2, 1e30])
def test_noise_is_given_up(scale):
    llrs = scale * np.random.default_rng(2).standard_normal(2000)
    assert LdpcCode(1600, 400).decode(llrs[:1600], llrs[1600:]).iterations is None
