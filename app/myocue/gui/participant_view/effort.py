"""Draw effort against its target: a gauge for a level, or a scrolling line for a profile."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from myocue.core.arrays import Floats
from myocue.core.movements import Vocabulary
from myocue.core.scenes import GAUGE_BAND_PERCENT, Gauge, Trace
from myocue.gui import drawing
from myocue.gui.drawing import box, line, pen, write
from myocue.gui.theme import colours, tint

TRACE_TOLERANCE = 0.04
"""The half-width of the band round a line to follow, as a fraction of the axis."""
SHOWN_S = 8.0
NOW_AT = 0.35


def paint_gauge(painter: QPainter, rect: QRectF, gauge: Gauge, words: Vocabulary) -> None:
    shade = colours()
    unit = rect.height() / 100
    width = min(16 * unit, 0.36 * rect.width())
    tube = QRectF(rect.left() + 0.15 * rect.width(), rect.top() + 3 * unit, width, 94 * unit)

    def height(percent: float) -> float:
        return tube.bottom() - tube.height() * min(max(percent, 0.0), 100.0) / 100

    box(painter, tube, shade.border, unit)
    box(
        painter,
        QRectF(QPointF(tube.left(), height(gauge.actual)), tube.bottomRight()),
        shade.accent,
        unit,
    )
    band = QRectF(
        QPointF(tube.left() - 2.5 * unit, height(gauge.target + GAUGE_BAND_PERCENT)),
        QPointF(tube.right() + 2.5 * unit, height(gauge.target - GAUGE_BAND_PERCENT)),
    )
    within = abs(gauge.actual - gauge.target) <= GAUGE_BAND_PERCENT
    colour = shade.good if within else shade.second
    drawing.style(painter, tint(colour, 0.22), pen(colour, unit))
    painter.drawRoundedRect(band, unit, unit)
    beside = QRectF(
        QPointF(band.right() + 2 * unit, band.top()), QPointF(rect.right(), band.bottom())
    )
    mark = "✓" if within else "↑" if gauge.actual < gauge.target else "↓"
    write(painter, beside, mark, 13 * unit, colour, drawing.LEFT, bold=True)


def paint_trace(painter: QPainter, rect: QRectF, trace: Trace, words: Vocabulary) -> None:
    shade = colours()
    unit = rect.height() / 100
    plot = rect.adjusted(max(38, 15 * unit), 6 * unit, 0, -6 * unit)

    def x(time_s: Floats) -> Floats:
        return plot.left() + plot.width() * (NOW_AT + (time_s - trace.now_s) / SHOWN_S)

    def y(values: Floats) -> Floats:
        return plot.bottom() - plot.height() * np.clip(values / trace.top, -0.02, 1.02)

    levels = np.arange(0, trace.top * 1.001, drawing.round_up(trace.top / 5))
    for level, at in zip(levels, y(levels), strict=True):
        painter.setPen(pen(shade.border))
        painter.drawLine(QPointF(plot.left(), at), QPointF(plot.right(), at))
        beside = QRectF(rect.left(), at - 10, plot.left() - rect.left() - 2 * unit, 20)
        write(painter, beside, f"{level:g} {trace.unit}", 4.2 * unit, shade.muted, drawing.RIGHT)
    painter.setClipRect(QRectF(plot.left(), rect.top(), plot.width(), rect.height()))
    target = x(trace.target_s), y(trace.target)
    if trace.free:
        line(painter, *target, pen(shade.second, 1.2 * unit, dashed=True))
    else:
        half_px = TRACE_TOLERANCE * plot.height()
        drawing.band(
            painter, target[0], target[1] - half_px, target[1] + half_px, tint(shade.second, 0.25)
        )
        line(painter, *target, pen(shade.second, 0.8 * unit))
    # Thick lines are slow, so keep every third point, counted from the start to avoid shimmer.
    count = len(trace.actual)
    kept = np.append(np.arange(max(0, count - 200) // 3 * 3, count - 1, 3), count - 1)
    past_s = x(trace.now_s * kept / max(1, count - 1))
    if trace.estimate is not None:
        line(painter, past_s, y(trace.estimate[kept]), pen(shade.text, 0.7 * unit, dashed=True))
    heights = y(trace.actual[kept])
    drawing.jagged_line(painter, past_s, heights, pen(shade.accent, 1.4 * unit))
    if np.isfinite(heights[-1]):
        now = QPointF(past_s[-1], heights[-1])
        drawing.disc(painter, now, 3 * unit, shade.accent, pen(shade.surface, 0.7 * unit))
