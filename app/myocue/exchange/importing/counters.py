"""Use a column that counts samples or packets to find the samples that were lost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from myocue.core.wording import counted
from myocue.dsp.counters import read_counter
from myocue.dsp.timing import Gap
from myocue.exchange.importing import limits
from myocue.exchange.importing.contents import Column
from myocue.exchange.importing.spool import PIECE_ROWS, SpooledSeries
from myocue.exchange.importing.stamps import DAY_S, SEPARATION_S

_MIN_ROWS = 20
_OVERLAP_ROWS = 4096


@dataclass(frozen=True)
class CounterEvents:
    """The rows before which a counter shows a loss, or begins again."""

    column: Column
    gaps: Sequence[Gap]
    restart_rows: Sequence[int]

    @property
    def lost(self) -> int:
        return sum(gap.lost for gap in self.gaps)

    def ticks(self, rate_hz: float) -> SpooledSeries:
        """Return each row's time in samples."""
        pauses = [Gap(row, round(SEPARATION_S * rate_hz)) for row in self.restart_rows]
        jumps = np.array(sorted((gap.index, gap.lost) for gap in (*self.gaps, *pauses)))
        added = np.concatenate([[0], np.cumsum(jumps[:, 1])])
        ticks = SpooledSeries(self.column.values.spool)
        for start in range(0, self.column.values.stop, PIECE_ROWS):
            rows = np.arange(start, min(start + PIECE_ROWS, self.column.values.stop))
            ticks.append(rows + added[np.searchsorted(jumps[:, 0], rows, "right")])
        return ticks


def find_counter_events(
    column: Column, rate_hz: float, note: Callable[[str], None]
) -> CounterEvents | None:
    """Return what the counter shows, or None if it shows nothing or does not count rows."""
    values = column.values
    if values.filled != values.stop or values.stop < _MIN_ROWS:
        return None
    gaps: list[Gap] = []
    restart_rows: list[int] = []
    modulus = None
    repeats = 0
    for start in range(0, values.stop, PIECE_ROWS):
        first = max(0, start - _OVERLAP_ROWS)
        steps = read_counter(values.read(first, min(start + PIECE_ROWS, values.stop)), modulus)
        if steps is None:
            return None
        modulus = steps.modulus
        repeats += steps.repeats
        # No recording waits a day for its next sample, so such a jump is a new count.
        far = [gap.index for gap in steps.gaps if gap.lost > DAY_S * rate_hz]
        near = [Gap(first + gap.index, gap.lost) for gap in steps.gaps if gap.index not in far]
        gaps += [gap for gap in near if gap.index >= start]
        restart_rows += [first + i for i in sorted((*steps.restarts, *far)) if first + i >= start]
    if repeats:
        note(f"{column.title} repeats in {counted(repeats, 'row')}. Each was kept as a sample.")
    if (len(gaps) > 3 and repeats > len(gaps) / 2) or len(restart_rows) > limits.TRIALS:
        note(f"{column.title} steps too unevenly to count samples, so it was not used.")
        return None
    return CounterEvents(column, gaps, restart_rows) if gaps or restart_rows else None
