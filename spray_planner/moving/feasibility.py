"""Whether the arm can run a moved path, and the joints' spline along one that it can."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, subdivided
from spray_planner.deposition.film_model import FilmModel
from spray_planner.kinematics.inverse.posture import PostureTest
from spray_planner.kinematics.model.arm import Arm
from spray_planner.moving.attitude import NEAREST_SHARE
from spray_planner.moving.joints import JointSolver, refined_breaks, spline_through
from spray_planner.moving.offsets import EvenSpline, moved_poses
from spray_planner.timing.geometry import GeometricPath

FirstContact = Callable[[Array], float | None]
"""From K×n joint positions to the index at which they first come too near anything."""

_MOST_CONTACTS = 100  # after so many, the rest of the path counts as faulty without a look
# The share of its offsets that a faulty place keeps, in turn. The last tries widen the place.
_BACK_OFF = (0.7, 0.5, 0.0, 0.0, 0.0, 0.0)
_NEAREST_SPARE = 0.01  # stand-offs, for what happens between the points that are looked at
_CLEAR_OF_SINGULARITY = 0.3  # of the taught determinant, which a moved posture must keep
_AS_TAUGHT = 0.98  # a nozzle that was taught too near may stay there, to within rounding


@dataclass(frozen=True, eq=False)
class Feasibility:
    taught: GeometricPath
    film_model: FilmModel
    solver: JointSolver
    first_contact: FirstContact
    basis: EvenSpline
    slack_m: float
    """How far the joints may leave the nozzle from its moved pose."""
    keeps_posture: bool

    def nearest(self, xyz: Array) -> tuple[Array, Array]:
        """The distance to the nearest sample of the part, and that sample's place."""
        distance_m, sample = self._tree.query(xyz)
        return distance_m, self.film_model.surface.points[sample]

    def faults(self, u: Array, joints: Array, poses: Array, taught_m: Array) -> Array:
        """The u at which these joints miss the poses, leave the taught posture, touch something,
        or spray from too near.

        `taught_m` is the taught nozzle's distance from the part at each u.
        """
        least_m = (NEAREST_SHARE + _NEAREST_SPARE) * self.film_model.gun.standoff_m
        bad = ~(self.solver.misses(joints, poses) <= self.slack_m)
        near = self.nearest(poses[:, :3, 3])[0] < np.minimum(least_m, _AS_TAUGHT * taught_m)
        bad |= near & self.taught.curve.gun_at(u)
        if isinstance(arm := self.taught.mechanism, Arm) and self.keeps_posture:
            now, before = map(PostureTest(arm).determinant, (joints, self.taught.joint_spline(u)))
            bad |= now * before < _CLEAR_OF_SINGULARITY * before**2
        start = 0
        for _ in range(_MOST_CONTACTS):
            if start >= len(u) or (index := self.first_contact(joints[start:])) is None:
                return u[bad]
            at = start + round(index)
            bad[at] = True
            start = int(np.searchsorted(u, u[at] + self.basis.spacing))
        bad[start:] = True
        return u[bad]

    def geometry(self, offsets: Array) -> GeometricPath | None:
        """The path with these N×5 coefficients, less of them wherever it would have a fault."""
        taught, offsets = self.taught, offsets.copy()
        breaks = refined_breaks(taught.joint_spline, self.basis.spacing)
        u = subdivided(breaks, max(3, -(-2 * taught.joint_spline.k // len(breaks)) + 1))
        start, basis = taught.joint_spline(u), self.basis.at(u)
        before, frames = taught.mechanism.nozzle_poses(start), taught.curve.poses(u)[:, :3, :3]
        taught_m = self.nearest(before[:, :3, 3])[0]
        for attempt, kept in enumerate(_BACK_OFF):
            poses = moved_poses(before, frames, basis @ offsets)
            joints = self.solver.solve(start, poses)
            spline = spline_through(breaks, u, joints, taught.joint_spline.k)
            if not len(bad := self.faults(u, spline(u), poses, taught_m)):
                return replace(taught, joint_spline=spline)
            offsets[self.basis.touching(bad, max(attempt - 2, 0) * self.basis.spacing)] *= kept
        return None

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.film_model.surface.points)
