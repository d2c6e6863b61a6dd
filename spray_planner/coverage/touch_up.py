"""Strokes for where the film is still wrong: straight ones, and variants of those in use."""

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, lengths, unit
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.strokes import stroke_poses, varied
from spray_planner.coverage.views import Views
from spray_planner.part.sampling import Surface

_VIEWS = 3  # tried for each thin place
_LONGEST = 15  # fan widths to either side of the thin place
_SHIFT = 0.12  # fan widths: a variant's usual shift, a little under the slices' spacing
_LEAN_RAD = 0.3  # its usual lean across the stroke, and half that along it
_REVISIT = 0.1  # the factor on the chance of a place beside one that has been drawn
# Cosines with the seed's normal: of what a stroke there may paint too, and of the same face.
_SAME_SIDE, _SAME_FACE = -0.2, 0.7
_LEAST_MERIT, _MERIT_POWER = 0.05, 4  # the best views are drawn nearly always, but not only they
_SEED_WEIGHT = 0.05  # gives a heading also where only the seed is thin
_SNAP_TO_AXIS = 0.95  # cosine: a heading within 18° of an axis of the part follows it
_ALONG_AIM = 0.75  # cosine: nearer to its own aim than this, the gun cannot travel


class TouchUp:
    """Proposes strokes. Its random choices are seeded, so the same part gets the same ones."""

    def __init__(self, surface: Surface, views: Views, axes: Array, fan: Fan) -> None:
        self._surface, self._views, self._axes, self._fan = surface, views, axes, fan
        self._tree, self._random = cKDTree(surface.points), np.random.default_rng(0)

    def straight(self, residual: Array, places: int) -> list[Array]:
        """Strokes with a fixed aim through some thin places, along the way in which each runs.

        `residual` is each sample's missing share of its film, times its weight.
        """
        surface, views, fan = self._surface, self._views, self._fan
        chance = np.maximum(residual, 0) ** 2 / np.maximum(surface.area_m2, 1e-12) * views.seen
        strokes = []
        for _ in range(places):
            if not chance.any():
                break
            seed = self._random.choice(len(chance), p=chance / chance.sum())
            near = np.array(self._tree.query_ball_point(surface.points[seed], fan.width_m))
            near = near[surface.normals[near] @ surface.normals[seed] > _SAME_SIDE]
            offset = surface.points[near] - surface.points[seed]
            close = lengths(offset) < fan.width_m / 2
            chance[near[close]] *= _REVISIT
            for view in self._draw_views(seed, near[close], residual):
                strokes.append(self._through(seed, view, near, residual))
        return strokes

    def variants(self, strokes: list[Array], count: int) -> list[Array]:
        """Some of the strokes, shifted sideways or leant over a little."""
        found, fan = [], self._fan
        for k in self._random.integers(len(strokes), size=count if strokes else 0):
            shift, lean = self._random.normal(size=(2, 3))
            shift *= [0, _SHIFT * fan.width_m, 0]
            lean *= [_LEAN_RAD, _LEAN_RAD / 2, 0]
            found.append(varied(strokes[k], fan.standoff_m, shift, lean))
        return found

    def _draw_views(self, seed: int, near: Array, residual: Array) -> Array:
        """Directions that show the seed, weighted by how much residual round it they show."""
        views = self._views
        facing = np.maximum(self._surface.normals[near] @ views.directions.T, 0)
        reach = np.where(views.range_m[near] > 0, views.range_m[near], np.inf)
        merit = residual[near] @ (facing / np.maximum(reach / self._fan.standoff_m, 1))
        merit = np.maximum(merit / max(merit.max(), 1e-300), _LEAST_MERIT) ** _MERIT_POWER * (
            views.range_m[seed] > 0
        )
        count = min(_VIEWS, int(np.count_nonzero(merit)))
        return self._random.choice(len(merit), count, replace=False, p=merit / merit.sum())

    def _through(self, seed: int, view: int, near: Array, residual: Array) -> Array:
        surface, fan, out = self._surface, self._fan, self._views.directions[view]
        point, normal = surface.points[seed], surface.normals[seed]
        alike = near[surface.normals[near] @ normal > _SAME_FACE]
        weight = np.maximum(residual[alike], 0) + _SEED_WEIGHT * residual[seed]
        spread = np.cov(surface.points[alike].T, aweights=weight, ddof=0)
        heading = np.linalg.eigh(spread)[1][:, 2]
        if np.abs(along := self._axes @ heading).max() > _SNAP_TO_AXIS:
            heading = self._axes[np.abs(along).argmax()]
        if abs(heading @ out) > _ALONG_AIM:
            heading = unit(np.cross(normal, out) + 1e-6 * np.cross(heading, np.ones(3)))
        # It runs on for as long as there is surface by its line.
        count = int(_LONGEST * fan.width_m / fan.step_m)
        line = point + np.outer(np.arange(-count, count + 1) * fan.step_m, heading)
        lost = np.flatnonzero(np.isinf(self._tree.query(line, 1, 0, 2, fan.width_m / 3)[0]))
        first, last = lost[lost < count].max(initial=0), lost[lost > count].min(initial=2 * count)
        xyz = line[first : last + 1] + self._views.range_m[seed, view] * out
        return stroke_poses(xyz, -out, heading)
