"""Frame the view round a movement's whole range, so that the picture holds still."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations, product

import numpy as np
from PySide6.QtCore import QMarginsF, QRectF
from PySide6.QtGui import QPolygonF

from myocue.gui.arm import poses
from myocue.gui.arm.arrows import Stroke, stroke
from myocue.gui.arm.camera import View
from myocue.gui.arm.mesh import Mesh, arm_mesh
from myocue.gui.arm.skeleton import bone_motions

_MARGIN_MM = QMarginsF(14, 14, 14, 14)


@dataclass(frozen=True)
class Framing:
    frame_mm: QRectF
    arrows: Sequence[Stroke] = ()


def _bounds_mm(mesh: Mesh, postures: Iterable[poses.Angles], view: View) -> QRectF:
    points = (mesh.bent(bone_motions(angles))[0] for angles in postures)
    seen = np.hstack([view.project(own)[:2] for own in points])
    corner = seen.min(axis=1)
    return QRectF(*corner.tolist(), *(seen.max(axis=1) - corner).tolist())


@lru_cache(maxsize=64)
def movement_framing(pose: poses.Pose) -> Framing:
    postures = [pose.angles_deg(step / 6) for step in range(7)]
    frame = _bounds_mm(arm_mesh(pose.holds_key).thinned(), postures, pose.view)
    arrows = [stroke(arrow, pose.end_deg, pose.view) for arrow in pose.arrows]
    for arrow in arrows:
        frame |= QPolygonF(arrow.shaft).boundingRect() | arrow.head.boundingRect()
    return Framing(frame + _MARGIN_MM, arrows)


@lru_cache(maxsize=16)
def joints_framing(names: tuple[str, ...]) -> Framing:
    """Return a closer frame, for a prosthesis that makes only these movements."""
    mixtures = [dict.fromkeys(some, 1) for n in range(3) for some in combinations(names, n)]
    postures = map(poses.mixed_deg, mixtures)
    return Framing(
        _bounds_mm(arm_mesh(False).thinned(), postures, poses.prosthesis_view()) + _MARGIN_MM
    )


@cache
def prosthesis_framing() -> Framing:
    names = poses.prosthesis_movements()
    mixtures = [dict(zip(names, on, strict=True)) for on in product((0, 1), repeat=len(names))]
    mixtures += [{name: 1} for name in poses.movements()]
    postures = map(poses.mixed_deg, mixtures)
    return Framing(
        _bounds_mm(arm_mesh(False).thinned(), postures, poses.prosthesis_view()) + _MARGIN_MM
    )
