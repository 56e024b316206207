import pytest
from gnuradio.tizx.experiments import read_csv
from support import interval, tizx_json


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    names = tizx_json("paper", "--quick", "--output", folder)["results"]
    assert len(names) == 13
    assert all((folder / f"{name}.png").read_bytes().startswith(b"\x89PNG") for name in names)
    return {name: read_csv(folder / f"{name}.csv") for name in names}


def test_the_papers_gammas_miss_their_targets(results):
    for row in results["gamma_table_m3"] + results["gamma_table_m2"]:
        assert row["paper_gamma"] < row["gamma"]
        assert 1 < row["bound_at_paper_gamma"] / row["target_ser"] < 2.4


@pytest.mark.parametrize(
    "name",
    ["ser_vs_gamma_m3", "ser_vs_gamma_m2", "multiuser_ser_m3", "multiuser_ser_m2", "ser_vs_n"],
)
def test_the_bound_holds_and_is_close(results, name):
    for row in results[name]:
        low, high = interval(row["word_errors"], row["words"])
        assert low < row["ser_bound"] < 3 * high


def test_longer_frames_have_fewer_errors(results):
    for m_rx in 2, 3:
        curve = [row for row in results["ser_vs_n"] if row["m_rx"] == m_rx]
        assert curve[-1]["ser_high"] < curve[0]["ser_low"]


def test_mean_snr_has_its_closed_form(results):
    for row in results["snr_vs_antennas"]:
        if row["antennas"] == 1:
            assert row["mean_db"] is None and row["median_db"] is not None
        else:  # 95 % widened to 99.9 %
            assert abs(row["mean_db"] - row["closed_form_db"]) < 1.68 * (
                row["mean_high_db"] - row["mean_db"]
            )


def test_snr_rises_with_quality_and_oversampling(results):
    snr = [row["required_snr_db"] for row in results["snr_vs_ser"]]
    assert snr[:6] == sorted(snr[:6]) and all(a > b for a, b in zip(snr[:6], snr[6:]))


@pytest.mark.parametrize("name", ["ser_cdf_single_user", "ser_cdf_multiuser"])
def test_most_trials_meet_the_target(results, name):
    at_target = [row["cdf_low"] for row in results[name] if row["ser"] == 0.01]
    assert len(at_target) == 2 and min(at_target) > 0.5
