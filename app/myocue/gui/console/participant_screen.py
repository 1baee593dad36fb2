"""Where the participant looks: at a pane of the console, or at a window of their own."""

import time
from functools import partial
from multiprocessing.connection import Connection

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from myocue.core.commands import Action, Frame
from myocue.gui import widgets
from myocue.gui.console.session_model import SessionModel
from myocue.gui.dialogs import show_message
from myocue.gui.participant_view.raw_emg import paint_raw_emg, shows_raw_emg
from myocue.gui.participant_view.view import SceneView
from myocue.gui.participant_view.window_process import WindowProcess
from myocue.runtime.messages import FramePresented, SendScenes
from myocue.system import preferences
from myocue.system.logs import log_file

PANE = "pane"
WINDOW = "window"


class ParticipantScreen(QWidget):
    """The menu that chooses the place. Tells the recording process what the participant saw."""

    def __init__(self, session: SessionModel, pane: SceneView, scenes: Connection) -> None:
        """`scenes` is the recording process's pipe for the participant's window."""
        super().__init__()
        self._session = session
        self._pane = pane
        self._scenes = scenes
        self.process: WindowProcess | None = None
        self.menu = widgets.choice("Participant's screen", {})
        self.menu.activated.connect(self._chosen)
        self.setLayout(widgets.row(self.menu))
        pane.raw_emg = partial(paint_raw_emg, session.signals)
        pane.painted.connect(self._pane_painted)

    @property
    def is_in_pane(self) -> bool:
        """Whether the pane is the participant's screen, as it is until their window has opened."""
        return self.process is None or not self.process.is_showing

    def open(self) -> None:
        """Show the scenes in the place that was last chosen, or else on another monitor."""
        application = QGuiApplication.instance()
        assert isinstance(application, QGuiApplication)
        application.screenAdded.connect(self._list_places)
        application.screenRemoved.connect(self._list_places)
        self._list_places()
        self.menu.setCurrentIndex(max(0, self.menu.findData(preferences.recall("screen"))))
        self._move()

    def _list_places(self, *_: object) -> None:
        """Fill the menu, with the best place first."""
        chosen = self.menu.currentData()
        others = (own.name() for own in QGuiApplication.screens() if own is not self.screen())
        places = {name: f"Full screen on {name}" for name in others}
        places |= {PANE: "Inside the console", WINDOW: "In a window of its own"}
        self.menu.clear()
        for place, label in places.items():
            self.menu.addItem(label, place)
        self.menu.setCurrentIndex(self.menu.findData(chosen if chosen in places else PANE))

    def _chosen(self) -> None:
        preferences.remember("screen", self.menu.currentData())
        self.menu.clearFocus()
        self._move()

    def _move(self) -> None:
        session = self._session
        place = self.menu.currentData()
        if place != PANE:
            if self.process is None or self.process.has_ended:
                self.process = WindowProcess(self._scenes, session.header)
                self.process.painted.connect(session.send)
                self.process.closed.connect(self._window_closed)
                self.process.failed.connect(self._window_failed)
                session.send(SendScenes(with_samples=shows_raw_emg(session.header)))
            self.process.show(place)
        elif self.process is not None:
            self.process.hide()
        self._pane.show_frame(session.frame)

    def _window_closed(self) -> None:
        self.menu.setCurrentIndex(self.menu.findData(PANE))
        if self._session.is_cueing:
            self._session.command(Action.PAUSE)

    def _window_failed(self) -> None:
        text = (
            "The cues are now inside the console, and nothing recorded is lost. To open the window "
            f"again, choose it under Participant's screen. The details are in {log_file()}"
        )
        show_message(self, "The participant's window has ended unexpectedly", text)

    def _pane_painted(self, frame_s: float) -> None:
        if self.is_in_pane:
            self._session.send(FramePresented(frame_s, time.perf_counter()))

    def poll(self) -> None:
        if self.process is not None:
            self.process.poll()

    def copy_to_pane(self) -> bool:
        """Show the clinician what is in the participant's own window, if they have one."""
        if not self.is_in_pane:
            self._pane.show_frame(self._session.frame)
        return not self.is_in_pane

    def show_own_frame(self, frame: Frame) -> None:
        """Put a frame that the recording process did not send in the participant's window."""
        if self.process is not None:
            self.process.show_frame(frame)

    def release(self) -> None:
        if self.process is not None:
            self.process.close()
