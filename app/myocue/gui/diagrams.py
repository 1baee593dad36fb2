"""Painted diagrams: a shaded grid, horizontal bars and a radar chart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from myocue.gui import drawing
from myocue.gui.drawing import box, pen, write
from myocue.gui.theme import colours, tint


def _label_width(painter: QPainter, labels: Sequence[str], most: float) -> float:
    return min(most, max(map(painter.fontMetrics().horizontalAdvance, labels), default=0) + 8)


@dataclass(frozen=True)
class Cell:
    text: str = ""
    shade: float = 0.0
    """From 0 to 1."""
    current: bool = False
    flagged: bool = False


class Grid(drawing.Canvas):
    def __init__(
        self,
        name: str,
        rows: Sequence[str],
        columns: Sequence[str],
        cells: Sequence[Sequence[Cell]],
        captions: tuple[str, str] = ("", ""),
    ) -> None:
        """`captions` say what the rows and the columns are."""
        super().__init__(name)
        self.setMinimumSize(220, 110)
        self._rows = rows
        self._columns = columns
        self._captions = captions
        self.cells = cells

    def draw(self, painter: QPainter, rect: QRectF) -> None:
        shade = colours()
        left = _label_width(painter, [*self._rows, self._captions[0]], 0.3 * rect.width())
        caption = 20 * bool(self._captions[1])
        top = caption + 34
        width = min(130.0, (rect.width() - left) / len(self._columns))
        height = min(56.0, (rect.height() - top) / len(self._rows))
        painter.translate(
            (rect.width() - left - width * len(self._columns)) / 2,
            (rect.height() - top - height * len(self._rows)) / 2,
        )
        above = QRectF(left, 0, width * len(self._columns), caption)
        write(painter, above, self._captions[1], 12, bold=True)
        corner = QRectF(0, caption, left - 8, 34)
        write(painter, corner, self._captions[0], 12, None, drawing.RIGHT, bold=True)
        self._paint_headings(painter, QRectF(left, caption, width, 34))
        for i, name in enumerate(self._rows):
            y = top + i * height
            size = min(13.0, 0.75 * height)
            write(painter, QRectF(0, y, left - 8, height), name, size, shade.muted, drawing.RIGHT)
            for j, cell in enumerate(self.cells[i]):
                place = QRectF(left + j * width, y, width - 2, height - 2)
                box(painter, place, shade.window, 3)
                outline = pen(shade.second, 2) if cell.current else None
                # Text is illegible on the middle shades, so they are skipped.
                dark = cell.shade > 0.6 and not cell.flagged
                opacity = 0.75 + 0.25 * cell.shade if dark else 0.7 * cell.shade
                fill = tint(shade.second, 0.35) if cell.flagged else tint(shade.accent, opacity)
                drawing.style(painter, fill, outline)
                painter.drawRoundedRect(place, 3, 3)
                write(painter, place, cell.text, size, shade.on_accent if dark else None)

    def _paint_headings(self, painter: QPainter, place: QRectF) -> None:
        """Paint the column headings, merging neighbours that share their first line."""
        width = place.width()
        lines = [name.rpartition("\n") for name in self._columns]
        for group, members in groupby(lines, lambda line: line[0]):
            names = [name for _, _, name in members]
            above = QRectF(place.left(), place.top(), width * len(names) - 2, 17 * bool(group))
            write(painter, above, " ".join(group.split()), 12, bold=True)
            for name in names:
                heading = place.adjusted(0, above.height(), -2, 0)
                write(painter, heading, name, 12, colours().muted, wrap=not group)
                place = place.translated(width, 0)


class Bars(drawing.Canvas):
    def __init__(
        self, name: str, bars: Sequence[tuple[str, float | None, str]], top: float | None = None
    ) -> None:
        """Each bar is a label, a value, and that value in words."""
        super().__init__(name)
        self.setAccessibleDescription("; ".join(f"{label} {text}" for label, _, text in bars))
        self.setMinimumSize(220, 18 * len(bars))
        self.bars = bars
        self._top = top

    def draw(self, painter: QPainter, rect: QRectF) -> None:
        shade = colours()
        top = self._top or max((value or 0.0 for _, value, _ in self.bars), default=0.0) or 1.0
        left = _label_width(painter, [label for label, _, _ in self.bars], 0.35 * rect.width())
        right = _label_width(painter, [text for _, _, text in self.bars], 0.35 * rect.width())
        height = min(max(44.0, rect.height() / 10), rect.height() / max(1, len(self.bars)))
        first = (rect.height() - height * len(self.bars)) / 2
        for i, (label, value, text) in enumerate(self.bars):
            y = first + i * height
            write(painter, QRectF(0, y, left - 8, height), label, 13, None, drawing.RIGHT)
            track = QRectF(left, y + 0.22 * height, rect.width() - left - right, 0.56 * height)
            box(painter, track, shade.window, 4)
            beside = QRectF(track.right() + 8, y, right - 8, height)
            write(painter, beside, text, 13, shade.muted, drawing.LEFT)
            track.setWidth(track.width() * min(1.0, max(0.0, value or 0.0) / top))
            box(painter, track, shade.accent, 4)


class Radar(drawing.Canvas):
    """One spoke per channel, and one outline per series."""

    def __init__(self, name: str, spokes: Sequence[str], unit: str) -> None:
        super().__init__(name)
        self.setMinimumSize(220, 130)
        self._spokes = spokes
        self._unit = unit
        self.series: list[tuple[str, Sequence[float]]] = []

    def draw(self, painter: QPainter, rect: QRectF) -> None:
        shade = colours()
        key_width = 86.0
        area = rect.adjusted(0, 0, -key_width, 0)
        radius = min(area.width() / 2 - 44, area.height() / 2 - 18)
        centre = area.center()
        top = 1.05 * max((max(values) for _, values in self.series), default=1.0) or 1.0
        turns = np.linspace(0, 2 * math.pi, len(self._spokes) + 1)
        across = np.sin(turns)
        down = -np.cos(turns)
        for share in (0.5, 1.0):
            drawing.disc(painter, centre, share * radius, None, pen(shade.border))
        for name, dx, dy in zip(self._spokes, across, down, strict=False):
            painter.setPen(pen(shade.border))
            painter.drawLine(centre, centre + QPointF(dx, dy) * radius)
            width = min(110.0, area.width() / 2 - abs(dx) * radius) if abs(dx) > 0.1 else 120.0
            at = centre + QPointF(
                dx * radius + np.sign(round(dx, 2)) * width / 2, dy * (radius + 9)
            )
            if len(self._spokes) <= 16:
                write(painter, drawing.around(at, width - 4, 26), name, 11, shade.muted, wrap=True)
        first = rect.center().y() - 9 * (len(self.series) + 1)
        for i, (name, values) in enumerate(self.series):
            reach = radius * np.array([*values, values[0]]) / top
            stroke = pen(shade.nth(i), 2, dashed=i % 2 == 1)
            drawing.line(painter, centre.x() + across * reach, centre.y() + down * reach, stroke)
            y = first + 18 * i
            painter.drawLine(QPointF(area.right(), y + 9), QPointF(area.right() + 16, y + 9))
            write(painter, QRectF(area.right() + 22, y, 64, 18), name, 12, None, drawing.LEFT)
        if self.series:
            scale = QRectF(area.right(), first + 18 * len(self.series), key_width, 18)
            write(painter, scale, f"rim {top:.2g} {self._unit}", 11, shade.muted, drawing.LEFT)
