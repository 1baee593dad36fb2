"""The panel of the closed-loop steps: activations and confidence over time, and the path taken."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from myocue.core.scenes import RANGE_DEG, REST, Plane, Prosthesis
from myocue.core.streams import ACTIVATION
from myocue.gui import drawing, widgets
from myocue.gui.console.panels import Panel, StatusLine
from myocue.gui.console.session_model import SessionModel
from myocue.gui.console.tuning import TuningControls
from myocue.gui.plots.base import LivePlot, compact
from myocue.gui.theme import colours, tint

SPAN_S = 10.0
MAX_PATH_POINTS = 1500
PATH_WIDTH_PX = 230
AXES_PX = 25
"""By how much the vertical axis takes more room than the horizontal one."""


class ActivationPlot(LivePlot):
    """A row for each movement, filled from 0 to 100 %, and a last row for the confidence."""

    def __init__(self, labels: Sequence[str], with_confidence: bool) -> None:
        super().__init__("Plot of activations against time")
        self._with_confidence = with_confidence
        names = [*labels, *["Confidence"] * with_confidence]
        self.rows: deque[list[float]] = deque()
        """Each holds a time and a value for each name."""
        self._count = len(names)
        self._bars = [self.segments(colour) for colour in (colours().accent, colours().faint)]
        ticks = [(self._count - i - 0.6, widgets.shortened(n, 18)) for i, n in enumerate(names)]
        self.getAxis("left").setTicks([ticks])
        self.getAxis("left").setStyle(tickLength=0, textFillLimits=[(0, 2.0)])
        seconds = range(0, -int(SPAN_S) - 1, -2)
        self.getAxis("bottom").setTicks([[(s, f"{compact(s)} s") for s in seconds]])
        self.label_corner("0–100 %")
        self.setMinimumHeight(min(140, 28 + 13 * self._count))
        self.layer(self._paint_rows, -1)
        self.show_ranges((-SPAN_S, 0.0), (0.0, max(1, self._count)))

    def add(self, time_s: float, activations: Sequence[float], confidence: float) -> None:
        if self.rows and time_s <= self.rows[-1][0]:
            return
        self.rows.append([time_s, *activations, *[confidence] * self._with_confidence])
        while self.rows[0][0] < time_s - SPAN_S:
            self.rows.popleft()

    def redraw(self) -> None:
        if not self.rows:
            return
        rows = np.array(self.rows)
        # One upright line for each column of pixels is far cheaper than a filled curve.
        x = np.linspace(-SPAN_S, 0, max(2, round(self.box.width() * self.devicePixelRatioF())))
        held = np.searchsorted(rows[:, 0] - rows[-1, 0], x, side="right") - 1
        values = np.where(held >= 0, np.nan_to_num(rows[held, 1:].T), 0.0).clip(0, 1)
        split = self._count - self._with_confidence
        for bars, own, first in zip(self._bars, np.split(values, [split]), (0, split), strict=True):
            row, column = np.nonzero(own)
            floor = self._count - 1 - first - row
            ends = np.column_stack([floor, floor + 0.85 * own[row, column]])
            bars.show_pairs(x[column].repeat(2), ends.ravel())

    def _paint_rows(self, painter: QPainter, rect: QRectF) -> None:
        height = rect.height() / max(1, self._count)
        for i in range(self._count):
            row = QRectF(0, (i + 0.15) * height, rect.width(), 0.85 * height)
            painter.fillRect(row, tint(colours().outline, 0.14))


class PathPlot(LivePlot):
    """The cursor's path in the latest trial, or the virtual arm's in its first two joints."""

    def __init__(self, session: SessionModel) -> None:
        super().__init__("Plot of the path")
        self._session = session
        self.points: deque[tuple[float, float]] = deque(maxlen=MAX_PATH_POINTS)
        self._row: int | None = None
        self._target: tuple[float, float, float] | None = None
        self._is_square_target = False
        self._layer = self.layer(self._paint_target, -1)
        self._path = self.curve(colours().accent)
        self.hide()

    def follow(self) -> None:
        figure = self._session.frame.scene.figure
        attempt = self._session.open_attempt
        if attempt is None:
            return  # Between trials, the last path stays in view.
        if attempt.row != self._row:
            self._row = attempt.row
            self.points.clear()
        if isinstance(figure, Plane):
            self._frame("x (half-widths)", "y (half-widths)", 1.0)
            self._target = figure.target.x, figure.target.y, figure.width / 2
            self.points.append((figure.cursor.x, figure.cursor.y))
        elif (
            isinstance(figure, Prosthesis) and sum(bool(j.opposite) for j in figure.joints[:2]) == 2
        ):
            first, second = figure.joints[:2]
            label_of = self._session.words.label
            x_label, y_label = (f"{label_of(joint.movement)} (°)" for joint in (first, second))
            self._frame(x_label, y_label, RANGE_DEG)
            self._is_square_target = True
            if figure.tolerance_deg is not None:
                aim = first.target_deg or 0.0, second.target_deg or 0.0
                self._target = (*aim, figure.tolerance_deg)
            self.points.append((first.angle_deg, second.angle_deg))

    def _frame(self, x_label: str, y_label: str, reach: float) -> None:
        self.label_axis("bottom", x_label)
        self.label_axis("left", y_label)
        self.show_ranges((-1.08 * reach, 1.08 * reach), (-1.08 * reach, 1.08 * reach))

    def redraw(self) -> None:
        if self.points:
            self.show()
            self._path.setData(*np.array(self.points).T)
            self._layer.update()

    def _paint_target(self, painter: QPainter, rect: QRectF) -> None:
        shade = colours()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._target is not None:
            x, y, half = self._target
            corners = (QPointF(self.x_px(x + d), self.y_px(y - d)) for d in (-half, half))
            drawing.style(painter, tint(shade.second, 0.3), drawing.pen(shade.second))
            (painter.drawRect if self._is_square_target else painter.drawEllipse)(QRectF(*corners))
        if self.points:
            x, y = self.points[-1]
            drawing.disc(painter, QPointF(self.x_px(x), self.y_px(y)), 3.5, shade.accent)


class ControlPanel(Panel):
    """For any controller. A step in which the clinician may tune it also gets the sliders."""

    expands = True

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        streams = {info.name: info for info in session.header.streams}
        offered: Sequence[str] = streams[ACTIVATION].channels if ACTIVATION in streams else ()
        if session.controller_has_sites:  # Such a controller drives only the step's own movements.
            offered = session.step.get("movements") or offered
        self._movements = [movement for movement in offered if movement != REST]
        self.activations: ActivationPlot | None = None
        self.path = PathPlot(session)
        self._status = StatusLine(session)
        self._holder = widgets.WidgetHolder()
        self._has_confidence: bool | None = None
        plots = widgets.row((self._holder, 1), (self.path, 1), gap=4)
        card = widgets.card(self._status, (plots, 1), gap=2, margin=8)
        tuning = [TuningControls(session)] if session.traits.open_ended else []
        self.stretch = 6 if tuning else 3
        self.setLayout(widgets.column((card, 1), *tuning, gap=8))

    def follow(self) -> None:
        frame = self.session.frame
        has_confidence = bool(self._has_confidence) or frame.decision is not None
        if self.activations is None or has_confidence != self._has_confidence:
            self._has_confidence = has_confidence
            labels = list(map(self.session.words.label, self._movements))
            self.activations = ActivationPlot(labels, has_confidence)
            self._holder.hold(self.activations)
        confidence = frame.decision.confidence if frame.decision else math.nan
        levels = [frame.activation.get(movement, 0.0) for movement in self._movements]
        self.activations.add(frame.time_s, levels, confidence)
        self.path.follow()

    def _square_the_path(self) -> None:
        """Give the path's plot equal sides, as far as half the panel's width allows."""
        side_px = min(max(PATH_WIDTH_PX, self._holder.height()), self.width() // 2)
        self.path.setMaximumWidth(side_px)
        self.path.setMaximumHeight(side_px - AXES_PX)

    def refresh(self) -> None:
        self._square_the_path()
        self._status.refresh()
        if self.activations is not None:
            self.activations.redraw()
        self.path.redraw()
