"""The steps down the left, each with its progress."""

from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFrame, QProgressBar, QScrollArea

from myocue.core.commands import StepProgress
from myocue.core.metrics import has_scores
from myocue.core.records import Result
from myocue.core.trial_count import full_headline
from myocue.gui import widgets
from myocue.gui.console.session_model import SessionModel

WIDTH = 200
WORDS_WIDTH = 150
MARGIN = 8


class _Row(QFrame):
    def __init__(self, step: StepProgress) -> None:
        super().__init__()
        self._mark = widgets.label()
        self._state = widgets.label("", "small", wrap=True)
        self._mark.setFixedWidth(18)
        self._mark.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
        self._bar = QProgressBar(textVisible=False, maximum=step.total)
        self._bar.setAccessibleName(f"Progress of {step.title}")
        title = widgets.label(step.title, "strong", wrap=True)
        self._words = widgets.column(title, self._state, self._bar, widgets.STRETCH, gap=3)
        self.setLayout(widgets.row(self._mark, (self._words, 1), gap=6, margin=MARGIN))

    def show_step(
        self, number: int, step: StepProgress, result: Result | None, current: bool
    ) -> None:
        mark = str(number)
        role = "muted"
        state = f"{step.done} of {step.total}" if step.total > 1 else "Now" if current else "To do"
        if step.stale:
            mark = widgets.MARKS["warning"]
            role = "warning"
            state = "Out of date"
            state += "" if step.finished else ": will run again"
        elif step.finished and result is not None:
            role = "good" if result.summary.passed else "bad"
            mark = widgets.MARKS[role]
            state = full_headline(result.to_json())
            if not has_scores(result.summary.scores):
                mark = "–"
                role = "muted"
        self._mark.setText(mark)
        self._state.setText(state)
        self._bar.setValue(step.done)
        self._bar.setVisible(current and step.total > 1 and not step.finished)
        widgets.restyle(self._mark, "role", role)
        widgets.restyle(self, "tone", "info" if current else "")
        # A scroll area does not always give wrapped text the height that it has come to need.
        self._words.invalidate()
        self.setMinimumHeight(self._words.heightForWidth(WORDS_WIDTH) + 2 * MARGIN)


class StepList(QScrollArea):
    def __init__(self, session: SessionModel) -> None:
        super().__init__()
        self._session = session
        self._shown = object()
        self._rows = [_Row(step) for step in session.frame.steps]
        self.setAccessibleName("Steps")
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(widgets.panel(widgets.column(*self._rows, widgets.STRETCH, gap=2), "sheet"))
        self.setFixedWidth(WIDTH)

    def refresh(self) -> None:
        frame = self._session.frame
        results = self._session.results
        state = (frame.step, frame.steps, [id(result) for result in results.values()])
        if state != self._shown:
            self._shown = state
            for i, (row, step) in enumerate(zip(self._rows, frame.steps, strict=True)):
                row.setHidden(step.hidden)
                number = sum(not other.hidden for other in frame.steps[: i + 1])
                row.show_step(number, step, results.get(step.name), i == frame.step)
            # Once the rows have their new heights.
            QTimer.singleShot(50, self, partial(self.ensureWidgetVisible, self._rows[frame.step]))
