"""Light the arm: how bright each point is, and the colours that brightness runs through."""

from functools import cache

import numpy as np
from PySide6.QtGui import QColor

from myocue.gui.arm.mesh import Material, Mesh
from myocue.gui.arm.skeleton import BONE_INDEX, DIGITS, THUMB, moved
from myocue.gui.arm.vectors import Floats, dot, floats, point, product, unit

# Shadows on skin turn red rather than grey, which is most of what makes it look alive.
_RAMPS = {
    Material.SKIN: ("#5e3228", "#995c46", "#c88b69", "#e5b08c", "#f7d5b8"),
    Material.NAIL: ("#7a4a42", "#b88378", "#e4b5a8", "#f8dbd0", "#fff3ec"),
    Material.SLEEVE: ("#2a323c", "#454f5d", "#657283", "#8794a5", "#aeb9c7"),
    Material.BRASS: ("#6b4a08", "#a87a10", "#dba81f", "#f5c93c", "#ffe58a"),
}
_FIRST = floats([4, 148, 178, 226])
_COUNT = floats([140, 26, 44, 24])
_OUTLINE = "#5c3a30"
OUTLINE_INDEX = 255

_KEY_LIGHT = unit(point(-0.3, 0.72, 0.62))
_GLINT = unit(_KEY_LIGHT + point(0, 0, 1))


@cache
def colour_table() -> list[int]:
    """Index 0 is clear. Each ramp runs on past its ends, since rounding can overshoot them."""
    table = [0] * 256
    for material, names in _RAMPS.items():
        first = int(_FIRST[material])
        count = int(_COUNT[material])
        stops = np.linspace(first, first + count, len(names))
        channels = [(c.red(), c.green(), c.blue()) for c in map(QColor, names)]
        indices = range(first - 2, first + count + 2)
        ramp = [np.interp(indices, stops, channel) for channel in zip(*channels, strict=True)]
        for index, rgb in zip(indices, np.rint(ramp).astype(int).T.tolist(), strict=True):
            table[index] = QColor(*rgb).rgba()
    table[OUTLINE_INDEX] = QColor(_OUTLINE).rgba()
    return table


@cache
def _occluders() -> tuple[list[int], Floats, Floats]:
    """Bones, centres and radii of the balls that stand in for the hand when it shades itself."""
    balls = [("hand", point(x, y, 0), 13.0) for x in (45, 75) for y in (-16, 14)]
    for digit in DIGITS:
        joints = digit.joints
        for i, part in enumerate(("base", "middle", "end")):
            centre = joints[i] * 0.3 + joints[i + 1] * 0.7
            radius_mm = digit.radii_mm[i + 1] * 1.05
            if digit is THUMB and part == "base":
                continue  # it lies inside the palm, which it would only blotch
            balls.append((f"{digit.name}.{part}", centre, radius_mm))
    bones, centres, radii_mm = zip(*balls, strict=True)
    return [BONE_INDEX[bone] for bone in bones], np.hstack(centres), floats(radii_mm)[:, None]


def _ambient_occlusion(motions: Floats, points: Floats, normals: Floats) -> Floats:
    """1 where a point sees the whole sky, less between fingers and inside a fist."""
    bones, centres, radii_mm = _occluders()
    centres = moved(motions[:, bones], centres)
    apart_mm2 = product(centres.T * -2, points) + dot(points, points)
    apart_mm2 += dot(centres, centres)[:, None]
    np.maximum(apart_mm2, radii_mm**2, out=apart_mm2)
    above_mm = np.maximum(product(centres.T, normals) - dot(points, normals), 0)
    hidden = above_mm * radii_mm**2 / (apart_mm2 * np.sqrt(apart_mm2))
    return floats(np.exp(-1.2 * hidden.sum(axis=0)))


def colour_indices(
    mesh: Mesh, motions: Floats, points: Floats, normals: Floats, camera: Floats
) -> Floats:
    """An index into `colour_table` for each point. `camera` turns normals to the viewer's axes."""
    seen = product(camera, normals)
    key = (dot(seen, _KEY_LIGHT) + 0.45).clip(0) / 1.45  # light wraps round skin
    glint = dot(seen, _GLINT).clip(0.3) ** 16
    light = 0.27 + 0.47 * key + 0.15 * seen[2].clip(0) + 0.07 * glint
    hand = np.flatnonzero((mesh.points[0] > -30) & (seen[2] > -0.5))
    open_to_sky = _ambient_occlusion(motions, points.take(hand, axis=1), normals.take(hand, axis=1))
    light[hand] *= 0.25 + 0.75 * open_to_sky
    return floats(_FIRST.take(mesh.materials) + _COUNT.take(mesh.materials) * light.clip(0, 1))
