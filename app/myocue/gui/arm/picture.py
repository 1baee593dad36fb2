"""One picture of the arm, at given joint angles and from a given viewpoint."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage

from myocue.gui.arm import raster
from myocue.gui.arm.camera import View
from myocue.gui.arm.mesh import arm_mesh
from myocue.gui.arm.shading import OUTLINE_INDEX, colour_indices, colour_table
from myocue.gui.arm.skeleton import bone_motions
from myocue.gui.arm.vectors import floats

_OUTLINE_MM = 0.9
_OUTLINED_STEP_MM = 9.0
_NEARNESS_PER_MM = 24.0
_BATCH_PX = 65_536


@dataclass(frozen=True)
class Picture:
    image: QImage
    place_mm: QRectF
    px_per_mm: float

    def halved(self) -> "Picture":
        """Return the picture with each four pixels averaged into one."""
        size = self.image.size() / 2
        image = self.image.scaled(size, mode=Qt.TransformationMode.SmoothTransformation)
        return Picture(image, self.place_mm, self.px_per_mm / 2)


def _outlined(pixels: raster.Pixels, width_px: int) -> NDArray[np.uint8]:
    """Colour indices, with a line wherever one part stands in front of another."""
    flat = pixels.ravel()
    indices = np.empty(flat.size, dtype=np.uint8)
    np.right_shift(flat, raster.COLOUR_SHIFT, out=indices, casting="unsafe")
    step = int(_OUTLINED_STEP_MM * _NEARNESS_PER_MM) << raster.NEARNESS_SHIFT
    for stride in (1, pixels.shape[1]):
        apart = width_px * stride
        for start in range(0, flat.size - apart, _BATCH_PX):
            beyond = flat[start + apart : start + apart + _BATCH_PX]
            edges = np.flatnonzero(np.abs(beyond - flat[start : start + beyond.size]) > step)
            indices[edges + start + width_px // 2 * stride] = OUTLINE_INDEX
    return indices.reshape(pixels.shape)


def render(
    angles_deg: Mapping[str, float], view: View, px_per_mm: float, *, holds_key: bool = False
) -> Picture:
    mesh = arm_mesh(holds_key)
    motions = bone_motions(angles_deg)
    points, normals = mesh.bent(motions)
    colours = colour_indices(mesh, motions, points, normals, view.axes)
    x_mm, y_mm, near_mm = view.project(points)

    outline_px = max(1, round(_OUTLINE_MM * px_per_mm))
    margin_px = outline_px + 2
    x = x_mm * px_per_mm
    y = y_mm * px_per_mm
    # Even edges keep each screen pixel over exactly four of these when the picture is halved.
    left, top = (int(along.min() - margin_px) // 2 * 2 for along in (x, y))
    right, bottom = (int(along.max() + margin_px) // 2 * 2 + 2 for along in (x, y))
    width = right - left
    height = bottom - top
    nearness = near_mm * _NEARNESS_PER_MM + raster.NEAREST / 2
    pixels = raster.fill(
        floats([x - left, y - top, nearness, colours]), mesh.triangles, width, height
    )

    indices = _outlined(pixels, outline_px)
    image = QImage(indices.data, width, height, width, QImage.Format.Format_Indexed8)
    image.setColorTable(colour_table())
    return Picture(
        image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied),  # Qt paints it fastest.
        QRectF(*(px / px_per_mm for px in (left, top, width, height))),
        px_per_mm,
    )
