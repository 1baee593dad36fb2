"""The one view of signals, for the console, Live signals, the rig editor, Review and import."""

import time

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QKeySequence, QResizeEvent, QShortcut, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QFrame, QScrollBar, QWidget

from myocue.gui import widgets
from myocue.gui.plots.amplitude_maps import HeatMap, PolarPlot
from myocue.gui.plots.controls import SignalControls, tool_button
from myocue.gui.plots.model import SignalViewModel
from myocue.gui.plots.spectrum_plot import SpectrumPlot
from myocue.gui.plots.trace_plot import TracePlot

SIDE_PLOTS = {"spectrum": SpectrumPlot, "polar": PolarPlot, "heat_map": HeatMap}
FRAME_S = 0.03
SLOW_FRAME_S = 0.1
"""For what changes little between frames: a spectrum of the last second, or a frozen view."""
SETTLED_MS = 120
MIN_WIDTH_BESIDE_PX = 950
POSITIONS = 10**9


class SignalView(QFrame):
    """Traces, an optional second plot, and their controls.

    With a live source, call `refresh` for each frame. Any other change draws itself.
    """

    full_size_changed = Signal(bool)
    """The owner answers by hiding, or showing again, whatever surrounds the view."""

    def __init__(
        self,
        model: SignalViewModel,
        *,
        side_plots: bool = True,
        full_size: bool = True,
        caption: str = "",
    ) -> None:
        """`side_plots` offers the spectrum and the maps. `full_size` offers the F key."""
        super().__init__()
        self.setProperty("role", "card")
        self.model = model
        model.setParent(self)
        self.traces = TracePlot(model)
        self.side_plot: SpectrumPlot | PolarPlot | HeatMap | None = None
        self._has_side_plots = side_plots
        self._drawn_s: dict[type, float] = {}
        self._side = widgets.WidgetHolder()
        self.full_size = tool_button("Full size")
        self.full_size.setText("Full")
        self.full_size.setToolTip("Full size (F)")
        self.full_size.setCheckable(True)
        self.full_size.toggled.connect(self.full_size_changed)
        extras: list[QWidget] = [widgets.label(caption, "small")] if caption else []
        extras += [self.full_size] * full_size
        self.controls = SignalControls(model, self._change_gain, *extras, side_plots=side_plots)
        self._lane_bar = QScrollBar(Qt.Orientation.Vertical)
        self._lane_bar.setAccessibleName("Position among the channels")
        self._lane_bar.valueChanged.connect(self.traces.scroll_to)
        self._time_bar = QScrollBar(Qt.Orientation.Horizontal)
        self._time_bar.setAccessibleName("Position in time")
        self._time_bar.valueChanged.connect(self._scroll_time)
        lanes = widgets.row((self.traces, 1), self._lane_bar, gap=0)
        self._trace_box = widgets.panel(widgets.column((lanes, 1), self._time_bar, gap=0))
        self._plots = widgets.column((self._trace_box, 5), self._side, gap=2)
        self.setLayout(widgets.column(self.controls, (self._plots, 1), gap=2, margin=6))
        self._settled = QTimer(self, interval=SETTLED_MS, singleShot=True)
        self._settled.timeout.connect(self._draw_side)
        keys = {"Z": self.controls.freeze, "F": self.full_size}
        for key, button in keys.items():
            shortcut = QShortcut(QKeySequence(key), button)
            shortcut.setAutoRepeat(False)
            shortcut.activated.connect(button.click)
        # Queued, since a layout that is being applied does not notice a widget appear.
        self.traces.scrolled.connect(self._place_lane_bar, Qt.ConnectionType.QueuedConnection)
        model.changed.connect(self._follow_model)
        self._place_lane_bar()
        self._follow_model()

    def show_readings(self, shown: bool) -> None:
        """Put each channel's noise, hum and signal-to-noise ratio beside its trace."""
        self.traces.shows_readings = shown
        self._follow_model()

    def refresh(self) -> None:
        """Draw the latest samples."""
        self.refresh_traces()
        self.refresh_side_plot()

    def refresh_traces(self) -> bool:
        """Scroll the traces, and return whether they are shown.

        A frozen view updates only its channels' quality.
        """
        self.model.follow()
        if not self._trace_box.isVisible():
            return False
        if self.model.is_following:
            self.traces.advance()
        elif self._is_due(self.traces):
            self.traces.redraw()
        return True

    def refresh_side_plot(self) -> bool:
        """Draw the spectrum or the map if it is due, and return whether it was."""
        self.model.follow()
        plot = self.side_plot
        if plot is None or not plot.isVisible() or not self.model.is_following:
            return False
        if isinstance(plot, SpectrumPlot) and not self._is_due(plot):
            return False
        plot.redraw()
        return True

    def _is_due(self, plot: QWidget) -> bool:
        """Return True at most once in `SLOW_FRAME_S` for each plot."""
        now_s = time.perf_counter()
        if now_s - self._drawn_s.get(type(plot), 0.0) < SLOW_FRAME_S:
            return False
        self._drawn_s[type(plot)] = now_s
        return True

    def _change_gain(self, larger: bool) -> None:
        self.traces.change_gain(larger, self.traces.selected_lane())

    def _follow_model(self) -> None:
        model = self.model
        offered = self._has_side_plots and model.emg is not None
        plot_class = SIDE_PLOTS.get(model.settings.side_plot) if offered else None
        if plot_class is not (type(self.side_plot) if self.side_plot else None):
            self.side_plot = plot_class(model) if plot_class else None
            self._side.hold(self.side_plot)
            self._arrange()
        self._trace_box.setHidden(not model.settings.traces and self.side_plot is not None)
        self._time_bar.setHidden(model.is_following)
        first_s, last_s = model.source.extent_s()
        page = max(1, min(POSITIONS, round(POSITIONS * model.span_s / (last_s - first_s))))
        with QSignalBlocker(self._time_bar):
            self._time_bar.setRange(0, POSITIONS - page)
            self._time_bar.setPageStep(page)
            self._time_bar.setSingleStep(max(1, page // 10))
            position = (model.start_s - first_s) / (last_s - first_s)
            self._time_bar.setValue(round(POSITIONS * min(max(position, 0.0), 1.0)))
        self.traces.configure()
        self.traces.redraw()
        self._settled.start()

    def _arrange(self) -> None:
        """Put a map beside the traces where there is room, and otherwise under them."""
        is_map = not isinstance(self.side_plot, SpectrumPlot)
        beside = is_map and self.width() >= MIN_WIDTH_BESIDE_PX
        direction = QBoxLayout.Direction
        self._plots.setDirection(direction.LeftToRight if beside else direction.TopToBottom)
        self._plots.setStretchFactor(self._side, 3 if is_map else 2)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _draw_side(self) -> None:
        if self.side_plot is not None:
            self.side_plot.redraw()

    def _scroll_time(self, position: int) -> None:
        first_s, last_s = self.model.source.extent_s()
        self.model.look_at(first_s + position / POSITIONS * (last_s - first_s), self.model.span_s)

    def _place_lane_bar(self) -> None:
        with QSignalBlocker(self._lane_bar):
            self._lane_bar.setRange(0, self.traces.overflow_px)
            self._lane_bar.setPageStep(self.traces.height())
            self._lane_bar.setSingleStep(30)
            self._lane_bar.setValue(self.traces.scroll_px)
        self._lane_bar.setHidden(not self.traces.overflow_px)

    def showEvent(self, event: QShowEvent) -> None:
        self._settled.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self.model.save()
