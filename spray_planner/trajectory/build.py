"""From a timing of the path to the points that a controller takes."""

import numpy as np

from spray_planner.arrays import Array, midpoints, quaternions_of
from spray_planner.kinematics.model.mechanism import Mechanism
from spray_planner.path.brushes import brush_ahead
from spray_planner.timing.geometry import GeometricPath
from spray_planner.timing.slowness import Slowness
from spray_planner.timing.subproblems import Profile
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.tool import ToolMotion


def timed_points(
    geometry: GeometricPath, basis: Slowness, profile: Profile, w: Array
) -> Trajectory:
    """A point at each w, which must include the ends of the pieces."""
    slowness = basis.spline(profile.x)
    value, slope = slowness(w)[:, None], slowness(w, 1)[:, None]
    q, q_1, q_2 = geometry.joints(w)
    velocity, acceleration = q_1 / value, (q_2 * value - q_1 * slope) / value**3
    resting = np.r_[0, np.searchsorted(w, geometry.stops[1:-1]), -1]
    velocity[resting] = acceleration[resting] = 0.0
    # Whole nanoseconds, as the messages carry them.
    time_s = np.r_[0.0, np.cumsum(basis.times(w) @ profile.x)].round(9)
    gun = np.r_[profile.gun[basis.piece_at(midpoints(w))], False]
    if (brush := geometry.brush_on(w)) is not None:
        brush = brush_ahead(np.r_[brush, 0], gun)
    return Trajectory(geometry.mechanism.names, time_s, q, velocity, acceleration, gun, brush)


def tool_motion(trajectory: Trajectory, mechanism: Mechanism) -> ToolMotion:
    """The nozzle at the trajectory's points."""
    poses = mechanism.nozzle_poses(trajectory.position)
    twists = mechanism.nozzle_twists(trajectory.position, trajectory.velocity)
    xyz, quat = poses[:, :3, 3], quaternions_of(poses)
    process = trajectory.gun, None, trajectory.brush, trajectory.coat
    return ToolMotion(trajectory.time_s, xyz, quat, twists[:, :3], twists[:, 3:], *process)
