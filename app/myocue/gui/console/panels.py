"""The console's panel under the participant's screen: the base class and the simple panels."""

import numpy as np
from PySide6.QtWidgets import QProgressBar, QWidget

from myocue.core.commands import Action
from myocue.core.records import Result
from myocue.core.trial_count import TrialCount
from myocue.gui import widgets
from myocue.gui.charts import legend
from myocue.gui.console.session_model import SessionModel
from myocue.gui.plots.history_plot import HistoryPlot, Series
from myocue.gui.results.parts import number, percent
from myocue.gui.theme import colours
from myocue.steps import readings_in


class Panel(QWidget):
    """What the clinician watches during a step. `refresh` is called about 15 times a second."""

    expands = False
    """Whether the panel shares the height with the participant's screen, as a plot should."""
    stretch = 3
    """The share of a panel that expands. The participant's screen has 5 while they look at it."""

    def __init__(self, session: SessionModel) -> None:
        super().__init__()
        self.session = session

    def follow(self) -> None:
        """Take note of a new frame, without drawing. Called for every frame."""

    def refresh(self) -> None:
        raise NotImplementedError


class StatusLine(Panel):
    """One line: the controller's output, if the step uses it, and the scores so far."""

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        self._now = widgets.live_label("strong")
        self._score = widgets.live_label("muted", right=True)
        self._scored: object = self
        self.setLayout(widgets.row((self._now, 3), (self._score, 4)))

    def present_text(self) -> str:
        if not self.session.traits.closes_loop:
            return ""
        decision = self.session.frame.decision
        label_of = self.session.words.label
        if decision is None:
            activation = self.session.frame.activation
            active = [f"{label_of(m)} {percent(level)}" for m, level in activation.items() if level]
            return ", ".join(active) or "No activation"
        if not decision.movement:
            return "No decision"
        return f"Prediction: {label_of(decision.movement)} ({percent(decision.confidence)})"

    def refresh(self) -> None:
        self._now.setText(self.present_text())
        if self._scored is not self.session.result and not self.session.traits.open_ended:
            self._scored = self.session.result
            self._score.setText(score_text(self.session.result))


class ScorePanel(Panel):
    """A status line in a card. The panel of a kind that declares nothing else."""

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        self._line = StatusLine(session)
        self.setLayout(widgets.column(widgets.card(self._line, margin=10)))

    def refresh(self) -> None:
        self._line.refresh()


def score_text(result: Result | None) -> str:
    """Give a step's leading metric so far, or its headline if it declares none."""
    if result is None:
        return "No trial yet"
    readings = readings_in(result.kind, result.summary.scores)
    leading = [reading for reading in readings if reading.metric.primary] or readings
    text = f"{leading[0].metric.label} {leading[0].text}" if leading else result.summary.headline
    count = TrialCount.of(result.to_json())
    counts = count.text if count.skipped else f"{count.done} of {count.planned} trials"
    return text + f" ({counts})" * (count.planned > 1)


def reading_text(value: float, unit: str, digits: int = 0) -> str:
    return number(float(value) if np.isfinite(value) else None, digits, unit)


def series_legend(series: list[Series]) -> QWidget:
    return legend([("┅" if one.dashed else "━", one.colour, one.label) for one in series])


class EstimatePanel(Panel):
    """Shown under a force model's result, so that the model can be tried at once."""

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        series = [Series("Estimated", colours().second, True), Series("Measured", colours().accent)]
        self._plot = HistoryPlot("Force (N)", series, min_top=10)
        self._now = widgets.label("", "strong")
        hint = widgets.label("Ask for a squeeze to try it.", "small", wrap=True)
        words = widgets.panel(
            widgets.column(widgets.STRETCH, self._now, hint, widgets.STRETCH, gap=4)
        )
        words.setFixedWidth(190)
        self.setLayout(widgets.column(widgets.card(widgets.row(words, (self._plot, 1)), margin=8)))
        self.setFixedHeight(130)

    def refresh(self) -> None:
        frame = self.session.frame
        self._plot.add(frame.time_s, frame.forces_n)
        self._plot.redraw()
        estimated, measured = (reading_text(force_n, "N") for force_n in frame.forces_n)
        self._now.setText(f"━ Measured {measured}\n┅ Estimated {estimated}")


def estimate_panel(session: SessionModel) -> Panel | None:
    """Offer a live trial of a force model, if the step trained one that can run live."""
    runs_live = session.step["target"] == "force" and session.step["per"] == "window"
    return EstimatePanel(session) if runs_live else None


class TrainingPanel(Panel):
    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        self._bar = QProgressBar(textVisible=False, maximum=1000)
        self._bar.setAccessibleName("Progress of training")
        cancel = widgets.button("Cancel", lambda: session.command(Action.PAUSE))
        words = widgets.label("Training the decoder, and cross-validating it", "strong", wrap=True)
        self.setLayout(
            widgets.column(widgets.card(widgets.row((widgets.column(words, self._bar), 1), cancel)))
        )

    def refresh(self) -> None:
        self._bar.setValue(round(1000 * (self.session.frame.progress or 0.0)))
