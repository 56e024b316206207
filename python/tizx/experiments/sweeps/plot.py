"""The plot of a sweep, with its axis and curves chosen from what varies."""

from collections import defaultdict

from matplotlib.figure import Figure

from ..plots import draw_line, draw_rates, new_figure, style
from ..results import Row
from .point import BASELINES, LEVELS, SCHEMES, SPACE_TIME

_MAX_LABELS = 16
_AXES = {
    "gamma": r"Margin $\gamma/\sigma$",
    "target_ser": "Target SER",
    "es_n0_db": "$E_s/N_0$ (dB)",
    "timing_error": "Timing error / T",
    "phase_error": "Phase error (degrees)",
    "channel_error": "Channel error",
    "offset": r"Comparator's offset / $\sigma$",
    "hysteresis": r"Hysteresis / $\sigma$",
    "jitter": "Jitter / T",
    "n_symbols": "N",
    "rolloff": "Roll-off",
    "antennas": "Antennas",
    "users": "Users",
    "m_rx": "$M_{Rx}$",
}


def sweep_figure(rows: list[Row]) -> Figure:
    varying = [name for name in _AXES if len({row.get(name) for row in rows}) > 1]
    if all(row["users"] == row["antennas"] for row in rows) and "antennas" in varying:
        varying.remove("antennas")
    swept = varying[0] if varying else next(name for name in LEVELS if rows[0][name] is not None)
    # Different schemes compare only by the energy that they spend.
    schemes = {row["scheme"] for row in rows}
    compared = swept in LEVELS and bool(schemes - {"qos", *SPACE_TIME})
    x = "measured_es_n0_db" if compared else swept

    curves = defaultdict(list)
    for row in sorted(rows, key=lambda row: row[swept]):
        others = [
            f"{_AXES[name]} = {row[name]:g}"
            for name in varying[1:]
            if name != "m_rx" or row["scheme"] not in BASELINES or row["es_n0_db"] is None
        ]
        others += [row[name] for name in ("profile", "rx_filter") if row.get(name)]
        scheme = SCHEMES.get(row["scheme"]) or row["scheme"].replace("$", r"\$").lstrip("_")
        curves[", ".join([scheme, *others])].append(row)

    # These change the energy, and not the SER.
    spatial = swept in ("users", "antennas") or bool(schemes & SPACE_TIME.keys())
    panels = ["SER", "Mean $SNR_{Req}$ (dB)"] if spatial else ["SER"]
    figure = new_figure(_AXES["es_n0_db" if compared else swept], *panels, width=6.4)
    axes = figure.axes[0]
    for index, (label, curve) in enumerate(curves.items()):
        draw_rates(axes, curve, x, "ser", label, index)
        xs = [row[x] for row in curve]
        if curve[0]["scheme"] == "qos" and not compared:
            # Far below what was measured, a bound would only stretch the axis.
            shown = [
                r["ser_bound"] if r["ser_bound"] > r["ser_high"] / 1e3 else None for r in curve
            ]
            draw_line(axes, xs, shown, "" if index else "Bound", index)
        if spatial:
            figure.axes[1].plot(xs, [row["required_snr_db"] for row in curve], **style(index))
    if x in ("target_ser", "n_symbols"):
        axes.set_xscale("log")
    if len(curves) <= _MAX_LABELS:
        axes.legend(fontsize=7)
    return figure
