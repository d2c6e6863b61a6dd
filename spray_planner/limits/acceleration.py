"""The limits on acceleration. With a bound a, each reads ±(q″ν − q′ν′)/a ≤ ν³."""

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.limits.limit import CubicRows, Limit, PathDerivatives
from spray_planner.limits.segments import Segments

_POLYGON_SIDES = 10  # of half a circle, which gives up about 1% of the limit


class NozzleAcceleration(Limit):
    """Of the whole vector, as a polygon inside the circle |p″ν − p′ν′| ≤ aν³."""

    order, coordinates = 2, "nozzle"

    def rows(self, path: PathDerivatives) -> CubicRows:
        pace = lengths(path.nozzle)
        along = np.einsum("ij,ij->i", path.nozzle, path.nozzle_bend) / np.maximum(pace, 1e-12)
        across = np.sqrt(np.maximum(lengths(path.nozzle_bend) ** 2 - along**2, 0))
        # The part across the path is never negative, so half a polygon is enough.
        half_side = np.pi / _POLYGON_SIDES / 2
        angle = half_side * (2 * np.arange(_POLYGON_SIDES) + 1)
        cos, sin = np.array([np.cos(angle), np.sin(angle)]) / (np.cos(half_side) * self.bounds)
        return CubicRows(np.outer(along, cos) + np.outer(across, sin), -np.outer(pace, cos))

    def usage(self, segments: Segments) -> Array:
        return segments.peaks.acceleration[:, :1] / self.bounds


class JointAcceleration(Limit):
    order, coordinates = 2, "joints"

    def rows(self, path: PathDerivatives) -> CubicRows:
        slopes, bends = path.joints / self.bounds, path.joints_bend / self.bounds
        return CubicRows(np.hstack([bends, -bends]), np.hstack([-slopes, slopes]))

    def usage(self, segments: Segments) -> Array:
        return segments.peaks.acceleration[:, 1:] / self.bounds
