"""The state of a signal view: its source, the user's choices, and the span in view."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from PySide6.QtCore import QObject, QTimer, Signal

from myocue.core.streams import EMG, StreamInfo
from myocue.gui.plots.source import Marker, Mode, SignalSource
from myocue.system import preferences

MIN_LIVE_SPAN_S = 0.05
MAX_LIVE_SPAN_S = 60.0
FEWEST_SAMPLES = 12
"""In view of a recording, at the highest zoom."""
MAX_TRACED_CHANNELS = 64
SAVE_AFTER_MS = 1000

SidePlot = Literal["", "spectrum", "polar", "heat_map"]


class ViewSettings(BaseModel):
    """The choices that are remembered from one start to the next."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    mode: Mode = Mode.RAW
    span_s: Annotated[float, Field(ge=MIN_LIVE_SPAN_S, le=MAX_LIVE_SPAN_S)] = 5.0
    """Of a live source. A recording opens whole."""
    shared_gain: bool = True
    """Whether the automatic gain gives all EMG channels one scale."""
    ranges: dict[str, Annotated[float, Field(gt=1e-12, lt=1e12)]] = Field(default_factory=dict)
    """Gains set by hand: half a lane's height in its unit, by the lane's key or its group's."""
    hidden: frozenset[str] = frozenset()
    """The keys of the lanes that are not shown."""
    traces: bool = True
    side_plot: SidePlot = ""


def is_mapped(emg: StreamInfo) -> bool:
    """Return whether a heat map is shown by default: for a grid, or too many channels to trace."""
    return bool(emg.grid) or len(emg.channels) > MAX_TRACED_CHANNELS


def default_settings(
    name: str, source: SignalSource, *, spectrum: bool
) -> tuple[str, ViewSettings]:
    """Return the arguments of `use_settings`. A grid has choices of its own, with a heat map."""
    emg = source.infos.get(EMG)
    if emg is not None and is_mapped(emg):
        traces = len(emg.channels) <= MAX_TRACED_CHANNELS
        return f"{name}.{len(emg.channels)}", ViewSettings(traces=traces, side_plot="heat_map")
    return name, ViewSettings(side_plot="spectrum" if spectrum else "")


class SignalViewModel(QObject):
    """Shared by the plots and the controls of one view, which do not know each other."""

    changed = Signal()
    """A choice, the source or the span in view has changed."""
    picked = Signal(int)
    """Emitted with the row of an attempt that was clicked."""

    def __init__(
        self, source: SignalSource, name: str = "", defaults: ViewSettings | None = None
    ) -> None:
        """`name` is the key under which the choices are remembered. Empty remembers none."""
        super().__init__()
        self._live = source
        self.source = source
        """While the view is frozen, a snapshot of the live source."""
        self.is_frozen = False
        self.selected: tuple[str, int] | None = None
        """The stream and channel that the spectrum and the gain keys single out."""
        self.chosen_row: int | None = None
        self.playhead_s: float | None = None
        self.thresholds: Mapping[str, Sequence[tuple[float, str]]] = {}
        """Lines on the envelope of each named EMG channel: its value there, and a label."""
        self.angles_deg: Mapping[str, float] = {}
        """Each EMG channel's place round the limb. Without these, they are evenly spaced."""
        self._name = ""
        self._unsaved = QTimer(self, interval=SAVE_AFTER_MS, singleShot=True)
        self._unsaved.timeout.connect(self._write)
        self.start_s, self.stop_s = source.extent_s()
        self.settings = ViewSettings()
        self.use_settings(name, defaults or ViewSettings())

    def use_settings(self, name: str, defaults: ViewSettings) -> None:
        """Switch to the choices remembered under `name`, or to `defaults` if there are none."""
        self.save()
        self._name = name
        try:
            stored = preferences.recall(f"signal_view.{name}") if name else ""
            self.settings = ViewSettings.model_validate_json(stored)
        except ValidationError:
            self.settings = defaults
        self.follow()
        self.changed.emit()

    def choose(self, **choices: Any) -> None:
        """Change some fields of `settings`."""
        self.settings = ViewSettings.model_validate({**dict(self.settings), **choices})
        self._unsaved.start()
        self.follow()
        self.changed.emit()

    def save(self) -> None:
        """Store any choices that are waiting to be stored."""
        if self._unsaved.isActive():
            self._unsaved.stop()
            self._write()

    def _write(self) -> None:
        if self._name:
            preferences.remember(f"signal_view.{self._name}", self.settings.model_dump_json())

    def set_source(self, source: SignalSource) -> None:
        self._live = source
        self.source = source
        self.is_frozen = False
        self.selected = None
        self.start_s, self.stop_s = source.extent_s()
        self.follow()
        self.changed.emit()

    @property
    def mode(self) -> Mode:
        """The chosen mode, if the source offers it."""
        return self.settings.mode if self.settings.mode in self.source.modes else Mode.RAW

    @property
    def emg(self) -> StreamInfo | None:
        """The EMG stream of the selected channel, or else the first."""
        infos = self.source.infos
        if self.selected and infos[self.selected[0]].role == EMG:
            return infos[self.selected[0]]
        return next((info for info in infos.values() if info.role == EMG), None)

    @property
    def span_s(self) -> float:
        return self.stop_s - self.start_s

    @property
    def is_following(self) -> bool:
        """Whether the view scrolls with the latest sample."""
        return self.source.is_live and not self.is_frozen

    def follow(self) -> None:
        """Move to the latest sample, unless the view is frozen or shows a recording."""
        if self.is_following:
            self.stop_s = self.source.extent_s()[1]
            self.start_s = self.stop_s - self.settings.span_s

    def set_frozen(self, frozen: bool) -> None:
        """Hold the picture, and keep its last minute, while the live source goes on."""
        if self._live.is_live and frozen != self.is_frozen:
            self.is_frozen = frozen
            self.source = self._live.snapshot() if frozen else self._live
            self.follow()
            self.changed.emit()

    def select(self, selected: tuple[str, int] | None) -> None:
        self.selected = selected
        self.changed.emit()

    def _allowed_span_s(self, span_s: float) -> float:
        if self.source.is_live:
            return min(max(span_s, MIN_LIVE_SPAN_S), MAX_LIVE_SPAN_S)
        first_s, last_s = self.source.extent_s()
        fastest_hz = max((info.rate_hz for info in self.source.infos.values()), default=1.0)
        return min(max(span_s, FEWEST_SAMPLES / fastest_hz), last_s - first_s)

    def look_at(self, start_s: float, span_s: float) -> None:
        """Show a span, as far as the source holds it. Freezes a live view."""
        self.set_frozen(True)
        first_s, last_s = self.source.extent_s()
        span_s = self._allowed_span_s(span_s)
        self.start_s = max(min(start_s, last_s - span_s), first_s)
        self.stop_s = self.start_s + span_s
        self.changed.emit()

    def set_span(self, span_s: float, about: float = 0.5) -> None:
        """Change the span. Unless following, the time at the fraction `about` stays in place."""
        span_s = self._allowed_span_s(span_s)
        if self.is_following:
            self.choose(span_s=span_s)
        else:
            self.look_at(self.start_s + about * (self.span_s - span_s), span_s)

    def zoom(self, factor: float, about: float = 0.5) -> None:
        """Zoom in by `factor`, or out if it is under 1."""
        self.set_span(self.span_s / factor, about)

    def pan(self, widths: float) -> None:
        self.look_at(self.start_s + widths * self.span_s, self.span_s)

    def show_whole(self) -> None:
        """Show all of a recording, or return to the latest sample of a live source."""
        if self.source.is_live:
            self.set_frozen(False)
        else:
            self.look_at(0.0, float("inf"))

    def markers(self) -> list[Marker]:
        return self.source.markers(self.start_s, self.stop_s)
