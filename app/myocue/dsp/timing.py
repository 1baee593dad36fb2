"""Estimate a stream's rate and gaps from its time stamps, for files and devices.

Stamps may be rounded, jittered, shared by a whole packet, or taken on arrival. The estimator looks
at each stamp's delay: the stamp less its sample number times the period. Jitter and rounding move
the delay both ways, and a loss only raises it. So the falls of the delay measure the jitter, and a
gap is a rise beyond that jitter which later samples never take back.
"""

import heapq
import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from myocue.core.arrays import Floats, Ints

MIN_RATE_CHANGE = 0.02
"""Rates that differ by less than this fraction count as one rate."""
_BUNCHED_FRACTION = 0.1
_MAX_BURST = 500
_JITTER_MARGIN = 1.25
_MAX_BLOCKS = 32


@dataclass(frozen=True)
class Gap:
    """`lost` samples are missing just before the sample at `index`."""

    index: int
    lost: int


@dataclass(frozen=True)
class RateChange:
    """The period differs before and after about the sample at `index`."""

    index: int
    period_before: float
    period_after: float

    @property
    def ratio(self) -> float:
        """The higher rate over the lower."""
        return max(self.period_before, self.period_after) / min(
            self.period_before, self.period_after
        )


@dataclass(frozen=True, eq=False)
class Timing:
    """What a series of stamps shows. Durations are in the stamps' own unit."""

    period: float
    error: float
    """The bound on the period's error, as a fraction of the period."""
    gaps: tuple[Gap, ...]
    smallest_gap: float
    """A shorter loss could not have been told from jitter or rounding."""
    jitter: float
    """The usual range of the stamps about the sample times, rounding included."""
    bunch: float
    """The usual time between bunches of samples. 0 if each sample has its own stamp."""
    times: Floats
    """Each sample's time without jitter or rounding. The times jump only at `gaps`."""
    restarts: tuple[int, ...] = ()
    """The samples at which the stamps jump back. `times` runs on across them."""
    change: RateChange | None = None
    """Set if no single rate fits. `period` and `gaps` are then not to be trusted."""
    only_rounded: bool = True
    """Whether rounding alone explains the jitter."""

    @property
    def lost(self) -> int:
        return sum(gap.lost for gap in self.gaps)

    def rate_hz(self, unit_s: float = 1.0) -> float:
        """Return the roundest rate that the stamps allow. `unit_s` is their unit in seconds."""
        exact_hz = 1 / (self.period * unit_s)
        allowed_hz = exact_hz * min(self.error, 0.02 if self.only_rounded else 0.0005)
        roundings = (float(f"{exact_hz:.{digits}g}") for digits in range(1, 11))
        return next((hz for hz in roundings if abs(hz - exact_hz) <= allowed_hz), exact_hz)


@dataclass(frozen=True, eq=False)
class _Anchors:
    """The stamps that say something new: all of them, or the last of each bunch."""

    index: Ints
    stamp: Floats
    period: float
    """A first estimate."""
    rounding: float
    """How far rounding alone can move one anchor against another."""
    horizon: int
    """How many anchors it takes to see the whole range of the jitter."""
    bunch: float = 0.0


def estimate_timing(stamps: Floats) -> Timing | None:
    """Estimate the period, the gaps and the true sample times.

    Args:
        stamps: One finite stamp for each received sample, in any unit: the device's own time,
            a sender's stamps, or the times of arrival.

    Returns:
        None if the stamps are too few, or advance too seldom, to give a rate.
    """
    if len(stamps) < 2:
        return None
    origin = float(stamps[0])
    noise = 4 * float(np.spacing(np.abs(stamps).max()))
    stamps, restarts = _without_restarts(_without_strays(stamps - origin))
    anchors = _find_anchors(stamps, noise)
    if anchors is None:
        return None
    breaks = np.searchsorted(anchors.index, restarts)
    period = anchors.period
    for _ in range(3):
        delay = anchors.stamp - anchors.index * period
        jitter = max(_jitter(delay, anchors.horizon), noise)
        threshold = max(0.501 * period, 1.01 * anchors.rounding, _JITTER_MARGIN * jitter)
        places = _lasting_rises(delay, anchors.horizon, threshold)
        # Nothing follows the last stamps to take a rise back, so theirs must be clearer.
        unconfirmed = places >= len(delay) - anchors.horizon // 10
        places = places[~unconfirmed | (delay[places] - delay[places - 1] > 3 * jitter)]
        if jitter > period / 2:
            places = _with_level_shifts(delay, places, anchors.horizon, (period + jitter) / 2)
        fitted, error = _fit(anchors, np.union1d(places, breaks), period)
        settled = abs(fitted - period) * anchors.horizon < 0.01 * period
        if not fitted > 0:
            return None
        period = fitted
        if settled:
            break
    delay = anchors.stamp - anchors.index * period
    lost = np.round(_rise_sizes(delay, places, anchors.horizon) / period).astype(np.int64)
    gaps = _as_gaps(anchors, places[lost > 0], lost[lost > 0], period)
    return Timing(
        period,
        error + 1e-7,
        gaps,
        smallest_gap=threshold + 2 * jitter + anchors.rounding,
        jitter=jitter,
        bunch=anchors.bunch,
        times=origin + _even_times(len(stamps), anchors, gaps, period, jitter),
        restarts=tuple(restarts.tolist()),
        change=_rate_change(anchors, places),
        only_rounded=jitter <= 1.01 * max(anchors.rounding, _resolution(stamps, noise)) + noise,
    )


def _without_strays(stamps: Floats) -> Floats:
    """Replace each single stamp that lies far outside both of its neighbours."""
    if len(stamps) < 4:
        return stamps
    before = stamps[:-2]
    own = stamps[1:-1]
    after = stamps[2:]
    far = 20 * float(np.quantile(np.abs(np.diff(stamps)), 0.9))
    stray = (after >= before) & ((own < before - far) | (own > after + far))
    return np.concatenate([stamps[:1], np.where(stray, (before + after) / 2, own), stamps[-1:]])


def _without_restarts(stamps: Floats) -> tuple[Floats, Ints]:
    """Close up each jump back that is too large for jitter, and return where they were."""
    steps = np.diff(stamps)
    rises = steps[steps > 0]
    backs = np.flatnonzero(steps < 0)
    if not len(backs) or not len(rises):
        return stamps, backs[:0]
    usual = float(np.median(rises))
    # Jitter gives as many jumps forward as back, and of the same size.
    forward = np.sort(rises)[-min(len(rises), len(backs) // 2)] if len(backs) > 4 else 0.0
    backs = backs[steps[backs] < -max(20 * usual, 10 * forward)]
    added = np.zeros(len(stamps))
    added[backs + 1] = usual - steps[backs]
    return stamps + np.cumsum(added), backs + 1


def _resolution(stamps: Floats, noise: float) -> float:
    """Return the largest power of ten of which every step is a multiple, or 0."""
    steps = np.abs(np.diff(stamps[:20_000]))
    steps = steps[steps > noise]
    if not len(steps):
        return 0.0
    top = math.floor(math.log10(steps.min() * 1.001))
    for resolution in (10.0**exponent for exponent in range(top, top - 4, -1)):
        multiples = steps / resolution
        if np.abs(multiples - np.round(multiples)).max() < 0.001 + min(0.05, noise / resolution):
            return resolution
    return 0.0


def _find_anchors(stamps: Floats, noise: float) -> _Anchors | None:
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return None
    if (steps == 0).mean() > _BUNCHED_FRACTION:
        return _bunch_anchors(stamps, np.flatnonzero(steps != 0))
    usual = float(np.median(steps[steps > 0]))
    spread = 1.48 * float(np.median(np.abs(steps - usual)))
    long = steps > max(1.501 * usual, usual + 5 * spread)
    backward = int((steps < -usual).sum())
    if backward < long.sum() / 10 and _in_bursts(steps, long, spread / usual):
        return _bunch_anchors(stamps, np.flatnonzero(long))

    resolution = _resolution(stamps, noise)
    short = int((steps < 0.499 * usual).sum())
    if short >= max(2, long.sum() / 20):
        period = _baseline_period(np.arange(len(stamps)), stamps, 50 * len(steps) // short)
    else:
        if resolution > 0.9 * usual and not _doubles_are_rounding(steps, usual):
            resolution = 0.0
        near = np.abs(steps - usual) <= max(0.501 * usual, 1.01 * resolution)
        period = float(steps[near].mean()) if near.any() else usual
    if not period > 0:
        return None
    falls = int((steps < 0.9 * period).sum())
    horizon = max(50, 10 * len(steps) // falls) if falls else 50
    return _Anchors(np.arange(len(stamps)), stamps, period, resolution, horizon)


def _in_bursts(steps: Floats, long: np.ndarray, unevenness: float) -> bool:
    """Return whether the stamps are arrival times: many close together, then a wait."""
    if not 5 <= long.sum() >= len(steps) / _MAX_BURST:
        return False
    waits = np.minimum(steps[long], 5 * np.median(steps[long])).sum()
    fraction = waits / (waits + np.maximum(steps[~long], 0).sum())
    return bool(fraction > 0.9 or (fraction > 0.3 and unevenness > 0.05))


def _doubles_are_rounding(steps: Floats, usual: float) -> bool:
    """At 800 Hz, whole milliseconds step 1, 1, 1, 2. Lost samples would not come so regularly."""
    doubles = np.flatnonzero(np.abs(steps / usual - 2) < 0.01)
    if len(doubles) < 3:
        return False
    spacing = np.diff(doubles)
    regular = (np.abs(spacing - np.median(spacing)) <= 1).mean() > 0.7
    throughout = len(doubles) * np.median(spacing) > len(steps) / 2
    return bool((regular and throughout) or len(doubles) > 0.2 * len(steps))


def _bunch_anchors(stamps: Floats, lasts: Ints) -> _Anchors | None:
    """Anchor on each bunch's last sample, the one that waited least for its stamp."""
    if len(lasts) < 2:
        return None
    bunch = float(np.median(np.diff(stamps[lasts])))
    period = _baseline_period(lasts, stamps[lasts], 16)
    if not (bunch > 0 and period > 0):
        return None
    # The final bunch may be cut short, so it is anchored where it would have ended.
    index = np.append(lasts, max(len(stamps) - 1, int(lasts[-1] + np.median(np.diff(lasts)))))
    return _Anchors(index, np.append(stamps[lasts], stamps[-1]), period, period, 20, bunch)


def _baseline_period(index: Ints, stamps: Floats, longest: int) -> float:
    """Return the median slope over baselines long enough for jitter, but short of most gaps."""
    reach = max(1, min(longest, len(index) // 12))
    return float(np.median((stamps[reach:] - stamps[:-reach]) / (index[reach:] - index[:-reach])))


def _minimum_ahead(values: Floats, count: int) -> Floats:
    """Return the minimum of each value and the `count - 1` after it, in linear time."""
    count = min(count, len(values))
    padded = np.append(values, np.full(count + -len(values) % count, np.inf)).reshape(-1, count)
    to_end = np.minimum.accumulate(padded[:, ::-1], axis=1)[:, ::-1].ravel()
    from_start = np.minimum.accumulate(padded, axis=1).ravel()
    return np.asarray(np.minimum(to_end[: len(values)], from_start[count - 1 :][: len(values)]))


def _jitter(delay: Floats, horizon: int) -> float:
    """Return how far the delay falls within the horizon, but for the rarest falls."""
    return float(np.quantile(delay - _minimum_ahead(delay, horizon), 0.99))


def _lasting_rises(delay: Floats, horizon: int, threshold: float) -> Ints:
    """Return the anchors from which the delay stays over `threshold` above the one before."""
    return np.flatnonzero(_minimum_ahead(delay, horizon)[1:] - delay[:-1] > threshold) + 1


def _rise_sizes(delay: Floats, places: Ints, horizon: int) -> Floats:
    """Return the mean delay after each place less that before it, up to the next places."""
    edges = np.concatenate([[0], places, [len(delay)]])
    starts = np.maximum(edges[:-2], places - 2 * horizon)
    stops = np.minimum(edges[2:], places + 2 * horizon)
    # The steps at the places are taken out first, so that long gaps cost the sums no precision.
    steps = np.diff(delay, prepend=delay[0])
    jumps = steps[places]
    steps[places] = 0.0
    sums = np.concatenate([[0.0], np.cumsum(np.cumsum(steps))])
    after = (sums[stops] - sums[places]) / (stops - places)
    return np.asarray(jumps + after - (sums[places] - sums[starts]) / (places - starts))


def _with_level_shifts(delay: Floats, places: Ints, horizon: int, least: float) -> Ints:
    """Add the gaps that single stamps hide in their jitter, but that the mean delay shows."""
    if len(delay) < 8 * horizon:
        return places
    known = np.zeros(len(delay))
    known[places] = _rise_sizes(delay, places, horizon)
    delay = delay - np.cumsum(known)
    sums = np.concatenate([[0.0], np.cumsum(delay - delay[0])])
    shifts = (sums[2 * horizon :] - 2 * sums[horizon:-horizon] + sums[: -2 * horizon]) / horizon
    shifts -= np.median(shifts)
    least = max(least, 6 * 1.48 * float(np.median(np.abs(shifts))))
    peaks = np.flatnonzero((shifts > least) & (shifts >= -_minimum_ahead(-shifts, horizon)))
    found = []
    for peak in peaks[np.diff(peaks, prepend=-horizon - 1) > horizon]:
        # A hold-up that is later caught up raises the mean for a while, but not the minimum.
        before = delay[peak : peak + horizon]
        after = delay[peak + horizon : peak + 3 * horizon]
        sudden = after[0] - before[-1] > 0
        if sudden and after.min() - before.min() > least / 2:
            found.append(peak + horizon)
    return np.union1d(places, np.array(found, dtype=np.int64))


def _fit(anchors: _Anchors, places: Ints, period: float) -> tuple[float, float]:
    """Fit one slope to all the stretches between `places`. Return it and its relative error."""
    count = len(anchors.index) - (anchors.bunch > 0)  # The final bunch's anchor is a guess.
    stretch = np.searchsorted(places, np.arange(count), side="right")
    sizes = np.maximum(np.bincount(stretch), 1)

    def centred(values: Floats) -> Floats:
        return np.asarray(values - (np.bincount(stretch, values) / sizes)[stretch])

    index = centred(anchors.index[:count].astype(float))
    delay = centred(anchors.stamp[:count] - anchors.index[:count] * period)
    weight = float(index @ index)
    if not weight:
        return period, 1.0
    correction = float(index @ delay) / weight
    residual = delay - correction * index
    scatter = max(float(np.ptp(residual)), anchors.rounding)
    lag = anchors.horizon
    if count > 8 * lag and residual[lag:] @ residual[:-lag] > 0.5 * (residual @ residual):
        # The delay wanders rather than jitters, as a software loop's does. The mean rate is wanted.
        within = np.diff(stretch) == 0
        correction = float(np.diff(delay)[within].sum() / np.diff(index)[within].sum())
    # The worst that stamps within that range could do to one stretch. Stretches are independent.
    worst = np.bincount(stretch, np.abs(index)) * scatter / 2
    return period + correction, math.sqrt(float(worst @ worst)) / weight / period


def _as_gaps(anchors: _Anchors, places: Ints, lost: Ints, period: float) -> tuple[Gap, ...]:
    gaps: list[Gap] = []
    mergeable = -1
    for place, count in zip(places.tolist(), lost.tolist(), strict=True):
        # A dropout cuts short the bunch before it, which shows as a smaller gap of its own.
        merged = place == mergeable
        mergeable = place + 1 if not merged and count * period < anchors.bunch else -1
        earlier = gaps.pop().lost if merged else 0
        gaps.append(Gap(int(anchors.index[place - 1]) + 1, earlier + count))
    return tuple(gaps)


def _even_times(
    count: int, anchors: _Anchors, gaps: tuple[Gap, ...], period: float, jitter: float
) -> Floats:
    """Space the samples evenly, following only the slow drift of the stamps."""
    steps = np.ones(max(count, int(anchors.index[-1]) + 1))
    steps[[gap.index for gap in gaps]] += [gap.lost for gap in gaps]
    numbers = np.cumsum(steps) - 1
    own = numbers[anchors.index]
    delay = anchors.stamp - own * period
    per_anchor = count / len(own)
    # Blocks this long keep every interval within a few per cent of the period.
    size = max(2 * anchors.horizon, math.ceil(20 * jitter / period / per_anchor))
    blocks = max(1, len(own) // size)
    size = len(own) // blocks
    knots, delays = (np.median(v[: blocks * size].reshape(blocks, size), 1) for v in (own, delay))
    # A bunch's stamp is given to its first sample, as a clock that is read rarely would give it.
    offset = max(0.0, anchors.bunch - period)
    return np.asarray(numbers[:count] * period + np.interp(numbers[:count], knots, delays) + offset)


def _rate_change(anchors: _Anchors, places: Ints) -> RateChange | None:
    """Compare the periods of successive blocks, and return the largest lasting difference."""
    stop = len(anchors.index) - (anchors.bunch > 0)
    steps = np.diff(anchors.stamp[:stop])
    counts = np.diff(anchors.index[:stop])
    blocks = min(_MAX_BLOCKS, len(steps) // (2 if anchors.bunch else 20))
    if blocks < 4:
        return None
    is_gap = np.zeros(len(anchors.index), dtype=bool)
    is_gap[places - 1] = True
    edges = np.linspace(0, len(steps), blocks + 1).astype(int)
    periods, scatters, lengths = np.empty((3, blocks))
    for i, (start, end) in enumerate(pairwise(edges)):
        own_steps = steps[start:end]
        own_counts = counts[start:end]
        kept = ~is_gap[start:end]
        if kept.mean() < 0.5:  # When most steps are gaps, the rate is simply lower.
            kept = own_steps / own_counts <= 3 * np.median(own_steps / own_counts)
        lengths[i] = max(1, own_counts[kept].sum())
        periods[i] = own_steps[kept].sum() / lengths[i]
        delay = np.cumsum(own_steps[kept] - own_counts[kept] * periods[i])
        scatters[i] = np.ptp(np.append(delay, 0.0))
    noise = 2 * max(float(np.quantile(scatters, 0.75)), anchors.rounding) / lengths
    # Only what three blocks in a row agree on counts, since one dropout can disturb two.
    runs = min(3, blocks // 2)
    windows = np.lib.stride_tricks.sliding_window_view
    at_least = windows(periods - noise, runs).min(axis=1)
    at_most = windows(periods + noise, runs).max(axis=1)
    slow = int(at_least.argmax())
    fast = int(at_most.argmin())
    if not at_least[slow] > (1 + MIN_RATE_CHANGE) * at_most[fast] > 0:
        return None
    first, second = sorted((slow, fast))
    before, after = (float(np.median(periods[i : i + runs])) for i in (first, second))
    if min(before, after) <= 0:
        return None
    # The change is the corner of the delay against the period that lies between the two.
    between = slice(edges[first], edges[second + runs])
    excess = np.clip(steps[between] / counts[between], None, 3 * max(before, after))
    corner = np.cumsum((excess - (before + after) / 2) * counts[between] * np.sign(before - after))
    return RateChange(int(anchors.index[between.start + corner.argmax() + 1]) + 1, before, after)


class LiveJitter:
    """The same rule for stamps as they arrive: how late may one be without showing a loss?

    Until the stamps have shown either their jitter or that they have none, the answer is at least
    `prior`, in sample periods.
    """

    _MEMORY_S = 60.0
    _ENOUGH_FALLS = 16
    _ENOUGH_DELIVERIES = 5

    def __init__(self, prior: float = 0.0) -> None:
        self._prior = prior
        self._falls: deque[tuple[float, float]] = deque(maxlen=4 * self._ENOUGH_FALLS)
        self._fall = 0.0
        self._arrived_s = math.nan
        self._deliveries = -1
        self._uneven_deliveries = 0
        self._measured = 0.0

    def add(self, lateness: float, arrived_s: float) -> None:
        """Take a stamp's lateness in sample periods: its step from the last stamp, less one."""
        if arrived_s != self._arrived_s:
            self._arrived_s = arrived_s
            self._deliveries += 1
            self._uneven_deliveries += abs(lateness) > 0.1
            if self._falls and self._falls[0][0] < arrived_s - self._MEMORY_S:
                self._falls.popleft()
                self._measure()
        if lateness < -0.1:
            if self._fall and self._falls:  # Catching up over several samples is one fall.
                self._falls.pop()
            self._fall -= lateness
            self._falls.append((arrived_s, self._fall))
            self._measure()
        else:
            self._fall = 0.0

    def _measure(self) -> None:
        # The largest falls are left out, since a damaged stamp or a restart makes one too.
        largest = heapq.nlargest(3, (size for _, size in self._falls))
        self._measured = 2.5 * _JITTER_MARGIN * largest[2] if len(largest) == 3 else 0.0

    @property
    def tolerance(self) -> float:
        """The largest lateness, in sample periods, that jitter explains."""
        is_even = self._deliveries >= max(self._ENOUGH_DELIVERIES, 3 * self._uneven_deliveries)
        if is_even or len(self._falls) >= self._ENOUGH_FALLS:
            return self._measured
        return max(self._measured, self._prior)
