"""A monitor's widget: a row of figures, a line of warnings, and plots."""

import re
import time

from PyQt5 import QtCore, QtGui, QtWidgets  # first, so that pyqtgraph takes the same Qt

# isort: split
import pyqtgraph

from ..common.log import notices
from .readings import Tile

BLUE, GREEN, RED, GREY = "#1f6fb4", "#1a7f37", "#c62828", "#777777"
LINE, DASHES, DOT = "\N{EM DASH}", "- -", "\N{BLACK CIRCLE}"

_COLOURS = {"plain": "#202020", "good": GREEN, "bad": RED}
_REFRESH_MS = 250
_NOTICE_SECONDS, _MOST_NOTICES = 8, 4


class Panel(QtWidgets.QFrame):
    """Subclasses say what to show, in `refresh`. That runs in Qt's thread, and pulls whatever has
    arrived, so that no block ever waits for the screen."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.setStyleSheet("#panel { background: white; border: 1px solid #ccc }")
        self._made = self._refreshed = time.monotonic()
        self._tiles: dict[str, _TileView] = {}
        self._row, self._plots = QtWidgets.QHBoxLayout(), QtWidgets.QHBoxLayout()
        self._warnings = _label(RED, 1.0)
        self._warnings.setWordWrap(True)
        title, button = _label(_COLOURS["plain"], 1.1, bold=True), QtWidgets.QPushButton("Reset")
        title.setText(name)
        button.clicked.connect(lambda: self.reset())

        heading, column = QtWidgets.QHBoxLayout(), QtWidgets.QVBoxLayout(self)
        for widget, stretch in (title, 0), (self._warnings, 1), (button, 0):
            heading.addWidget(widget, stretch)
        for layout, stretch in (heading, 0), (self._row, 0), (self._plots, 1):
            column.addLayout(layout, stretch)
        column.setSpacing(2)
        heading.setSpacing(12)
        self._row.setSpacing(12)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def refresh(self) -> None:
        raise NotImplementedError

    def reset(self) -> None:
        raise NotImplementedError

    def shown(self) -> dict[str, str]:
        figures = {title: view.value.text() for title, view in self._tiles.items()}
        return {**figures, "Warnings": self._warnings.text()}

    def add_plot(
        self, x: str, y: str, *legend: tuple[str, str, str], stretch: int = 1
    ) -> pyqtgraph.PlotWidget:
        """`legend` has marks, colours and names. It goes above the plot, where it hides nothing."""
        plot = _Plot(background="w", enableMenu=False)
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        for side, label in ("bottom", x), ("left", y):
            axis = plot.getAxis(side)
            axis.setTextPen("#404040")
            axis.enableAutoSIPrefix(False)
            axis.setLabel(label)
        keys = (f'<font color="{colour}">{mark}</font> {text}' for mark, colour, text in legend)
        plot.setTitle(" &nbsp; ".join(keys), color="#404040", size="9pt", justify="right")
        self._plots.addWidget(plot, stretch)
        return plot

    def display(self, tiles: list[Tile], warnings: list[str]) -> None:
        if [tile.title for tile in tiles] != list(self._tiles):
            for view in self._tiles.values():
                self._row.removeWidget(view)
                view.hide()
                view.deleteLater()
            self._tiles = {tile.title: _TileView(tile) for tile in tiles}
            for view in self._tiles.values():
                self._row.addWidget(view, 1)
        for tile in tiles:
            self._tiles[tile.title].display(tile)
        # A notice's time on the screen counts from the last refresh, however late this one is.
        fresh, self._refreshed = self._refreshed - _NOTICE_SECONDS, time.monotonic()
        logged = [n.text for n in list(notices) if n.time > (self._made - 5 if n.fatal else fresh)]
        # The latest of each kind, so that a count which keeps rising hides no other warning.
        kinds = {re.sub(r"[\d,.]+", "", text): text for text in logged}
        self._warnings.setText(" ".join([*warnings, *list(kinds.values())[-_MOST_NOTICES:]]))

    def sizeHint(self) -> QtCore.QSize:
        """With room for the tiles that come with the first status."""
        return super().sizeHint().expandedTo(QtCore.QSize(1180, 130))

    def hasHeightForWidth(self) -> bool:
        """Else a wrapped warning would make GRC's window scroll sooner than shrink the plots."""
        return False

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        QtCore.QTimer.singleShot(0, self._make_room)

    def _make_room(self) -> None:
        """GRC opens a small window with scroll bars, whatever it holds."""
        window = self.window()
        if area := window.findChild(QtWidgets.QScrollArea):
            wanted = area.widget().sizeHint() + window.size() - area.maximumViewportSize()
            room = window.screen().availableSize() - QtCore.QSize(0, 32)  # for a title bar
            window.resize(window.size().expandedTo(wanted.boundedTo(room)))
            screen, frame = window.screen().availableGeometry(), window.frameGeometry()
            if not screen.contains(frame):
                window.move(screen.center() - frame.center() + frame.topLeft())


class _Plot(pyqtgraph.PlotWidget):
    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(590, 380)

    def minimumSizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(200, 140)


class _TileView(QtWidgets.QWidget):
    def __init__(self, tile: Tile) -> None:
        super().__init__()
        title, self.value, self._note = _label(GREY, 0.95), _label(GREY, 1.7), _label(GREY, 0.9)
        title.setText(tile.title)
        self._bar = QtWidgets.QProgressBar(textVisible=False, maximumHeight=5)
        self._bar.setStyleSheet(
            f"QProgressBar {{ border: 0; background: #eee }} ::chunk {{ background: {BLUE} }}"
        )
        column = QtWidgets.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for widget in title, self.value, self._note, self._bar:
            # Text that changes must not move its neighbours.
            widget.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
            column.addWidget(widget)
        column.addStretch()

    def display(self, tile: Tile) -> None:
        self.value.setText(tile.text)
        _paint(self.value, _COLOURS[tile.mood])
        self._note.setText(tile.note)
        self._bar.setVisible(tile.level is not None)
        self._bar.setValue(round(100 * min(max(tile.level or 0, 0), 1)))


def _label(colour: str, size: float, bold: bool = False) -> QtWidgets.QLabel:
    label = QtWidgets.QLabel(textFormat=QtCore.Qt.PlainText)
    font = label.font()
    font.setPointSizeF(size * QtGui.QFontInfo(font).pointSizeF())
    font.setBold(bold)
    label.setFont(font)
    _paint(label, colour)
    return label


def _paint(label: QtWidgets.QLabel, colour: str) -> None:
    if label.styleSheet() != (style := f"color: {colour}"):
        label.setStyleSheet(style)
