"""The power spectrum of the EMG, with the mains frequency and its harmonics marked."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QPainter, QPen, QWheelEvent

from myocue.dsp.spectrum import SEGMENT_S, Density, density
from myocue.gui import drawing
from myocue.gui.drawing import write
from myocue.gui.plots.base import LivePlot
from myocue.gui.plots.lanes import shown_channels
from myocue.gui.plots.model import SignalViewModel
from myocue.gui.plots.source import Mode
from myocue.gui.theme import colours, tint

LIVE_S = 1.0
"""A scrolling view gives the spectrum of its latest second."""
MAX_FROZEN_VALUES = 500_000
USUAL_TOP_HZ = 500.0
MAX_FAINT_CURVES = 16
MAX_AVERAGED = 32
"""Of more channels, the mean is of an even selection, which is as smooth and far quicker."""
MAX_RANGE_DB = 90.0


class SpectrumPlot(LivePlot):
    """Each shown channel faintly, under their mean or the selected channel."""

    def __init__(self, model: SignalViewModel) -> None:
        super().__init__("Spectrum")
        self._model = model
        self.density: Density | None = None
        self.caption = ""
        self._top_hz = USUAL_TOP_HZ
        self._range_db = (-100.0, -20.0)
        self._faint = self.segments(colours().outline)
        self._main = self.curve(colours().accent)
        self._harmonics = self.layer(self._paint_harmonics, -1)
        self.layer(self._paint_caption, 1)
        self.label_axis("bottom", "Frequency (Hz)")

    def harmonics_hz(self) -> list[float]:
        """Return the multiples of the mains frequency that are in view."""
        mains_hz = self._model.source.mains_hz
        top_hz = self.box.viewRange()[0][1]
        return [mains_hz * n for n in range(1, int(top_hz / mains_hz) + 1)] if mains_hz else []

    def redraw(self) -> None:
        model = self._model
        emg = model.emg
        self.density = None
        self._faint.show_pairs(np.empty(0), np.empty(0))
        self._main.setData([], [])
        self._harmonics.update()
        if emg is None:
            self.caption = "There is no EMG."
            return
        self.label_axis("left", f"dB re 1 {emg.units[0][:8]}²/Hz")
        mode = Mode.FILTERED if model.mode == Mode.FILTERED else Mode.RAW
        shown_count = len(channels := shown_channels(emg, model.settings))
        channels = channels[:: max(1, math.ceil(shown_count / MAX_AVERAGED))]
        is_single = model.selected is not None and model.selected[0] == emg.name
        chosen = [model.selected[1]] if model.selected and is_single else channels
        faint = channels if 1 < shown_count <= MAX_FAINT_CURVES else []
        needed = sorted({*chosen, *faint})
        runs = model.source.stretches(emg.name, mode, *self._span_s())
        self.density = density((run[:, needed] for run in runs), emg.rate_hz)
        top_hz = min(self._top_hz, emg.rate_hz / 2)
        self.show_ranges((0.0, top_hz), self._range_db)
        if self.density is None or not channels:
            self.caption = "Waiting for EMG" if model.is_following else "Too little EMG in view"
            return
        power = self.density.power[:, np.searchsorted(needed, chosen)].mean(axis=1)
        name = emg.channels[chosen[0]] if len(chosen) == 1 else f"Mean of {len(chosen)}"
        name += f" of the {shown_count}" * (1 < len(chosen) < shown_count)
        if not power.any():
            self.caption = f"{name}: flat"
            return
        hz = self.density.frequency_hz
        median_hz = hz[min(np.searchsorted(np.cumsum(power), power.sum() / 2), len(hz) - 1)]
        length_s = self.density.length_s
        signal = "envelope" if emg.is_envelope[chosen].all() else f"{mode} EMG"
        self.caption = f"{name}: median {median_hz:.0f} Hz, in {length_s:.3g} s of {signal}"
        shown = slice(1, int(np.searchsorted(hz, top_hz)) + 1)
        curves = np.column_stack([power, self.density.power[:, np.searchsorted(needed, faint)]])[
            shown
        ]
        decibels = 10 * np.log10(np.maximum(curves, 1e-30))
        self._fit(float(np.percentile(decibels[:, 0], 5)), float(decibels.max()))
        self.show_ranges((0.0, top_hz), self._range_db)
        decibels = np.maximum(decibels, self._range_db[0])
        self._main.setData(hz[shown], decibels[:, 0])
        ends = np.arange(len(decibels)).repeat(2)[1:-1]
        self._faint.show_pairs(np.tile(hz[shown][ends], len(faint)), decibels[ends, 1:].T.ravel())

    def _span_s(self) -> tuple[float, float]:
        model = self._model
        if model.is_following:
            return model.stop_s - LIVE_S, model.stop_s
        span_s = model.span_s
        if model.source.is_live and (emg := model.emg):
            span_s = min(span_s, MAX_FROZEN_VALUES / (emg.rate_hz * len(emg.channels)))
        span_s = max(span_s, 1.02 * SEGMENT_S)
        first_s, last_s = model.source.extent_s()
        start_s = max(first_s, min((model.start_s + model.stop_s - span_s) / 2, last_s - span_s))
        return start_s, start_s + span_s

    def _fit(self, lowest_db: float, highest_db: float) -> None:
        """Move the axis only when the curves leave it or use little of it, so that it is calm."""
        bottom, top = self._range_db
        slack_db = 50 if self._model.is_following else 15
        if not top - slack_db < highest_db + 5 < top:
            top = 10.0 * math.ceil(highest_db / 10 + 0.5)
        if not bottom < lowest_db < bottom + slack_db:
            bottom = 10.0 * math.floor(lowest_db / 10 - 0.5)
        self._range_db = max(bottom, top - MAX_RANGE_DB), top

    def wheelEvent(self, event: QWheelEvent) -> None:
        if emg := self._model.emg:
            top_hz = min(self._top_hz, emg.rate_hz / 2) / 1.4 ** (event.angleDelta().y() / 120)
            self._top_hz = max(20.0, top_hz)
            self.redraw()

    def _paint_harmonics(self, painter: QPainter, rect: QRectF) -> None:
        shade = colours()
        harmonics_hz = self.harmonics_hz()
        painter.setPen(QPen(tint(shade.second, 0.45), 0))
        painter.drawLines([QLineF(x, 0, x, rect.bottom()) for x in map(self.x_px, harmonics_hz)])

    def _paint_caption(self, painter: QPainter, rect: QRectF) -> None:
        shade = colours()
        place = QRectF(4, 0, rect.width() - 6, 14)
        write(painter, place, self.caption, 11, shade.text, drawing.RIGHT)
        if mains_hz := self._model.source.mains_hz:
            text = f"│ {mains_hz:g} Hz mains and harmonics"
            write(painter, place.translated(0, 13), text, 11, shade.warning, drawing.RIGHT)
