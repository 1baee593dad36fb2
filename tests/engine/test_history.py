import tracemalloc

import numpy as np
import pytest

from myocue.core.streams import StreamInfo
from myocue.engine.history import Buffer

INFO = StreamInfo("emg", "emg", 1000.0, ("a", "b"), ("mV", "mV"))


def rows(first, stop):
    numbers = np.arange(first, stop, dtype=float)
    return numbers, np.column_stack([numbers, -numbers])


@pytest.mark.parametrize("seed", range(20))
def test_what_is_kept_and_every_earlier_view_stay_right_with_blocks_of_any_size(seed):
    random = np.random.default_rng(seed)
    buffer = Buffer(INFO)
    first = stop = 0
    views = []
    for _ in range(400):
        count = random.choice([0, 1, 7, 40, 150, 3000], p=[0.05, 0.2, 0.4, 0.3, 0.04, 0.01])
        buffer.append(*rows(stop, stop + count))
        stop += count
        if random.random() < 0.08:
            first = int(random.integers(first, stop + 1)) if random.random() < 0.5 else stop
            buffer.forget(first)
        views.append((first, stop, buffer.between(first, np.inf)))
    for first, stop, view in views:
        time_s, data = rows(first, stop)
        assert np.array_equal(view.time, time_s)
        assert np.array_equal(view.data, data)


def test_a_buffer_that_forgets_does_not_grow():
    buffer = Buffer(INFO)
    tracemalloc.start()
    for first in range(0, 200_000, 20):
        buffer.append(*rows(first, first + 20))
        buffer.forget(first - 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1000 * 3 * 8
