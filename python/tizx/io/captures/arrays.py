"""Samples that NumPy or MATLAB saved as an array."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..matlab import numeric_part
from ..samples import SampleFormat
from .byte_stream import ByteStream
from .capture import Capture, plausible

MAX_BYTES = 1 << 29  # of what cannot be streamed

_RATE_NAMES = ("fs", "sample_rate", "samp_rate", "samplerate", "sampling_rate", "rate")
_CENTRE_NAMES = ("fc", "center_freq", "centerfrequency", "center_frequency", "frequency")
_TOO_LARGE = "a .mat file holds at most 512 MB: save the samples as .npy or raw"
_SHAPES = "a complex vector, or two real columns or rows"


def read_npy(stream: ByteStream) -> Capture:
    form = np.lib.format
    try:
        version = form.read_magic(stream)
        header = io.BytesIO(stream.peek(1 << 14))
        reader = form.read_array_header_1_0 if version == (1, 0) else form.read_array_header_2_0
        shape, fortran, dtype = reader(header)
    except Exception as error:  # a damaged header fails in many ways
        raise ValueError(f"not a readable .npy file ({error})") from None
    stream.skip(header.tell())
    if dtype.kind not in "iufc":
        raise ValueError("the array does not hold numbers")
    sides = [side for side in (shape[::-1] if fortran else shape) if side != 1]
    in_order = len(sides) <= 1 if dtype.kind == "c" else len(sides) == 2 and sides[1] == 2
    size = math.prod(shape) * dtype.itemsize
    if in_order:
        rail = np.zeros(0, dtype).real.dtype
        samples = SampleFormat(f"c{rail.kind}{8 * rail.itemsize}", rail)
        return Capture("NumPy", samples.decode(stream.blocks(size)), samples)
    if dtype.kind == "c" or len(sides) != 2 or sides[0] != 2 or sides[1] < 0:
        raise ValueError(f"expected {_SHAPES}, not an array of shape {shape}")
    if size > MAX_BYTES or len(data := stream.read(size)) < size:
        raise ValueError("the array is cut off or over 512 MB: save it as one complex vector")
    return Capture("NumPy", _blocks(*np.frombuffer(data, dtype).reshape(2, -1)))


def read_mat(stream: ByteStream) -> Capture:
    from scipy.io import loadmat, whosmat

    if stream.peek(10) == b"MATLAB 7.3":
        raise ValueError("MATLAB's v7.3 format is not supported: use save(..., '-v7')")
    data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(_TOO_LARGE)
    try:
        file = numeric_part(data, MAX_BYTES)
        sizes = {
            name: math.prod(shape)
            for name, shape, kind in whosmat(file)
            if kind in ("double", "single") or "int" in kind
        }
        fits = 16 * sum(sizes.values()) <= MAX_BYTES
        loaded = loadmat(file, variable_names=list(sizes)) if fits and sizes else {}
    except Exception as error:  # as above
        raise ValueError(f"not a readable .mat file ({error})") from None
    if not fits:
        raise ValueError(_TOO_LARGE)
    values = {name.lower(): np.squeeze(loaded[name]) for name in sizes if name in loaded}
    rate, centre = (_scalar(values, names) for names in (_RATE_NAMES, _CENTRE_NAMES))
    return Capture("MATLAB", _blocks(*_rails(values)), None, rate, centre)


def _rails(values: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    vectors = [v for v in values.values() if v.ndim == 1 and v.dtype.kind == "c"]
    pairs = [v if len(v) == 2 else v.T for v in values.values() if v.ndim == 2 and 2 in v.shape]
    options = [(v.real, v.imag) for v in vectors]
    options += [(v[0], v[1]) for v in pairs if v.dtype.kind != "c"]
    i, q = (values.get(name, np.zeros(())).real for name in "iq")
    options += [(i, q)] if i.ndim == 1 and i.shape == q.shape else []
    if not options:
        raise ValueError(f"expected {_SHAPES}, among the variables")
    return max(options, key=lambda rails: len(rails[0]))


def _scalar(values: dict[str, Any], names: tuple[str, ...]) -> float | None:
    found = (values[name] for name in names if name in values and values[name].ndim == 0)
    return next((plausible(value.item()) for value in found), None)


def _blocks(i: np.ndarray, q: np.ndarray) -> Iterator[np.ndarray]:
    for start in range(0, len(i), 1 << 16):
        with np.errstate(all="ignore"):  # the receiver deals with what is not finite
            block = np.stack([i[start:][: 1 << 16], q[start:][: 1 << 16]], 1).astype(np.float32)
        yield block.view(np.complex64).ravel()
