"""A downlink's users over time."""

from typing import Any

from matplotlib.figure import Figure

from ...phy.errors import confidence_interval
from ..plots import draw_line, draw_rates, new_figure, style


def downlink_figure(users: list[dict[str, Any]]) -> Figure:
    """`users` as in the JSON of `tizx downlink`."""
    figure = new_figure(
        "Round of sounding and data",
        "SER",
        "Packets undetected",
        "Leakage (dB)",
        "Transmit power (dBFS)",
    )
    rates, lost, leakage, power = figure.axes
    for index, user in enumerate(users):
        rounds = user["rounds"]
        measured = [
            {
                **r,
                "round": n,
                **dict(
                    zip(("ser_low", "ser_high"), confidence_interval(r["word_errors"], r["words"]))
                ),
            }
            for n, r in enumerate(rounds)
            if r["words"]
        ]
        draw_rates(rates, measured, "round", "ser", f"User {index}", index)
        if target := user["target_ser"]:  # a coded user's target is for packets
            draw_line(rates, [0, len(rounds) - 1], [target] * 2, "" if index else "Target", index)
        lost.plot([r["packets_undetected"] for r in rounds], **style(index))
        leakage.plot([r["leakage_db"] for r in rounds], **style(index))
        power.plot([r["tx_power_db"] for r in rounds], **style(index))
    rates.legend(fontsize=7, ncol=2)
    return figure
