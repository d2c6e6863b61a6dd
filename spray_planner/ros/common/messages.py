"""Between the package's types and standard messages."""

from array import array
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import MultiArrayDimension, UInt8MultiArray
from trajectory_msgs.msg import (
    JointTrajectory,
    JointTrajectoryPoint,
)

from spray_planner.arrays import Array
from spray_planner.path.taught import TaughtPath
from spray_planner.simulation.controller import Point, Request
from spray_planner.trajectory.spline import Trajectory


def seconds(time: Time | Duration) -> float:
    return float(time.sec + time.nanosec * 1e-9)


def duration(time_s: float) -> Duration:
    sec, nanosec = divmod(round(time_s * 1e9), 10**9)
    return Duration(sec=sec, nanosec=nanosec)


def stamp(time_s: float) -> Time:
    sec, nanosec = divmod(round(time_s * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def doubles(values: Array) -> "array[float]":
    """The form that messages take without checking each number."""
    return array("d", np.asarray(values, float).tobytes())


def fill(vector: Any, values: list[float]) -> None:
    """Set a Point, Vector3 or Quaternion."""
    vector.x, vector.y, vector.z = values[:3]
    if len(values) == 4:
        vector.w = values[3]


def joint_points(joints: Trajectory) -> list[JointTrajectoryPoint]:
    rows = zip(joints.time_s, joints.position, joints.velocity, joints.acceleration, strict=True)
    return [
        JointTrajectoryPoint(
            positions=doubles(q),
            velocities=doubles(v),
            accelerations=doubles(a),
            time_from_start=duration(float(time_s)),
        )
        for time_s, q, v, a in rows
    ]


def joint_trajectory(joints: Trajectory, stamp_s: float = 0.0) -> JointTrajectory:
    message = JointTrajectory(joint_names=list(joints.names), points=joint_points(joints))
    message.header.stamp = stamp(stamp_s)
    return message


def request_of(message: JointTrajectory, stamp_offset_s: float) -> Request:
    """Its stamp, unless zero, is brought onto the clock that is this far behind."""
    stamp_s = seconds(message.header.stamp)
    points = [
        Point(seconds(p.time_from_start), p.positions, p.velocities, p.accelerations, p.effort)
        for p in message.points
    ]
    return Request(message.joint_names, points, stamp_s and stamp_s - stamp_offset_s)


def stamp_label(time: Time) -> str:
    return f"{time.sec}.{time.nanosec:09d}"


def gun_flags(path: Path, gun: Array) -> UInt8MultiArray:
    """One flag for each pose of the path. The label is the path's stamp, which pairs the two."""
    message = UInt8MultiArray(data=gun.astype(np.uint8).tolist())
    label = stamp_label(path.header.stamp)
    message.layout.dim = [MultiArrayDimension(label=label, size=len(gun), stride=len(gun))]
    return message


def path_message(path: TaughtPath, frame: str) -> Path:
    """A path with no orientations gets all-zero quaternions."""
    message = Path()
    message.header.frame_id = frame
    quats = np.zeros((len(path.xyz), 4)) if path.quat_xyzw is None else path.quat_xyzw
    for xyz, quat in zip(path.xyz.astype(float), quats.astype(float), strict=True):
        pose = PoseStamped(header=message.header)
        fill(pose.pose.position, xyz.tolist())
        fill(pose.pose.orientation, quat.tolist())
        message.poses.append(pose)
    return message
