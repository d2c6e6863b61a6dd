"""The two published trajectories, serialised straight from arrays.

Building a message object for each point would take a fifth of a replan. The layout is CDR: each
number is aligned to its size, and a list or string begins with its length.
"""

import struct
from collections.abc import Sequence

import numpy as np

from spray_planner.arrays import Array
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.tool import ToolMotion

LITTLE_ENDIAN_CDR = b"\0\1\0\0"


def joint_trajectory(joints: Trajectory) -> bytes:
    """A trajectory_msgs/JointTrajectory with no stamp."""
    columns = joints.position, joints.velocity, joints.acceleration
    return _trajectory("", joints.names, joints.time_s, [(len(joints.names), c) for c in columns])


def cartesian_trajectory(tool: ToolMotion, frame: str) -> bytes:
    """A trajectory_msgs/MultiDOFJointTrajectory of the nozzle's poses and twists."""
    poses = np.hstack([tool.xyz, tool.quat_xyzw])
    twists = np.hstack([tool.linear_m_s, tool.angular_rad_s])
    return _trajectory(frame, ["nozzle"], tool.time_s, [(1, poses), (1, twists)])


def _trajectory(
    frame: str, names: Sequence[str], time_s: Array, lists: list[tuple[int, Array]]
) -> bytes:
    """In both types a point is some lists of doubles, one empty list, and a duration."""
    head = bytes(8) + _string(frame) + struct.pack("<I", len(names)) + b"".join(map(_string, names))
    head += struct.pack("<I", len(time_s))
    words = []
    for k, (length, values) in enumerate(lists):
        words.append(np.tile([length, 0] if k else [length], (len(time_s), 1)))
        words.append(np.ascontiguousarray(values, "<f8").view("<u4"))
    sec, nanosec = np.divmod(np.round(time_s * 1e9).astype(np.int64), 10**9)
    points = np.column_stack([*words, 0 * sec, sec, nanosec]).astype("<u4").tobytes()
    # Each point ends four bytes past a multiple of eight, so only the first may need padding.
    padding = bytes(-(len(head) + 4) % 8)
    return LITTLE_ENDIAN_CDR + head + points[:4] + padding + points[4:]


def _string(text: str) -> bytes:
    data = text.encode() + b"\0"
    return struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)
