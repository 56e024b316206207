import signal
import subprocess

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.experiments import Point, read_csv, sweep
from gnuradio.tizx.experiments.sweeps.trial import run_batch
from scipy.stats import norm
from support import TIZX, assert_refused, interval, tizx, tizx_json, wait_for

SMALL = dict(gamma=[2, 3, 3.5], m_rx=[2, 3], n_symbols=20, errors=100, max_words=300_000, seed=3)


def assert_rate(row, expected):
    low, high = interval(row["word_errors"], row["words"])
    assert low < expected < high


def counts(rows):
    return [(row["words"], row["word_errors"], row["bit_errors"]) for row in rows]


def test_baselines_have_their_closed_forms():
    qpsk, qam = sweep(scheme=["qpsk", "qam16"], es_n0_db=9, m_rx=[2, 3], errors=3000)
    assert_rate(qpsk, norm.sf(10**0.45))
    assert_rate(qam, 1.5 * norm.sf(10**0.45 / np.sqrt(5)))
    assert (qpsk["bits_per_symbol"], qam["bits_per_symbol"]) == (2, 4)


def test_phase_error_has_its_closed_form():
    (row,) = sweep(scheme="qpsk", es_n0_db=9, phase_error=15, errors=3000)
    assert_rate(row, np.mean(norm.sf(10**0.45 * np.sqrt(2) * np.sin(np.radians([30, 60])))))


def test_timing_error_matches_the_reference_value():
    (row,) = sweep(target_ser=1e-3, timing_error=0.05, errors=3000)
    assert row["ser"] == pytest.approx(3e-2, rel=0.2)  # which has one digit


def test_only_a_wrong_estimate_lets_users_disturb_each_other():
    h = phy.rayleigh(2, 3, 1)
    alone, (perfect, wrong) = (
        sweep(gamma=3, errors=1000)[0],
        sweep(gamma=3, channel=h, channel_error=[0, 0.1], errors=1000),
    )
    assert perfect["ser_low"] < alone["ser_high"] and alone["ser_low"] < perfect["ser_high"]
    assert wrong["ser_low"] > 3 * perfect["ser_high"]
    gain_db = 20 * np.log10(phy.zero_forcing(h)[1])
    per_frame = 4 * 100 * 10 ** (perfect["measured_es_n0_db"] / 10)
    assert perfect["required_snr_db"] == pytest.approx(
        10 * np.log10(per_frame / 301 / 1.22) - gain_db, abs=0.1
    )


def test_every_scheme_spends_the_energy_that_it_is_given():
    rows = sweep(
        scheme=["qos", "shaped", "mmddt", "mmse", "qpsk", "qam16"],
        es_n0_db=20,
        errors=10**6,
        max_words=100_000,
    )
    assert [row["measured_es_n0_db"] for row in rows] == pytest.approx([20] * 6, abs=0.2)
    assert rows[1]["ser_high"] < rows[0]["ser_low"] / 10


def test_intervals_cover_the_truth_when_errors_cluster():
    point = Point(users=2, antennas=2, n_symbols=20, gamma=4, channel_error=0.03)
    tallies = [run_batch(point, None, 16_000, [seed]) for seed in range(100)]
    truth = sum(t.word_errors for t in tallies) / sum(t.words for t in tallies)
    covered = sum(low < truth < high for low, high in (t.ser_interval() for t in tallies))
    assert interval(covered, 100).high > 0.95


def test_the_sweep_and_the_flowgraph_agree(tmp_path):
    (row,) = sweep(target_ser=1e-2, n_symbols=256, errors=3000)
    (user,) = tizx_json("simulate", "--target-ser", 1e-2, "--output", tmp_path)["users"]
    ours, theirs = (
        interval(row["word_errors"], row["words"]),
        interval(user["word_errors"], user["words"]),
    )
    assert ours.low < theirs.high and theirs.low < ours.high


def test_counts_depend_on_the_seed_and_not_the_workers():
    one = sweep(workers=1, **SMALL)
    assert counts(one) == counts(sweep(workers=5, **SMALL)) != counts(sweep(**{**SMALL, "seed": 4}))
    assert all(row["word_errors"] >= 100 or row["words"] >= 300_000 for row in one)


def test_a_dask_cluster_gives_the_same_counts():
    distributed = pytest.importorskip("distributed")
    local = dict(
        host="127.0.0.1", protocol="tcp", dashboard_address=None, worker_dashboard_address=None
    )
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, **local
    ) as cluster:
        assert counts(sweep(scheduler=cluster.scheduler_address, **SMALL)) == counts(sweep(**SMALL))


def test_an_interrupted_sweep_resumes(tmp_path):
    args = ["sweep", "--gamma", "1,2", "6", "--max-words", "2e7", "--output", str(tmp_path)]
    file = tmp_path / "sweep.csv"
    with subprocess.Popen([*TIZX, *args], stderr=subprocess.PIPE, text=True) as process:
        wait_for(file.exists)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 1 and 1 <= len(read_csv(file)) < 3

    # A mark in a finished point shows that it is kept, and not measured again.
    kept = read_csv(file)[0]
    file.write_text(file.read_text().replace(f",{kept['word_errors']},", ",12345,", 1))
    before = file.read_text()
    assert_refused(tizx(*args, "--seed", 1), "other parameters")
    assert file.read_text() == before
    rows = tizx_json(*args)["points"]
    assert rows == read_csv(file) and len(rows) == 3
    assert 12345 in [row["word_errors"] for row in rows]
    assert rows[2]["word_errors"] == 0 < rows[2]["ser_high"]
    assert (tmp_path / "sweep.png").exists()


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ([], "required"),
        (["--gamma", "1:2:0"], "must step"),
        (["--gamma", "1:2:1e-9"], "10,000"),
        (["--gamma", "nan"], "gamma"),
        (["--gamma", 1, "--scheme", "magic"], "scheme"),
        (["--gamma", 1, "--m-rx", 2, "--n-symbols", 3], "even"),
        (["--gamma", 1, "--users", 3, "--antennas", 2], "antennas"),
    ],
)
def test_bad_input(tmp_path, args, cause):
    assert_refused(tizx("sweep", "--output", tmp_path, *args), cause)


def test_the_coded_scheme_has_its_threshold_and_rate(tmp_path):
    options = dict(scheme="coded", es_n0_db=[12, 14.5], n_symbols=4000, max_words=30_000)
    below, above = rows = sweep(output=tmp_path, **options)
    assert below["ser"] > 0.1 and above["word_errors"] == 0
    assert above["bits_per_symbol"] == pytest.approx(3, rel=0.01)
    assert above["measured_es_n0_db"] == pytest.approx(14.5, abs=0.05)
    assert read_csv(tmp_path / "sweep.csv") == rows


def test_the_space_time_schemes_through_multipath():
    schemes = ["qos", "binwise", "joint"]
    rows = sweep(
        scheme=schemes, profile="equal", users=3, gamma=2.5, errors=10**6, max_words=30_000
    )
    paper, binwise, joint = rows
    assert paper["ser"] > 0.1
    for row in binwise, joint:
        assert 0.2 * row["ser_bound"] < row["ser_low"] and row["ser_high"] < row["ser_bound"]
    assert joint["required_snr_db"] < binwise["required_snr_db"] - 2
