"""Put the recording and its cues ahead of other programs, and workers behind it."""

import ctypes
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

WORKER_NICENESS = 5
# Windows grants these priority classes to any user.
ABOVE_NORMAL_PRIORITY_CLASS = 0x8000
BELOW_NORMAL_PRIORITY_CLASS = 0x4000
PROCESS_POWER_THROTTLING = 4
THROTTLE_EXECUTION_SPEED = 0x1
THROTTLE_TIMER_RESOLUTION = 0x4
_THIS_PROCESS = ctypes.c_void_p(-1)

logger = logging.getLogger(__name__)


def _windows() -> Any:
    return getattr(ctypes, "windll")  # noqa: B009


def lower_priority() -> None:
    """Let the recording and the windows run before this process."""
    if sys.platform == "win32":
        _windows().kernel32.SetPriorityClass(_THIS_PROCESS, BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(WORKER_NICENESS)


def _forbid_throttling(mask: int) -> None:
    """Turn off the kinds of power throttling in `mask`, and leave the others to Windows."""
    state = (ctypes.c_uint32 * 3)(1, mask, 0)  # The version, ControlMask and StateMask.
    _windows().kernel32.SetProcessInformation(
        _THIS_PROCESS, PROCESS_POWER_THROTTLING, state, ctypes.sizeof(state)
    )


@contextmanager
def recording_priority(platform: str = sys.platform) -> Iterator[None]:
    """On Windows, run above normal priority with a 1 ms timer. Elsewhere that needs root."""
    if platform != "win32":
        yield
        return
    windows = _windows()
    before = windows.kernel32.GetPriorityClass(_THIS_PROCESS)
    if not windows.kernel32.SetPriorityClass(_THIS_PROCESS, ABOVE_NORMAL_PRIORITY_CLASS):
        logger.warning("Windows refused to raise the recording's priority.")
    # Windows 11 slows a process that has no window, and ignores its request for a finer timer.
    # Windows 10 knows only the first flag, and refuses a call that has both.
    _forbid_throttling(THROTTLE_EXECUTION_SPEED)
    _forbid_throttling(THROTTLE_EXECUTION_SPEED | THROTTLE_TIMER_RESOLUTION)
    windows.winmm.timeBeginPeriod(1)  # Otherwise every wait lasts a multiple of 15.6 ms.
    try:
        yield
    finally:
        windows.winmm.timeEndPeriod(1)
        _forbid_throttling(0)
        windows.kernel32.SetPriorityClass(_THIS_PROCESS, before)
