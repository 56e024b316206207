import numpy as np
import pytest
from support import assert_refused, interrupted, interval, random_bytes, tizx, tizx_json

MAIN = ["simulate", "--users", 2, "--antennas", 4, "--seed", 1]


@pytest.mark.parametrize(("m_rx", "gamma"), [(3, 3.390), (2, 3.477), (7, 3.428)])
def test_the_main_job(tmp_path, m_rx, gamma):
    result = tizx_json(*MAIN, "--m-rx", m_rx, "--target-ser", 1e-3, "--output", tmp_path)
    assert result["gamma"] == pytest.approx(gamma, abs=0.002)
    assert result["ser_bound"] == pytest.approx(1e-3, rel=0.01)
    sent = np.fromfile(tmp_path / "sent.bin", np.uint8)
    for index, user in enumerate(result["users"]):
        low, high = interval(user["word_errors"], user["words"])
        assert low > (0.15e-3 if m_rx == 7 else 0.25e-3) and high < 1e-3
        wrong = np.unpackbits(sent ^ np.fromfile(tmp_path / f"user{index}.bin", np.uint8))
        assert user["ber"] == wrong.mean()
    assert (tmp_path / "waveform.png").read_bytes().startswith(b"\x89PNG")

    # Two users' two rails, at the known cost of random data.
    energy = 4 * 10 ** ({3: 13.3, 2: 6.7, 7: 24.5}[m_rx] / 10) * (gamma / result["c_zf"]) ** 2
    assert result["required_snr_db"] == pytest.approx(10 * np.log10(energy / m_rx / 1.22), abs=0.2)


@pytest.mark.parametrize("data", [b"", b"x", bytes(30000) + random_bytes(30001).tobytes()], ids=len)
def test_a_file_arrives_whole(tmp_path, data):
    file = tmp_path / "a file $(with) \udcff odd name"
    file.write_bytes(data)
    done = tizx(*MAIN, file, "--m-rx", 2, "--target-ser", 1e-12, "--output", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert "required SNR" in done.stdout
    assert ("100%" in done.stderr) == bool(data)
    for user in 0, 1:
        assert (tmp_path / f"out/user{user}.bin").read_bytes() == data


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["missing.bin"], "No such file"),
        (["."], "not a regular file"),
        (["user0.bin"], "would overwrite"),
        (["--users", 3, "--antennas", 2], "as many antennas"),
        (["--target-ser", "nan"], "target SER"),
        (["--m-rx", 9], "from 1 to 8"),
        (["--antennas", 65], "antennas"),
        (["--seed", -1], "seed"),
        (["--m-rx", 2, "--frame-symbols", 3], "even"),
    ],
)
def test_bad_input_leaves_earlier_results_alone(tmp_path, args, cause):
    (tmp_path / "user0.bin").write_text("kept")
    assert_refused(tizx("simulate", *args, "--output", ".", cwd=tmp_path), cause)
    assert (tmp_path / "user0.bin").read_text() == "kept"


def test_ctrl_c_keeps_the_counts_so_far(tmp_path):
    result = interrupted(
        "simulate", "--bytes", 10**8, "--output", tmp_path, after=r"[1-9][\d.]*[kM]/"
    )
    assert 0 < result["bytes"] <= result["users"][0]["bits"] / 8 < 10**8
