"""The window's handle on the recording process."""

import logging
import queue
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from myocue.runtime.jobs import SPAWN
from myocue.runtime.messages import Ended, Instruction, Update
from myocue.runtime.session_config import SessionConfig
from myocue.system.logs import logging_failures

GONE = "The recording process ended unexpectedly."


@logging_failures()
def _serve(pipe: Connection, scenes: Connection, request: SessionConfig) -> None:
    from myocue.runtime.service import serve

    serve(pipe, scenes, request)


class RecordingProcess:
    """Starts a session in a process of its own, and exchanges messages with it."""

    def __init__(self, request: SessionConfig) -> None:
        self._path = request.path
        self._pipe, child_pipe = SPAWN.Pipe()
        self.scenes, child_scenes = SPAWN.Pipe(duplex=False)
        """For the participant's window, which gets updates here after `SendScenes`."""
        self._process = SPAWN.Process(
            target=_serve, args=(child_pipe, child_scenes, request), name="myocue recording"
        )
        self._process.start()
        child_pipe.close()
        child_scenes.close()
        self._ended = False
        # Through a thread, so that a busy recording process never freezes the window.
        self._outgoing: queue.SimpleQueue[Instruction | None] = queue.SimpleQueue()
        self._sender = threading.Thread(target=self._send, name="instruction sender", daemon=True)
        self._sender.start()

    @property
    def pid(self) -> int | None:
        return self._process.pid

    def send(self, instruction: Instruction) -> None:
        """Queue an instruction, and return at once."""
        self._outgoing.put(instruction)

    def _send(self) -> None:
        with suppress(OSError):  # `poll` reports a process that has gone.
            while (instruction := self._outgoing.get()) is not None:
                self._pipe.send(instruction)

    def poll(self) -> Update:
        """Return all that has arrived, without waiting. Exactly one update has `ended`."""
        update = Update()
        try:
            while not self._ended and not update.ended and self._pipe.poll():
                update.absorb(self._pipe.recv())
        except (EOFError, OSError):
            logging.getLogger(__name__).error("%s Exit code: %s", GONE, self._process.exitcode)
            update.ended = Ended(self._path, GONE)
        if update.status is not None:
            self._path = update.status.path
        self._ended |= update.ended is not None
        return update

    def kill(self) -> None:
        """Kill a process that has hung. Its journal stays, as after any crash."""
        self._process.kill()

    def close(self) -> None:
        """Wait for the process to end. A running session is left as a journal, to be resumed."""
        self._outgoing.put(None)
        self._sender.join(1.0)
        self._pipe.close()
        self.scenes.close()
        self._process.join()
