"""Each kind of capture file, written by the real program or library where we have that."""

import bz2
import gzip
import io
import json
import lzma
import struct
import tarfile
import wave
import zipfile
import zlib

import numpy as np
import pmt
from gnuradio import blocks, gr
from scipy.io import savemat, wavfile

RAILS = np.random.default_rng(0).uniform(-0.9, 0.9, (3000, 2))
X = RAILS @ [1, 1j]
PCM16 = np.rint(RAILS * 32768).astype("<i2").tobytes()


def chunk(name, body, size=None):
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def riff(*chunks, kind=b"RIFF"):
    return chunk(kind, b"WAVE" + b"".join(chunks))


FMT = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 2_048_000, 4 * 2_048_000, 4, 16))
PCM_GUID = bytes.fromhex("0100000000001000800000aa00389b71")
EXTENSIBLE = struct.pack("<HHIIHHHHI", 0xFFFE, 2, 2_048_000, 0, 4, 16, 22, 16, 3) + PCM_GUID


def by_wave(path, width):
    codes = np.rint(RAILS * 2 ** (8 * width - 1)).astype("<i4") + (128 if width == 1 else 0)
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, 2_048_000, 0, "NONE", ""))
        file.writeframes(codes.view("u1").reshape(-1, 4)[:, :width].tobytes())


def sdriq(bits):
    head = struct.pack("<IQQII", 2_048_000, 915_000_000, 0, bits, 0)
    data = PCM16 if bits == 16 else np.rint(RAILS * 2**23).astype("<i4").tobytes()
    return head + struct.pack("<I", zlib.crc32(head)) + data


def meta_sink(path, detached, short=False):
    kind, extras = (blocks.GR_FILE_SHORT if short else blocks.GR_FILE_FLOAT), {"rx_freq": 915e6}
    sink = blocks.file_meta_sink(
        4 if short else 8, str(path), 2.048e6, 1, kind, True, 700, pmt.to_pmt(extras), detached
    )
    shorts = np.frombuffer(PCM16, "<i2").tolist()
    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_s(shorts, vlen=2) if short else blocks.vector_source_c(X), sink
    )
    graph.run()
    sink.close()


def sigmf_files():
    fields = {"core:datatype": "ci16_le", "core:sample_rate": 2.048e6}
    captures = [
        {"core:sample_start": start, "core:header_bytes": size, "core:frequency": 915e6}
        for start, size in ((0, 5), (1000, 0), (2001, 11))
    ]
    data = b"\xff" * 5 + PCM16[:8004] + b"\xff" * 11 + PCM16[8004:]
    meta = json.dumps({"global": fields, "captures": captures}).encode()
    return {"a/a.sigmf-data": data, "a/a.sigmf-meta": meta}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files, claim=None, kind=tarfile.REGTYPE):
    parts = []
    for name, data in files.items():
        info = tarfile.TarInfo(name)
        info.size, info.type = claim or len(data), kind
        parts += [info.tobuf(tarfile.GNU_FORMAT), data, bytes(-len(data) % 512)]
    return b"".join(parts) + bytes(1024)


WAV = riff(FMT, chunk(b"data", PCM16))
AUXI = chunk(b"auxi", bytes(32) + struct.pack("<I", 915_000_000) + bytes(128))
DS64 = chunk(b"ds64", struct.pack("<QQQI", 0, len(PCM16), 3000, 0))
#: By name: the bytes or a function that writes them, and whether they give the centre frequency.
FILES = {
    **{f"{8 * n}.wav": (lambda path, n=n: by_wave(path, n), False) for n in (1, 2, 3, 4)},
    "float.wav": (lambda path: wavfile.write(path, 2_048_000, RAILS.astype("f4")), False),
    "double.wav": (lambda path: wavfile.write(path, 2_048_000, RAILS), False),
    "extensible.wav": (riff(chunk(b"fmt ", EXTENSIBLE), chunk(b"data", PCM16)), False),
    "chunks.wav": (
        riff(chunk(b"JUNK", b"odd"), FMT, AUXI, WAV[36:], chunk(b"LIST", b"INFO")),
        True,
    ),
    "rf64.wav": (riff(DS64, FMT, chunk(b"data", PCM16, 2**32 - 1), AUXI, kind=b"RF64"), False),
    **{f"length{n}.wav": (riff(FMT, chunk(b"data", PCM16, n)), False) for n in (0, 400, 2**32 - 1)},
    "SDRSharp_20240101_120000Z_915000000Hz_IQ.wav": (WAV, True),
    "a wav that says.cf32": (WAV, False),
    "a.wav.gz": (gzip.compress(WAV), False),
    "wav.zip": (zipped({"notes.txt": b"hello", "a.wav": WAV}), False),
    "16.sdriq": (sdriq(16), True),
    "24.sdriq": (sdriq(24), True),
    "gqrx_20240101_120000_915000000_2048000_fc.raw": (X.astype("c8").tobytes(), True),
    "g001_915M_2048k.cs16": (PCM16, True),
    "x_2.048Msps.ci16.xz": (lzma.compress(PCM16), False),
    "inline.dat": (lambda path: meta_sink(path, False), True),
    "detached.dat": (lambda path: meta_sink(path, True), True),
    "shorts.dat": (lambda path: meta_sink(path, False, short=True), True),
    "a.mat": (lambda path: savemat(path, {"x": X, "Fs": 2.048e6, "fc": 915e6}), True),
    "rails.mat": (lambda path: savemat(path, {"I": X.real, "Q": X.imag, "fs": 2048000}), False),
    "a.sigmf": (tarred(sigmf_files()), True),
    "a.sigmf.gz": (gzip.compress(tarred(sigmf_files())), True),
    "a.sigmf.xz": (lzma.compress(tarred(sigmf_files())), True),
    "a.sigmf.bz2": (bz2.compress(tarred(sigmf_files())), True),
    "a.sigmf.zip": (zipped(sigmf_files()), True),
}


def written(folder, name):
    content, path = FILES[name][0], folder / name
    content(path) if callable(content) else path.write_bytes(content)
    return path
