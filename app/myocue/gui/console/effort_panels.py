"""The panels of the steps that record: the check, the MVC, tracking, the matrix and reaches."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter

from myocue.core.arrays import Floats
from myocue.core.ledger import Attempt
from myocue.core.scenes import REACH_PHASES, REST, Reach, Trace
from myocue.core.streams import EMG, FORCE, UNITS
from myocue.dsp.emg_merge import joining, merged_info
from myocue.gui import drawing, widgets
from myocue.gui.charts import legend
from myocue.gui.console.panels import Panel, reading_text, score_text
from myocue.gui.console.session_model import SessionModel
from myocue.gui.diagrams import Bars, Cell, Radar
from myocue.gui.participant_view.effort import TRACE_TOLERANCE
from myocue.gui.plots.amplitude_maps import PolarPlot
from myocue.gui.plots.base import CACHED, LivePlot, compact
from myocue.gui.plots.history_plot import HistoryPlot, Series
from myocue.gui.plots.model import is_mapped
from myocue.gui.plots.source import Mode
from myocue.gui.plots.spectrum_plot import SpectrumPlot
from myocue.gui.results.parts import factor_name, tabs
from myocue.gui.results.recording import Matrix, radar_series
from myocue.gui.theme import colours, tint

MAX_BARS = 9
MIN_TOP = 0.05
MAX_POINTS = 300
MAX_COLUMNS_BESIDE_RADAR = 3
READINGS_HELP = (
    "Noise is the RMS of the quietest half second in the last 15 s. SNR is the strongest half "
    "second over that. Click a trace to see its own spectrum."
)
CONTRACTIONS_HELP = "Watch which channel rises with each contraction, and which stays quiet."


class CheckPanel(Panel):
    """What the signal view beside it lacks: a ring's polar plot, or a grid's spectrum."""

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        emg = session.signals.infos[EMG]
        self.plot: SpectrumPlot | PolarPlot | None = None
        if is_mapped(emg):
            self.plot = SpectrumPlot(session.signal_model)
        elif len(emg.channels) >= 3:
            self.plot = PolarPlot(session.signal_model)
        self.expands = self.plot is not None
        plots = [(self.plot, 1)] if self.plot else []
        shows_readings = session.traits.checks_signal and session.signal_model.settings.traces
        help_text = READINGS_HELP if shows_readings else CONTRACTIONS_HELP
        note = widgets.label(help_text, "small", wrap=True)
        self.setLayout(widgets.column(widgets.card(*plots, note, gap=2, margin=8)))

    def refresh(self) -> None:
        if self.plot is not None:
            self.plot.redraw()


class MvcPanel(Panel):
    """The envelope, as the mean of the channels, with a peak hold and the earlier attempts."""

    expands = True

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        self._emg = session.signals.infos[EMG]
        self._unit = "mV" if self._emg.units[0] in UNITS[EMG] else self._emg.units[0]
        series = [Series("Envelope", colours().accent)]
        self.plot = HistoryPlot(f"Envelope ({self._unit})", series, min_top=MIN_TOP)
        self.peak = 0.0
        """The highest envelope of the latest attempt."""
        self._peak_row: int | None = None
        self._read_s = session.signals.now_s
        self._attempts = widgets.WidgetHolder()
        self._listed: object = None
        title = widgets.label("Earlier attempts (sustained peak)", "small")
        earlier = widgets.card(title, (self._attempts, 1), gap=2, margin=8)
        live = widgets.card((self.plot, 1), margin=6)
        self.setLayout(widgets.row((live, 5), (earlier, 4), gap=8))

    def refresh(self) -> None:
        session = self.session
        now_s = session.signals.now_s
        bins = session.signals.bins(EMG, Mode.ENVELOPE, self._read_s, now_s, 1e-4)
        self._read_s = now_s
        levels = [bins.high * self._emg.scale]
        for info in joining(session.signals.infos.values()):
            own = session.signals.bins(info.name, Mode.ENVELOPE, now_s - 1, now_s, 1e-4)
            if len(own):
                latest = (own.last_s.searchsorted(bins.last_s, side="right") - 1).clip(0)
                levels.append(own.high[latest] * info.scale)
        envelope = np.hstack(levels).mean(axis=1)
        for time_s, value in zip(bins.last_s.tolist(), envelope.tolist(), strict=True):
            self.plot.add(time_s, [value])
        if attempt := session.open_attempt:
            if attempt.row != self._peak_row:
                self._peak_row = attempt.row
                self.peak = 0.0
            self.peak = float(envelope[bins.last_s >= attempt.start_s].max(initial=self.peak))
        held = {f"Peak {compact(self.peak)} {self._unit}": self.peak}
        self.plot.levels = held if self.peak else {}
        self.plot.redraw()
        if self._listed != session.ledger_version:
            self._listed = session.ledger_version
            self._list_attempts()

    def _list_attempts(self) -> None:
        session = self.session
        own = (a for a in session.ledger if a.step == session.step["name"])
        bars = []
        for attempt in [a for a in own if "mean_mv" in a.outcome][-MAX_BARS:]:
            label = session.words.label(attempt.movement)
            if session.step["repetitions"] > 1 and attempt.movement != REST:
                label += f" {attempt.labels['repetition']}"
            value = attempt.outcome["mean_mv"]
            unused = "" if attempt.status == "accepted" else " (unused)"
            bars.append((label, value, f"{compact(value)} {self._unit}{unused}"))
        empty = widgets.label("Each attempt appears here when it ends.", "muted", wrap=True)
        # Rest alone would otherwise fill its bar.
        top = max(MIN_TOP, *(value for _, value, _ in bars), 0.0)
        self._attempts.hold(Bars("Earlier attempts", bars, top) if bars else empty)


def _thinned(*columns: Floats) -> list[Floats]:
    """Keep the last point, and every nth from the start, so that a line does not shimmer."""
    count = len(columns[0])
    kept = np.append(np.arange(0, count - 1, max(1, math.ceil(count / MAX_POINTS))), count - 1)
    return [column[kept] for column in columns]


class TrackingPanel(Panel):
    """The whole trial: the target, its tolerance band and the effort, with the error so far."""

    expands = True

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        shade = colours()
        self.plot = LivePlot("Plot of effort against its target")
        self.plot.label_axis("bottom", "Time in the trial (s)")
        self.plot.getAxis("left").setWidth(48)
        self._band = self.plot.layer(self._paint_band, -1)
        self._band.setCacheMode(CACHED)
        self._target = self.plot.curve(shade.second, dashed=True)
        self._estimate = self.plot.curve(shade.text)
        self._actual = self.plot.curve(shade.accent, 2)
        self._trace: Trace | None = None
        self.error: float | None = None
        """The RMS difference between the effort and the target, in the trial so far."""
        self._now = widgets.live_label("strong")
        self._score = widgets.live_label("small", right=True)
        entries = [
            ("┅", shade.second, "Target"),
            ("▮", tint(shade.second, 0.3).name(QColor.NameFormat.HexArgb), "Tolerance"),
            ("━", shade.accent, "Actual"),
        ]
        if session.step["signal"] == "force":
            entries.append(("─", shade.text, "Estimated"))
        line = widgets.row(legend(entries), (self._score, 1))
        self.setLayout(
            widgets.column(widgets.card(self._now, (self.plot, 1), line, gap=0, margin=8))
        )
        self._label(session.step["unit"])
        self.plot.show_ranges((0.0, 10.0), (0.0, 100.0))

    def _label(self, unit: str) -> None:
        self.plot.label_axis("left", "Force (N)" if unit == "N" else "Effort (% MVC)")

    def refresh(self) -> None:
        self._score.setText(score_text(self.session.result))
        trace = self.session.frame.scene.figure
        if not isinstance(trace, Trace) or not len(trace.actual):
            return  # Between trials, the last one stays in view.
        before = self._trace
        self._trace = trace
        if (
            before is None
            or before.top != trace.top
            or trace.now_s < before.now_s
            or not np.array_equal(before.target, trace.target, equal_nan=True)
        ):
            self.plot.show_ranges((0.0, float(trace.target_s[-1])), (-0.05 * trace.top, trace.top))
            self._target.setData(trace.target_s, trace.target, connect="finite")
            self._band.update()
        time_s = trace.now_s - self.session.tick_s * np.arange(len(trace.actual))[::-1]
        self._actual.setData(*_thinned(time_s, trace.actual), connect="finite")
        if trace.estimate is not None:
            self._estimate.setData(*_thinned(time_s, trace.estimate), connect="finite")
        errors = trace.actual - np.interp(time_s, trace.target_s, trace.target)
        errors = errors[np.isfinite(errors)]
        self.error = float(np.sqrt(np.mean(errors**2))) if len(errors) and not trace.free else None
        parts = [f"Measured {reading_text(trace.actual[-1], trace.unit)}"]
        if trace.estimate is not None:
            parts.append(f"estimated {reading_text(trace.estimate[-1], trace.unit)}")
        if self.error is not None:
            parts.append(f"RMS error {reading_text(self.error, trace.unit, 1)}")
        self._now.setText(", ".join(parts))

    def _paint_band(self, painter: QPainter, rect: QRectF) -> None:
        trace = self._trace
        if trace is None or trace.free or not np.isfinite(trace.target).all():
            return
        tolerance = TRACE_TOLERANCE * trace.top
        x = np.array([self.plot.x_px(time_s) for time_s in trace.target_s])
        upper, lower = (
            np.array([self.plot.y_px(value) for value in trace.target + offset])
            for offset in (tolerance, -tolerance)
        )
        drawing.band(painter, x, upper, lower, tint(colours().second, 0.22))


class MatrixPanel(Panel):
    """Which cells of the design are done, flagged and left, with the effort made in each."""

    expands = True

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        step = session.step
        self._factors = {"movement": step["movements"], **step["factors"]}
        self._planned = min(step["repetitions"], session.header.session["cap"] or math.inf)
        self.matrix = Matrix(self._factors, session.result_context)
        self.matrix.setMinimumHeight(min(220, 36 + 15 * len(step["movements"])))
        self._radar = Radar("RMS by channel", merged_info(session.header.streams).channels, "mV")
        self._title = widgets.label("RMS by channel", "small")
        self._shown: object = None
        key = widgets.label(
            "✓ done   ▲ flagged   1/3 trials so far, then their mean effort", "small", wrap=True
        )
        matrix = widgets.panel(widgets.column((self.matrix, 1), key, gap=0))
        radar = widgets.panel(widgets.column(self._title, (self._radar, 1), gap=0))
        if len(self.matrix.combinations) <= MAX_COLUMNS_BESIDE_RADAR:
            cards = [(widgets.card(part, margin=8), 1) for part in (matrix, radar)]
            self.setLayout(widgets.row(*cards, gap=8))
        else:
            self.setLayout(widgets.column(tabs({"Trials": matrix, "RMS": radar})))

    def refresh(self) -> None:
        session = self.session
        result = session.result
        if self._shown == (session.ledger_version, id(result)):
            return
        self._shown = session.ledger_version, id(result)
        by_cell: dict[tuple[object, ...], list[Attempt]] = {}
        for attempt in session.ledger.accepted(session.step["name"]):
            by_cell.setdefault(self._cell_of(attempt), []).append(attempt)
        current = session.open_attempt and self._cell_of(session.open_attempt)
        self.matrix.cells = [
            [
                self._cell(by_cell.get((movement, *levels), ()), (movement, *levels) == current)
                for levels in self.matrix.combinations
            ]
            for movement in self._factors["movement"]
        ]
        self.matrix.update()
        if result and "rms_by" in result.summary.scores:
            scores = result.summary.scores
            self._title.setText(f"RMS by {factor_name(scores['rms_by'])}")
            self._radar.series = list(radar_series(scores, session.result_context))
            self._radar.update()

    def _cell_of(self, attempt: Attempt) -> tuple[object, ...]:
        return tuple(attempt.labels.get(factor) for factor in self._factors)

    def _cell(self, attempts: Sequence[Attempt], current: bool) -> Cell:
        flagged = any(attempt.outcome.get("flags") for attempt in attempts)
        count = f"{len(attempts)}/{self._planned}"
        if len(attempts) >= self._planned:
            count = "" if flagged else "✓"
        effort = _effort_text(attempts)
        count += "," * ("/" in count and bool(effort))
        text = " ".join(filter(None, ["▲" * flagged, count, effort]))
        return Cell(text, min(1.0, len(attempts) / self._planned), current, flagged)


def _effort_text(attempts: Sequence[Attempt]) -> str:
    """Give the mean effort in % MVC where it was measured, or else the force, or else the RMS."""
    for key, unit in (("effort_percent", "%"), ("force_n", "N"), ("rms_mv", "mV")):
        values = [a.outcome[key] for a in attempts if a.outcome.get(key) is not None]
        if values:
            return f"{np.mean(values):.{2 if key == 'rms_mv' else 0}f}\u2009{unit}"
    return ""


class ReachPanel(Panel):
    """Position and force against the metronome's phases and beats."""

    expands = True

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        self._reach: Reach | None = None
        labels = ["Distance (mm)", *["Force (N)"] * (FORCE in session.signals.infos)]
        self.plots = [LivePlot(f"Plot of {label} against time") for label in labels]
        self._curves = []
        self._layers = []
        for plot, label in zip(self.plots, labels, strict=True):
            plot.label_axis("left", label)
            plot.getAxis("left").setWidth(48)
            self._layers.append(plot.layer(self._paint_phases, -1))
            self._layers[-1].setCacheMode(CACHED)
            self._curves.append(plot.curve(colours().accent, 2))
            plot.show_ranges((0.0, 10.0), (0.0, 10.0))
        self.plots[-1].label_axis("bottom", "Time in the trial (s)")
        self._force_top_n = 5.0
        cards = widgets.card(*((plot, 1) for plot in self.plots), gap=0, margin=6)
        self.setLayout(widgets.column(cards))

    def refresh(self) -> None:
        reach = self.session.frame.scene.figure
        if not isinstance(reach, Reach) or not len(reach.force_n):
            return
        if self._reach is None:
            for layer in self._layers:
                layer.update()
        self._reach = reach
        peak_n = reach.force_n[np.isfinite(reach.force_n)].max(initial=0.0)
        self._force_top_n = max(self._force_top_n, drawing.round_up(1.25 * peak_n) * (peak_n > 0))
        tops = 1.5 * self.session.step["distance_mm"], self._force_top_n
        time_s = np.linspace(0, reach.now_s, len(reach.force_n))
        courses = reach.displacement_mm, reach.force_n
        for plot, curve, values, top in zip(self.plots, self._curves, courses, tops, strict=False):
            plot.show_ranges((0.0, reach.total_s), (-0.05 * top, top))
            curve.setData(*_thinned(time_s, values), connect="finite")

    def _paint_phases(self, painter: QPainter, rect: QRectF) -> None:
        if (reach := self._reach) is None:
            return
        shade = colours()
        per_s = rect.width() / reach.total_s
        edges_s = pairwise([0.0, *reach.changes_s, reach.total_s])
        for i, (phase, (start_s, stop_s)) in enumerate(zip(REACH_PHASES, edges_s, strict=False)):
            band = QRectF(start_s * per_s, 0, (stop_s - start_s) * per_s, rect.height())
            painter.fillRect(band, tint(shade.second, 0.16 * (i % 2)))
            band.setHeight(14)
            drawing.write(painter, band, phase.capitalize(), 11, shade.muted)
        painter.setPen(drawing.pen(shade.second, 2))
        for x in (beat_s * per_s for beat_s in reach.beats_s):
            painter.drawLine(QLineF(x, rect.bottom() - 6, x, rect.bottom()))
