"""`tizx rx` finds the signal in a capture, or says why it cannot."""

import io
import json
import re

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.tizx.io.captures.format_guess import FormatGuess
from gnuradio.tizx.io.samples import SampleFormat
from gnuradio.tizx.link import Transmitter, transfer
from gnuradio.tizx.link.diagnosis import Diagnosis
from gnuradio.tizx.link.finder import Finder
from gnuradio.tizx.phy.precoding.spatial import white_noise
from scipy.io import wavfile
from scipy.signal import firwin, lfilter, oaconvolve, resample_poly
from support import assert_refused, random_bytes, tizx, tizx_json

FILE = random_bytes(2300).tobytes()


def capture(rate=1e6, offset=1500.0, es_n0_db=35, data=FILE, **format):
    """`data`, sent once at the default symbol rate."""
    packets = enumerate(transfer.Sender(io.BytesIO(data), 256))
    bursts = [np.pad(Transmitter(**format).burst(p, n).samples, (0, 192)) for n, p in packets]
    x = resample_poly(
        np.pad(np.concatenate(bursts), 9000), int(rate // 1000), 1000, window=("kaiser", 9)
    )
    x = x * np.exp(2j * np.pi * offset / rate * np.arange(len(x)))
    sigma = 0.18 * np.sqrt(3 * rate / 1e6) * 10 ** (-es_n0_db / 20)
    return (x + sigma * white_noise(x.shape, np.random.default_rng(1))).astype(np.complex64)


def neighbour(size, rate, offset, width=200e3):
    """Noise-like, and 45 dB above a burst."""
    x = oaconvolve(
        white_noise((size,), np.random.default_rng(2)),
        firwin(2001, width / rate, window=("kaiser", 12)),
        "same",
    )
    return 32 * x / x.std() * np.exp(2j * np.pi * offset / rate * np.arange(size))


def receive(folder, samples, rate, *options, status=0, name="a.wav"):
    wavfile.write(folder / name, int(rate), samples.astype(np.complex64).view("f4").reshape(-1, 2))
    return tizx_json("rx", "--from", name, "--output", "got", *options, cwd=folder, status=status)


@pytest.mark.parametrize(
    ("rate", "offset", "mirror", "sync"),
    [
        (2.048e6, -871e3, False, "full"),
        (2.4e6, 333e3, True, "full"),
        (2.4e6, 333e3, True, "1bit"),
        (1e6, 0, True, "full"),
        (10e6, 4.21e6, False, "full"),
        (400e3, 70e3, False, "1bit"),
    ],
)
def test_the_signal_anywhere_in_the_band(tmp_path, rate, offset, mirror, sync):
    x = capture(rate, offset)
    x = x + 0.03 * x.conj() + 0.2  # a cheap radio's image and DC
    found = receive(tmp_path, 1j * x.conj() if mirror else x, rate, "--sync", sync)["found"]
    assert found["offset_hz"] == pytest.approx(-offset if mirror else offset, abs=100)
    assert (found["inverted"], found["samples_per_symbol"]) == (mirror, pytest.approx(6e-6 * rate))


@pytest.mark.parametrize(("ours", "theirs"), [(0, 300e3), (-600e3, -330e3), (700e3, -400e3)])
def test_beside_a_strong_neighbour(tmp_path, ours, theirs):
    x = capture(2.4e6, ours)
    assert receive(tmp_path, x + neighbour(len(x), 2.4e6, theirs), 2.4e6)["bad_crcs"] == 0


def test_six_samples_a_symbol_at_any_rate(tmp_path):
    assert receive(tmp_path, capture(), 2.048e6)["found"]["samples_per_symbol"] == 6


def test_freq_picks_one_of_two_signals(tmp_path):
    x, name = capture(2e6, -400e3) + capture(2e6, 250e3, data=FILE[::-1]), "x_915000000Hz.wav"
    for freq, data in ("914.61M", FILE), ("915.25M", FILE[::-1]), ("250k", FILE[::-1]):
        receive(tmp_path, x, 2e6, "--freq", freq, name=name)
        assert (tmp_path / "got").read_bytes() == data
    done = tizx("rx", "--from", name, "--output", "got", "--freq", "917M", cwd=tmp_path)
    assert_refused(done, "holds 914 to 916 MHz")


def causes(samples, rate=1e6):
    samples, rates = np.asarray(samples, np.complex64), [6e-6 * rate]
    finder, diagnosis = Finder(rates), Diagnosis(rates, rate)
    diagnosis.see(samples)
    for job in finder.jobs(samples):
        diagnosis.note(job())
    return {cause.name: cause.text for cause in diagnosis.causes(finder.found)}


def converted(x, bits, scale=1.0):
    top = 2 ** (bits - 1)
    return (
        (np.clip(np.rint(x.view("f4") * top), -top, top - 1) * scale / top).astype("f4").view("c8")
    )


def blocked(x, length):
    """A moving average taken off, twice over."""
    triangle = np.convolve(np.ones(length), np.ones(length)) / length**2
    return x - oaconvolve(x, triangle, "same")


def with_an_agc(db, symbols, attack):
    """Lone bursts. The gain starts to fall `symbols` into each, and takes `attack` symbols."""
    rng, burst = np.random.default_rng(0), Transmitter().burst(bytes(100)).samples
    times = (np.arange(len(burst) + 9000) - 9000) / 6 - 16 - symbols
    gains = 10 ** (-db / 20 * np.clip(times / attack, 0, 1))
    noises = 0.004 * white_noise((6, len(times)), rng)
    return (gains * (np.pad(burst, (9000, 0)) + noises)).ravel()


@pytest.mark.parametrize(
    ("spoil", "name", "words"),
    [
        (lambda x: converted(4 * x, 8), "clipping", "clipping"),
        (lambda x: converted(3.5 * x, 12, 1 / 16), "clipping", "clipping"),
        (lambda x: converted(9 * x, 12, 1e-3), "clipping", "clipping"),
        (lambda x: x + 40 * x.std(), "dc_offset", "--lo-offset"),
        (lambda x: blocked(x, 32), "dc_blocker", "DC blocker"),
        (lambda x: lfilter([1, -1], [1, -0.97], x), "dc_blocker", "DC blocker"),
        (lambda x: resample_poly(x, 2, 3), "symbol_rate", "--symbol-rate 2(50|49)"),
        (lambda x: resample_poly(x, 1000, 1004), "symbol_rate", "--symbol-rate 1673"),
        (lambda x: x + 0.5 * np.roll(x, 70), "distortion", "multipath"),
        (lambda x: np.where(np.arange(len(x)) > 5000, np.nan, x), "nan", "NaN"),
        (lambda x: np.where(np.arange(len(x)) % 9, x, np.inf), "nan", "11 %"),
        (lambda x: with_an_agc(40, 34, 0.1), "agc", "AGC"),
        (lambda x: with_an_agc(45, 100, 100), "agc", "AGC"),
    ],
)
def test_the_cause_is_named(spoil, name, words):
    found = causes(spoil(capture(shaping=False)))
    assert list(found) == [name] and re.search(words, found[name])


@pytest.mark.parametrize("low", [-1, 0])
def test_signs_at_zero_if_are_named(tmp_path, low):
    np.where(capture(shaping=False).view("f4") > 0, 1, low).astype("f4").tofile(tmp_path / "x.cf32")
    result = tizx_json("rx", "--from", "x.cf32", "--output", "got", cwd=tmp_path, status=1)
    (cause,) = result["diagnosis"]
    assert cause["name"] == "signs" and re.search("1-bit .* zero IF", cause["text"])


FORMATS = "cf32", "cf64", "ci8", "cu8", "ci16", "ci16_be", "cf32_be", "cu16", "ci32"


def guessed(data, name):
    guess = FormatGuess(SampleFormat.named(name))
    assert b"".join(guess.watching(data[n : n + 9999] for n in range(0, len(data), 9999))) == data
    return guess.better()


@pytest.mark.parametrize("written", FORMATS)
@pytest.mark.parametrize(("es_n0_db", "level"), [(30, 0.2), (-30, 0.03)], ids=["bursts", "noise"])
def test_bytes_show_their_format(written, es_n0_db, level):
    x, true = capture(es_n0_db=es_n0_db), SampleFormat.named(written)
    dither = 1e-6 * white_noise(x.shape, np.random.default_rng(0))  # for the lowest of 32 bits
    data = true.encode(x * level / x.std() + dither)
    assert {name: guessed(data, name) for name in FORMATS} == {
        name: None if name == written else true for name in FORMATS
    }


@pytest.mark.parametrize("gain", [0.02, 4, 1000])
@pytest.mark.parametrize("name", ["ci8", "ci16", "cf32"])
def test_a_faint_or_clipped_signal_keeps_its_format(name, gain):
    assert guessed(SampleFormat.named(name).encode(converted(gain * capture(), 8)), name) is None


@pytest.mark.parametrize(
    ("written", "file", "name", "words"),
    [
        ("ci16_be", "a.cs16", "format", "other byte order: try --format ci16_be"),
        ("cf64", "a.bin", "format", "not cf32: try --format cf64"),
        ("cu8", "a.cs8", "signedness", "try --format cu8"),
    ],
)
def test_the_format_to_try_is_named(tmp_path, written, file, name, words):
    (tmp_path / file).write_bytes(SampleFormat.named(written).encode(capture()))
    command = "rx", "--from", file, "--output", "got"
    (cause,) = tizx_json(*command, cwd=tmp_path, status=1)["diagnosis"]
    assert cause["name"] == name and cause["text"].endswith(words)


def test_each_capture_of_a_recording_has_its_own_frequency(tmp_path):
    """Each third holds part of the file. The middle one is another band, with another file."""
    first, last, rate = capture(offset=2e5), capture(offset=-1e5), 1e6
    third = len(first) // 3
    parts = first[: 2 * third], np.roll(first, 77)[::-1], last[third:]
    starts = np.cumsum([0, *map(len, parts)]).tolist()
    centres = 914.8e6, 433e6, 915.1e6
    np.concatenate(parts).astype("c8").tofile(tmp_path / "a.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": rate}
    captures = [{"core:sample_start": n, "core:frequency": f} for n, f in zip(starts, centres)]
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))

    tags = [(n, pmt.intern("rx_freq"), pmt.from_double(f)) for n, f in zip(starts, centres)]
    tags = list(map(gr.tag_utils.python_to_tag, tags))
    for name, detached in ("inline", False), ("detached", True):
        sink = blocks.file_meta_sink(8, str(tmp_path / name), rate, detached_header=detached)
        graph = gr.top_block()
        graph.connect(blocks.vector_source_c(np.concatenate(parts), tags=tags), sink)
        graph.run()
        sink.close()

    for name, *options in (
        ["a"],
        ["a", "--freq", "915M"],
        ["inline", "--freq", "915M"],
        ["detached"],
    ):
        result = tizx_json("rx", "--from", name, "--output", "got", *options, cwd=tmp_path)
        assert result["found"]["frequency_hz"] == pytest.approx(915e6, abs=10e3)
    done = tizx("rx", "--from", "a", "--output", "got", "--freq", "2.4G", cwd=tmp_path)
    assert_refused(done, "2 more band")


@pytest.mark.parametrize("bits", [4, 8, 12, 24])
@pytest.mark.parametrize("es_n0_db", [-30, 3, 10, 17])
@pytest.mark.parametrize(("rate", "m_rx"), [(1e6, 3), (2.4e6, 3), (1e6, 2)])
def test_a_weak_signal_is_only_weak(rate, m_rx, es_n0_db, bits):
    x = capture(rate, es_n0_db=es_n0_db - 5 * (m_rx == 2), m_rx=m_rx)
    x = converted(x * np.float32(0.15 / x.std()) + np.float32(0.05), bits)
    assert list(causes(x, rate)) == ["weak_signal"]


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(50_000),
        np.zeros(3),
        np.exp(0.3j * np.arange(50_000)),
        converted(0.002 * white_noise((50_000,), np.random.default_rng(0)), 8),
        neighbour(100_000, 1e6, 0, 800e3) / 200,
    ],
    ids=["zeros", "three", "tone", "one step of noise", "noise with a radio's passband"],
)
def test_nothing_but_noise(samples):
    assert list(causes(samples)) == ["weak_signal"]


def test_a_clean_capture_that_ends_early_has_no_fault(tmp_path):
    assert receive(tmp_path, capture()[:30_000], 1e6, status=1)["diagnosis"] == []


def test_the_command_says_what_it_found_and_what_is_wrong(tmp_path):
    result = receive(tmp_path, converted(5 * capture(offset=2e5).conj(), 8), 1e6, status=1)
    assert [cause["name"] for cause in result["diagnosis"]] == ["clipping"]
    said = tizx("rx", "--from", "a.wav", "--output", "got", cwd=tmp_path).stderr
    assert "-200.0 kHz" in said and "inverted" in said and "likely cause: clipping" in said
