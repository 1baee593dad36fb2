"""Find a stream's gaps from its counter of samples or packets, which may wrap round."""

import math
from dataclasses import dataclass

import numpy as np

from myocue.core.arrays import Floats
from myocue.dsp.timing import Gap


@dataclass(frozen=True, eq=False)
class CounterSteps:
    """What a sample counter shows."""

    gaps: tuple[Gap, ...]
    """Whole turns of a wrapping counter cannot be seen, and are not included."""
    restarts: tuple[int, ...]
    """The samples at which the counter began again, after a pause of unknown length."""
    repeats: int
    """How many samples carry the number of the sample before."""
    modulus: int | None


def read_counter(values: Floats, modulus: int | None = None) -> CounterSteps | None:
    """Find the lost samples in a counter of samples or of equal packets.

    Args:
        values: The counter's whole-number value for each received sample.
        modulus: How many values the counter has before it wraps. Inferred if None.

    Returns:
        None if the values do not count: under four in five of their changes are the usual step.
    """
    steps = np.diff(values)
    changes = np.flatnonzero(steps)
    if len(changes) < 4:
        return None
    per_packet = int(np.median(np.diff(changes)))
    steps = steps[changes]
    stride = float(np.median(steps))
    if stride < 1 or (steps == stride).mean() < 0.8:
        return None
    modulus = modulus or _modulus(values, steps, stride)
    if modulus:
        steps = steps % modulus
    # One damaged value makes two odd steps, which add up to two usual ones.
    pairs = steps[:-1] + steps[1:]
    damaged = (steps[:-1] != stride) & ((pairs % modulus if modulus else pairs) == 2 * stride)
    steps[:-1][damaged] = stride
    steps[1:][damaged] = stride
    lost = np.round(steps / stride - 1) * per_packet
    gaps = tuple(Gap(int(changes[i]) + 1, int(lost[i])) for i in np.flatnonzero(lost > 0))
    repeats = len(values) - 1 - len(changes) if per_packet == 1 else 0
    return CounterSteps(gaps, tuple((changes[steps < 0] + 1).tolist()), repeats, modulus)


def _modulus(values: Floats, steps: Floats, stride: float) -> int | None:
    """Infer where the counter wraps. None if it never does, or starts again at no fixed place."""
    backs = steps[steps < 0]
    if not len(backs):
        return None
    # The range is that of values which lie in sequence, so that a damaged one cannot widen it.
    moves = np.diff(values)
    regular = np.flatnonzero(moves == stride)
    span = int(values[regular + 1].max() - values[regular].min() + stride)
    exact = int((backs == stride - span).sum())
    if exact >= 2 and exact >= len(backs) / 4:
        return span
    # Samples may have been lost at the only wraps, so the top of the range was never seen.
    top = int(values[regular + 1].max()) + 1
    for size in (span, top):
        rounds = (
            2 ** math.ceil(math.log2(max(size, 2))),
            10 ** math.ceil(math.log10(max(size, 2))),
        )
        for usual in sorted(rounds):
            if usual >= 4 and size >= 0.9 * usual and -backs.min() > usual / 2:
                return int(usual)
    return None
