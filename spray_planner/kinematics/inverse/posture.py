"""An arm's posture: which way its shoulder, elbow and wrist are bent.

The Jacobian's determinant is a product with a factor for each of the three, so it changes sign
where one of them turns over. That holds for any six-axis arm, and needs no knowledge of its build.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spray_planner.arrays import Array
from spray_planner.kinematics.inverse.branches import turned_near
from spray_planner.kinematics.model.arm import Arm

_LOOKS = 24  # along a line in joint space
# Of the determinant at the line's ends. An arm that goes over backwards turns its shoulder and its
# elbow over at once, so the determinant only dips to zero.
_DIP = 0.08
_SINGULAR = 1e-4  # a smaller determinant has no sign


@dataclass(frozen=True, eq=False)
class PostureTest:
    """An arm that does not have six axes, beside any rail or turntable, has only one posture."""

    arm: Arm

    @cached_property
    def _axes(self) -> Array | None:
        carries_gun = ~self.arm.moves_part
        for axes in (carries_gun, carries_gun & ~self.arm.prismatic):
            if axes.sum() == 6:
                return np.flatnonzero(axes)
        return None

    def determinant(self, q: Array) -> Array:
        """At each of K postures. Columns beyond the arm's joints are ignored."""
        if self._axes is None:
            return np.ones(len(q))
        jacobians = self.arm.chain.jacobians(q[:, : len(self.arm.names)])
        return np.asarray(np.linalg.det(jacobians[:, self._axes]))

    def same(self, q: Array, reference: Array) -> Array:
        """K flags: whether the straight move to the `reference` joints meets no singularity."""
        count = len(self.arm.names)
        own, reference = self.determinant(reference[None]), reference[:count]
        way = turned_near(self.arm, q[:, :count], reference) - reference
        ends = self.determinant(q) / own
        same = ends > 0
        if self._axes is not None and same.any():
            line = reference + way[same, None] * np.arange(1, _LOOKS)[:, None] / _LOOKS
            between = self.determinant(line.reshape(-1, count)).reshape(-1, _LOOKS - 1) / own
            same[same] = between.min(axis=1) > _DIP * np.sqrt(ends[same])
        return same

    def changes(self, q: Array) -> Array:
        """The indices in a closely sampled motion at which the arm has just changed posture."""
        determinant = self.determinant(q)
        signed = np.flatnonzero(np.abs(determinant) > _SINGULAR)
        return signed[1:][np.diff(np.sign(determinant[signed])) != 0]
