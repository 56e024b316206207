"""`tizx rx` finds the signal in a capture, or says why it cannot."""

import io
import re

import numpy as np
import pytest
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


def causes(samples, form="cf32_le", rate=1e6):
    samples, rates = np.asarray(samples, np.complex64), [6e-6 * rate]
    finder, diagnosis = Finder(rates), Diagnosis(rates, rate, form)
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


@pytest.mark.parametrize(
    ("spoil", "form", "name", "words"),
    [
        (lambda x: converted(4 * x, 8), "ci8", "clipping", "clipping"),
        (lambda x: converted(3.5 * x, 12, 1 / 16), "ci16_le", "clipping", "clipping"),
        (lambda x: converted(9 * x, 12, 1e-3), "cf32_le", "clipping", "clipping"),
        (lambda x: (converted(x, 8).view("f4") % 2 - 1).view("c8"), "cu8", "signedness", "ci8"),
        (lambda x: (converted(x, 8).view("f4") % 2 - 1).view("c8"), "ci8", "signedness", "cu8"),
        (
            lambda x: np.rint(x[:20000].view("f4") * 3e4).astype("i2").view("c8"),
            "cf32_le",
            "format",
            "ci16",
        ),
        (lambda x: blocked(x, 32), "cf32_le", "dc_blocker", "DC blocker"),
        (lambda x: lfilter([1, -1], [1, -0.97], x), "cf32_le", "dc_blocker", "DC blocker"),
        (lambda x: resample_poly(x, 2, 3), "cf32_le", "symbol_rate", "--symbol-rate 2(50|49)"),
        (lambda x: resample_poly(x, 1000, 1004), "cf32_le", "symbol_rate", "--symbol-rate 1673"),
        (lambda x: x + 0.5 * np.roll(x, 70), "cf32_le", "distortion", "echo"),
    ],
)
def test_the_cause_is_named(spoil, form, name, words):
    found = causes(spoil(capture(shaping=False)), form)
    assert list(found) == [name] and re.search(words, found[name])


@pytest.mark.parametrize("bits", [4, 8, 12, 24])
@pytest.mark.parametrize("es_n0_db", [-30, 3, 10, 17])
@pytest.mark.parametrize(("rate", "m_rx"), [(1e6, 3), (2.4e6, 3), (1e6, 2)])
def test_a_weak_signal_is_only_weak(rate, m_rx, es_n0_db, bits):
    x = capture(rate, es_n0_db=es_n0_db - 5 * (m_rx == 2), m_rx=m_rx)
    x = converted(x * np.float32(0.15 / x.std()) + np.float32(0.05), bits)
    assert list(causes(x, "ci32_le", rate)) == ["weak_signal"]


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
    assert list(causes(samples, "ci8")) == ["weak_signal"]


def test_a_clean_capture_that_ends_early_has_no_fault(tmp_path):
    assert receive(tmp_path, capture()[:30_000], 1e6, status=1)["diagnosis"] == []


def test_the_command_says_what_it_found_and_what_is_wrong(tmp_path):
    result = receive(tmp_path, converted(5 * capture(offset=2e5).conj(), 8), 1e6, status=1)
    assert [cause["name"] for cause in result["diagnosis"]] == ["clipping"]
    said = tizx("rx", "--from", "a.wav", "--output", "got", cwd=tmp_path).stderr
    assert "-200.0 kHz" in said and "inverted" in said and "likely cause: clipping" in said
