"""The probe's picture: its search, the spectrum, the channel and the margin."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from ...downlink import spectra
from ...experiments.gain_search import Trial
from ...experiments.plots import COLOURS, style
from ...phy.pulses import PULSE
from .findings import TARGET_DB
from .measurements import frequency_response


def picture(result: dict[str, Any], trials: Sequence[Trial], last: Trial) -> Figure:
    figure = Figure((10, 6.6), dpi=130, layout="constrained")
    (search, spectrum), (channel, margin) = figure.subplots(2, 2)
    sender, receiver = result["transmitter"], result["receiver"]
    figure.suptitle(
        f"{sender['model']} to {receiver['model']}: {result['packets']} of {result['sent']} packets"
    )
    _search(search, trials, result)
    _spectrum(spectrum, last.loudest, receiver, result["symbol_rate"])
    _channel(channel, last, result["symbol_rate"])
    _margin(margin, last)
    for axes in figure.axes:
        axes.grid(alpha=0.3, linewidth=0.5)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8)
        elif not axes.has_data():
            axes.text(0.5, 0.5, "nothing arrived", ha="center", transform=axes.transAxes)
    return figure


def _search(axes: Any, trials: Sequence[Trial], result: dict[str, Any]) -> None:
    axes.set(title="The search for a gain", xlabel="Transmit gain / dB", ylabel="Es/N0 / dB")
    kinds = {
        "heard": [t for t in trials if t.snr_db is not None and not t.clipped],
        "not heard": [t for t in trials if t.snr_db is None and not t.clipped],
        "clipped": [t for t in trials if t.clipped],
    }
    for index, (label, chosen) in enumerate(kinds.items()):
        if chosen:
            points = [t.tx_gain for t in chosen], [t.snr_db or 0 for t in chosen]
            axes.plot(*points, label=label, **{**style(index), "linewidth": 0, "markersize": 6})
    axes.axhline(TARGET_DB, color="0.4", linestyle="--", linewidth=1, label="target")
    axes.axvline(result["max_gain"], color="0.4", linestyle=":", label="highest gain allowed")


def _spectrum(axes: Any, samples: np.ndarray, receiver: dict[str, Any], symbol_rate: float) -> None:
    axes.set(title="The receiver's whole band", xlabel="Frequency / MHz", ylabel="dBFS / kHz")
    rate, centre = receiver["sample_rate"], receiver["frequency"]
    hertz, power = signal.welch(samples, rate, nperseg=512, detrend=False, return_onesided=False)
    levels = 10 * np.log10(np.fft.fftshift(power) * 1e3 + 1e-15)
    axes.plot((centre + np.fft.fftshift(hertz)) / 1e6, levels, color=COLOURS[0], linewidth=0.8)
    ours = centre - receiver["lo_offset"] * receiver["offset_in_software"]
    edges = ours + np.array([-1, 1]) * PULSE.band_edge * symbol_rate
    axes.axvspan(*edges / 1e6, color="0.88", label="where the signal should be")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params("x", nbins=5)


def _channel(axes: Any, trial: Trial, symbol_rate: float) -> None:
    axes.set(
        title="Multipath", xlabel="Frequency from the carrier / kHz", ylabel="Channel gain / dB"
    )
    if (response := frequency_response(trial)) is not None:
        gains = 20 * np.log10(np.abs(spectra.in_band(response)) + 1e-3)
        axes.plot(spectra.in_band(spectra.FREQUENCIES) * symbol_rate / 1e3, gains, color=COLOURS[0])
        axes.set_ylim(min(gains.min() - 1, -3), max(gains.max() + 1, 3))


def _margin(axes: Any, trial: Trial) -> None:
    axes.set(title="Samples at the 1-bit ADC", xlabel="I or Q, over its RMS", ylabel="Density")
    if trial.packets:
        rails = np.concatenate([r.waveform for r in trial.packets]).view(np.float32)
        axes.hist(rails / rails.std(), 200, (-2.5, 2.5), density=True, color=COLOURS[0])
        axes.axvline(0, color=COLOURS[1], linewidth=1, label="threshold: noise fills the gap")
        axes.margins(y=0.2)  # for the legend
