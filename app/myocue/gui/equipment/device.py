"""One device in the rig editor: its form, and its channels and their live signals."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QSplitter, QWidget

from myocue.core.arrays import Json
from myocue.core.errors import MyocueError
from myocue.devices.background import BackgroundCall
from myocue.devices.base import FormField
from myocue.devices.calibration import Reading
from myocue.devices.channels import ChannelDeviceSettings, Converter
from myocue.devices.editing import RigEdit
from myocue.devices.preview import Preview, PreviewSnapshot
from myocue.devices.suggestions import channel_driver, next_channel
from myocue.gui import widgets
from myocue.gui.dialogs import show_message
from myocue.gui.equipment.channels import ChannelRows
from myocue.gui.equipment.device_signals import DeviceSignals
from myocue.gui.equipment.fields import NumberEntry, text_field
from myocue.gui.equipment.force_calibration import ForceCalibrationDialog
from myocue.quality.monitor import JUDGED_S
from myocue.system.logs import describe_failure

FRAME_MS = 66
STEADY_S = 1.0
RATE_TOLERANCE = 0.02
DELAY = FormField("delay_ms", "Delay (ms)", "optional_number")
FIELD_WIDTHS = {"text": 164, "choice": 212}
FIX_FIRST = "First fix the problem at the foot of the page."
FLOWING_S = 0.2


class PreviewHolder:
    """Holds the page's one preview, so that a port is released before it is opened again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.may_use_network = False
        self._preview: Preview | None = None
        self.settings: ChannelDeviceSettings | None = None

    def watch(self, settings: ChannelDeviceSettings | None, wait_s: float = 0.0) -> None:
        if settings is not None and settings.info.uses_network and not self.may_use_network:
            settings = None
        if settings is None and self._preview is not None:
            self._preview.stop(wait_s)
        elif settings is not None and settings != self.settings:
            self._preview = Preview(settings, self._folder, after=self._preview)
        self.settings = settings

    def release(self) -> Callable[[], object]:
        """Stop the preview. Return a call that waits until its device has been closed."""
        self.watch(None)
        return partial(self._preview.stop, None) if self._preview else lambda: None

    def snapshot(self) -> PreviewSnapshot | None:
        return self._preview.snapshot() if self._preview and self.settings else None


class DevicePanel(QWidget):
    changed = Signal()

    def __init__(self, edit: RigEdit, device: int, previews: PreviewHolder) -> None:
        super().__init__()
        self._edit = edit
        self._device = device
        self._previews = previews
        self._settings: ChannelDeviceSettings | None = None
        table = edit.devices[device]
        self._driver = channel_driver(table)
        form = (*self._driver.info.form, DELAY)
        self._fields = {spec.key: self._field(table, spec) for spec in form}
        captioned = [
            widgets.field(field.accessibleName(), field) for field in self._fields.values()
        ]
        self._connect = widgets.button("Connect", self._use_network)
        self._adopt = widgets.button("Use the measured rate", self._adopt_rate)
        actions = [self._connect, self._adopt]
        if self._driver.info.finds_sensors:
            actions.append(widgets.button("Use the active sensors", self._find_sensors))
        self.status = widgets.Banner("Connecting…", "info", *actions)
        self._holder = widgets.WidgetHolder()
        add = widgets.button("Add a channel", self._add_channel)
        self._finding: BackgroundCall[list[Json]] | None = None
        area = widgets.scrolling(
            widgets.column(self._holder, widgets.row(add, widgets.STRETCH), widgets.STRETCH)
        )
        self.signal_view = DeviceSignals()
        self.signal_view.full_size_changed.connect(area.setHidden)
        self._halves = halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        halves.setStyleSheet("QSplitter::handle { background: transparent; }")
        halves.addWidget(area)
        halves.addWidget(self.signal_view)
        top = widgets.row(*captioned, 6, (self.status, 1))
        self.setLayout(widgets.column(top, (halves, 1), gap=6))
        self._make_rows()
        self._timer = QTimer(self, interval=FRAME_MS)
        self._timer.timeout.connect(self._refresh)
        self._timer.start()

    def _field(self, table: Json, spec: FormField) -> QWidget:
        store = partial(self._set, spec.key)
        declared = self._driver.model_fields[spec.key]
        optional = spec.kind == "optional_number"
        value = table.get(
            spec.key, None if optional or declared.is_required() else declared.default
        )
        field: QWidget
        if spec.kind == "text":
            field = text_field(spec.caption, value or "", store)
        elif spec.kind == "choice":
            field = box = widgets.choice(spec.caption, spec.choices, value or "")
            box.activated.connect(lambda: store(box.currentData() or None))
        else:
            field = NumberEntry(spec.caption, value, optional=optional)
            field.setPlaceholderText("none" if optional else "")
            field.entered.connect(store)
        field.setFixedWidth(FIELD_WIDTHS.get(spec.kind, 84))
        return field

    def _set(self, key: str, value: object) -> None:
        before = self._edit.devices[self._device]
        if before.get(key) == value:
            return
        self._edit.set(key, value, self._device)
        self._edit.reconcile_channels(self._device)
        generated = self._driver.generated_emg
        if generated(before) != generated(self._edit.devices[self._device]):
            self._make_rows()
        else:
            self.sync()

    def _find_sensors(self) -> None:
        if self._raw is None:
            show_message(self, "It cannot be asked yet", FIX_FIRST)
        elif self._finding is None:
            self._finding = BackgroundCall("Finding sensors", self._raw.find_sensors)

    def _add_sensors(self, finding: BackgroundCall[list[Json]]) -> None:
        try:
            found = finding.result()
        except Exception as error:  # Whatever the cause, the user asked and must be answered.
            show_message(self, "The sensors could not be listed", describe_failure(error))
            return
        if not found:
            show_message(self, "No sensor is active", "Switch the sensors on, and try again.")
            return
        self._edit.adopt_sensors(self._device, found)
        self._make_rows()

    def _make_rows(self) -> None:
        focused = self.focusWidget()
        self._rows = ChannelRows(self._edit, self._device)
        self._rows.changed.connect(self.sync)
        self._rows.reshaped.connect(self._make_rows)
        self._rows.zero.connect(self._zero)
        self._rows.calibrate.connect(self._calibrate)
        if self._holder.content is not None:
            # The old fields will lose the focus, and must not write to rows that have moved.
            for child in self._holder.content.findChildren(QWidget):
                child.blockSignals(True)
        self._holder.hold(self._rows)
        for child in self._rows.findChildren(QWidget):
            if focused is not None and child.accessibleName() == focused.accessibleName() != "":
                child.setFocus()
        # A device with few rows, as a grid has, leaves the room to its signals.
        percent = min(45, 25 + 7 * len(self._edit.devices[self._device].get("channels", ())))
        self._halves.setSizes([10 * percent, 10 * (100 - percent)])
        self.sync()

    def _add_channel(self) -> None:
        self._edit.add_channel(self._device, next_channel(self._edit.devices[self._device]))
        self._make_rows()

    def _use_network(self) -> None:
        self._previews.may_use_network = True
        self.sync()

    def _valid(self, *, raw: bool) -> ChannelDeviceSettings | None:
        try:
            return self._edit.settings(self._device, raw=raw)
        except MyocueError:
            return None  # The page's verdict says what is wrong.

    def sync(self) -> None:
        self._settings, self._raw = self._valid(raw=False), self._valid(raw=True)
        self._mains_hz = self._edit.values["mains_hz"]
        self._previews.watch(self._raw)
        self._refresh()
        self.changed.emit()

    def _refresh(self) -> None:
        if (finding := self._finding) is not None and finding.done():
            self._finding = None
            self._add_sensors(finding)
        if self._previews.settings not in (None, self._raw):
            return  # Another device's panel has taken this one's place.
        snapshot = self._previews.snapshot()
        settings = self._settings
        if snapshot is None or settings is None:
            self.signal_view.clear()
            self._rows.show_values(None, np.empty(0), {})
        else:
            values = Converter(settings).values(snapshot.inputs)
            problems = self.signal_view.show_values(settings, snapshot, values, self._mains_hz)
            recent = values[snapshot.age_s < JUDGED_S + 1 / snapshot.rate_hz]
            self._rows.show_values(settings, recent, problems if len(recent) else {})
        self._connect.setVisible(snapshot is None and self._raw is not None)
        self._adopt.setVisible(self._report(snapshot))

    def _report(self, snapshot: PreviewSnapshot | None) -> bool:
        """Show the state of the device, and return whether its stated rate is wrong."""
        if self._raw is None:
            self.status.say("Not connected, until the problem below is fixed.", "warning")
        elif snapshot is None:
            self.status.say("Not connected. Connecting to this device uses the network.")
        elif snapshot.fault and (
            len(snapshot.last(FLOWING_S)) or not len(snapshot.last(2 * STEADY_S))
        ):  # A brief silence is not shown, so that the banner does not flicker.
            self.status.say(snapshot.fault, "bad")
        elif not len(snapshot.inputs):
            self.status.say("Connecting…")
        else:
            # A board's own clock is better than this measurement.
            rate_hz = None if self._raw.reports_rate else snapshot.measured_hz
            stated_hz = self._raw.rate_hz
            text = "Receiving." if rate_hz is None else f"Receiving at {_rounded(rate_hz):g} Hz."
            text += f" Samples lost: {snapshot.lost}." * bool(snapshot.lost)
            wrong = abs((rate_hz or stated_hz) / stated_hz - 1) > RATE_TOLERANCE
            text += f" That is not the {stated_hz:g} Hz stated." * wrong
            text += f" {snapshot.health[:1].upper()}{snapshot.health[1:]}." * bool(snapshot.health)
            self.status.say(text, "warning" if wrong or snapshot.lost else "good")
            return wrong and "rate_hz" in self._fields
        return False

    def _adopt_rate(self) -> None:
        snapshot = self._previews.snapshot()
        field = self._fields["rate_hz"]
        if snapshot and snapshot.measured_hz and isinstance(field, NumberEntry):
            field.show_number(_rounded(snapshot.measured_hz))
            self._set("rate_hz", field.number())

    def _read(self, row: int) -> Reading:
        snapshot = self._previews.snapshot()
        settings = self._settings
        if snapshot is None or settings is None or snapshot.fault:
            raise MyocueError("The sensor is not connected. Wait for its trace to appear.")
        inputs = snapshot.last(max(STEADY_S, 3 / settings.rate_hz))
        channel = settings.channels[row]
        ends = settings.input_range(channel) if settings.limits([channel]) else None
        return Reading.of(Converter(settings).mixed(inputs)[:, row], ends)

    def _zero(self, row: int) -> None:
        """Zero a channel, or all the channels of its six-axis sensor."""
        if (settings := self._settings) is None:
            show_message(self, "It cannot be zeroed yet", FIX_FIRST)
            return
        name = settings.channels[row].name
        names = next((m.channels for m in settings.matrices if name in m.channels), ())
        rows = [i for i, c in enumerate(settings.channels) if i == row or c.name in names]
        try:
            offsets = {i: -settings.channels[i].scale * self._read(i).mean for i in rows}
        except MyocueError as error:
            show_message(self, "It cannot be zeroed yet", str(error))
            return
        for i, offset in offsets.items():
            self._edit.change_channel(self._device, i, offset=offset)
        self._make_rows()

    def _calibrate(self, row: int) -> None:
        def done(scale: float, offset: float) -> None:
            self._edit.change_channel(self._device, row, scale=scale, offset=offset)
            self._make_rows()

        if self._settings is None:
            show_message(
                self,
                "It cannot be calibrated yet",
                FIX_FIRST,
            )
        else:
            ForceCalibrationDialog(
                self, self._settings.channels[row], partial(self._read, row), done
            )


def _rounded(rate_hz: float) -> float:
    return float(f"{rate_hz:.3g}")
