"""Each EMG channel's present RMS by its place: round the limb, or on a grid."""

import html
import math
from collections import deque

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainter

from myocue.core.arrays import Floats
from myocue.core.streams import EMG, UNITS, StreamInfo
from myocue.dsp.envelope import WINDOW_S
from myocue.gui import drawing
from myocue.gui.drawing import write
from myocue.gui.plots.base import CACHED, LivePlot, compact
from myocue.gui.plots.lanes import shown_channels
from myocue.gui.plots.model import SignalViewModel
from myocue.gui.plots.source import Mode
from myocue.gui.theme import colours, tint

PEAK_HOLD_S = 10.0
MAX_NAMED_SPOKES = 16
TICK_SPACING_PX = 26
VIRIDIS = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"]


class _AmplitudeMap(LivePlot):
    """Shows the latest RMS while the view scrolls, and otherwise the RMS of what is in view."""

    def __init__(self, name: str, model: SignalViewModel) -> None:
        super().__init__(name)
        self._model = model
        self.levels = np.empty(0)
        """Each channel's RMS in its own unit. NaN for a hidden channel."""
        self.top = 1.0
        self._peaks: deque[tuple[float, float]] = deque()

    def _measure(self, emg: StreamInfo) -> None:
        model = self._model
        span_s = WINDOW_S if model.is_following else min(model.span_s, 5.0)
        stop_s = model.stop_s if model.is_following else (model.start_s + model.stop_s + span_s) / 2
        runs = model.source.stretches(emg.name, Mode.FILTERED, stop_s - span_s, stop_s)
        self.levels = np.full(len(emg.channels), np.nan)
        if count := sum(map(len, runs)):
            channels = shown_channels(emg, model.settings)
            squares = sum(np.einsum("ij,ij->j", run, run) for run in runs)
            self.levels[channels] = np.sqrt(np.asarray(squares) / count)[channels]
        # The scale holds the recent peak, or rest would look like a contraction.
        known = self.levels[np.isfinite(self.levels)]
        if not model.is_following:
            self._peaks.clear()
        self._peaks.append((stop_s, float(known.max(initial=0.0))))
        while not 0 <= stop_s - self._peaks[0][0] <= PEAK_HOLD_S:
            self._peaks.popleft()
        by_hand = (v for k, v in model.settings.ranges.items() if k.startswith(f"{emg.name}:"))
        floor = 0.05 / UNITS[EMG].get(emg.units[0], 1.0)
        self.top = next(by_hand, 0.0) or drawing.round_up(max(floor, *(p for _, p in self._peaks)))


class PolarPlot(_AmplitudeMap):
    """For a ring of electrodes: a spoke for each, clockwise from the top."""

    def __init__(self, model: SignalViewModel) -> None:
        super().__init__("Polar plot of the channels", model)
        self.setMinimumSize(200, 150)
        self.hideAxis("left")
        self.hideAxis("bottom")
        self._frame = self.layer(self._paint_frame, -1)
        self._frame.setCacheMode(CACHED)
        self._framed_as: object = None
        self._fill = self.layer(self._paint_fill, -0.5)
        self._outline = self.curve(colours().accent, 2)
        self._outline.opts["antialias"] = True
        self._points_px = (np.empty(0), np.empty(0))
        self.box.invertY(True)
        self.box.sigResized.connect(self.redraw)

    def angles_rad(self, emg: StreamInfo) -> Floats:
        given = [self._model.angles_deg.get(name, math.nan) for name in emg.channels]
        if np.isfinite(given).all() and len(set(given)) == len(given):
            return np.radians(given) % (2 * math.pi)
        return np.linspace(0, 2 * math.pi, len(emg.channels), endpoint=False)

    def _radius_px(self) -> float:
        return float(max(10.0, min(self.box.width() / 2 - 60, self.box.height() / 2 - 18)))

    def redraw(self, *_: object) -> None:
        emg = self._model.emg
        if emg is None:
            return
        self._measure(emg)
        self.show_ranges((0.0, max(1.0, self.box.width())), (0.0, max(1.0, self.box.height())))
        angles = self.angles_rad(emg)
        order = [i for i in np.argsort(angles).tolist() if np.isfinite(self.levels[i])]
        order += order[:1]
        radii = self._radius_px() * np.minimum(self.levels[order] / self.top, 1.05)
        x = self.box.width() / 2 + radii * np.sin(angles[order])
        y = self.box.height() / 2 - radii * np.cos(angles[order])
        self._points_px = x, y
        self._outline.setData(x, y)
        self._fill.update()
        if self._framed_as != (self.top, emg, self._model.selected):
            self._framed_as = self.top, emg, self._model.selected
            self._frame.update()

    def _paint_fill(self, painter: QPainter, rect: QRectF) -> None:
        drawing.style(painter, tint(colours().accent, 0.2))
        painter.drawPolygon(drawing.polygon(*self._points_px))

    def _paint_frame(self, painter: QPainter, rect: QRectF) -> None:
        emg = self._model.emg
        if emg is None:
            return
        shade = colours()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        radius = self._radius_px()
        for fraction in (0.5, 1.0):
            drawing.disc(
                painter, rect.center(), fraction * radius, None, drawing.pen(shade.outline)
            )
        every = math.ceil(len(emg.channels) / MAX_NAMED_SPOKES)
        for name, angle in list(zip(emg.channels, self.angles_rad(emg), strict=True))[::every]:
            outward = QPointF(math.sin(angle), -math.cos(angle))
            end = rect.center() + outward * radius
            painter.setPen(drawing.pen(shade.border))
            painter.drawLine(QLineF(rect.center(), end))
            side = round(float(np.sign(round(outward.x(), 2))))
            width = min(130.0, rect.width() / 2 - abs(outward.x()) * radius - 4)
            centre = end + QPointF(side * (width / 2 + 4), 9 * outward.y())
            align = {-1: drawing.RIGHT, 0: drawing.CENTRE, 1: drawing.LEFT}[side]
            write(painter, drawing.around(centre, width, 14), name, 11, None, align)
        scale = f"RMS\nRim: {compact(self.top)} {emg.units[0]}"
        write(painter, QRectF(2, 0, 110, 28), scale, 11, shade.muted, drawing.LEFT, wrap=True)


def grid_places(emg: StreamInfo) -> tuple[tuple[int, int], ...]:
    """Return each channel's row and column: its place on the grid, or else in reading order."""
    if emg.grid:
        return emg.grid
    columns = math.ceil(math.sqrt(len(emg.channels)))
    return tuple(divmod(channel, columns) for channel in range(len(emg.channels)))


class HeatMap(_AmplitudeMap):
    """For a grid of electrodes: a cell for each, with a cross on each faulty one."""

    def __init__(self, model: SignalViewModel) -> None:
        super().__init__("Heat map of the channels", model)
        self.setMinimumSize(200, 150)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.addItem(self.image)
        self.box.invertY(True)
        colour_map = pg.colormap.ColorMap(None, VIRIDIS)
        self._bar = pg.ColorBarItem(width=12, colorMap=colour_map, interactive=False)
        self._bar.setImageItem(self.image, insert_in=self.getPlotItem())
        self._bar.axis.setTextPen(colours().muted)
        self._bar.axis.setStyle(tickFont=self.getAxis("left").style["tickFont"], maxTickLevel=0)
        self._bar.axis.enableAutoSIPrefix(False)
        self._bar.axis.setCacheMode(CACHED)
        self._shown_as: object = None
        self._places = np.empty((0, 2), dtype=int)
        self.layer(self._paint_faults, 1)

    def redraw(self) -> None:
        emg = self._model.emg
        if emg is None:
            return
        self._measure(emg)
        if self._shown_as != (emg, self.top, self.size()):
            self._shown_as = emg, self.top, self.size()
            self._arrange(emg)
        cells = np.full(tuple(self._places.max(axis=0) + 1), np.nan)
        cells[self._places[:, 0], self._places[:, 1]] = self.levels
        self.image.setImage(cells, autoLevels=False, levels=(0.0, self.top))
        self.image.setRect(QRectF(0.5, 0.5, cells.shape[1], cells.shape[0]))

    def _arrange(self, emg: StreamInfo) -> None:
        self._places = np.array(grid_places(emg))
        self._places -= self._places.min(axis=0)
        rows, columns = (self._places.max(axis=0) + 1).tolist()
        self.show_ranges((0.5, columns + 0.5), (0.5, rows + 0.5))
        sides = ("left", rows, self.height()), ("bottom", columns, self.width())
        for side, count, length_px in sides:
            numbers = range(1, count + 1, math.ceil(count * TICK_SPACING_PX / length_px))
            self.getAxis(side).setTicks([[(number, str(number)) for number in numbers]])
        self.label_axis("left", "Row")
        self.label_axis("bottom", "Column" if emg.grid else "Column (channels in reading order)")
        self._bar.setLevels((0.0, self.top))
        label = html.escape(f"RMS ({emg.units[0]})")
        self._bar.getAxis("left").setLabel(label, **{"color": colours().muted, "font-size": "11px"})

    def _paint_faults(self, painter: QPainter, rect: QRectF) -> None:
        emg = self._model.emg
        readings = self._model.source.readings(emg.name) if emg else None
        if not readings or len(readings) != len(self._places):
            return
        rows, columns = (self._places.max(axis=0) + 1).tolist()
        width = rect.width() / columns
        height = rect.height() / rows
        size = 0.25 * min(width, height)
        painter.setPen(drawing.pen("#ff5a4f", 2))
        for reading, (row, column) in zip(readings, self._places.tolist(), strict=True):
            if reading.problem:
                cross = drawing.around(QPointF((column + 0.5) * width, (row + 0.5) * height), 0, 0)
                cross.adjust(-size, -size, size, size)
                painter.drawLine(cross.topLeft(), cross.bottomRight())
                painter.drawLine(cross.topRight(), cross.bottomLeft())
