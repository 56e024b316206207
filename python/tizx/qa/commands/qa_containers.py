"""Reading each kind of capture file."""

import contextlib
import gzip
import io
import struct
import tarfile

import numpy as np
import pytest
from capture_files import (
    FILES,
    PCM16,
    RAILS,
    WAV,
    X,
    sigmf_files,
    tarred,
    written,
    zipped,
)
from gnuradio.tizx.io.captures import containers
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_refused, tizx


def read(path, form=None):
    with containers.opened(str(path), form) as capture:
        return np.concatenate([np.zeros(0), *capture.blocks]), capture


@pytest.mark.parametrize("name", FILES)
def test_samples_rate_and_centre(tmp_path, name):
    samples, capture = read(written(tmp_path, name))
    scale = 256 if name == "24.sdriq" else 1  # the level does not matter
    assert scale * samples == pytest.approx(X, abs=0.012 if name == "8.wav" else 3e-5)
    assert (capture.sample_rate, capture.centre) == (2.048e6, 915e6 if FILES[name][1] else None)


@pytest.mark.parametrize(
    "array", [X, X.astype(">c8")[:, None], RAILS, RAILS.T, RAILS.T.copy(), np.asfortranarray(RAILS)]
)
def test_numpy_arrays(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    np.savez_compressed(tmp_path / "a.npz", x=array, fs=1e6)
    for name in "a.npy", "a.npz":
        assert read(tmp_path / name, "cu8")[0] == pytest.approx(X, abs=1e-6)


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


HUGE_ZIP = bytearray(zipped(sigmf_files()))
struct.pack_into("<I", HUGE_ZIP, HUGE_ZIP.index(b"PK\x01\x02") + 24, 2**32 - 2)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.wav", WAV.replace(b"\x01\x00\x02\x00", b"\x01\x00\x01\x00", 1), "is this one audio"),
        ("a.wav", WAV.replace(b"\x01\x00\x02\x00", b"\x55\x00\x02\x00", 1), "compressed"),
        ("a.wav", WAV[:30], "no data chunk"),
        ("a.wav", PCM16, "no .wav file"),
        ("a", b"fLaC\x00" + PCM16, "convert it to WAV"),
        ("a", b"\x89HDF\r\n" + PCM16, "HDF5"),
        ("a", b"MATLAB 7.3 MAT-file" + PCM16, "v7.3"),
        ("a.csv", b"0.125, -0.5\n" * 100, "text"),
        ("a.npy", npy(RAILS[:, 0]), "expected a complex vector"),
        ("a.npy", npy(np.array([{}])), "numbers"),
        ("a.sigmf", tarred({"a.sigmf-data": PCM16}), "lacks its .sigmf-meta"),
        ("a.sigmf.gz", gzip.compress(tarred(sigmf_files(), 2**50)), "absurd"),
        ("a.sigmf", tarred(sigmf_files(), 2**32, tarfile.GNUTYPE_LONGNAME), "absurd"),
        ("a.sigmf.zip", bytes(HUGE_ZIP), "absurd"),
        ("a.sigmf.zip", zipped(sigmf_files())[:-40], "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_container_is_never_read_as_raw(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / name)


def test_an_archive_in_a_pipe_is_refused(tmp_path):
    with written(tmp_path, "a.sigmf.gz").open("rb") as file:
        done = tizx("rx", "--from", "-", "--output", "got", stdin=file, cwd=tmp_path)
    assert_refused(done, "a file of its own")


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    found = {name: written(folder, name).read_bytes() for name in FILES}
    return folder, {**found, "a.npy": npy(X), "planar.npy": npy(RAILS.T.copy())}


@settings(max_examples=1500)
@given(
    st.sampled_from([*FILES, "a.npy", "planar.npy"]),
    st.lists(st.tuples(st.integers(-200, 200), st.binary(min_size=1, max_size=4)), max_size=3),
    st.none() | st.integers(0, 600),
)
def test_a_damaged_file_gives_samples_or_a_message(originals, name, changes, end):
    folder, contents = originals
    data = bytearray(contents[name])
    for position, replacement in changes:
        data[position : position + len(replacement) or None] = replacement
    (folder / name).write_bytes(data[:end])
    with contextlib.suppress(ValueError):
        assert len(read(folder / name)[0]) <= 10 * len(X)
