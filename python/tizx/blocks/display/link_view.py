"""The window of `link_monitor`."""

import time

import numpy as np
from PyQt5 import QtCore

from .link_readings import HISTORY, LinkReadings
from .monitor import Inbox
from .panel import BLUE, DASHES, GREEN, GREY, LINE, RED, Panel


class LinkView(Panel):
    def __init__(self, name: str, readings: LinkReadings, inbox: Inbox, plots: bool) -> None:
        super().__init__(name)
        self._readings, self._inbox, self._drawn = readings, inbox, plots
        if plots:
            fates = (LINE, GREEN, "Delivered"), (LINE, RED, "Failed"), (LINE, GREY, "Lost")
            self._packets = self.add_plot("Seconds ago", "Packets / s", *fates)
            self._rates = [self._packets.plot(pen=colour) for _, colour, _ in fates]
            levels = (LINE, BLUE, "Measured"), (DASHES, RED, "Needed")
            self._level = self.add_plot("Seconds ago", "Es/N0 (dB)", *levels)
            pens = BLUE, dict(color=RED, style=QtCore.Qt.DashLine)
            self._levels = [self._level.plot(pen=pen) for pen in pens]
            for plot in self._packets, self._level:
                plot.setXRange(0, HISTORY, padding=0.01)
                plot.invertX()
        self.display(readings.tiles(), [])

    def reset(self) -> None:
        self._readings.reset()

    def refresh(self) -> None:
        readings = self._readings
        status = {name: value for one in self._inbox.collect() for name, value in one.items()}
        readings.update(status, time.monotonic())
        self.display(readings.tiles(), readings.warnings())
        if self._drawn and self.isVisible():
            rates = self._draw(self._rates, list(readings.rates))
            levels = self._draw(self._levels, list(readings.levels))
            self._packets.setYRange(0, 1.4 * np.max(rates, initial=1), padding=0.02)
            low, high = (levels.min(), levels.max()) if levels.size else (10, 20)
            self._level.setYRange(5 * (low // 5 - 0.5), 5 * (high // 5 + 2), padding=0)

    def _draw(self, lines: list, history: list[tuple[float, ...]]) -> np.ndarray:
        """Returns the values that are in view."""
        rows = np.reshape(np.array(history, float), (-1, 1 + len(lines)))
        rows = rows[(rows[:, 0] > self._readings.time - HISTORY) & np.isfinite(rows).all(axis=1)]
        for line, values in zip(lines, rows.T[1:]):
            line.setData(self._readings.time - rows[:, 0], values)
        return rows[:, 1:]
