"""Run the participant's window in a process of its own, so that the console never delays a cue.

The window takes its scenes straight from the recording process. Its reports of what it has drawn
pass through the console, so a session pauses if either of the two stops responding.
"""

import logging
from contextlib import suppress
from multiprocessing.connection import Connection

from PySide6.QtCore import QObject, Signal

from myocue.core.commands import Frame
from myocue.core.records import Header
from myocue.gui.participant_view.window_messages import Hide, Show
from myocue.gui.theme import colours
from myocue.runtime.jobs import SPAWN, follow_parent
from myocue.runtime.messages import FramePresented
from myocue.system.logs import logging_failures


@logging_failures()
def _serve(console: Connection, scenes: Connection, header: Header, theme: str) -> None:
    follow_parent()
    from myocue.gui.participant_view.window import serve

    serve(console, scenes, header, theme)


class WindowProcess(QObject):
    """The console's handle on the participant's window. Call `poll` often."""

    painted = Signal(FramePresented)
    closed = Signal()
    """The window was closed, its screen was unplugged, or its process has ended."""
    failed = Signal()
    """The process has ended by itself."""

    def __init__(self, scenes: Connection, header: Header) -> None:
        """Start the process, with its window hidden. `scenes` comes from the recording process."""
        super().__init__()
        self._pipe, child_pipe = SPAWN.Pipe()
        arguments = child_pipe, scenes, header, colours().name
        self._process = SPAWN.Process(target=_serve, args=arguments, name="myocue participant")
        self._process.start()
        child_pipe.close()
        self._is_wanted = False
        self.is_showing = False
        """True from the window's first picture, which comes a second or two after the start."""

    @property
    def pid(self) -> int | None:
        return self._process.pid

    @property
    def has_ended(self) -> bool:
        return self._pipe.closed

    def show(self, screen: str) -> None:
        self._is_wanted = True
        self._send(Show(screen))

    def hide(self) -> None:
        self._is_wanted = self.is_showing = False
        self._send(Hide())

    def show_frame(self, frame: Frame) -> None:
        """Show a frame of the console's own, since the recording process has stopped sending."""
        self._send(frame)

    def _send(self, message: Show | Hide | Frame) -> None:
        with suppress(OSError):  # `poll` reports a process that has gone.
            self._pipe.send(message)

    def poll(self) -> None:
        try:
            while not self.has_ended and self._pipe.poll():
                self._take(self._pipe.recv())
        except (EOFError, OSError):
            logging.getLogger(__name__).error("The participant's window ended unexpectedly.")
            self.close()
            was_wanted = self._is_wanted
            self._take(Hide())
            if was_wanted:
                self.failed.emit()

    def _take(self, report: FramePresented | Hide) -> None:
        if not self._is_wanted:
            return
        self._is_wanted = self.is_showing = isinstance(report, FramePresented)
        if self.is_showing:
            self.painted.emit(report)
        else:
            self.closed.emit()

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()
