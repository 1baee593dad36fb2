"""Paint the arm into a rectangle."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from myocue.gui.arm import arrows, poses
from myocue.gui.arm.camera import View
from myocue.gui.arm.framing import joints_framing, movement_framing, prosthesis_framing
from myocue.gui.arm.picture import Picture, render

_ACCENT = "#2b86ea"

# Edges are smoothed by drawing at twice the screen's resolution. A large moving arm gives up some
# of that to keep its frame rate; a still one is drawn once and kept.
_STILL_PX_PER_MM = 6.0
_MOVING_PX_PER_MM = 2.0
_KEPT_MOVING = 6


def has_pose(movement: str) -> bool:
    return movement in poses.movements()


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
    return _paint(
        painter,
        rect,
        framing.frame_mm,
        (tuple(pose.angles_deg(amount).items()), pose.view, pose.holds_key and amount > 0),
        side=side,
        still=amount in (0, 1) or pose.start_deg == pose.end_deg,
        strokes=framing.arrows if arrow else (),
        accent=accent,
        wait=wait,
    )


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
    _paint(painter, rect, framing.frame_mm, posture, side=side, still=False)


def _fraction(amount: float) -> float:
    return 0.0 if math.isnan(amount) else min(max(amount, 0.0), 1.0)


_Posture = tuple[tuple[tuple[str, float], ...], View, bool]


def _picture(posture: _Posture, px_per_mm: float) -> Picture:
    angles_deg, view, holds_key = posture
    return render(dict(angles_deg), view, px_per_mm, holds_key=holds_key)


# Separate caches, so that animation frames do not evict the still pictures.
_moving_pictures: dict[_Posture, Picture] = {}
_background = ThreadPoolExecutor(1, "arm pictures")


def _moving_picture(posture: _Posture, px_per_mm: float) -> Picture:
    """Return a picture at least this fine, so that the console can reuse the participant's."""
    picture = _moving_pictures.pop(posture, None)
    if picture is None or picture.px_per_mm < px_per_mm:
        picture = _picture(posture, px_per_mm)
    _moving_pictures[posture] = picture
    if len(_moving_pictures) > _KEPT_MOVING:
        del _moving_pictures[next(iter(_moving_pictures))]
    return picture


@lru_cache(maxsize=16)
def _still_picture(posture: _Posture, px_per_mm: float) -> Future[Picture]:
    return _background.submit(_picture, posture, px_per_mm)


@lru_cache(maxsize=4)
def _in_full_colour(picture: Picture) -> QImage:
    """Return an image that takes four times the memory, and that Qt scales three times as fast."""
    return picture.image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


def _snap_to_pixels(painter: QPainter) -> None:
    """Align to the pixel grid. Otherwise halving a picture skips pixels instead of averaging."""
    to_screen = painter.deviceTransform()
    corner = QPointF(to_screen.map(QPointF()).toPoint())
    painter.translate(to_screen.inverted()[0].map(corner))


def _paint(
    painter: QPainter,
    rect: QRectF,
    frame_mm: QRectF,
    posture: _Posture,
    *,
    side: str,
    still: bool,
    strokes: Sequence[arrows.Stroke] = (),
    accent: QColor | None = None,
    wait: bool = True,
) -> bool:
    scale = min(rect.width() / frame_mm.width(), rect.height() / frame_mm.height())
    screen_px_per_mm = scale * math.sqrt(abs(painter.deviceTransform().determinant()))
    if not screen_px_per_mm > 0:
        return True
    picture = None
    if still:
        making = _still_picture(posture, min(2 * screen_px_per_mm, _STILL_PX_PER_MM))
        picture = making.result() if wait or making.done() else None
    is_final = picture is not None or not still
    picture = picture or _moving_picture(posture, min(2 * screen_px_per_mm, _MOVING_PX_PER_MM))
    colour = QColor(_ACCENT) if accent is None else accent

    painter.save()
    painter.setClipRect(rect, Qt.ClipOperation.IntersectClip)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.translate(QRectF(rect).center())
    painter.scale(-scale if side == "left" else scale, scale)
    painter.translate(-frame_mm.center())
    _snap_to_pixels(painter)
    for stroke in strokes:
        arrows.paint_behind(painter, stroke, colour)
    painter.drawImage(picture.place_mm, _in_full_colour(picture))
    for stroke in strokes:
        arrows.paint_in_front(painter, stroke, colour)
    painter.restore()
    return is_final
