"""A face: a piece of the surface that one set of parallel strokes paints."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, onto_plane, unit

SAME_WAY = 0.82
"""The cosine within which normals count as those of one face: 35°."""
_SNAP = 0.992  # cosine: a direction within 7° of one of the part's axes follows it
_LETS_RUN = 0.25  # the mean squared sine of a direction with the normals, for strokes to follow it


class Samples(NamedTuple):
    points: Array
    normals: Array
    area_m2: Array

    def take(self, index: Array) -> "Samples":
        return Samples(*(each[index] for each in self))

    @property
    def centre(self) -> Array:
        return np.asarray(np.average(self.points, axis=0, weights=self.area_m2))

    @property
    def mean_normal(self) -> Array:
        """Its length is 1 for a flat, and 0 for a tube."""
        return np.asarray(np.average(self.normals, axis=0, weights=self.area_m2))

    @property
    def normal_moments(self) -> Array:
        """3×3: the mean of n·nᵀ."""
        return (self.normals.T * self.area_m2) @ self.normals / self.area_m2.sum()

    def flattened(self) -> "Samples":
        """The samples pressed onto their mean plane."""
        normal = unit(self.mean_normal)
        points = self.points - np.outer((self.points - self.centre) @ normal, normal)
        return Samples(points, np.tile(normal, (len(points), 1)), self.area_m2)

    def lets_run(self, direction: Array) -> bool:
        """Whether strokes can run along this unit vector on most of them."""
        return bool(1 - direction @ self.normal_moments @ direction > _LETS_RUN)


class LevelField(NamedTuple):
    """A distance across the strokes, measured along the surface. Its level lines are strokes."""

    across_m: Array
    """At each sample, from one edge of the face."""
    slope: Array
    """The unit direction in which it rises there."""
    width_m: float


@dataclass(frozen=True, eq=False)
class Face:
    """A member, such as a bar, a flange or a row of small parts, is a narrow, flat face."""

    index: Array
    """Of its samples, in the surface."""
    samples: Samples
    fields: tuple[LevelField, ...]
    """One for each way in which its strokes may run, the long way first."""
    gap_m: float
    """A stroke runs on over a hole or a gap up to this long."""

    @property
    def area_m2(self) -> float:
        return float(self.samples.area_m2.sum())

    @property
    def width_m(self) -> float:
        """Across its long way."""
        return min(field.width_m for field in self.fields)


def snapped(direction: Array, normal: Array, axes: Array) -> Array:
    """The direction in the plane of `normal`, along one of the part's axes if it is nearly so."""
    flat = axes - np.outer(axes @ normal, normal)
    flat = unit(flat[np.abs(axes @ normal) < SAME_WAY])
    direction = unit(onto_plane(direction, normal))
    cosines = np.abs(flat @ direction)
    return flat[cosines.argmax()] if cosines.max(initial=0) > _SNAP else direction


def headings_in(normal: Array, count: int) -> Array:
    """Unit vectors in a plane, evenly spread over half a turn."""
    first = unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin()]))
    angle = np.arange(count) * np.pi / count
    return np.outer(np.cos(angle), first) + np.outer(np.sin(angle), np.cross(normal, first))
