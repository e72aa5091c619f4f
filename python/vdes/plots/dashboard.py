"""The live display's widget."""

import html
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph
from PyQt5 import QtCore, QtWidgets

from vdes.errors import unknown
from vdes.measure import Item
from vdes.plots.colours import BLUE, GREY, RED, VERDICT_COLOURS

_REFRESH_MS = 200
_HISTORY_S = 10.0
_PANELS = ("spectrum", "verdict", "rsl", "constellation")


def _plot(title: str, bottom: str, left: str) -> Any:
    plot = pyqtgraph.PlotWidget(background="w")
    plot.setTitle(title, color="k")
    for side, label in (("bottom", bottom), ("left", left)):
        plot.setLabel(side, label)
        plot.getAxis(side).setTextPen("k")
        plot.getAxis(side).enableAutoSIPrefix(False)
    plot.showGrid(True, True, 0.2)
    plot.addLegend(offset=(-5, 5), labelTextColor="k", brush="w")
    return plot


class Dashboard(QtWidgets.QWidget):
    """It asks `news` for what has changed, so a fast flowgraph cannot flood it."""

    def __init__(self, panels: Sequence[str], news: Callable[[], dict[str, Any]]) -> None:
        super().__init__()
        self._news = news
        self._spectrum = _plot("Spectrum", "offset (kHz)", "dBc in the RBW")
        self._spectrum.setYRange(-140, 0)
        self._rsl = _plot("Carrier sense", "time (s)", "level")
        self._constellation = _plot("Last packet", "I", "Q")
        self._constellation.setRange(xRange=(-1.5, 1.5), yRange=(-1.5, 1.5))
        self._constellation.setAspectLocked()
        self._verdict = QtWidgets.QLabel("Nothing measured yet")
        self._verdict.setStyleSheet("background: white; color: black; padding: 8px")
        self._traces = {
            "max_hold_dbc": self._spectrum.plot(pen=GREY, name="max hold"),
            "mean_dbc": self._spectrum.plot(pen=BLUE, name="mean"),
            "limit_dbc": self._spectrum.plot(pen=RED, name="limit"),
        }
        self._levels = {
            "rsl": self._rsl.plot(pen=BLUE, name="RSL"),
            "threshold": self._rsl.plot(pen=RED, name="threshold"),
            "floor": self._rsl.plot(pen=GREY, name="floor"),
        }
        self._points = self._constellation.plot(pen=None, symbol="o", symbolSize=3, symbolPen=BLUE)
        grid = QtWidgets.QGridLayout(self)
        for place, panel in enumerate(panels):
            if panel not in _PANELS:
                raise unknown("panel", panel, _PANELS)
            grid.addWidget(getattr(self, f"_{panel}"), *divmod(place, 2))
            grid.setColumnStretch(place % 2, 1)
        self.setMinimumSize(1000, 320 * ((len(panels) + 1) // 2))
        self._timer = QtCore.QTimer(self, interval=_REFRESH_MS, timeout=self._refresh)
        self._timer.start()

    def _refresh(self) -> None:
        for panel, value in self._news().items():
            getattr(self, f"_show_{panel}")(value)

    def _show_spectrum(self, trace: dict[str, np.ndarray]) -> None:
        for name, curve in self._traces.items():
            curve.setData(trace["offsets_hz"] / 1e3, trace[name], connect="finite")

    def _show_verdict(self, result: dict[str, Any]) -> None:
        def coloured(text: str) -> str:
            return f'<span style="color: {VERDICT_COLOURS.get(text, "black")}">{html.escape(text)}</span>'

        rows = [
            ("", "value", "limit", "margin", ""),
            *(Item(**i).row()[:5] for i in result["items"]),
        ]
        cells = "".join(f"<tr><td>{'</td><td>'.join(map(coloured, row))}</td></tr>" for row in rows)
        heading = f"<h2>{html.escape(result['profile'])}: {coloured(result['verdict'])}</h2>"
        warnings = html.escape("; ".join(result["warnings"]))
        self._verdict.setText(f'{heading}<table cellspacing="6">{cells}</table>{warnings}')

    def _show_rsl(self, readings: list[dict[str, Any]]) -> None:
        recent = [each for each in readings if each["time_s"] > readings[-1]["time_s"] - _HISTORY_S]
        unit = "dBm" if "rsl_dbm" in recent[0] else "dBFS"
        self._rsl.setLabel("left", unit)
        self._rsl.setTitle(f"Carrier sense: {recent[-1]['state']}", color="k")
        times_s = np.repeat([each["time_s"] for each in recent], 2)[1:]
        for name, curve in self._levels.items():
            levels = np.repeat([each[f"{name}_{unit.lower()}"] for each in recent], 2)[:-1]
            is_known = np.isfinite(levels)
            curve.setData(times_s[is_known], levels[is_known])

    def _show_constellation(self, symbols: np.ndarray) -> None:
        self._points.setData(symbols.real, symbols.imag)
