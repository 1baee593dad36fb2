"""Draw a scene: the instruction, the arm, a figure and a countdown, scaled to the widget."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QRegion

from myocue.core.commands import Frame
from myocue.core.movements import Vocabulary
from myocue.core.scenes import REST, Countdown, Scene
from myocue.core.wording import clock_time
from myocue.gui import drawing
from myocue.gui.drawing import box, write
from myocue.gui.participant_view.cue import paint_cue, prepare_pictures
from myocue.gui.participant_view.sites import paint_sites
from myocue.gui.participant_view.words import write_words
from myocue.gui.step_views import figure_view
from myocue.gui.theme import colours

MIN_STRIP_PX = 30
"""The sites' strip holds two lines of text."""
RISE_S = 0.45
POSE_S = 0.04
"""The interval between two poses of an arm that moves from rest into its cue."""


def _fixed_parts(scene: Scene) -> object:
    """Return the words, the cue and all that decides the layout."""
    words = scene.title, scene.hint, scene.counter, scene.up_next
    return words, scene.cue, type(scene.figure), scene.raw_emg, scene.sites is None


def _is_going(scene: Scene) -> bool:
    """Return whether the scene asks for a movement now, rather than announcing one."""
    return scene.cue is not None and scene.cue.go and scene.cue.movement != REST


class SceneView(drawing.Canvas):
    """From one tick to the next, only the countdown and the feedback are painted again."""

    painted = Signal(float)
    """Emitted after each paint, with the session time of the frame that was drawn."""

    def __init__(self, words: Vocabulary) -> None:
        super().__init__("The participant's screen")
        self.setMinimumSize(320, 130)
        self.words = words
        prepare_pictures(words)
        self.raw_emg: Callable[[QPainter, QRectF], None] | None = None
        self.framed = True
        self.is_animated = False
        """Whether a cue's arm starts from rest. If so, call `advance_cue` every `POSE_S`."""
        self._scene = Scene("")
        self._time_s = 0.0
        self._cued_s = 0.0
        self._risen = 1.0
        self._cue_is_final = True
        self._title_place = QRectF()
        self._cue_region = QRegion()
        self._changing_region = QRegion()
        self._region_to_paint = QRegion()

    def show_frame(self, frame: Frame) -> None:
        self._time_s = frame.time_s
        self.show_scene(frame.scene)

    def show_scene(self, scene: Scene) -> None:
        if scene.drawn is not None:
            scene = replace(scene, cue=scene.drawn)
        before = self._scene
        self._scene = scene
        if scene.cue != before.cue:
            self._cued_s = time.perf_counter()
            self._risen = 0.0 if self.is_animated and _is_going(scene) else 1.0
        if (scene.title, scene.hint) != (before.title, before.hint):
            self.setAccessibleDescription(f"{scene.title}. {scene.hint}")
        if _fixed_parts(scene) != _fixed_parts(before) or self._changing_region.isEmpty():
            self.update()
        else:
            self.update(self._changing_region)

    def advance_cue(self) -> bool:
        """Draw the arm's next pose, or its final picture. Return False if that is already shown."""
        if self._scene.cue is None or (self._risen == 1 and self._cue_is_final):
            return False
        if self._risen < 1:
            self._risen = min(1.0, (time.perf_counter() - self._cued_s) / RISE_S)
        self.update(self._cue_region)
        return True

    def paintEvent(self, event: QPaintEvent) -> None:
        self._region_to_paint = event.region()
        super().paintEvent(event)

    def draw(self, painter: QPainter, rect: QRectF) -> None:
        scene = self._scene
        shade = colours()
        if self.framed:
            drawing.style(painter, shade.surface, drawing.pen(shade.border))
            painter.drawRoundedRect(rect.adjusted(0.5, 0.5, -0.5, -0.5), 10, 10)
        else:
            painter.fillRect(rect, QColor(shade.surface))
        unit = min(rect.height() / 100, rect.width() / 150)
        inner = rect.adjusted(4 * unit, 2.5 * unit, -4 * unit, -3 * unit)
        body = self._paint_words(painter, inner, unit)
        feedback = body.adjusted(-4 * unit, -2 * unit, 4 * unit, 2 * unit)
        if scene.sites is not None:
            height = max(11 * unit, MIN_STRIP_PX)
            strip = QRectF(body.left(), body.bottom() - height, body.width(), height)
            paint_sites(painter, strip, scene.sites, self.words)
            body.setBottom(strip.top() - 2 * unit)
        self._paint_body(painter, body, unit)
        self._changing_region = QRegion()
        for place in _countdown_places(inner, unit):
            self._changing_region += _region(place)
        if scene.figure is not None or scene.sites is not None or scene.raw_emg:
            self._changing_region += _region(feedback) - self._cue_region
        if scene.countdown is not None:
            active = _is_going(scene) or (scene.test and scene.cue is None)
            _paint_countdown(painter, inner, unit, scene.countdown, active)
        self.painted.emit(self._time_s)

    def _paint_words(self, painter: QPainter, inner: QRectF, unit: float) -> QRectF:
        """Write what stays the same from tick to tick, and return the room that is left."""
        scene = self._scene
        shade = colours()
        pictured = scene.cue is not None or scene.figure is not None
        top = inner.top() if pictured else inner.center().y() - 11 * unit
        title = QRectF(inner.left() + 20 * unit, top, inner.width() - 40 * unit, 11 * unit)
        # Qt draws large letters as outlines, which is slow even where they are clipped away.
        if self._region_to_paint.intersects(_region(title | self._title_place)):
            colour = shade.accent if _is_going(scene) else None
            size_px = 8.5 * unit
            self._title_place = write_words(painter, title, scene.title, size_px, colour, bold=True)
        hint = QRectF(inner.left(), self._title_place.bottom(), inner.width(), 7 * unit)
        hint = write_words(painter, hint, scene.hint, 5 * unit, shade.muted)
        corner = QRectF(inner.left(), inner.top(), 19 * unit, 11 * unit)
        write(painter, corner, scene.counter, 3.8 * unit, shade.muted, drawing.LEFT)
        body = QRectF(inner.left(), hint.bottom() + unit, inner.width(), 0)
        body.setBottom(inner.bottom() - (10 if scene.up_next else 4) * unit)
        if scene.up_next:
            below = QRectF(inner.left(), body.bottom(), inner.width(), 7 * unit)
            coming = self.words.say("next", what=scene.up_next)
            body.setBottom(write_words(painter, below, coming, 4.6 * unit, upwards=True).top())
        return body

    def _paint_body(self, painter: QPainter, body: QRectF, unit: float) -> None:
        scene = self._scene
        if scene.raw_emg and self.raw_emg is not None:
            with drawing.saved(painter):
                self.raw_emg(painter, body.adjusted(0, 2 * unit, -0.76 * body.width(), -2 * unit))
            body = body.adjusted(0.26 * body.width(), 0, 0, 0)
        if view := figure_view(scene.figure):
            left = body.width() * (1 - view.width_fraction) if scene.cue else 0.0
            with drawing.saved(painter):
                view.paint(painter, body.adjusted(left, 0, 0, 0), scene.figure, self.words)
            body = QRectF(body.left(), body.top(), left - 2 * unit, body.height())
        self._cue_region = QRegion(body.toAlignedRect()) if scene.cue else QRegion()
        if scene.cue is not None and self._region_to_paint.intersects(self._cue_region):
            eased = 1 - (1 - self._risen) ** 2
            self._cue_is_final = paint_cue(
                painter, body, scene.cue, eased, self.words, wait=not self.is_animated
            )


def _region(rect: QRectF) -> QRegion:
    """Return the pixels that an antialiased shape within `rect` can touch."""
    return QRegion(rect.adjusted(-1, -1, 1, 1).toAlignedRect())


def _countdown_places(inner: QRectF, unit: float) -> tuple[QRectF, QRectF]:
    """Return the places of the countdown's bar and of its number."""
    return (
        QRectF(inner.left(), inner.bottom() - 1.6 * unit, inner.width(), 1.6 * unit),
        QRectF(inner.right() - 19 * unit, inner.top(), 19 * unit, 11 * unit),
    )


def _paint_countdown(
    painter: QPainter, inner: QRectF, unit: float, countdown: Countdown, active: bool
) -> None:
    shade = colours()
    track, corner = _countdown_places(inner, unit)
    box(painter, track, shade.border, 0.8 * unit)
    track.setWidth(track.width() * countdown.left_s / countdown.total_s)
    box(painter, track, QColor(shade.accent if active else shade.faint), 0.8 * unit)
    left_s = math.ceil(countdown.left_s)
    seconds = str(left_s) if left_s <= 60 else clock_time(left_s)
    write(painter, corner, seconds, 8.5 * unit, shade.muted, drawing.RIGHT, bold=True)
