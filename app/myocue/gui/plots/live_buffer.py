"""The last minute of live signals, in constant memory. Uses no Qt."""

import copy
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from myocue.core.arrays import Floats
from myocue.core.records import Header
from myocue.core.streams import EMG, Block, StreamInfo, TimedSamples
from myocue.dsp.decimation import MinMax
from myocue.dsp.envelope import MovingRms
from myocue.dsp.filters import FilterSpec, StreamingFilter
from myocue.gui.plots.source import (
    Marker,
    Mode,
    SignalSource,
    continuous,
    modes_for,
    overlapping,
    within,
)
from myocue.quality.channel_faults import at_limits
from myocue.quality.monitor import JUDGED_S, ChannelMonitor, ChannelReading

KEPT_S = 61.0
MAX_VALUES = 8_000_000
"""Of one stream at one resolution. Beyond this, older samples remain only as extremes."""
CHUNK_BINS = 1024
FAN = 6
"""The ratio of bin widths between one resolution and the next."""
COARSEST_BIN_S = 0.06
ENVELOPE_RATE_HZ = 200.0
MAX_MARKERS = 2000
MARKER_JOIN_S = 0.1


class _Level:
    """One resolution of a stream, in chunks that are only appended to, so that a copy is cheap."""

    def __init__(self, channels: int, bin_s: float) -> None:
        """With `bin_s` 0, each bin is one sample."""
        self.bin_s = bin_s
        self.is_complete = True
        """False once the limit on memory has dropped samples of the last minute."""
        self._channels = channels
        self._full: list[MinMax] = []
        self._open = self._new_chunk()
        self._filled = 0
        self._partial: MinMax | None = None

    def _new_chunk(self) -> MinMax:
        time_s = np.empty(CHUNK_BINS)
        low = np.empty((CHUNK_BINS, self._channels), dtype=np.float32)
        if not self.bin_s:
            return MinMax.of(time_s, low)
        return MinMax(time_s, np.empty_like(time_s), low, np.empty_like(low))

    def add(self, bins: MinMax) -> MinMax:
        """Store finer bins, and return the bins of this level that they complete."""
        if self.bin_s:
            bins = MinMax.joined([self._partial, bins] if self._partial else [bins])
            bins = bins.binned(self.bin_s)
            self._partial = bins[-1:]
            bins = bins[:-1]
        rest = bins
        while count := min(len(rest), CHUNK_BINS - self._filled):
            place = slice(self._filled, self._filled + count)
            self._open.first_s[place] = rest.first_s[:count]
            self._open.low[place] = rest.low[:count]
            if self.bin_s:
                self._open.last_s[place] = rest.last_s[:count]
                self._open.high[place] = rest.high[:count]
            self._filled += count
            rest = rest[count:]
            if self._filled == CHUNK_BINS:
                self._close_chunk()
        return bins

    def _close_chunk(self) -> None:
        oldest_s = self._open.last_s[-1] - KEPT_S
        recent = [chunk for chunk in self._full if chunk.last_s[-1] >= oldest_s] + [self._open]
        self._full = recent[-max(2, MAX_VALUES // (CHUNK_BINS * self._channels)) :]
        self.is_complete = self.is_complete and len(self._full) == len(recent)
        self._open = self._new_chunk()
        self._filled = 0

    def samples_since(self, start_s: float, channels: slice) -> Floats:
        """Return samples x the given channels, from a level whose bins are single samples."""
        chunks = [c for c in self._full if c.last_s[-1] >= start_s] + [self._open[: self._filled]]
        pieces = [c.low[int(c.first_s.searchsorted(start_s)) :, channels] for c in chunks]
        return np.concatenate(pieces, dtype=float)

    def reaches_back_to(self, time_s: float) -> bool:
        return self.is_complete or self._full[0].first_s[0] <= time_s

    def between(self, start_s: float, stop_s: float) -> MinMax:
        chunks = [*self._full, self._open[: self._filled]]
        first = sum(chunk.last_s[-1] < start_s for chunk in self._full)
        pieces = []
        for chunk in chunks[max(0, first - 1) :]:
            pieces.append(within(chunk, start_s, stop_s))
            if len(chunk) and chunk.first_s[-1] >= stop_s:
                break
        return within(MinMax.joined(pieces), start_s, stop_s)


class _Pyramid:
    """A stream at several resolutions, so that the cost of a frame does not grow with its span."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self.levels = [_Level(channels, 0.0)]
        self._latest: tuple[object, MinMax] = None, self.levels[0].between(0.0, 0.0)
        """The latest bins asked for, and the widths that they were made from and to."""
        bin_s = FAN / rate_hz
        while bin_s <= COARSEST_BIN_S:
            self.levels.append(_Level(channels, bin_s))
            bin_s *= FAN

    def add(self, time_s: Floats, data: Floats) -> None:
        with np.errstate(over="ignore"):
            bins = MinMax.of(time_s, data.astype(np.float32))
        for level in self.levels:
            if len(bins):
                bins = level.add(bins)

    def bins(self, start_s: float, stop_s: float, bin_s: float) -> MinMax:
        held = [level for level in self.levels if level.reaches_back_to(start_s)] or self.levels
        fine_enough = [level for level in held if 2 * level.bin_s <= bin_s] or held[:1]
        level = fine_enough[-1]
        kept_for, kept = self._latest
        if (
            kept_for == (level.bin_s, bin_s)
            and len(kept) > 2
            and kept.first_s[0] <= start_s <= kept.first_s[-2] <= stop_s
        ):
            # A scrolling view needs only its newest columns made. The last two may have grown.
            newer = level.between(kept.first_s[-2], stop_s)
            newer = newer[int(newer.first_s.searchsorted(kept.first_s[-2])) :]
            bins = within(MinMax.joined([kept[:-2], newer.binned(bin_s)]), start_s, stop_s)
        else:
            bins = level.between(start_s, stop_s).binned(bin_s)
        self._latest = (level.bin_s, bin_s), bins
        return bins

    def snapshot(self) -> "_Pyramid":
        frozen = copy.copy(self)
        frozen.levels = [copy.copy(level) for level in self.levels]
        return frozen


class LiveBuffer(SignalSource):
    """Takes blocks as they arrive. `add` only queues them, and `flush` does the work."""

    is_live = True

    def __init__(
        self, infos: Iterable[StreamInfo], filter_spec: FilterSpec, mains_hz: float
    ) -> None:
        super().__init__(infos)
        self.mains_hz = mains_hz
        self.now_s = 0.0
        """The time of the latest sample."""
        self.modes = modes_for(filter_spec, self.infos.get(EMG))
        self._queued: dict[str, list[TimedSamples]] = {}
        self._last_s: dict[str, float] = {}
        self._scales: dict[str, Floats] = {}
        self._pyramids: dict[tuple[str, Mode], _Pyramid] = {}
        self._filters: dict[str, tuple[StreamingFilter, MovingRms]] = {}
        self._monitors: dict[str, ChannelMonitor] = {}
        self._markers: dict[object, Marker] = {}
        self._fault_markers: dict[tuple[str, int | None], deque[Marker]] = {}
        for name, info in self.infos.items():
            width = len(info.channels)
            self._scales[name] = info.scale
            self._pyramids[name, Mode.RAW] = _Pyramid(info.rate_hz, width)
            if info.role == EMG and Mode.ENVELOPE in modes_for(filter_spec, info):
                envelope_hz = min(info.rate_hz, ENVELOPE_RATE_HZ)
                self._pyramids[name, Mode.FILTERED] = _Pyramid(info.rate_hz, width)
                self._pyramids[name, Mode.ENVELOPE] = _Pyramid(envelope_hz, width)
                moving_rms = MovingRms(info.rate_hz, width)
                self._filters[name] = StreamingFilter(filter_spec, info), moving_rms
                self._monitors[name] = ChannelMonitor(info, mains_hz)

    @classmethod
    def for_session(cls, header: Header) -> "LiveBuffer":
        """Return a buffer for the streams that a session's devices measure."""
        measured = (info for info in header.streams if info.device)
        return cls(measured, FilterSpec(**header.session["filter"]), header.session["mains_hz"])

    def add(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            if block.stream in self.infos and len(block.data):
                self.add_samples(block.rows(self.infos[block.stream].rate_hz))

    def add_samples(self, samples: TimedSamples) -> None:
        self._queued.setdefault(samples.stream, []).append(samples)

    def mark(self, marker: Marker) -> None:
        """Add a marker. One with a `row` replaces the earlier marker of that attempt."""
        self._markers[marker if marker.row is None else marker.row] = marker
        if len(self._markers) > MAX_MARKERS:
            del self._markers[next(iter(self._markers))]

    def flush(self) -> None:
        """Filter and store what has been queued, and measure the channels that are due."""
        for name, pieces in self._queued.items():
            self._store(self.infos[name], TimedSamples.joined(pieces))
        self._queued = {}
        for name, monitor in self._monitors.items():
            self._measure(name, monitor)

    def _store(self, info: StreamInfo, samples: TimedSamples) -> None:
        name = info.name
        time_s = samples.time
        before_s = np.append(self._last_s.get(name, time_s[0]), time_s[:-1])
        self._last_s[name] = float(time_s[-1])
        self.now_s = max(self.now_s, float(time_s[-1]))
        self._pyramids[name, Mode.RAW].add(time_s, samples.data)
        if not info.irregular:
            for i in np.flatnonzero(time_s - before_s > self.longest_step_s(name)):
                self._mark_fault(Marker("gap", before_s[i], time_s[i], "Gap", name))
        if info.limits:
            clipped = at_limits(samples.data, info)
            for channel in np.flatnonzero(clipped.any(axis=0)).tolist():
                first_s, last_s = time_s[clipped[:, channel]][[0, -1]]
                self._mark_fault(Marker("clipping", first_s, last_s, "Clipping", name, channel))
        if name in self._filters:
            streaming_filter, moving_rms = self._filters[name]
            pieces = streaming_filter.push(time_s, samples.data)
            filtered = np.concatenate([piece.data for piece in pieces]) / self._scales[name]
            self._pyramids[name, Mode.FILTERED].add(time_s, filtered)
            kept = np.floor(time_s * ENVELOPE_RATE_HZ) != np.floor(before_s * ENVELOPE_RATE_HZ)
            self._pyramids[name, Mode.ENVELOPE].add(time_s[kept], moving_rms.push(filtered)[kept])

    def _mark_fault(self, marker: Marker) -> None:
        earlier = self._fault_markers.setdefault((marker.stream, marker.channel), deque())
        follows = earlier and marker.start_s - earlier[-1].stop_s < MARKER_JOIN_S
        if follows and marker.kind == "clipping":
            marker = replace(marker, start_s=earlier.pop().start_s)
        earlier.append(marker)
        while len(earlier) > MAX_MARKERS or earlier[0].stop_s < marker.stop_s - KEPT_S:
            earlier.popleft()

    def _measure(self, name: str, monitor: ChannelMonitor) -> None:
        if not monitor.is_due(self.now_s):
            return
        start_s = self.now_s - JUDGED_S
        channels = monitor.next_channels
        raw, filtered = (
            self._pyramids[name, mode].levels[0].samples_since(start_s, channels)
            for mode in (Mode.RAW, Mode.FILTERED)
        )
        monitor.update(self.now_s, raw, filtered)
        for channel in range(channels.start, channels.stop):
            if not self.infos[name].limits and monitor.readings[channel].problem == "clipping":
                self._mark_fault(Marker("clipping", start_s, self.now_s, "Clipping", name, channel))

    def extent_s(self) -> tuple[float, float]:
        return self.now_s - (KEPT_S - 1), self.now_s

    def _pyramid(self, stream: str, mode: Mode) -> _Pyramid:
        return self._pyramids.get((stream, mode), self._pyramids[stream, Mode.RAW])

    def bins(self, stream: str, mode: Mode, start_s: float, stop_s: float, bin_s: float) -> MinMax:
        return self._pyramid(stream, mode).bins(start_s, stop_s, bin_s)

    def stretches(self, stream: str, mode: Mode, start_s: float, stop_s: float) -> list[Floats]:
        bins = self._pyramid(stream, mode).levels[0].between(start_s, stop_s)
        inside = slice(*np.searchsorted(bins.first_s, (start_s, stop_s), side="right"))
        samples = TimedSamples(stream, bins.first_s[inside], bins.low[inside])
        return continuous(samples, self.infos[stream].rate_hz)

    def markers(self, start_s: float, stop_s: float) -> list[Marker]:
        faults = (marker for markers in self._fault_markers.values() for marker in markers)
        return overlapping([*self._markers.values(), *faults], start_s, stop_s)

    def readings(self, stream: str) -> Sequence[ChannelReading] | None:
        return self._monitors[stream].readings if stream in self._monitors else None

    def snapshot(self) -> "LiveBuffer":
        frozen = copy.copy(self)
        frozen._pyramids = {key: pyramid.snapshot() for key, pyramid in self._pyramids.items()}
        frozen._markers = dict(self._markers)
        frozen._fault_markers = {key: held.copy() for key, held in self._fault_markers.items()}
        return frozen
