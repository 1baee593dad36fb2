"""Take the console's drawing in turns, so that the participant's next frame never waits long."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class _Task:
    run: Callable[[], object]
    every_s: float
    due_s: float = 0.0


class DrawingSchedule:
    """Repeating tasks of a few milliseconds each. One turn runs one task.

    If there are too few turns for all the tasks, each runs less often, and none is left out.
    """

    def __init__(self, clock: Callable[[], float] = time.perf_counter) -> None:
        self._clock = clock
        self._tasks: list[_Task] = []

    def add(self, run: Callable[[], object], every_s: float) -> None:
        """Add a task, which returns False if it had nothing to do."""
        self._tasks.append(_Task(run, every_s))

    def take_turn(self) -> None:
        """Run the task that has been due for longest, or the next if that has nothing to do."""
        now_s = self._clock()
        for task in sorted(self._tasks, key=lambda task: task.due_s):
            if task.due_s > now_s:
                return
            task.due_s = max(task.due_s + task.every_s, now_s)
            if task.run() is not False:
                return
