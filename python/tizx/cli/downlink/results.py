"""What `tizx downlink` says of each user: as JSON, and as a table."""

from typing import Any

import numpy as np

from ...experiments.downlink.rounds import Round
from ...phy.errors import ErrorCount, confidence_interval


def user_result(rounds: list[Round], target: float, m_rx: int) -> dict[str, Any]:
    last = rounds[-1].status
    return {
        "target_ser": target,
        "target_per": None,
        "m_rx": m_rx,
        **_measured(rounds),
        **{
            name: last[name]
            for name in (
                "target_reachable",
                "shortfall_db",
                "takes_turns",
                "gamma",
                "coded",
                "echoes",
                "boost_db",
            )
        },
        "rounds": [_measured([one]) for one in rounds],
    }


def _measured(rounds: list[Round]) -> dict[str, Any]:
    errors = sum((r.errors for r in rounds), ErrorCount())
    sent, detected = sum(r.sent for r in rounds), sum(r.detected for r in rounds)
    return {
        "words": errors.words,
        "word_errors": errors.word_errors,
        "ser": errors.ser if errors.words else None,
        "tx_power_db": _mean_db([power for r in rounds for power in r.powers]),
        "leakage_db": _mean_db([leakage for r in rounds for leakage in r.leakages]),
        "per": 1 - sum(r.delivered for r in rounds) / sent if sent else None,
        "packets_sent": sent,
        "packets_failed": detected - sum(r.delivered for r in rounds),
        "packets_undetected": sent - detected,
    }


def _mean_db(ratios: list[float]) -> float | None:
    """None if there is nothing to average, as for the leakage at a user that is served alone."""
    return float(10 * np.log10(np.mean(ratios))) if any(ratios) else None


def summary(users: list[dict[str, Any]]) -> list[str]:
    def cell(value: float | None, form: str) -> str:
        return f"{'-' if value is None else format(value, form):>12}"

    columns = {
        "target_ser": ("target", ".1e"),
        "ser": ("SER", ".2e"),
        "words": ("words", ","),
        "word_errors": ("errors", ","),
        "tx_power_db": ("power dBFS", ".1f"),
        "leakage_db": ("leakage dB", ".1f"),
        "packets_failed": ("bad CRCs", ","),
        "packets_undetected": ("never found", ","),
    }
    lines = ["user" + "".join(f"{title:>12}" for title, _ in columns.values())]
    notes = []
    for index, user in enumerate(users):
        lines.append(
            f"{index:4}" + "".join(cell(user[name], form) for name, (_, form) in columns.items())
        )
        if user["coded"] and user["per"] is not None:
            sent = user["packets_sent"]
            most = confidence_interval(round(user["per"] * sent), sent)[1]
            notes.append(
                f"user {index} was sent {sent:,} packets at {user['coded']} bits per symbol and "
                f"lost {user['per']:.2%} (below {most:.2%} with 95 % confidence); "
                f"its target is {user['target_per']:.2%}"
            )
        if user["echoes"]:
            notes.append(f"user {index} has multipath, which the base station cancels")
        if user["boost_db"]:
            notes.append(f"user {index}'s errors asked for {user['boost_db']:.1f} dB more power")
        if user["shortfall_db"] is None:
            notes.append(f"user {index} is out of reach: it does not answer soundings")
        elif user["shortfall_db"]:
            notes.append(f"user {index} is {user['shortfall_db']:.1f} dB short at the power limit")
    if any(user["takes_turns"] for user in users):
        notes.append("users take turns, because zero forcing cannot keep them all apart")
    return lines + notes
