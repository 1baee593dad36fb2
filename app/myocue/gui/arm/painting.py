"""Paint the arm into a rectangle."""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from myocue.gui.arm import arrows, poses
from myocue.gui.arm.camera import View
from myocue.gui.arm.framing import joints_framing, movement_framing, prosthesis_framing
from myocue.gui.arm.picture import Picture, render

_ACCENT = "#2b86ea"

# Edges are smoothed by drawing at twice the screen's resolution. A large moving arm gives up some
# of that to keep its frame rate; a still one is drawn once and kept.
_STILL_PX_PER_MM = 6.0
_MOVING_PX_PER_MM = 2.0
_UNSCALED = (0.95, 1.25)
"""A picture within these multiples of the screen's resolution is made at it, to save scaling."""


def has_pose(movement: str) -> bool:
    return movement in poses.movements()


def prepare_movements(movements: Iterable[str]) -> None:
    """Make each movement's frame and first picture now, so that its cue can appear at once."""
    for movement in filter(has_pose, movements):
        pose = poses.pose(movement, "neutral")
        movement_framing(pose)
        _coarse_picture(_posture(pose, 0.0))


def paint_arm(
    painter: QPainter,
    rect: QRectF,
    movement: str,
    *,
    amount: float = 1.0,
    orientation: str = "neutral",
    side: str = "right",
    arrow: bool = True,
    accent: QColor | None = None,
    wait: bool = True,
) -> bool:
    """Paint the arm `amount` of the way from rest into a movement; an unknown one is rest.

    A large still picture takes several frames' time to make. Without `wait` it is made in the
    background, and a coarser one is painted meanwhile. Return whether the picture is the final one.
    """
    pose = poses.pose(movement, orientation)
    framing = movement_framing(pose)
    amount = _fraction(amount)
    px_per_mm = _screen_px_per_mm(painter, rect, framing.frame_mm)
    if not px_per_mm > 0:
        return True
    posture = _posture(pose, amount)
    is_final = True
    is_still = amount == 1 or pose.start_deg == pose.end_deg
    if wait and (is_still or amount == 0):
        picture = _still_picture(posture, px_per_mm)
    elif is_still:
        making = _still_picture_in_background(posture, px_per_mm)
        is_final = making.done()
        picture = making.result() if is_final else _coarse_picture(posture)
    else:
        picture = _moving_picture(posture, px_per_mm) if amount else _coarse_picture(posture)
    strokes = framing.arrows if arrow else ()
    _paint(painter, rect, framing.frame_mm, picture, side, strokes, accent)
    return is_final


def paint_prosthesis(
    painter: QPainter,
    rect: QRectF,
    amounts: Mapping[str, float],
    *,
    side: str = "right",
    within: Sequence[str] = (),
) -> None:
    """Paint several movements at once, each from 0 to 1, always from the same viewpoint.

    `within` lists all that it can make, so that the picture need leave room for no others.
    """
    framing = joints_framing(tuple(filter(has_pose, within))) if within else prosthesis_framing()
    angles_deg = poses.mixed_deg({name: _fraction(amount) for name, amount in amounts.items()})
    posture = (tuple(angles_deg.items()), poses.prosthesis_view(), False)
    if (px_per_mm := _screen_px_per_mm(painter, rect, framing.frame_mm)) > 0:
        _paint(painter, rect, framing.frame_mm, _moving_picture(posture, px_per_mm), side)


def _fraction(amount: float) -> float:
    return 0.0 if math.isnan(amount) else min(max(amount, 0.0), 1.0)


_Posture = tuple[tuple[tuple[str, float], ...], View, bool]


def _posture(pose: poses.Pose, amount: float) -> _Posture:
    return tuple(pose.angles_deg(amount).items()), pose.view, pose.holds_key and amount > 0


def _picture(posture: _Posture, px_per_mm: float) -> Picture:
    angles_deg, view, holds_key = posture
    return render(dict(angles_deg), view, px_per_mm, holds_key=holds_key)


# Separate caches, so that animation frames do not evict the still pictures.
_recent_picture = lru_cache(maxsize=4)(_picture)
_background = ThreadPoolExecutor(1, "arm pictures")


def _moving_picture(posture: _Posture, screen_px_per_mm: float) -> Picture:
    px_per_mm = min(2 * screen_px_per_mm, _MOVING_PX_PER_MM)
    if _UNSCALED[0] < px_per_mm / screen_px_per_mm < _UNSCALED[1]:
        px_per_mm = screen_px_per_mm
    return _recent_picture(posture, px_per_mm)


@lru_cache(maxsize=32)
def _coarse_picture(posture: _Posture) -> Picture:
    return _picture(posture, _MOVING_PX_PER_MM)


@lru_cache(maxsize=16)
def _still_picture(posture: _Posture, screen_px_per_mm: float) -> Picture:
    if 2 * screen_px_per_mm > _STILL_PX_PER_MM:  # Such small pixels need no smoothing.
        return _picture(posture, min(screen_px_per_mm, _STILL_PX_PER_MM))
    return _picture(posture, 2 * screen_px_per_mm).halved()


@lru_cache(maxsize=16)
def _still_picture_in_background(posture: _Posture, screen_px_per_mm: float) -> Future[Picture]:
    return _background.submit(_still_picture, posture, screen_px_per_mm)


def _snap_to_pixels(painter: QPainter) -> None:
    """Align to the pixel grid. Otherwise a picture would be blurred, or lose some of its rows."""
    to_screen = painter.deviceTransform()
    corner = QPointF(to_screen.map(QPointF()).toPoint())
    painter.translate(to_screen.inverted()[0].map(corner))


def _scale(rect: QRectF, frame_mm: QRectF) -> float:
    return min(rect.width() / frame_mm.width(), rect.height() / frame_mm.height())


def _screen_px_per_mm(painter: QPainter, rect: QRectF, frame_mm: QRectF) -> float:
    return _scale(rect, frame_mm) * math.sqrt(abs(painter.deviceTransform().determinant()))


def _paint(
    painter: QPainter,
    rect: QRectF,
    frame_mm: QRectF,
    picture: Picture,
    side: str,
    strokes: Sequence[arrows.Stroke] = (),
    accent: QColor | None = None,
) -> None:
    scale = _scale(rect, frame_mm)
    is_scaled = picture.px_per_mm != _screen_px_per_mm(painter, rect, frame_mm)
    colour = QColor(_ACCENT) if accent is None else accent

    painter.save()
    painter.setClipRect(rect, Qt.ClipOperation.IntersectClip)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, is_scaled)
    painter.translate(QRectF(rect).center())
    painter.scale(-scale if side == "left" else scale, scale)
    painter.translate(-frame_mm.center())
    _snap_to_pixels(painter)
    for stroke in strokes:
        arrows.paint_behind(painter, stroke, colour)
    painter.drawImage(picture.place_mm, picture.image)
    for stroke in strokes:
        arrows.paint_in_front(painter, stroke, colour)
    painter.restore()
