"""The joints that carry the nozzle to its moved poses, in the posture of the taught path."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, make_lsq_spline

from spray_planner.arrays import Array, lengths, quaternions_of, subdivided
from spray_planner.kinematics.model.free_nozzle import FreeNozzle
from spray_planner.kinematics.model.mechanism import Mechanism

_STEPS = 10  # Newton's, from a start that is centimetres away
_LONGEST_STEP = 0.3  # rad or m: a longer one might land in another posture
_DAMPING = 1e-7  # keeps the system solvable at a singularity
_EXACT_M = 1e-7
_KNOTS_PER_SPAN = 3  # of the joints' spline, to follow an offset's bump
_MOBILITY = 0.1, 3.0  # a joint's speed over the median, so that no one joint does all or nothing


@dataclass(frozen=True, eq=False)
class JointSolver:
    """Takes the least joint motion that gives a pose. `lever_m` turns radians into metres."""

    mechanism: Mechanism
    lever_m: float
    free_roll: bool

    def solve(self, joints: Array, targets: Array) -> Array:
        """K×n positions for the K×4×4 `targets`, from `joints` nearby. See `misses`."""
        if isinstance(self.mechanism, FreeNozzle):
            quat, own = quaternions_of(targets), joints[:, 3:]
            quat *= (np.sign((quat * own).sum(axis=1)) * lengths(own))[:, None]
            return np.hstack([targets[:, :3, 3], quat])
        joints, left = joints.copy(), np.arange(len(joints))
        for _ in range(_STEPS):
            poses = self.mechanism.nozzle_poses(joints[left])
            error = self._error(poses, targets[left])
            unsolved = lengths(error) > _EXACT_M
            if not len(left := left[unsolved]):
                break
            step = np.einsum(
                "kij,kj->ki", self._inverse(joints[left], poses[unsolved]), error[unsolved]
            )
            joints[left] += step / np.maximum(np.abs(step).max(axis=1) / _LONGEST_STEP, 1)[:, None]
        return joints

    def misses(self, joints: Array, targets: Array) -> Array:
        """How far, m, each position leaves the nozzle from its target; infinite out of range."""
        mechanism = self.mechanism
        outside = ((joints < mechanism.lower) | (joints > mechanism.upper)).any(axis=1)
        miss_m = lengths(self._error(mechanism.nozzle_poses(joints), targets))
        return np.where(outside, np.inf, miss_m)

    def slopes(self, joints: Array, frames: Array) -> Array:
        """K×n×5: the joints' derivatives by the offsets, which are given in `frames`."""
        poses = self.mechanism.nozzle_poses(joints)
        turn = self.lever_m * poses[:, :3, :3].transpose(0, 2, 1) @ frames[:, :, :2]
        task = np.zeros((len(joints), 6, 5))
        task[:, :3, :3], task[:, 3:, 3:] = frames, turn
        return self._inverse(joints, poses) @ task[:, : 6 - self.free_roll]

    def _error(self, poses: Array, targets: Array) -> Array:
        """The position's error, then the turn's about the nozzle's own axes."""
        turn = poses[:, :3, :3].transpose(0, 2, 1) @ targets[:, :3, :3]
        if self.free_roll:
            angles = turn[:, [1, 0], 2] * [-1, 1]
        else:
            angles = (turn[:, [2, 0, 1], [1, 2, 0]] - turn[:, [1, 2, 0], [2, 0, 1]]) / 2
        return np.hstack([targets[:, :3, 3] - poses[:, :3, 3], self.lever_m * angles])

    def _inverse(self, joints: Array, poses: Array) -> Array:
        """The pseudo-inverse of the error's Jacobian, with the faster joints doing more."""
        twists, speed = self.mechanism.chain.jacobians(joints), self.mechanism.max_velocity
        turns = self.lever_m * twists[:, :, 3:] @ poses[:, :3, : 3 - self.free_roll]
        columns = np.concatenate([twists[:, :, :3], turns], axis=2)
        weighted = columns.transpose(0, 2, 1) * np.clip(speed / np.median(speed), *_MOBILITY) ** 2
        system = weighted @ columns + _DAMPING * np.eye(columns.shape[2])
        return np.linalg.solve(system, weighted).transpose(0, 2, 1)


def refined_breaks(spline: BSpline, span: float) -> Array:
    """The spline's breaks, with more where they would not resolve offsets of this knot span."""
    breaks = np.unique(spline.t)
    return subdivided(breaks, np.ceil(np.diff(breaks) * _KNOTS_PER_SPAN / span).astype(int))


def spline_through(breaks: Array, u: Array, joints: Array, degree: int) -> BSpline:
    """The spline on these breaks that lies nearest to the joints at u."""
    return make_lsq_spline(u, joints, np.pad(breaks, degree, "edge"), degree)
