"""The recent samples of every stream: just enough to score the current attempt."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from myocue.core.arrays import Floats
from myocue.core.streams import StreamInfo, TimedSamples, index_at

MIN_ROWS = 256
COPY_RATIO = 4
"""Rows moved to the next arrays for each new row. The move then ends before the room does."""


@dataclass
class _Move:
    """The arrays that will replace a buffer's own, and how far the copying has come."""

    time: Floats
    data: Floats
    first: int
    copied_to: int


class Buffer:
    """One stream's samples. Rows are never overwritten, so the views handed out stay valid.

    When its arrays are two-thirds full it moves to new ones, a little with each block: copying a
    long trial of a grid at once would stop the recording for a third of a second.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._name = info.name
        self._time = np.empty(MIN_ROWS)
        self._data = np.empty((MIN_ROWS, len(info.channels)))
        self._start = self._stop = 0
        self._move: _Move | None = None

    def append(self, time: Floats, data: Floats) -> None:
        needed = self._stop + len(time)
        move = self._move
        is_full = needed > len(self._time) or bool(move and needed - move.first > len(move.time))
        if is_full or (move is None and 3 * needed > 2 * len(self._time)):
            rows = max(MIN_ROWS, 3 * (needed - self._start))
            arrays = np.empty(rows), np.empty((rows, self._data.shape[1]))
            self._move = _Move(*arrays, self._start, self._start)
        if self._move is not None:
            self._copy(self._move, self._stop if is_full else COPY_RATIO * len(time))
        new = slice(self._stop, self._stop + len(time))
        self._time[new] = time
        self._data[new] = data
        self._stop = new.stop

    def _copy(self, move: _Move, count: int) -> None:
        rows = slice(move.copied_to, min(self._stop, move.copied_to + count))
        places = slice(rows.start - move.first, rows.stop - move.first)
        move.time[places] = self._time[rows]
        move.data[places] = self._data[rows]
        move.copied_to = rows.stop
        if rows.stop == self._stop:
            self._time = move.time
            self._data = move.data
            self._start -= move.first
            self._stop -= move.first
            self._move = None

    def _index(self, time_s: float) -> int:
        return self._start + index_at(self._time[self._start : self._stop], time_s)

    def between(self, start_s: float, stop_s: float) -> TimedSamples:
        rows = slice(self._index(start_s), self._index(stop_s))
        return TimedSamples(self._name, self._time[rows], self._data[rows])

    def latest(self, before_s: float, oldest_s: float) -> Floats | None:
        last = self._index(before_s) - 1
        return self._data[last] if last >= self._start and self._time[last] >= oldest_s else None

    def forget(self, before_s: float) -> None:
        """Drop old samples, but keep the last before that time: a slow stream holds its value."""
        self._start = max(self._start, self._index(before_s) - 1)


class History(dict[str, Buffer]):
    def __init__(self, streams: Iterable[StreamInfo]) -> None:
        super().__init__((info.name, Buffer(info)) for info in streams)


@dataclass(frozen=True)
class HeldClip:
    """The samples of one attempt, read from the history."""

    history: History
    start_s: float
    stop_s: float

    def samples(self, stream: str) -> Floats:
        if stream not in self.history:
            return np.empty((0, 2))
        return self.history[stream].between(self.start_s, self.stop_s).data

    def times(self, stream: str) -> Floats:
        return self.history[stream].between(self.start_s, self.stop_s).time
