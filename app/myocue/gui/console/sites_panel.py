"""The panel of direct control: each site's live level, and in free practice its thresholds."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QDoubleSpinBox, QWidget

from myocue.core.movements import Vocabulary
from myocue.core.scenes import SiteLevel
from myocue.core.tuning import GAIN_RANGE, SiteTuning, Tuning
from myocue.gui import widgets
from myocue.gui.console.panels import Panel, StatusLine
from myocue.gui.console.session_model import SessionModel
from myocue.gui.plots.threshold_plot import ThresholdPlot
from myocue.runtime.messages import Tune

MIN_SPAN_PERCENT = 2.0
FIELDS = {"gain": "Gain", "off": "Off", "on": "On", "maximum": "Max"}


def _factor_field(name: str) -> QDoubleSpinBox:
    field = QDoubleSpinBox(decimals=1, singleStep=0.1)
    field.setKeyboardTracking(False)
    field.setAccessibleName(name)
    field.setRange(*GAIN_RANGE)
    field.setMinimumWidth(60)
    return field


class SiteEditor(QWidget):
    """One site's plot. With `changed`, it also has fields, and its lines can be dragged."""

    def __init__(
        self, site: SiteLevel, words: Vocabulary, changed: Callable[[SiteTuning], None] | None
    ) -> None:
        super().__init__()
        name = words.label(site.movement)
        self._changed = changed
        self._values: dict[str, float] = {}
        self.plot = ThresholdPlot(name.lower(), movable=changed is not None)
        self.plot.dragged.connect(self._edit)
        self._fields = {key: self._field(key, name) for key in FIELDS} if changed else {}
        title = widgets.label(widgets.shortened(f"{name}: {site.channel}", 40), "strong")
        self.plot.setMinimumHeight(70)
        fields = [
            widgets.column(widgets.label(FIELDS[key], "small"), field, gap=0)
            for key, field in self._fields.items()
        ]
        below = [widgets.row(*fields, gap=4)] if fields else []
        self.setLayout(widgets.column(title, (self.plot, 1), *below, gap=2))
        self.show_site(site)

    def _field(self, key: str, site_name: str) -> QDoubleSpinBox:
        field = _factor_field(f"{FIELDS[key]} of {site_name.lower()}")
        if key != "gain":
            field.setSingleStep(1)
            field.setRange(1, 100)
            field.setDecimals(0)
            field.setSuffix(" %")
        field.valueChanged.connect(partial(self._edit, key))
        return field

    def show_site(self, site: SiteLevel) -> None:
        levels = {"off": site.off, "on": site.on, "maximum": site.maximum}
        self._values = {key: round(100 * level, 1) for key, level in levels.items()}
        self._values["gain"] = site.gain
        self._show_values()

    def _show_values(self) -> None:
        self.plot.show_thresholds(self._values)
        for key, field in self._fields.items():
            field.blockSignals(True)
            field.setValue(self._values[key])
            field.blockSignals(False)

    def _edit(self, key: str, value: float) -> None:
        """Set one value, keeping off <= on < maximum. Moving `on` down takes `off` with it."""
        values = self._values
        limits = {
            "gain": GAIN_RANGE,
            "off": (1.0, values["on"]),
            "on": (1.0, min(100.0, values["maximum"]) - MIN_SPAN_PERCENT),
            "maximum": (values["on"] + MIN_SPAN_PERCENT, 100.0),
        }
        lowest, highest = limits[key]
        values[key] = min(highest, max(lowest, round(value, 1 if key == "gain" else 0)))
        values["off"] = max(1.0, min(values["off"], values["on"]))
        self._show_values()
        if self._changed is not None:
            percent = {f"{k}_percent": min(100.0, v) for k, v in values.items() if k != "gain"}
            self._changed(SiteTuning(gain=values["gain"], **percent))


class SitesPanel(Panel):
    expands = True

    def __init__(self, session: SessionModel) -> None:
        super().__init__(session)
        self.editors: dict[str, SiteEditor] = {}
        self._tunable = session.traits.open_ended
        self.stretch = 7 if self._tunable else 3  # Lines a few percent apart must be draggable.
        self._tuning = session.frame.tuning or Tuning()
        self._resetting = False
        self._status = StatusLine(session)
        self._holder = widgets.WidgetHolder()
        self._movements = session.step.get("movements") or [""]
        self._speed = _factor_field("Speed of every movement")
        self._speed.setValue(self._tuning.gain(self._movements[0]))
        self._speed.valueChanged.connect(self._set_speed)
        top: list[widgets.Part] = [(self._status, 1)]
        if self._tunable:
            hint = widgets.label("Drag a line to move its threshold.", "muted")
            top = [
                (hint, 1),
                widgets.label("Speed", "small"),
                self._speed,
                widgets.button("Reset", self._reset, "quiet"),
            ]
        card = widgets.card(widgets.row(*top), (self._holder, 1), gap=2, margin=8)
        self.setLayout(widgets.column(card))

    def follow(self) -> None:
        frame = self.session.frame
        if frame.scene.sites is None:
            return
        sites = frame.scene.sites.sites
        if not self.editors:
            for site in sites:
                changed = partial(self._retune, site.movement) if self._tunable else None
                self.editors[site.movement] = SiteEditor(site, self.session.words, changed)
            shared = [(editor, 1) for editor in self.editors.values()]
            self._holder.hold(widgets.panel(widgets.row(*shared, gap=12)))
        for site in sites:
            self.editors[site.movement].plot.add(frame.time_s, [min(104.0, 100 * site.level)])
            # The proposed thresholds are known only to the controller.
            if self._resetting and frame.tuning == self._tuning:
                self.editors[site.movement].show_site(site)

    def refresh(self) -> None:
        self._status.refresh()
        for editor in self.editors.values():
            editor.plot.redraw()

    def _retune(self, movement: str, site: SiteTuning) -> None:
        self._resetting = False
        self._send(
            self._tuning.model_copy(update={"sites": {**self._tuning.sites, movement: site}})
        )

    def _set_speed(self, factor: float) -> None:
        gains = self._tuning.gains | dict.fromkeys(self._movements, round(factor, 1))
        gains = {movement: gain for movement, gain in gains.items() if gain != 1}
        self._send(self._tuning.model_copy(update={"gains": gains}))

    def _reset(self) -> None:
        self._speed.setValue(self.session.preset_tuning.gain(self._movements[0]))
        self._resetting = True
        self._send(self.session.preset_tuning)

    def _send(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self.session.send(Tune(tuning))
