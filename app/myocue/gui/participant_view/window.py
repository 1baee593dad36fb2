"""The participant's own window, which shows the scene and has no controls."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent, QGuiApplication, QMouseEvent, QScreen
from PySide6.QtWidgets import QWidget

from myocue.core.movements import Vocabulary
from myocue.gui.participant_view.view import SceneView

PANE = "pane"
WINDOW = "window"


def other_screens(console: QWidget) -> dict[str, QScreen]:
    return {s.name(): s for s in QGuiApplication.screens() if s is not console.screen()}


def places(console: QWidget) -> dict[str, str]:
    """Return the possible places for the participant's screen and their labels, best first."""
    screens = {name: f"Full screen on {name}" for name in other_screens(console)}
    return {**screens, PANE: "Inside the console", WINDOW: "In a window of its own"}


class ParticipantWindow(SceneView):
    closed = Signal()

    def __init__(self, words: Vocabulary) -> None:
        super().__init__(words)
        self.framed = False
        self.is_animated = True
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setWindowTitle("myocue: participant")
        # The keys stay with the clinician.
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)

    def open_on(self, screen: QScreen | None) -> None:
        if screen is None:
            self.showNormal()
            self.resize(900, 560)
        else:
            self.setScreen(screen)
            self.setGeometry(screen.geometry())
            self.showFullScreen()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.showNormal() if self.isFullScreen() else self.showFullScreen()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.closed.emit()
