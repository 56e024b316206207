"""Every pseudo-random sequence of the format is SHAKE-128 of a label, which any language has."""

import hashlib

import numpy as np


def random_bytes(label: bytes, count: int) -> np.ndarray:
    return np.frombuffer(hashlib.shake_128(b"tizx " + label).digest(count), np.uint8)


def random_bits(label: bytes, count: int) -> np.ndarray:
    return np.unpackbits(random_bytes(label, -(-count // 8)))[:count]
