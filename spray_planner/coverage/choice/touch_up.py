"""Touch-ups: straight strokes for where the rasters leave the film thin."""

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, lengths, onto_plane, unit
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.strokes import stroke_poses
from spray_planner.coverage.views import Views
from spray_planner.part.sampling import Surface

_VIEWS = 4  # tried for each thin place
_LONGEST = 15  # fan widths to either side of the thin place
_REVISIT = 0.1  # the factor on the chance of a place beside one that has been drawn
# Cosines with the seed's normal: of what a stroke there may paint too, and of the same face.
_SAME_SIDE, _SAME_FACE = -0.2, 0.7
_LEAST_MERIT, _MERIT_POWER = 0.05, 4  # the best views are drawn nearly always, but not only they
_SEED_WEIGHT = 0.05  # gives a heading also where only the seed is thin
_SNAP_TO_AXIS = 0.95  # cosine: a heading within 18° of an axis of the part follows it
_LETS_RUN = 0.5  # the sine of the user's direction with the normal, for a stroke to follow it
_ALONG_AIM = 0.75  # cosine: nearer to its own aim than this, the gun cannot travel


class TouchUp:
    """Proposes strokes. Its random choices are seeded, so the same part gets the same ones."""

    def __init__(
        self,
        surface: Surface,
        views: Views,
        axes: Array,
        fans: list[Fan],
        directions: Array,
        min_burst_m: float,
    ) -> None:
        """`directions` holds the unit vector for each sample's strokes to run along, or zeros."""
        self._surface, self._views, self._axes, self._fans = surface, views, axes, fans
        self._fan = fans[0]
        self._directions, self._min_burst_m = directions, min_burst_m
        self._tree, self._random = cKDTree(surface.points), np.random.default_rng(0)

    def straight(self, residual: Array, places: int) -> list[dict[int, list[Array]]]:
        """For each of some thin places and each brush, strokes with a fixed aim along the way in
        which it runs.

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
            drawn = self._draw_views(seed, near[close], residual)
            strokes.append(
                {
                    each.brush: [self._through(seed, view, near, residual, each) for view in drawn]
                    for each in self._fans
                }
            )
        return strokes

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

    def _through(self, seed: int, view: int, near: Array, residual: Array, fan: Fan) -> Array:
        surface, out = self._surface, self._views.directions[view]
        point, normal = surface.points[seed], surface.normals[seed]
        alike = near[surface.normals[near] @ normal > _SAME_FACE]
        weight = np.maximum(residual[alike], 0) + _SEED_WEIGHT * residual[seed]
        spread = np.cov(surface.points[alike].T, aweights=weight, ddof=0)
        heading = np.linalg.eigh(spread)[1][:, 2]
        if np.abs(along := self._axes @ heading).max() > _SNAP_TO_AXIS:
            heading = self._axes[np.abs(along).argmax()]
        if lengths(along := onto_plane(self._directions[seed], normal)) > _LETS_RUN:
            heading = unit(along)
        if abs(heading @ out) > _ALONG_AIM:
            heading = unit(np.cross(normal, out) + 1e-6 * np.cross(heading, np.ones(3)))
        # It runs on for as long as there is surface by its line.
        count = int(_LONGEST * fan.width_m / fan.step_m)
        line = point + np.outer(np.arange(-count, count + 1) * fan.step_m, heading)
        lost = np.flatnonzero(np.isinf(self._tree.query(line, 1, 0, 2, fan.width_m / 3)[0]))
        first, last = lost[lost < count].max(initial=0), lost[lost > count].min(initial=2 * count)
        short = max(int(self._min_burst_m / fan.step_m) + 2 - (last - first), 0) // 2 + 1
        range_m = self._views.range_m[seed, view] * (fan.standoff_m / self._fan.standoff_m)
        xyz = line[max(first - short, 0) : last + short + 1] + range_m * out
        return stroke_poses(xyz, -out, heading)
