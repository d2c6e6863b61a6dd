"""From which directions a gun can see each sample of the surface."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from spray_planner.arrays import Array, unit
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.space import FreeSpace
from spray_planner.coverage.strokes import stroke_poses
from spray_planner.deposition.scene import Scene
from spray_planner.part.sampling import Surface

RANGES = np.array([1.0, 0.8, 1.3, 1.7, 2.2])
"""Distances from which to spray a sample, in stand-offs, the best first."""
_ANY_HEADING = np.array([0.31, 0.95, 0.07])  # along none of the views
_SLANTED_RANKS = range(5, 17)  # by squareness: from 30° to 50° off
_GRAZING = 0.17  # cosine: a face is out of sight from more than 80° off its normal


@dataclass(frozen=True, eq=False)
class Views:
    directions: Array
    """D×3, from the surface towards the gun."""
    range_m: Array
    """M×D: the distance from which the nozzle can spray the sample; 0 where it cannot."""
    enclosed: Array
    """M flags: no straight line leads from the sample into the open."""

    @property
    def seen(self) -> Array:
        return np.asarray(self.range_m.any(axis=1))

    def poses(self, surface: Surface, at: Array, rank: int = 0) -> Array:
        """For each seen sample `at`, the nozzle in the view that is so many from the squarest."""
        squareness = (surface.normals[at] @ self.directions.T) * (self.range_m[at] > 0)
        order = np.argsort(-squareness, axis=1, kind="stable")
        has_rank = squareness[np.arange(len(at)), order[:, rank]] > 0
        view = np.where(has_rank, order[:, rank], order[:, 0])
        out = self.directions[view]
        xyz = surface.points[at] + self.range_m[at, view, None] * out
        return stroke_poses(xyz, -out, _ANY_HEADING)

    def slanted(self, surface: Surface, at: Array) -> Array:
        """K×V×4×4: for each sample, the nozzle in views all round its normal, well off it."""
        return np.stack([self.poses(surface, at, rank) for rank in _SLANTED_RANKS], axis=1)


def spread_over(area_m2: Array, count: int) -> Array:
    """So many samples, which stand for equal shares of this area."""
    return np.searchsorted(np.cumsum(area_m2), (np.arange(count) + 0.5) * area_m2.sum() / count)


def survey(scene: Scene, space: FreeSpace, fan: Fan) -> Views:
    """Look out from every sample along the 98 directions of a cube's faces cut in four by four."""
    surface = scene.surface
    cube = np.array([each for each in product(range(-2, 3), repeat=3) if 2 in np.abs(each)])
    directions = unit(np.tan(cube * np.pi / 8)) @ space.grid.axes
    range_m = np.zeros((len(surface.points), len(directions)), np.float32)
    enclosed = np.ones(len(surface.points), bool)
    sample, direction = np.nonzero(surface.normals @ directions.T > _GRAZING)
    for distance in RANGES * fan.standoff_m:
        start = surface.ray_starts[sample]
        nozzle = start + distance * directions[direction]
        free = ~scene.shadow_rays.blocked(start, nozzle)
        fits = free & (space.clearance_m(nozzle) > 0)
        range_m[sample[fits], direction[fits]] = distance
        enclosed[sample[fits]] = False
        left = ~fits & (free | (distance == fan.standoff_m))
        sample, direction, free = sample[left], direction[left], free[left]
    enclosed[sample] = False
    return Views(directions, range_m, enclosed)
