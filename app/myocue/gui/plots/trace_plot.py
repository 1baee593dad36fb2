"""Every shown stream on one time axis, in lanes. Dragged, zoomed and read with the pointer."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen, QWheelEvent

from myocue.core.arrays import Floats
from myocue.core.streams import EMG, UNITS
from myocue.dsp.decimation import MinMax
from myocue.gui import drawing
from myocue.gui.drawing import write
from myocue.gui.plots import annotations, axes, markers
from myocue.gui.plots.base import LivePlot, compact
from myocue.gui.plots.lanes import Lane, Scale, lane_heights_px, lanes_of, next_range, scales_of
from myocue.gui.plots.markers import HEADER_PX
from myocue.gui.plots.model import SignalViewModel
from myocue.gui.plots.source import Marker, Mode
from myocue.gui.plots.trace_lines import DrawnLane, concatenated, in_pixels, joined_bins, line_pairs
from myocue.gui.theme import colours

ZOOM_STEP = 1.6
PAN_STEP = 0.2
CLICK_PX = 4
RESCALE_S = 0.15
DOTS_FROM_PX = 6
"""EMG samples that are this far apart are marked one by one."""
LOADING = "Loading…"
NO_SAMPLES = "No samples here"
DAMAGED = "Cannot be read here"
WAITING = "Waiting for samples"
NOTHING_SHOWN = "No channel is shown. Choose some under Channels."


class TracePlot(LivePlot):
    """The y coordinate counts pixels from the top, so that all lanes share a few curves."""

    scrolled = Signal()
    """The lanes' total height or their scroll position has changed."""

    def __init__(self, model: SignalViewModel) -> None:
        self._time_axis = axes.TimeAxis()
        self._lane_axis = axes.LaneAxis()
        self._quality_axis = axes.QualityAxis()
        sides = {"bottom": self._time_axis, "left": self._lane_axis, "right": self._quality_axis}
        super().__init__("Signals", sides)
        self.model = model
        self.drawn: list[DrawnLane] = []
        self.shows_readings = False
        """Whether each channel's noise, hum and signal-to-noise ratio stand beside it."""
        self.scroll_px = 0
        self.overflow_px = 0
        self._markers: list[Marker] = []
        self._streams_on_screen: list[list[DrawnLane]] = []
        self._annotated: list[DrawnLane] = []
        self._scaled_s = -np.inf
        self._origin_s = 0.0
        self._infos = model.source.infos
        self._lanes: list[Lane] = []
        self._pointer: QPointF | None = None
        self._pressed: QPointF | None = None
        self._dragged_x: float | None = None
        shade = colours()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(260, 130)
        self.getPlotItem().setContentsMargins(0, 0, 4, 0)
        self.box.invertY(True)
        self._curves = [self.segments(colour) for colour in (shade.accent, *shade.series)]
        self._dots = pg.ScatterPlotItem(size=4, pen=None, brush=shade.accent)
        self.addItem(self._dots, ignoreBounds=True)
        self._back = self.layer(self._paint_back, -1)
        self._front = self.layer(self._paint_front, 1)
        self.box.sigResized.connect(self.redraw)
        self.configure()

    def configure(self) -> None:
        """Take up a change of the source or of the choices."""
        source = self.model.source
        self._list_lanes()
        following = self.model.is_following
        if following != self._time_axis.is_relative:
            self._time_axis.is_relative = following
            self._time_axis.picture = None
            self._time_axis.update()
        self.label_corner("Time (s)" if following else "Time (min:s)")
        width_px = axes.MARK_PX + 3 * axes.READING_PX * self.shows_readings
        self.showAxis("right")
        self._quality_axis.setWidth(width_px if source.is_live else 8)

    def _list_lanes(self) -> None:
        self._infos = self.model.source.infos
        hidden = self.model.settings.hidden
        self._lanes = [lane for lane in lanes_of(self._infos.values()) if lane.key not in hidden]

    def x_of(self, time_s: float) -> float:
        """Return the place of a time, in pixels from the left edge of the traces."""
        fraction = (time_s - self.model.start_s) / self.model.span_s
        return float(self.box.width() * min(max(fraction, -0.01), 1.01))

    def time_at(self, x_px: float) -> float:
        return float(self.model.start_s + self.model.span_s * x_px / max(1.0, self.box.width()))

    def redraw(self, *_: object) -> None:
        self._draw(rescale=True)

    def advance(self) -> None:
        """Draw a scrolling view's next frame. The scales and the labels follow less often."""
        self._draw(rescale=not 0 <= self.model.stop_s - self._scaled_s < RESCALE_S)

    def _draw(self, *, rescale: bool) -> None:
        model = self.model
        height_px = self.box.height()
        if self.box.width() < 2 or height_px <= HEADER_PX:
            return
        if self._infos is not model.source.infos:  # A resize may come before `configure`.
            self._list_lanes()
            rescale = True
        if rescale:
            self._scaled_s = model.stop_s
            self._place_lanes(height_px)
        self._origin_s = model.stop_s if model.is_following else 0.0
        shown_s = (-model.settings.span_s, 0.0) if model.is_following else None
        self.show_ranges(shown_s or (model.start_s, model.stop_s), (0.0, height_px))
        self._markers = model.markers()
        pairs: list[list[tuple[Floats, Floats]]] = [[] for _ in self._curves]
        dots: list[tuple[Floats, Floats]] = []
        for lanes in self._streams_on_screen:
            self._trace_stream(lanes, pairs, dots, rescale)
        for curve, own in zip(self._curves, pairs, strict=True):
            curve.show_pairs(*concatenated(own))
        if dots or len(self._dots.data):
            self._dots.setData(*concatenated(dots))
        if rescale:
            self._label_axes()
            self._annotated = [
                d for d in self.drawn if d.is_on_screen and annotations.needs_annotation(d, model)
            ]
        self._back.update()

    def _place_lanes(self, height_px: float) -> None:
        heights = lane_heights_px(self._lanes, height_px - HEADER_PX, legible=self.shows_readings)
        before = self.overflow_px, self.scroll_px
        self.overflow_px = max(0, round(heights.sum() + HEADER_PX - height_px))
        self.scroll_px = min(max(self.scroll_px, 0), self.overflow_px)
        tops = HEADER_PX - self.scroll_px + np.cumsum(heights) - heights
        self.drawn = list(map(DrawnLane, self._lanes, tops.tolist(), heights.tolist()))
        for drawn in self.drawn:
            drawn.is_on_screen = HEADER_PX - drawn.height_px < drawn.top_px < height_px
        streams = (list(own) for _, own in groupby(self.drawn, lambda drawn: drawn.lane.info.name))
        self._streams_on_screen = [own for own in streams if any(d.is_on_screen for d in own)]
        if before != (self.overflow_px, self.scroll_px):
            self.scrolled.emit()

    def scroll_to(self, scroll_px: int) -> None:
        self.scroll_px = scroll_px
        self.redraw()
        self.scrolled.emit()

    def _trace_stream(
        self,
        lanes: Sequence[DrawnLane],
        pairs: list[list[tuple[Floats, Floats]]],
        dots: list[tuple[Floats, Floats]],
        rescale: bool,
    ) -> None:
        """Scale one stream's lanes, and add its lines to `pairs`, which has a list per colour."""
        model = self.model
        info = lanes[0].lane.info
        mode = model.mode if info.role == EMG else Mode.RAW
        span = model.start_s, model.stop_s
        # Rounded, since the last digits of a scrolling span differ from frame to frame.
        bin_s = float(f"{model.span_s:.9g}") / (self.box.width() * self.devicePixelRatioF())
        bins = model.source.bins(info.name, mode, *span, bin_s)
        longest_step_s = model.source.longest_step_s(info.name)
        if mode == Mode.ENVELOPE:
            longest_step_s = max(longest_step_s, 0.02)
        joined = joined_bins(bins, longest_step_s)
        inside = (bins.last_s >= model.start_s) & (bins.first_s <= model.stop_s)
        if not inside.any() and not joined.any():
            bins = bins[:0]
        for drawn in lanes:
            drawn.bins = bins
        if rescale:
            self._scale_lanes(lanes, bins, mode)
        # One column for each channel that is drawn: its lane, its index, and its colour.
        columns = [
            (drawn, channel, (1 + i % (len(self._curves) - 1)) * (len(drawn.lane.channels) > 1))
            for drawn in lanes
            if drawn.scale is not None and drawn.is_on_screen
            for i, channel in enumerate(drawn.lane.channels)
        ]
        if not columns or not len(bins):
            return
        low_px, high_px = in_pixels(bins, columns)
        x_s, y_px = line_pairs(bins, low_px, high_px, joined, bin_s, steps=bool(info.labels))
        x_s = x_s - self._origin_s
        colour_numbers = np.array([colour for _, _, colour in columns])
        for colour in set(colour_numbers.tolist()):
            own = y_px[colour_numbers == colour]
            pairs[colour].append((np.tile(x_s, len(own)), own.ravel()))
        sample_px = self.box.width() / (model.span_s * info.rate_hz)
        is_zoomed_emg = info.role == EMG and sample_px >= DOTS_FROM_PX
        if is_zoomed_emg and not model.is_following and mode != Mode.ENVELOPE:
            known = np.isfinite(low_px)
            dots.append((np.broadcast_to(bins.first_s, low_px.shape)[known], low_px[known]))

    def _scale_lanes(self, lanes: Sequence[DrawnLane], bins: MinMax, mode: Mode) -> None:
        model = self.model
        stream = lanes[0].lane.info.name
        unread_from_s = model.source.unread_from_s(stream, mode, model.start_s, model.stop_s)
        scales = scales_of([drawn.lane for drawn in lanes], bins, mode, model.settings)
        for drawn, scale in zip(lanes, scales, strict=True):
            drawn.scale = self._with_thresholds(drawn.lane, scale)
            drawn.unread_from_s = unread_from_s
            if unread_from_s is not None:
                drawn.message = LOADING
            elif scale is None and model.source.is_damaged(stream, mode):
                drawn.message = DAMAGED
            elif scale is None:
                drawn.message = WAITING if model.is_following else NO_SAMPLES

    def _with_thresholds(self, lane: Lane, scale: Scale | None) -> Scale | None:
        """Widen an automatic scale until it holds the lane's thresholds."""
        if (
            scale is None
            or scale.by_hand
            or not (thresholds := annotations.thresholds_of(lane, self.model))
        ):
            return scale
        highest = drawing.round_up(1.1 * max(value for value, _ in thresholds))
        return Scale(scale.low, max(scale.high, highest))

    def _label_axes(self) -> None:
        labels = []
        qualities = []
        for drawn in (drawn for drawn in self.drawn if drawn.is_on_screen):
            lane = drawn.lane
            ticks = drawn.scale.ticks if drawn.scale and not lane.info.labels else None
            by_hand = drawn.scale is not None and drawn.scale.by_hand
            selected = self.model.selected == (lane.info.name, lane.channels[0])
            place = drawn.top_px, drawn.height_px
            labels.append(axes.LaneLabel(*place, lane.title, lane.unit, ticks, by_hand, selected))
            if readings := self.model.source.readings(lane.info.name):
                reading = readings[lane.channels[0]]
                qualities.append(axes.quality_label(*place, reading, self.shows_readings))
        packed = {axes.range_text(row) for row in labels if row.height_px < 2 * axes.TEXT_PX}
        heading = (
            "" if not packed else f"Each {min(packed)}" if len(packed) == 1 else "Gains differ"
        )
        self._lane_axis.show_rows(labels, heading, HEADER_PX)
        emg = self.model.emg
        unit = "" if emg is None else "µV" if emg.units[0] in UNITS[EMG] else emg.units[0]
        self._quality_axis.show_rows(qualities, unit * self.shows_readings, HEADER_PX)

    def _paint_back(self, painter: QPainter, rect: QRectF) -> None:
        rows: dict[tuple[str, int | None], tuple[float, float]] = {}
        for drawn in self.drawn if any(marker.stream for marker in self._markers) else ():
            name = drawn.lane.info.name
            top_px = rows.get((name, None), (drawn.top_px,))[0]
            rows[name, None] = top_px, drawn.top_px + drawn.height_px - top_px
            for channel in drawn.lane.channels:
                rows[name, channel] = drawn.top_px, drawn.height_px
        markers.paint_spans(painter, rect, self._markers, self.x_of, rows, self.model.chosen_row)
        painter.setPen(QPen(QColor(colours().border), 0))
        tall = (drawn for drawn in self.drawn if drawn.height_px >= 2 * axes.TEXT_PX)
        painter.drawLines([QLineF(0, drawn.top_px, rect.right(), drawn.top_px) for drawn in tall])

    def _paint_front(self, painter: QPainter, rect: QRectF) -> None:
        shade = colours()
        if not self._lanes:
            write(painter, rect, NOTHING_SHOWN * bool(self.model.source.infos), 13, shade.muted)
        for drawn in self._annotated:
            area = QRectF(0, drawn.top_px, rect.width(), drawn.height_px)
            annotations.annotate(painter, area, drawn, self.model)
        markers.paint_header(painter, rect, self._markers, self.x_of)
        playhead_s = self.model.playhead_s
        if playhead_s is not None:
            painter.setPen(drawing.pen(shade.second, 1.5))
            painter.drawLine(QLineF(self.x_of(playhead_s), 0, self.x_of(playhead_s), rect.bottom()))
        if self._pointer is not None and rect.contains(self._pointer):
            annotations.paint_readout(painter, rect, self._pointer, self.readout_at(self._pointer))
        if self.hasFocus():
            drawing.style(painter, None, QPen(QColor(shade.accent), 0))
            painter.drawRect(rect.adjusted(0.5, 0.5, -1, -1))

    def _lane_at(self, y_px: float) -> DrawnLane | None:
        under = (d for d in self.drawn if d.top_px <= y_px < d.top_px + d.height_px)
        return next(under, None) if y_px >= HEADER_PX else None

    def readout_at(self, point: QPointF) -> list[str]:
        """Describe a point of the traces: its time, its lane's values, and the markers there."""
        time_s = self.time_at(point.x())
        pixel_s = self.model.span_s / self.box.width()
        lines = [axes.time_text(time_s, pixel_s)]
        drawn = self._lane_at(point.y())
        if drawn is not None and drawn.bins is not None and len(bins := drawn.bins):
            lane = drawn.lane
            away_s = np.maximum(bins.first_s - time_s, time_s - bins.last_s)
            nearest = int(away_s.argmin())
            if (
                away_s[nearest]
                <= pixel_s + self.model.source.longest_step_s(lane.info.name) + 0.005
            ):
                for channel in lane.channels[:8]:
                    ends = (compact(float(end[nearest, channel])) for end in (bins.low, bins.high))
                    value = " to ".join(dict.fromkeys(ends))
                    lines.append(f"{lane.info.channels[channel]}: {value} {lane.unit}".strip())
        near = [
            marker
            for marker in self._markers
            if marker.start_s - CLICK_PX * pixel_s <= time_s <= marker.stop_s + CLICK_PX * pixel_s
        ]
        near.sort(key=lambda marker: marker.kind == "event")
        texts = dict.fromkeys(" ".join(marker.text[:200].split()) for marker in near)
        return lines + list(filter(None, texts))[:5]

    def change_gain(self, larger: bool, lane: Lane | None = None) -> None:
        """Enlarge or shrink one lane's trace, or with None that of every EMG channel."""
        ranges = dict(self.model.settings.ranges)
        for drawn in self.drawn:
            chosen = drawn.lane.is_emg if lane is None else drawn.lane.key == lane.key
            if chosen and drawn.scale is not None:
                size = drawn.scale.high if not drawn.scale.centred else drawn.scale.half_range
                size = size if drawn.lane.is_emg else drawn.scale.half_range
                own = lane is not None or drawn.lane.key in ranges
                shared = not own and self.model.settings.shared_gain
                ranges[drawn.lane.group if shared else drawn.lane.key] = next_range(
                    size, not larger
                )
        self.model.choose(ranges=ranges)

    def selected_lane(self) -> Lane | None:
        lanes = (x for x in self._lanes if (x.info.name, x.channels[0]) == self.model.selected)
        return next(lanes, None)

    def _point(self, event: QMouseEvent | QWheelEvent) -> QPointF:
        return QPointF(event.position() - self.box.scenePos())

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta()
        point = self._point(event)
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            if turn.y() and (drawn := self._lane_at(point.y())):
                self.change_gain(turn.y() > 0, drawn.lane)
        elif abs(turn.x()) > abs(turn.y()) or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.model.pan(-PAN_STEP * (turn.x() or turn.y()) / 120)
        elif point.x() < 0:
            self.scroll_to(self.scroll_px - turn.y() // 3)
        else:
            self.model.zoom(ZOOM_STEP ** (turn.y() / 120), min(1.0, point.x() / self.box.width()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._point(event)
        self._dragged_x = None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = point = self._point(event)
        if self._pressed is not None:
            if self._dragged_x is None and abs(point.x() - self._pressed.x()) >= CLICK_PX:
                self._dragged_x = self._pressed.x()
            if self._dragged_x is not None:
                self.model.pan((self._dragged_x - point.x()) / self.box.width())
                self._dragged_x = point.x()
        self._front.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        clicked = self._pressed if self._dragged_x is None else None
        self._pressed = None
        if clicked is None:
            return
        drawn = self._lane_at(clicked.y())
        if drawn is not None and (clicked.x() < 0 or self.model.source.is_live):
            channel = drawn.lane.info.name, drawn.lane.channels[0]
            self.model.select(None if self.model.selected == channel else channel)
        elif clicked.x() >= 0:
            for marker in self._markers:
                edges = self.x_of(marker.start_s) - 1, self.x_of(marker.stop_s) + 1
                if marker.row is not None and edges[0] <= clicked.x() <= edges[1]:
                    self.model.picked.emit(marker.row)
                    return

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self._front.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        model = self.model
        actions = {
            Qt.Key.Key_Left: lambda: model.pan(-PAN_STEP),
            Qt.Key.Key_Right: lambda: model.pan(PAN_STEP),
            Qt.Key.Key_Plus: lambda: model.zoom(ZOOM_STEP),
            Qt.Key.Key_Equal: lambda: model.zoom(ZOOM_STEP),
            Qt.Key.Key_Minus: lambda: model.zoom(1 / ZOOM_STEP),
            Qt.Key.Key_Up: lambda: self.change_gain(True, self.selected_lane()),
            Qt.Key.Key_Down: lambda: self.change_gain(False, self.selected_lane()),
            Qt.Key.Key_Home: model.show_whole,
        }
        if action := next((act for key, act in actions.items() if key == event.key()), None):
            action()
        else:
            event.ignore()
