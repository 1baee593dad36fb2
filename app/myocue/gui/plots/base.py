"""What the plots of the signal view share: their look, cached axes and painted layers."""

import html
from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QGraphicsItem

from myocue.core.arrays import Floats
from myocue.gui.theme import colours

CACHED = QGraphicsItem.CacheMode.DeviceCoordinateCache
"""An axis borders the traces, so without a cache its text would be drawn for every frame."""


class LivePlot(pg.PlotWidget):
    """A plot whose ranges are set by its owner, and which is cheap to draw again."""

    def __init__(self, name: str, axes: dict[str, pg.AxisItem] | None = None) -> None:
        shade = colours()
        super().__init__(background=shade.surface, enableMenu=False, axisItems=axes)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(140, 90)
        self.box: pg.ViewBox = self.getPlotItem().getViewBox()
        self.box.setMouseEnabled(False, False)
        self.box.disableAutoRange()
        self.hideButtons()
        self.getPlotItem().setContentsMargins(0, 6, 12, 0)
        font = self.font()
        font.setPixelSize(11)
        for side in ("left", "bottom", "right"):
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(shade.outline)
            axis.setTextPen(shade.muted)
            axis.setStyle(tickFont=font, maxTickLevel=1, tickLength=4, hideOverlappingLabels=False)
            axis.setCacheMode(CACHED)
        self._labels: dict[str, str] = {}
        self._ranges: object = None
        self._corner: pg.LabelItem | None = None

    def sizeHint(self) -> QSize:
        """Ask for little, so that a layout's stretch factors decide the size."""
        return QSize(200, 100)

    def label_axis(self, side: str, text: str) -> None:
        if self._labels.get(side) != text:
            self._labels[side] = text
            style = {"color": colours().muted, "font-size": "11px"}
            self.getAxis(side).setLabel(html.escape(text), **style)

    def label_corner(self, text: str) -> None:
        """Write under the left axis, where a label takes no room from the plot."""
        if self._corner is None:
            self._corner = pg.LabelItem(justify="left", color=colours().muted, size="8pt")
            self._corner.setMaximumHeight(18)
            self.getPlotItem().layout.addItem(self._corner, 3, 0)
        if self._corner.text != text:
            self._corner.setText(text)

    def show_ranges(self, x: tuple[float, float], y: tuple[float, float]) -> None:
        if (x, y) != self._ranges:
            self._ranges = x, y
            self.box.setRange(xRange=x, yRange=y, padding=0)

    def curve(self, colour: Any, width: float = 1, *, dashed: bool = False) -> pg.PlotCurveItem:
        """Add an empty line. Keep `width` at 1 for more than a few hundred points."""
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        pen = pg.mkPen(colour, width=width, style=style)
        curve = pg.PlotCurveItem(pen=pen, connect="finite", antialias=False)
        self.addItem(curve, ignoreBounds=True)
        return curve

    def segments(self, colour: Any) -> "Segments":
        segments = Segments(colour)
        self.addItem(segments, ignoreBounds=True)
        return segments

    def layer(self, paint: Callable[[QPainter, QRectF], None], z: float) -> "Layer":
        """Add a layer over the curves, or with a negative `z` under them."""
        return Layer(self.box, paint, z)

    def x_px(self, x: float) -> float:
        """Return the place of a value in a layer, kept near enough for Qt to draw it."""
        low, high = self.box.viewRange()[0]
        return float(self.box.width() * min(max((x - low) / (high - low), -0.01), 1.01))

    def y_px(self, y: float) -> float:
        low, high = self.box.viewRange()[1]
        return float(self.box.height() * min(max((high - y) / (high - low), -0.01), 1.01))


class Segments(pg.PlotCurveItem):
    """Separate lines one pixel wide, which draw three times as fast as one long path."""

    def __init__(self, colour: Any) -> None:
        super().__init__(pen=pg.mkPen(colour, width=1), connect="pairs", antialias=False)
        self.setSegmentedLineMode("on")

    def show_pairs(self, x: Floats, y: Floats) -> None:
        """Draw from each even point to the next. Pairs that are not finite are left out."""
        finite = np.isfinite(y)
        if not finite.all():
            kept = finite.reshape(-1, 2).all(axis=1).repeat(2)
            x = x[kept]
            y = y[kept]
        if len(x) or (self.xData is not None and len(self.xData)):
            self.setData(x, y, connect="pairs", skipFiniteCheck=True)


class Layer(pg.GraphicsWidget):
    """Painted in pixels over the whole area of a plot."""

    def __init__(
        self, box: pg.ViewBox, paint: Callable[[QPainter, QRectF], None], z: float
    ) -> None:
        super().__init__()
        self._paint = paint
        self.setParentItem(box)
        self.setZValue(z * 1000)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        box.sigResized.connect(self._fit)
        self._fit(box)

    def _fit(self, box: pg.ViewBox) -> None:
        self.setGeometry(QRectF(0, 0, box.width(), box.height()))

    def paint(self, painter: QPainter, *_: Any) -> None:
        self._paint(painter, self.rect())


def compact(value: float) -> str:
    """Write a value to three significant digits, without an exponent in the usual range."""
    rounded = float(f"{value:.3g}") if abs(value) < 1000 else round(value, 0)
    return f"{rounded + 0.0:g}".replace("-", "−")
