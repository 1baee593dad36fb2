"""The recording process. It owns the devices, the journal and the engine, and never blocks."""

import logging
import pickle
import signal
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from myocue.core.records import Event
from myocue.runtime.messages import Ended, Instruction, SendScenes, Update
from myocue.runtime.realtime import LOOP_S, RealtimeSession
from myocue.runtime.session_config import SessionConfig
from myocue.system.logs import describe_failure

MAX_BLOCKS = 600
"""A few seconds of blocks are kept for a window that has stopped reading."""


def _pickled(update: Update | None) -> bytes:
    """Return an update's bytes. If it cannot be pickled, tell the window that instead."""
    try:
        return pickle.dumps(update)
    except Exception as error:
        assert update is not None
        fault = Event(
            update.frame.time_s if update.frame else 0.0, "fault", describe_failure(error)
        )
        return pickle.dumps(Update([fault], status=update.status, ended=update.ended))


class _Outbox:
    """Sends updates from a thread, since a full pipe would stop the recording."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._waiting: Update | None = None
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._send, name="update sender", daemon=True)
        self._thread.start()

    def put(self, update: Update) -> None:
        with self._changed:
            self._waiting = self._waiting or Update()
            self._waiting.absorb(update)
            del self._waiting.blocks[:-MAX_BLOCKS]
            self._changed.notify()

    def _send(self) -> None:
        with suppress(OSError):  # The loop notices for itself that the window has gone.
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._waiting is not None)
                    update = self._waiting
                    self._waiting = None
                self._pipe.send_bytes(_pickled(update))
                if update is not None and update.ended:
                    return

    def finish(self, ended: Ended) -> None:
        self.put(Update(ended=ended))
        self._thread.join()


def serve(pipe: Connection, scenes: Connection, request: SessionConfig) -> None:
    """Run one session, taking instructions from `pipe` and sending updates, until it ends.

    `scenes` leads to the participant's window, if the console opens one.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The window handles Ctrl-C.
    outbox = _Outbox(pipe)
    run: RealtimeSession | None = None
    try:
        run = RealtimeSession(request, attended=True)
        try:
            outbox.put(Update(run.session.so_far()))
            _loop(run, pipe, outbox, _Outbox(scenes))
        finally:
            run.close(build=run.engine.finished)
    except Exception as error:
        message = describe_failure(error)
        logging.getLogger(__name__).warning("The session ended: %s", message)
        outbox.finish(Ended(run.session.path if run else request.path, message))
    else:
        outbox.finish(Ended(run.session.path, on_break=run.on_break and not run.engine.finished))


def _loop(run: RealtimeSession, pipe: Connection, outbox: _Outbox, scenes: _Outbox) -> None:
    sent: object = None
    wanted: SendScenes | None = None
    while not (run.engine.finished or run.on_break):
        instructions, window_gone = _receive(pipe)
        for instruction in instructions:
            if isinstance(instruction, SendScenes):
                wanted = instruction
                sent = None
            else:
                run.handle(instruction)
        if window_gone and not (run.engine.finished or run.on_break):
            run.engine.fault("The window closed unexpectedly.")
        update = run.step()
        if window_gone:
            return
        assert update.frame is not None
        # At least once a second, so that the window can tell a hang from a silent device.
        state = update.frame.time_s, update.frame.progress, update.status, int(time.monotonic())
        if not update.records and state == sent:
            update = Update(blocks=update.blocks)  # A frame takes longer to unpickle than samples.
        sent = state
        if wanted is not None and (update.frame or wanted.with_samples):
            scenes.put(Update(blocks=update.blocks * wanted.with_samples, frame=update.frame))
        if update.frame or update.blocks:
            outbox.put(update)


def _receive(pipe: Connection) -> tuple[list[Instruction], bool]:
    """Return the waiting instructions, and whether the window has gone."""
    instructions: list[Instruction] = []
    try:
        while pipe.poll(0.0 if instructions else LOOP_S):
            instructions.append(pipe.recv())
    except (EOFError, OSError):
        return instructions, True
    return instructions, False
