"""The window of `chain_monitor`."""

from collections.abc import Callable

import numpy as np
from PyQt5 import QtCore

from ...phy.oversampling import TUNINGS
from .chain_readings import MARGINS, ChainReadings, Frame, bound_curve
from .panel import BLUE, DASHES, DOT, GREEN, GREY, LINE, RED, Panel

_SYMBOLS = 16
_GAMMA = "\N{GREEK SMALL LETTER GAMMA}"


class ChainView(Panel):
    def __init__(self, name: str, readings: ChainReadings, pull: Callable[[], list[str]]) -> None:
        """`pull` brings `readings` up to date, and returns what is wrong with the inputs."""
        super().__init__(name)
        self._readings, self._pull = readings, pull
        dashed = dict(color=GREEN, style=QtCore.Qt.DashLine)
        dots = dict(pen=None, symbol="o", symbolPen=None)

        self._wave = wave = self.add_plot(
            "Time (symbols)",
            "I rail / noise",
            (LINE, BLUE, "Received"),
            (DOT, BLUE, "Sampled"),
            (DOT, RED, "Wrong sign"),
            (DASHES, GREEN, f"±{_GAMMA}"),
            stretch=3,
        )
        wave.setXRange(0, _SYMBOLS, padding=0.01)
        wave.plot([0, _SYMBOLS], [0, 0], pen="#bbbbbb")
        self._line = wave.plot(pen=BLUE, antialias=True)
        self._samples = wave.plot(**dots, symbolBrush=BLUE, symbolSize=6)
        self._flips = wave.plot(**dots, symbolBrush=RED, symbolSize=10)
        self._margin = wave.plot(pen=dashed, connect="pairs")

        curve = self.add_plot(
            f"Measured margin {_GAMMA}",
            "SER",
            (LINE, GREY, "Bound"),
            (DASHES, GREEN, "Target"),
            (DOT, BLUE, "Measured"),
            stretch=2,
        )
        curve.setRange(xRange=(0.5, 5.5), yRange=(-7, 0.8), padding=0)
        curve.getAxis("left").setTicks([[(-n, f"1e-{n}" if n else "1") for n in range(7)]])
        self._bound = curve.plot(pen=GREY, antialias=True)
        self._target = curve.plot(pen=dashed)
        self._points = curve.plot(**dots, symbolBrush=BLUE + "70", symbolSize=6)
        self._now = curve.plot(pen=None, symbol="o", symbolPen="k", symbolBrush=None, symbolSize=14)
        self.display(readings.tiles(), [])

    def reset(self) -> None:
        self._readings.reset()

    def refresh(self) -> None:
        readings, faults = self._readings, self._pull()
        self.display(readings.tiles(), faults + readings.warnings())
        if not (self.isVisible() and readings.frame):
            return
        self._draw_waveform(readings.frame, readings.gamma, readings.noise)
        self._bound.setData(MARGINS, np.log10(bound_curve(readings.frame.modulation)))
        target = [(x, readings.target) for x in (0, 9) if readings.target]
        now = [readings.now] if readings.now else []
        for item, pairs in (
            (self._target, target),
            (self._points, readings.points),
            (self._now, now),
        ):
            gamma, ser = np.reshape(np.array(pairs, float), (-1, 2)).T
            item.setData(gamma, np.log10(ser))

    def _draw_waveform(self, frame: Frame, gamma: float | None, noise: float) -> None:
        modulation = frame.modulation
        # Without noise there is no unit, so the margin is drawn at a usual size.
        unit = noise if gamma else frame.margin / 3 or 1
        size = modulation.waveform_size(_SYMBOLS * modulation.m_rx + 1)
        wave = modulation.filter(frame.received[:size]).real / unit
        time = np.arange(len(wave)) / modulation.sps
        instants, samples = time[:: modulation.step], wave[:: modulation.step]
        wrong = samples * modulation.receive(frame.clean[:size]).real < 0
        margin = gamma or 3
        self._line.setData(time, wave)
        self._samples.setData(instants, samples)
        self._flips.setData(instants[wrong], samples[wrong])
        self._margin.setData([0, _SYMBOLS] * 2, [margin, margin, -margin, -margin])
        # The scale holds still, so that more power is seen as a larger waveform.
        height = 6.5 / TUNINGS[modulation.m_rx].unit_margin
        height *= 2 ** np.ceil(np.log2(max(margin / 6, 1)))
        self._wave.setYRange(-height, height, padding=0)
