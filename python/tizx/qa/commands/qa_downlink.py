import os
from functools import partial

import numpy as np
import pytest
from gnuradio.tizx import phy
from support import assert_refused, interrupted, interval, tizx, tizx_json


def downlink(*args, **options):
    return tizx_json("downlink", "--seed", 1, *args, **options)["users"]


def assert_on_target(measured, target):
    low, high = interval(measured["word_errors"], measured["words"])
    assert low > target / 10 and high < target
    assert measured["packets_undetected"] == 0


@pytest.mark.parametrize("sync", ["full", "1bit"])
@pytest.mark.parametrize(("users", "antennas"), [(2, 2), (4, 8)])
def test_power_follows_the_loss_and_targets_are_met(sync, users, antennas):
    common = "--users", users, "--antennas", antennas, "--sync", sync, "--words", 1e5
    near = downlink(*common, "--target-ser", 1e-2, "--path-loss-db", 0)
    far = downlink(*common, "--target-ser", 1e-2, "--path-loss-db", 20)
    for a, b in zip(near, far, strict=True):
        assert b["tx_power_db"] - a["tx_power_db"] == pytest.approx(20, abs=1)
        for user in a, b:
            assert_on_target(user, 1e-2)
            assert user["target_reachable"] and user["leakage_db"] < -30 and not user["takes_turns"]


def test_each_user_has_its_own_target_and_format(tmp_path):
    users = downlink(
        "--target-ser", 1e-2, 1e-4, "--m-rx", 2, 3, "--words", 1.2e6, "--plot", tmp_path / "a.png"
    )
    assert_on_target(users[0], 1e-2)
    assert_on_target(users[1], 1e-4)
    assert users[0]["packets_failed"] > 0  # whose words were counted all the same
    assert (tmp_path / "a.png").exists()


@pytest.mark.parametrize("sync", ["full", "1bit"])
def test_after_a_jump_the_next_sounding_mends_it(sync):
    for user in downlink("--target-ser", 1e-2, "--jump-at", 2, "--soundings", 5, "--sync", sync):
        stale = user["rounds"][2]
        assert stale["packets_undetected"] or stale["ser"] > 1e-2
        for later in user["rounds"][3:]:
            assert_on_target(later, 1e-2)


@pytest.mark.parametrize("sync", ["full", "1bit"])
def test_a_coded_user_gets_its_packet_error_rate_or_a_lower_rate(tmp_path, sync):
    np.save(tmp_path / "h.npy", np.eye(3) + 0.1)
    args = "--channel", tmp_path / "h.npy", "--sync", sync, "--words", 1.5e6, "--target-per", 0.1
    users = downlink(*args, "--coded", 3.6, 3.6, 0, "--path-loss-db", 20, 48, 20)
    near, far, uncoded = users
    assert near["coded"] == 3.6 > far["coded"] and not uncoded["coded"]
    lost = [user["packets_failed"] + user["packets_undetected"] for user in (near, far)]
    assert near["target_reachable"] and far["target_reachable"]
    assert interval(sum(lost), 2 * near["packets_sent"]).high < 0.1
    assert interval(max(lost), near["packets_sent"]).low < 0.05
    assert near["tx_power_db"] < uncoded["tx_power_db"] - 1


@pytest.mark.parametrize(
    ("sync", "antennas", "joint"),
    [("1bit", 2, []), ("1bit", 4, []), ("full", 4, []), ("full", 2, ["--joint"])],
)
def test_multipath_is_cancelled(tmp_path, sync, antennas, joint):
    h = np.zeros((2, antennas, 20), complex)
    for tap, db in (0, 0), (7, -8), (19, -18):
        h[..., tap] = phy.rayleigh(2, antennas, tap + 1) * 10 ** (db / 20)
    np.save(tmp_path / "h.npy", h)
    args = "--channel", tmp_path / "h.npy", "--sync", sync, "--soundings", 3, *joint
    result = tizx_json("downlink", *args, "--target-ser", 1e-3)
    for user in result["users"]:
        assert_on_target(user, 1e-3)
        assert user["echoes"] and not user["takes_turns"]
    assert result["power_saved_db"] > 0.1 if joint else result["power_saved_db"] is None


@pytest.mark.parametrize("fault", [("--drift", 5), ("--back-off-db", 8)])
def test_the_target_holds_through(fault):
    result = tizx_json("downlink", "--seed", 1, "--words", 6e5, "--soundings", 1, *fault)
    for user in result["users"]:
        assert_on_target(user, 1e-3)
    assert result["soundings"] > 3


def test_ctrl_c_keeps_the_rounds_so_far():
    result = interrupted("downlink", "--soundings", 9999, "--words", 1e8, after=r"[1-9]\d*/9999")
    assert all(1 <= len(user["rounds"]) < 9999 and user["words"] for user in result["users"])


def test_out_of_reach_is_said_and_harms_nobody(tmp_path):
    np.save(tmp_path / "h.npy", np.eye(3) + 0.1)
    args = "--channel", tmp_path / "h.npy", "--target-ser", 1e-2, "--words", 1e5
    near, far, gone = downlink(*args, "--path-loss-db", 20, 47, 120, status=1)
    assert_on_target(near, 1e-2)
    # 13 dB of Es/N0 are there, and shaped words at this target take about 18.7.
    assert not far["target_reachable"] and far["shortfall_db"] == pytest.approx(5.3, abs=1)
    assert far["ser"] > 1e-2
    assert (gone["target_reachable"], gone["words"], gone["ser"]) == (False, 0, None)


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("--users 3 --antennas 2", "as many antennas"),
        ("--target-ser 1e-2 1e-3 1e-4", "one for each"),
        ("--target-ser 2", "--target-ser"),
        ("--device uhd:", "needs --freq"),
        ("--device file", "uhd:ARGS"),
        ("--jump-at 8", "--jump-at"),
        ("--coded 3.2", "must be one of"),
        ("--coded 3.6 --m-rx 1", "needs M_Rx = 3"),
        ("--target-per 0.1", "add --coded"),
        ("--joint --coded 3.0", "uncoded users"),
        ("--profile room --antennas 9", "up to 8 antennas"),
        ("--drift nan", "--drift"),
    ],
)
def test_bad_input(args, cause):
    assert_refused(tizx("downlink", *args.split()), cause)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="only Linux has it")
def test_the_result_does_not_depend_on_the_machine():
    """On one core, the threads take other turns and solve fewer bursts ahead."""
    args = "downlink", "--profile", "room", "--sync", "1bit", "--joint", "--words", 5e4, "--json"
    one_core = partial(os.sched_setaffinity, 0, [min(os.sched_getaffinity(0))])
    printed = tizx(*args).stdout
    assert '"word_errors"' in printed and printed == tizx(*args, preexec_fn=one_core).stdout
