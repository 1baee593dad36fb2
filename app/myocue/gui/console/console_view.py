"""The console's layout, and the order in which its parts are drawn."""

from collections.abc import Callable
from multiprocessing.connection import Connection

from PySide6.QtWidgets import QLineEdit, QWidget

from myocue.core.commands import Action, Frame, Phase
from myocue.gui import widgets
from myocue.gui.console.controls import Controls, keyed_button
from myocue.gui.console.drawing_schedule import DrawingSchedule
from myocue.gui.console.participant_screen import ParticipantScreen
from myocue.gui.console.session_model import SessionModel
from myocue.gui.console.status_bar import StatusBar, demo_card
from myocue.gui.console.step_list import StepList
from myocue.gui.console.step_pane import Notice, StepPane
from myocue.gui.console.trials import TrialList
from myocue.gui.dialogs import Dialog
from myocue.gui.participant_view.view import POSE_S
from myocue.gui.plots.model import default_settings
from myocue.gui.plots.signal_view import FRAME_S, SignalView
from myocue.gui.step_views import views_of
from myocue.runtime.messages import Note, Update

PANEL_S = 0.06
COPY_S = 0.1
CHECK_WIDTH_PX = 400
CHECK_RESULT_WIDTH_PX = 470
SCENE_WIDTH_PX = 340
RESULT_WIDTH_PX = 1040
ANY_WIDTH_PX = 16_777_215


def _state(frame: Frame) -> object:
    """Return what, when it changes, must show at once in the buttons and the notices."""
    return frame.phase, frame.step, frame.commands, frame.notice


class ConsoleView(QWidget):
    def __init__(
        self, session: SessionModel, scenes: Connection, stop: Callable[[], object]
    ) -> None:
        super().__init__()
        self.session = session
        self._drew_a_tick = False
        self._laid_out_for: object = None
        self._is_check: bool | None = None
        self.signal_view = SignalView(session.signal_model)
        self.step_pane = StepPane(session)
        self.notice = Notice(session)
        self._step_list = StepList(session)
        extras = (
            keyed_button("Trials", "T", self._list_trials),
            keyed_button("Note", "N", self._ask_note),
        )
        self.controls = Controls(session, stop, *extras)
        self.participant_screen = ParticipantScreen(session, self.step_pane.scene_view, scenes)
        self._status_bar = StatusBar(
            session, widgets.label("Participant's screen", "muted"), self.participant_screen
        )
        demo = [demo_card(session)] if session.header.simulated else []
        self._left = widgets.panel(widgets.column((self._step_list, 1), *demo, gap=8))
        self._left.setFixedWidth(self._step_list.maximumWidth())
        self._panes = widgets.row(self.step_pane, self.signal_view, gap=8)
        right = widgets.column(self.notice, (self._panes, 1), gap=8)
        body = widgets.row(self._left, (right, 1), gap=8, margin=8)
        self.setLayout(widgets.column(self._status_bar, (body, 1), self.controls, gap=0))
        self._schedule = DrawingSchedule()
        self._schedule.add(session.signals.flush, FRAME_S)
        self._schedule.add(self.signal_view.refresh_traces, FRAME_S)
        self._schedule.add(self.signal_view.refresh_side_plot, FRAME_S)
        self._schedule.add(self.step_pane.scene_view.advance_cue, POSE_S)
        self._schedule.add(self.participant_screen.copy_to_pane, COPY_S)
        self._schedule.add(self._refresh_panel, PANEL_S)

    def apply(self, update: Update) -> None:
        """Take an update, and draw what is due.

        A participant who looks at the pane gets each tick at once. All else takes turns between
        ticks.
        """
        session = self.session
        before = session.frame
        status = session.status
        session.apply(update)
        frame = session.frame
        ticked = frame.time_s != before.time_s
        changed = (
            bool(update.records) or status != session.status or _state(frame) != _state(before)
        )
        self.participant_screen.poll()
        in_pane = self.participant_screen.is_in_pane
        if ticked or changed:
            if in_pane:
                self.step_pane.scene_view.show_frame(frame)
            self.step_pane.follow()
        self._lay_out()
        if changed:
            self._refresh_parts()
        # Where every update brings a tick, as on a slow computer, there is no time between ticks.
        if not (ticked and in_pane) or self._drew_a_tick:
            self._schedule.take_turn()
        self._drew_a_tick = ticked

    def _refresh_panel(self) -> None:
        self.step_pane.refresh()
        self._refresh_parts()

    def _refresh_parts(self) -> None:
        for part in (self._status_bar, self._step_list, self.notice, self.controls):
            part.refresh()

    def _lay_out(self) -> None:
        """Share the room between the step and the signals."""
        session = self.session
        is_check = session.traits.checks_signal
        full = self.signal_view.full_size.isChecked()
        participant_looks = self.participant_screen.is_in_pane
        panel = self.step_pane.panel
        state = is_check, full, participant_looks, session.frame.phase, id(panel), self.width()
        if state == self._laid_out_for:
            return
        self._laid_out_for = state
        self.step_pane.scene_view.is_animated = participant_looks
        if is_check != self._is_check:
            self._is_check = is_check
            name = "check" if is_check else "console"
            settings = default_settings(name, session.signals, spectrum=is_check)
            session.signal_model.use_settings(*settings)
            self.signal_view.show_readings(is_check)
        in_review = session.frame.phase == Phase.REVIEW
        width_px = CHECK_RESULT_WIDTH_PX if in_review else CHECK_WIDTH_PX
        narrow = full or is_check
        width_px = round((SCENE_WIDTH_PX if full else width_px) * max(1.0, self.width() / 1366))
        self.step_pane.setMinimumWidth(width_px if narrow else 0)
        widest_px = RESULT_WIDTH_PX if in_review else ANY_WIDTH_PX
        self.step_pane.setMaximumWidth(width_px if narrow else widest_px)
        # A participant who follows the console's own pane keeps it, even at full size.
        self.step_pane.setHidden(full and not (participant_looks and session.is_cueing))
        self.step_pane.share_height(participant_looks, scene_only=full)
        self._left.setHidden(full)
        if in_review:
            share = 70 if views_of(session.step["kind"]).result_is_wide else 55
        elif panel is not None and panel.expands:
            share = 60
        else:
            share = 55 if participant_looks else 40
        self._panes.setStretchFactor(self.step_pane, share)
        self._panes.setStretchFactor(self.signal_view, 100 - share)

    def _list_trials(self) -> None:
        # The list would cover the cues.
        if self.session.is_cueing and self.participant_screen.is_in_pane:
            self.session.command(Action.PAUSE)
        TrialList(self, self.session)

    def _ask_note(self) -> None:
        text = QLineEdit(maxLength=2000)
        text.setAccessibleName("Note")

        def keep() -> None:
            if text.text().strip():
                self.session.send(Note(text.text().strip()))

        about = "It is stored in the recording with its time. The session continues meanwhile."
        Dialog(self, "Add a note", about, {"Cancel": None, "Add": keep}, text)
        text.setFocus()

    def release(self) -> None:
        self.session.signal_model.save()
        self.participant_screen.release()
