"""Members: what the broad faces leave, as straight strips that a gun can run along."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, onto_plane, unit
from spray_planner.coverage.structure.face import SAME_WAY, Samples, headings_in, snapped

# Lengths are in fan widths.
_HALF_WIDTH, _OFF_PLANE = 0.45, 0.25
_NEAR = 0.4  # what gives a seed its normal and its middle
_LEAST_AREA = 0.02  # squared widths; a smaller strip is left to its neighbours and the touch-ups
_ELONGATED = 3.0  # the ratio of its variances, from which a strip shows its own direction
_TOO_SHORT, _LONG = 0.8, 1.5  # for the user's direction, where the strip has a long way
_HEADINGS = 36
_MOST_MEMBERS, _MOST_SEEDS = 120, 600


def find_members(
    samples: Samples,
    merit: Array,
    width_m: float,
    gap_m: float,
    axes: Array,
    direction: Array | None,
) -> Iterator[tuple[Array, Array]]:
    """Each member's samples, and the unit vector along it.

    Only samples with some `merit` are taken, and the best are the first seeds. `direction` is
    that which strokes should run along, where a member lets them.
    """
    left, tree, count = merit > 0, cKDTree(samples.points), 0
    for _ in range(_MOST_SEEDS):
        if not left.any() or count == _MOST_MEMBERS:
            return
        seed = int((merit * left).argmax())
        near = np.array(tree.query_ball_point(samples.points[seed], _NEAR * width_m))
        near = near[left[near] & (samples.normals[near] @ samples.normals[seed] > SAME_WAY)]
        patch = samples.take(near)
        normal, offset = unit(patch.mean_normal), samples.points - patch.centre
        in_plane = left & (samples.normals @ normal > SAME_WAY)
        plane = np.flatnonzero(in_plane & (np.abs(offset @ normal) < _OFF_PLANE * width_m))
        strips = _Strips(offset[plane], samples.area_m2[plane], normal, width_m, gap_m)
        heading = strips.heading(
            axes, direction if direction is not None and patch.lets_run(direction) else None
        )
        own = plane[strips.along(heading)]
        left[own], left[seed] = False, False
        if samples.area_m2[own].sum() > _LEAST_AREA * width_m**2:
            count += 1
            yield own, heading
        else:
            left[near] = False


class _Strips:
    """The strips through one place, in one plane. `offset` is each sample's from that place."""

    def __init__(
        self, offset: Array, area_m2: Array, normal: Array, width_m: float, gap_m: float
    ) -> None:
        self._offset, self._area_m2, self._normal = offset, area_m2, normal
        self._width_m, self._gap_m = width_m, gap_m

    def heading(self, axes: Array, direction: Array | None) -> Array:
        """The way in which the strip holds the most, or the user's if that is not too short."""
        tried = [snapped(each, self._normal, axes) for each in headings_in(self._normal, _HEADINGS)]
        best = max(tried, key=self._held_m2)
        own = self.along(best)
        if len(own) > 2:
            spread = np.cov(self._offset[own].T, aweights=self._area_m2[own], ddof=0)
            variances, ways = np.linalg.eigh(spread)
            if variances[2] > _ELONGATED * variances[1]:
                fitted = snapped(ways[:, 2], self._normal, axes)
                best = fitted if self._held_m2(fitted) > 0.97 * self._held_m2(best) else best
        if direction is None:
            return best
        wanted = unit(onto_plane(direction, self._normal))
        crosses = self._length(wanted) < _TOO_SHORT and self._length(best) > _LONG
        return best if crosses else wanted

    def along(self, heading: Array) -> Array:
        """The samples of the strip, as far as it goes without a gap."""
        across = self._offset @ np.cross(self._normal, heading)
        inside = np.flatnonzero(np.abs(across) < _HALF_WIDTH * self._width_m)
        along = self._offset[inside] @ heading
        order = np.argsort(along)
        stretch = np.cumsum(np.diff(along[order], prepend=-np.inf) > self._gap_m)
        return (
            inside[order[stretch == stretch[np.abs(along[order]).argmin()]]]
            if len(order)
            else inside
        )

    def _held_m2(self, heading: Array) -> float:
        """The strip's area, of which that on its centre line counts most."""
        own = self.along(heading)
        across = self._offset[own] @ np.cross(self._normal, heading)
        return float(self._area_m2[own] @ (1 - (across / (_HALF_WIDTH * self._width_m)) ** 2))

    def _length(self, heading: Array) -> float:
        along = self._offset[self.along(heading)] @ heading
        return float(along.max(initial=0) - along.min(initial=0)) / self._width_m
