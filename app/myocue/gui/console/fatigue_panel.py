"""Median frequency and amplitude, live, during a sustained contraction."""

import numpy as np

from myocue.analysis.fatigue import fatigue_trends
from myocue.gui import widgets
from myocue.gui.charts import Plot
from myocue.gui.console.panels import Panel
from myocue.gui.console.session_model import SessionModel
from myocue.gui.results.parts import number
from myocue.gui.theme import colours


class FatiguePanel(Panel):
    expands = True

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        self._plots = plots = Plot("Time (s)", "Frequency (Hz)"), Plot("Time (s)", "RMS (mV)")
        self._lines = [plot.line([], [], colours().accent) for plot in plots]
        self.frequency = widgets.live_label("strong")
        self.frequency.setText("Median frequency")
        self.amplitude = widgets.live_label("strong")
        self.amplitude.setText("RMS")
        self._shown: object = None
        cards = []
        for heading, plot in zip((self.frequency, self.amplitude), plots, strict=True):
            plot.setXRange(0, session.step["duration_s"], padding=0)
            cards.append((widgets.card(heading, (plot, 1), gap=0, margin=8), 1))
        self.setLayout(widgets.row(*cards, gap=8))

    def refresh(self) -> None:
        course = self.session.frame.scene.course
        if not course or course == self._shown:
            return
        self._shown = course
        time_s, median_hz, rms_mv = np.array(course).T
        for plot, line, values in zip(self._plots, self._lines, (median_hz, rms_mv), strict=True):
            line.setData(time_s, values)
            # From zero, or the scatter of the first epochs would look like a steep trend.
            plot.setYRange(0, 1.25 * values[np.isfinite(values)].max(initial=1e-6), padding=0)
        trends = fatigue_trends(time_s, median_hz, rms_mv)
        slope = number(trends["median_frequency_slope_hz_per_s"], 2, "Hz/s")
        self.frequency.setText(f"Median frequency: {slope}")
        slope = number(trends["rms_slope_percent_per_s"], 2, "%/s")
        self.amplitude.setText(f"RMS: {slope}")
