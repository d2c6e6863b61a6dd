"""The limit on the joints' jerk. With a bound j, it reads

±(q‴ν − 3q″ν′ − q′ν″ + 3q′ν′²/ν)/j ≤ ν⁴.
"""

import numpy as np

from spray_planner.arrays import Array
from spray_planner.limits.limit import Limit, PathDerivatives, QuarticRows
from spray_planner.limits.segments import Segments


class JointJerk(Limit):
    """It holds on the quintic spline. A cubic's acceleration jumps at each point."""

    order, coordinates = 3, "joints"

    def rows(self, path: PathDerivatives) -> QuarticRows:
        terms = path.joints_third, -3 * path.joints_bend, -path.joints, 3 * path.joints
        return QuarticRows(*(np.hstack([each, -each]) / np.tile(self.bounds, 2) for each in terms))

    def usage(self, segments: Segments) -> Array:
        if segments.polynomials.shape[2] < 6:
            return np.zeros(segments.polynomials.shape[:2])
        constant, linear, square = np.moveaxis(segments.polynomials[:, :, 3:] * [6, 24, 60], 2, 0)
        vertex = np.clip(-linear / np.where(square == 0, np.inf, 2 * square), 0, 1)
        peaks = [np.abs(constant + at * (linear + at * square)) for at in (0.0, vertex, 1.0)]
        return np.asarray(np.max(peaks, axis=0) / segments.span_s[:, None] ** 3 / self.bounds)
