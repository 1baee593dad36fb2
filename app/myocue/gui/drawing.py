"""Small helpers for widgets that paint themselves."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from myocue.core.arrays import Floats
from myocue.gui.theme import colours

Align = Qt.AlignmentFlag
CENTRE = Align.AlignCenter
LEFT = Align.AlignLeft | Align.AlignVCenter
RIGHT = Align.AlignRight | Align.AlignVCenter
SMALLEST_PX = 9


class Canvas(QWidget):
    """A widget that paints one picture. Its accessible name describes the picture."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)

    def draw(self, painter: QPainter, rect: QRectF) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.draw(painter, QRectF(self.rect()))


@contextmanager
def saved(painter: QPainter) -> Iterator[None]:
    """Restore the painter's state on leaving the block."""
    painter.save()
    try:
        yield
    finally:
        painter.restore()


def pen(colour: str | QColor, width: float = 1.0, *, dashed: bool = False) -> QPen:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return QPen(QColor(colour), width, style, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)


def style(painter: QPainter, fill: str | QColor | None = None, outline: QPen | None = None) -> None:
    painter.setBrush(Qt.BrushStyle.NoBrush if fill is None else QColor(fill))
    painter.setPen(outline or QPen(Qt.PenStyle.NoPen))


def box(painter: QPainter, rect: QRectF, fill: str | QColor, radius: float = 0.0) -> None:
    style(painter, fill)
    painter.drawRoundedRect(rect, radius, radius)


def disc(
    painter: QPainter,
    centre: QPointF,
    radius: float,
    fill: str | QColor | None = None,
    outline: QPen | None = None,
) -> None:
    style(painter, fill, outline)
    painter.drawEllipse(centre, radius, radius)


def around(centre: QPointF, width: float, height: float) -> QRectF:
    """Return a rectangle of this size about `centre`."""
    return QRectF(centre.x() - width / 2, centre.y() - height / 2, width, height)


def write(
    painter: QPainter,
    rect: QRectF,
    text: str,
    size_px: float = 12,
    colour: str | None = None,
    align: Qt.AlignmentFlag = CENTRE,
    *,
    bold: bool = False,
    wrap: bool = False,
) -> None:
    """Draw text in `rect`, shrinking it to fit and eliding it as a last resort."""
    font = QFont(painter.font())
    flags = align.value | (Qt.TextFlag.TextWordWrap.value * wrap)
    font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    size_px = max(size_px, SMALLEST_PX)
    while True:
        font.setPixelSize(round(size_px))
        needed = QFontMetricsF(font).boundingRect(rect, flags, text)
        fits = needed.width() <= rect.width() and (not wrap or needed.height() <= rect.height())
        if fits or size_px <= SMALLEST_PX + 1:
            break
        size_px *= 0.92
    if not fits and not wrap:
        text = QFontMetricsF(font).elidedText(text, Qt.TextElideMode.ElideRight, rect.width())
    painter.setFont(font)
    painter.setPen(QColor(colour or colours().text))
    # Otherwise Arabic and Hebrew have their numbers and punctuation at the wrong end.
    painter.setLayoutDirection(Qt.LayoutDirection.LayoutDirectionAuto)
    flags |= Align.AlignAbsolute.value | (0 if wrap else Qt.TextFlag.TextDontClip.value)
    painter.drawText(rect, flags, text)


def polygon(x: Floats, y: Floats) -> QPolygonF:
    """Return a polygon of the finite points. Filling its memory directly is far faster."""
    from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf

    known = np.isfinite(x) & np.isfinite(y)
    points: QPolygonF = create_qpolygonf(int(known.sum()))
    if known.any():
        memory = ndarray_from_qpolygonf(points)
        memory[:, 0] = x[known]
        memory[:, 1] = y[known]
    return points


def line(painter: QPainter, x: Floats, y: Floats, stroke: QPen) -> None:
    style(painter, None, stroke)
    painter.drawPolyline(polygon(x, y))


def jagged_line(painter: QPainter, x: Floats, y: Floats, stroke: QPen) -> None:
    """Draw a thick, opaque line piece by piece, which for a noisy signal is far faster."""
    ends = np.column_stack([x[:-1], y[:-1], x[1:], y[1:]])
    painter.setPen(stroke)
    painter.drawPoints(polygon(x, y))
    square_ended = QPen(stroke)
    square_ended.setCapStyle(Qt.PenCapStyle.FlatCap)
    painter.setPen(square_ended)
    painter.drawLines([QLineF(*own) for own in ends[np.isfinite(ends).all(axis=1)].tolist()])


def band(painter: QPainter, x: Floats, upper: Floats, lower: Floats, fill: QColor) -> None:
    """Fill the area between two lines."""
    style(painter, fill)
    painter.drawPolygon(polygon(np.append(x, x[::-1]), np.append(upper, lower[::-1])))


def round_up(value: float) -> float:
    """Round up to the next of 1, 2, 5, 10, 20 and so on."""
    if not (np.isfinite(value) and value > 0):
        return 1.0
    decade = 10.0 ** np.floor(np.log10(value))
    return float(next(step * decade for step in (1, 2, 5, 10) if step * decade >= value))
