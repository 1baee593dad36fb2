"""The console page: start the recording process, follow it, and open the results."""

import importlib
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from myocue.core.commands import Action, Command, Phase
from myocue.core.records import Header
from myocue.core.scenes import REST, Scene
from myocue.gui import widgets
from myocue.gui.console.console_view import ConsoleView
from myocue.gui.console.session_model import SessionModel
from myocue.gui.dialogs import Dialog, show_message
from myocue.gui.shell import Page, Shell
from myocue.runtime.client import RecordingProcess
from myocue.runtime.messages import Ended, Instruction, TakeBreak, Update
from myocue.runtime.session_config import SessionConfig
from myocue.system.logs import log_file

POLL_MS = 1
"""From the end of one poll to the next. Qt paints what the poll has changed in that pause."""
SILENT_S = 3.0
HUNG = (
    "The recording has stopped responding, perhaps blocked by a device or the disk. "
    "Wait, or press Stop and then resume the session."
)


def _waiting(text: str) -> QWidget:
    busy = QProgressBar(textVisible=False, maximum=0)
    busy.setAccessibleName(text)
    busy.setFixedWidth(320)
    words = widgets.label(text, "heading")
    words.setAlignment(Qt.AlignmentFlag.AlignCenter)
    centred = widgets.column(widgets.STRETCH, words, busy, widgets.STRETCH)
    return widgets.panel(widgets.row(widgets.STRETCH, centred, widgets.STRETCH))


class Console(Page):
    needs_the_disk = True

    def __init__(self, shell: Shell, request: SessionConfig) -> None:
        super().__init__(shell)
        self.process = RecordingProcess(request)
        self._resuming = request.resume
        self._hung = False
        self._heard_s = 0.0
        self.view: ConsoleView | None = None
        self._early = Update()
        self._afterwards: Callable[[], object] | None = None
        self._cover = widgets.WidgetHolder()
        self._main = widgets.WidgetHolder()
        self.setLayout(widgets.column(self._cover, self._main, gap=0))
        self._cover.hold(_waiting("Connecting to the equipment…"))
        self._timer = QTimer(self, interval=POLL_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        self._timer.start()
        # The live filter's library takes a second to load, as the recording process does to start.
        QTimer.singleShot(30, self, lambda: importlib.import_module("scipy.signal"))

    def _poll(self) -> None:
        update = self.process.poll()
        if update.ended is not None:
            self._ended(update.ended)
            return
        if self.view is None:
            self._early.absorb(update)
            update = self._early
            if update.frame is None or update.status is None:
                return
            header = next(record for record in update.records if isinstance(record, Header))
            session = SessionModel(header, update.frame, update.status, self.process.send)
            self.view = ConsoleView(session, self.process.scenes, self._ask_to_stop)
            self._early = Update()
            self._cover.hold(None)
            self._main.hold(self.view)
            self.view.participant_screen.open()
            self.setFocus()
        self.view.apply(self._unless_silent(update))
        self._timer.start()
        if self.view.session.frame.phase == Phase.FINISHED and self._cover.content is None:
            self._main.hide()
            self._cover.hold(_waiting("Writing and checking the recording…"))

    def _unless_silent(self, update: Update) -> Update:
        """Report a recording process that has gone silent, as a hung driver or disk makes it."""
        assert self.view is not None
        session = self.view.session
        now_s = time.monotonic()
        if update.frame is not None:
            self._heard_s = now_s
            self._hung = False
        elif now_s - self._heard_s > SILENT_S and not self._hung:
            self._hung = session.frame.phase != Phase.FINISHED
            if self._hung:
                logging.getLogger(__name__).warning("The recording process is not responding.")
                scene = Scene(session.words.cue(REST), session.words.say("paused"))
                stop = {Action.STOP: Command(Action.STOP)}
                frame = replace(
                    session.frame, phase=Phase.PAUSED, scene=scene, notice=HUNG, commands=stop
                )
                self.view.participant_screen.show_own_frame(frame)
                return Update(frame=frame, status=replace(session.status, device_fault=HUNG))
        return update

    def _ended(self, ended: Ended) -> None:
        self._timer.stop()
        shell = self.shell
        if ended.error and self.view is None:
            self._afterwards = None
            shell.back()
            show_message(shell, "The session could not start", ended.error)
        elif ended.error:
            shell.home()
            kept = "What was recorded is safe. This page offers to resume it, or to finish it."
            kept += f" The log is {log_file()}" if log_file().exists() else ""
            show_message(shell, "The session was interrupted", f"{ended.error}\n\n{kept}")
        elif self._afterwards is not None:
            self._afterwards()
        elif ended.on_break or shell.open("results", over_home=True, path=ended.path) is None:
            shell.home()

    def _ask_to_stop(self, afterwards: Callable[[], object] | None = None) -> None:
        assert self.view is not None
        session = self.view.session
        if self._hung:
            text = "What was saved until now is safe, and the session can be resumed."
            Dialog(
                self, "End the recording?", text, {"End it now": self.process.kill, "Wait": None}
            )
            return
        if session.frame.phase in (Phase.REST, Phase.PREPARE, Phase.ACTIVE):
            session.command(Action.PAUSE)

        def end(how: Instruction) -> None:
            self._afterwards = afterwards
            session.send(how)

        text = (
            "Everything recorded so far is saved. After a break you can resume the session; "
            "after stopping, the steps that remain will not be run."
        )
        answers = {
            "Stop and save": partial(end, Command(Action.STOP)),
            "Take a break": partial(end, TakeBreak()),
            "Continue": None,
        }
        Dialog(self, "Stop the session?", text, answers)

    def confirm_leaving(self, leave: Callable[[], object]) -> None:
        if not self._timer.isActive():
            leave()
        elif self.view is None or self.view.session.frame.phase == Phase.FINISHED:
            self._afterwards = leave
            # Leaving while it connects must not end a session that was only being resumed.
            self.process.send(TakeBreak() if self._resuming else Command(Action.STOP))
        else:
            self._ask_to_stop(leave)

    def release(self) -> None:
        self._timer.stop()
        if self.view is not None:
            self.view.release()
        self.process.close()
