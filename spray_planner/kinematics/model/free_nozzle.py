"""What stands in for the arm in a job that has no robot."""

import numpy as np

from spray_planner.arrays import Array, poses_from
from spray_planner.kinematics.model.chain import gantry


class FreeNozzle:
    """A nozzle whose "joints" are its own position and quaternion, with no limits of their own."""

    names = ("x", "y", "z", "qx", "qy", "qz", "qw")
    lower = np.full(7, -np.inf)
    upper = max_velocity = max_acceleration = max_jerk = np.full(7, np.inf)
    chain = gantry()
    """To the nozzle's position alone."""

    def nozzle_poses(self, q: Array) -> Array:
        """K×4×4 poses. The quaternions need not be of unit length."""
        return poses_from(q[:, :3], q[:, 3:])

    def nozzle_twists(self, q: Array, q_dot: Array) -> Array:
        """K×6 velocities, linear (m/s) and then angular (rad/s)."""
        axis, scalar, axis_dot, scalar_dot = q[:, 3:6], q[:, 6:], q_dot[:, 3:6], q_dot[:, 6:]
        turn = scalar * axis_dot - scalar_dot * axis + np.cross(axis, axis_dot)
        return np.hstack([q_dot[:, :3], 2 * turn / (q[:, 3:] ** 2).sum(axis=1, keepdims=True)])
