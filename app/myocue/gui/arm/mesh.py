"""The triangles of skin, nails and sleeve: built once, then bent with the skeleton."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from myocue.gui.arm import anatomy
from myocue.gui.arm.skeleton import (
    BONE_INDEX,
    BONES,
    DIGITS,
    ELBOW,
    Digit,
    Y,
    moved,
    turned,
)
from myocue.gui.arm.surface import project_to_surface, split, triangulate
from myocue.gui.arm.vectors import Floats, Indices, cross, floats, point, product, unit


class Material(IntEnum):
    SKIN = 0
    NAIL = 1
    SLEEVE = 2
    BRASS = 3


@dataclass(frozen=True)
class Mesh:
    points: Floats
    normals: Floats
    triangles: Indices
    materials: Indices
    weights: Floats

    def bent(self, bones: Floats) -> tuple[Floats, Floats]:
        """The points and normals once the bones have moved as `bone_motions` gives."""
        motions = product(bones, self.weights)
        motions /= np.sqrt((motions[:4] ** 2).sum(axis=0))
        return moved(motions, self.points), turned(motions, self.normals)

    def thinned(self) -> "Mesh":
        """Enough of the points to measure the arm by, and no triangles."""
        some = np.s_[..., ::7]
        return Mesh(
            self.points[some],
            self.normals[some],
            self.triangles[:, :0],
            self.materials[some],
            self.weights[some],
        )


def _ticks(*stretches: tuple[float, float, float]) -> Floats:
    return floats(np.concatenate([np.arange(*stretch) for stretch in stretches]))


@cache
def _skin() -> tuple[Floats, Floats, Indices]:
    # Fine only around the fingers: the time to paint goes with the number of triangles.
    x = _ticks((-282, -170, 8), (-170, -26, 12), (-26, 64, 5), (64, 204, 4))
    y = _ticks((-80, 100, 4), (100, 125, 8))
    z = _ticks((-66, -18, 6), (-18, 18, 4), (18, 56, 6))
    return triangulate(anatomy.skin_mm, (x, y, z))


def _sleeve() -> tuple[Floats, Floats, Indices]:
    across = _ticks((-60, 66, 8))
    hem_mm = anatomy.SLEEVE_HEM_MM
    y = _ticks((hem_mm - 2, hem_mm + 18, 4), (hem_mm + 18, anatomy.SLEEVE_TOP_MM + 12, 9))
    return triangulate(anatomy.sleeve_mm, (across + ELBOW[0], y, across))


def _nail(digit: Digit) -> tuple[Floats, Floats, Indices]:
    count = 5
    u, v = floats(np.meshgrid(*[np.linspace(-1, 1, count)] * 2)).reshape(2, -1)
    u, v = u * np.sqrt(1 - 0.3 * v * v), v * np.sqrt(1 - 0.3 * u * u)  # round the corners
    radius_mm = digit.radii_mm[3]
    centre = digit.joints[3] - digit.along * 2 - digit.pad * radius_mm
    sideways = cross(digit.along, digit.pad)
    patch = centre + (digit.along * u * 0.9 + sideways * v * 0.75) * radius_mm
    points, normals = project_to_surface(anatomy.skin_mm, patch)
    at = np.arange(count * count).reshape(count, count)
    quads = np.array([at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]]).reshape(4, -1)
    return points + normals * 0.4, normals, split(quads)


def _key() -> tuple[Floats, Floats, Indices]:
    ticks = _ticks((-25, 86, 2.5)), _ticks((-25, 26, 2.5)), floats([-4.5, -1.5, 1.5, 4.5])
    points, normals, triangles = triangulate(anatomy.key_mm, ticks)
    # Flat on the side of the curled index finger, pointing away from the wrist.
    along = unit(point(1, 0, -0.3))
    axes = np.hstack([along, cross(Y, along), Y])
    return product(axes, points) + point(110, 41, -41), product(axes, normals), triangles


@cache
def arm_mesh(holds_key: bool) -> Mesh:
    parts = [(Material.SKIN, *_skin()), (Material.SLEEVE, *_sleeve())]
    parts += [(Material.NAIL, *_nail(digit)) for digit in DIGITS]
    if holds_key:
        parts.append((Material.BRASS, *_key()))
    materials, points, normals, triangles = zip(*parts, strict=True)
    counts = [part.shape[1] for part in points]
    firsts = np.cumsum(counts) - counts
    every_point = np.ascontiguousarray(np.hstack(points))
    every_material = np.repeat(materials, counts)
    weights = anatomy.bone_weights(every_point)
    for material, bone in ((Material.SLEEVE, "upper_arm"), (Material.BRASS, "hand")):
        weights[:, every_material == material] = np.eye(len(BONES))[:, [BONE_INDEX[bone]]]
    return Mesh(
        every_point,
        np.ascontiguousarray(np.hstack(normals)),
        np.hstack([part + first for part, first in zip(triangles, firsts, strict=True)]),
        every_material,
        weights,
    )
