"""`tizx measure`, through recordings with a link's impairments."""

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.experiments import read_csv
from gnuradio.tizx.experiments.impairments import Impairments
from scipy.io import wavfile
from scipy.signal import resample_poly
from support import assert_refused, interval, tizx, tizx_json


def sent(folder, *options):
    done = tizx("measure", "--to", "air.cf32", "--seed", 7, *options, cwd=folder)
    assert done.returncode == 0, done.stderr
    return np.fromfile(folder / "air.cf32", np.complex64)


def measured(folder, samples, status=0):
    samples.astype(np.complex64).tofile(folder / "heard.cf32")
    return tizx_json(
        "measure", "--from", "heard.cf32", "--output", "out", cwd=folder, status=status
    )


def impaired(samples, es_n0_db):
    return Impairments().apply(samples, es_n0_db, np.random.default_rng(3))


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return sent(tmp_path_factory.mktemp("short"), "--gamma", "2:4:1", "--words", 20000)


@pytest.mark.parametrize(("m_rx", "es_n0_db"), [(3, 25), (2, 18.5), (4, 25)])
def test_the_points_lie_under_the_bound(tmp_path, m_rx, es_n0_db):
    air = sent(tmp_path, "--m-rx", m_rx, "--gamma", "1.5:4.5:0.5", "--words", 60000)
    assert np.abs(air).max() < 1
    result = measured(tmp_path, impaired(air, es_n0_db))
    points = result["points"]
    assert [p["words"] for p in points] == [60000] * 7 and result["lost_frames"] == 0
    assert result["gain_change_db"] == 0
    for point in points:
        bound = phy.ser_bound(m_rx, point["measured_gamma"])
        low, high = interval(point["word_errors"], point["words"])
        assert low < bound and high > 0.25 * bound
        assert point["word_errors"] < 200 or 0.25 < point["ser"] / bound < 1
    # One gain for all, so the margins keep their proportions.
    ratios = [p["measured_gamma"] / p["gamma"] for p in points]
    assert ratios == pytest.approx([np.mean(ratios)] * 7, rel=0.04)
    assert read_csv(tmp_path / "out/measure.csv") == points
    assert (tmp_path / "out/measure.png").stat().st_size > 10_000


def test_the_margin_is_over_the_true_noise(tmp_path, short):
    quiet = np.random.default_rng(0).normal(size=(len(short), 2)) @ [0.02, 0.02j]
    result = measured(tmp_path, short + quiet)
    # At the receive filter's output, the weakest sample of the first frame shows the margin.
    start = 6 * (512 + 352 + 12 * 40 + 8 + 16)
    margin = np.abs(phy.Modulation().receive(short[start:][:1729]).view("f4")).min()
    assert result["points"][0]["measured_gamma"] == pytest.approx(margin / 0.02, rel=0.05)


def test_a_dc_above_the_signal_costs_no_frame(tmp_path, short):
    """As from one radio to itself, with no LO offset and so no CFO."""
    noise = np.random.default_rng(0).normal(size=(len(short), 2)) @ [0.02, 0.02j]
    assert measured(tmp_path, short + noise + 0.5)["lost_frames"] == 0


def test_lost_frames_are_counted_apart(tmp_path, short):
    result = measured(tmp_path, impaired(np.delete(short, np.s_[50_000:50_777]), 40))
    assert 0 < result["lost_frames"] <= 16 and result["frames"] + result["lost_frames"] == 3 * 40
    assert [p["word_errors"] for p in result["points"]] == [0, 0, 0]
    assert sum(p["words"] for p in result["points"]) == 60000 - 512 * result["lost_frames"]


@pytest.mark.parametrize("error_db", [-8, 12])
def test_its_advice_brings_the_points_into_range(tmp_path, short, error_db):
    change = measured(tmp_path, impaired(short, 24 + error_db))["gain_change_db"]
    assert change == pytest.approx(-error_db, abs=2.5)
    said = tizx("measure", "--from", "heard.cf32", "--output", "out", cwd=tmp_path).stdout
    assert (
        f"{'raise' if error_db < 0 else 'lower'} the transmit gain by {abs(change):.0f} dB" in said
    )
    assert measured(tmp_path, impaired(short, 24 + error_db + change))["gain_change_db"] == 0


def test_someone_elses_capture_needs_no_options(tmp_path, short):
    x = resample_poly(impaired(short, 26), 12, 5)
    x = (x * np.exp(1j * np.arange(len(x)))).conj().astype(np.complex64)
    wavfile.write(
        tmp_path / "a.wav", 2_400_000, np.rint(x.view("f4") * 32767).astype("i2").reshape(-1, 2)
    )
    result = tizx_json("measure", "--from", "a.wav", "--output", "out", cwd=tmp_path)
    assert result["lost_frames"] == 0 and result["found"]["inverted"]
    assert all(0.25 < p["ser"] / p["ser_bound"] < 1 for p in result["points"][:1])


def test_packets_and_measurements_are_told_apart(tmp_path, short):
    assert measured(tmp_path, impaired(short, -5), status=1)["points"] == []
    short.tofile(tmp_path / "air.cf32")
    result = tizx_json("rx", "--from", "air.cf32", "--output", "got", cwd=tmp_path, status=1)
    assert (result["frame_bursts"], result["bad_headers"]) == (12, 0)


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("", "required"),
        ("--from air", "needs --output"),
        ("--to air --gamma 0", "gamma"),
        ("--to air --gamma 1:3:0.01", "1 to 100"),
        ("--to air --words 0", "--words"),
        ("--to uhd:", "needs --freq"),
        ("--from nothing --output out", "No such file"),
    ],
)
def test_bad_input(tmp_path, args, cause):
    assert_refused(tizx("measure", *args.split(), cwd=tmp_path), cause)
    assert not list(tmp_path.iterdir())
