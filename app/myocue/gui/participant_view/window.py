"""The participant's own window, which shows the scene and has no controls."""

import sys
import time
from functools import partial
from multiprocessing.connection import Connection

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QIcon, QMouseEvent, QScreen
from PySide6.QtWidgets import QApplication

from myocue.core.commands import Frame
from myocue.core.movements import Vocabulary
from myocue.core.records import Header
from myocue.gui.application import Collector
from myocue.gui.participant_view.raw_emg import paint_raw_emg, shows_raw_emg
from myocue.gui.participant_view.view import POSE_S, SceneView
from myocue.gui.participant_view.window_messages import Hide, Show
from myocue.gui.plots.live_buffer import LiveBuffer
from myocue.gui.theme import apply_theme
from myocue.runtime.messages import FramePresented, Update
from myocue.system import resources
from myocue.system.priority import recording_priority

POLL_MS = 1
SWITCH_S = 0.0002
"""How long a paint waits for the thread that makes still pictures. Python's default is 5 ms."""
WINDOW_PX = (900, 560)


class ParticipantWindow(SceneView):
    """Takes orders from the `console` pipe and reports to it. Updates come from `scenes`."""

    def __init__(self, console: Connection, scenes: Connection, header: Header) -> None:
        super().__init__(Vocabulary.from_json(header.session, header.protocol_file))
        self._console = console
        self._scenes = scenes
        self._signals = LiveBuffer.for_session(header) if shows_raw_emg(header) else None
        if self._signals is not None:
            self.raw_emg = partial(paint_raw_emg, self._signals)
        self._own_screen: QScreen | None = None
        self._has_frame = False
        self._reported_s: float | None = None
        self._posed_s = 0.0
        self.framed = False
        self.is_animated = True
        self.setWindowTitle("myocue: participant")
        self.setWindowIcon(QIcon(str(resources.asset("icons/myocue.svg"))))
        # The keys stay with the clinician.
        self.setWindowFlag(Qt.WindowType.WindowDoesNotAcceptFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        # Queued, so that the report follows Qt's putting the picture on the screen.
        self.painted.connect(self._report, Qt.ConnectionType.QueuedConnection)
        timer = QTimer(self, interval=POLL_MS, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(self._poll)
        timer.start()

    def _poll(self) -> None:
        update = Update()
        for pipe in (self._scenes, self._console):
            for message in _waiting_in(pipe):
                match message:
                    case Update():
                        update.absorb(message)
                    case Frame():
                        update.frame = message
                    case Show(screen):
                        self._open_on(screen)
                    case Hide():
                        self.hide()
        if self._signals is not None:
            self._signals.add(update.blocks)
        if update.frame is not None:
            if self._signals is not None:
                self._signals.flush()
            self._has_frame = True
            self.show_frame(update.frame)
        else:
            self._advance_cue_after(2 * POSE_S)  # In case no ticks come.

    def _report(self, frame_s: float) -> None:
        if self._has_frame:
            self._console.send(FramePresented(frame_s, time.perf_counter()))
        # A pose takes most of a tick's time, so it is drawn straight after a tick.
        if frame_s != self._reported_s:
            self._reported_s = frame_s
            self._advance_cue_after(0.75 * POSE_S)

    def _advance_cue_after(self, interval_s: float) -> None:
        """Draw the cue's next pose, if the last was drawn this long ago."""
        now_s = time.perf_counter()
        if now_s - self._posed_s >= interval_s:
            self._posed_s = now_s
            self.advance_cue()

    def _open_on(self, name: str) -> None:
        self._own_screen = next((s for s in QApplication.screens() if s.name() == name), None)
        if self._own_screen is None:
            self.setWindowState(Qt.WindowState.WindowNoState)
            self.resize(*WINDOW_PX)
        else:
            self.setScreen(self._own_screen)
            self.setGeometry(self._own_screen.geometry())
            self.setWindowState(Qt.WindowState.WindowFullScreen)
        self.setVisible(True)

    def leave_screen(self, unplugged: QScreen) -> None:
        """Close with the participant's screen. Qt would move the window over the console."""
        if unplugged is self._own_screen:
            self.close()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._console.send(Hide())


def _waiting_in(pipe: Connection) -> list[object]:
    messages = []
    try:
        while not pipe.closed and pipe.poll():
            messages.append(pipe.recv())
    except (EOFError, OSError):  # The console ends this process, or has itself ended.
        pipe.close()
    return messages


def serve(console: Connection, scenes: Connection, header: Header, theme: str) -> None:
    """Run the window until this process is ended."""
    sys.setswitchinterval(SWITCH_S)
    application = QApplication(["myocue"])
    application.setDesktopFileName("myocue")
    apply_theme(theme)
    window = ParticipantWindow(console, scenes, header)
    application.screenRemoved.connect(window.leave_screen)
    Collector(application)
    with recording_priority():
        application.exec()
