"""Bringing a path from the frame in which it was given into the base frame."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths, transform
from spray_planner.job.schema import Job
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.path.taught import TaughtPath


def base_frame(job: Job) -> str:
    """The name of the frame in which the plan is made."""
    return job.part.link or (job.robot or RobotSettings()).base_link


def part_pose(job: Job) -> Array:
    """`part.pose`, 4×4."""
    return transform(job.part.pose.xyz, job.part.pose.rpy)


def same_frames(job: Job) -> dict[str, Array]:
    """The 4×4 pose of each frame that the job declares to be the plan's own."""
    return {name.lstrip("/"): np.eye(4) for name in job.path.same_frames}


def same_frames_hint(frame: str, job: Job) -> str:
    return f" If '{frame}' is the same as '{base_frame(job)}', set path.same_frames: [{frame}]."


def own_frame(job: Job) -> Array | None:
    """The 4×4 pose of `path.frame` where the job itself fixes it; None for a link or tf frame."""
    if job.path.frame == "part":
        return part_pose(job)
    return np.eye(4) if job.path.frame in (None, base_frame(job)) else None


def moved(path: TaughtPath, placement: Array) -> TaughtPath:
    """The path in the base frame, given its frame's pose there: one 4×4, or one for each pose.

    Quaternions that stand for no orientation (all zeros or all identity) keep that meaning.
    """
    if (placement == np.eye(4)).all():
        return path
    turn = np.broadcast_to(placement[..., :3, :3], (len(path.xyz), 3, 3))
    xyz = np.einsum("kij,kj->ki", turn, path.xyz) + placement[..., :3, 3]
    if path.quat_xyzw is None or np.abs(path.quat_xyzw[:, :3]).max(initial=0) < 1e-9:
        return replace(path, xyz=xyz)
    quat = path.quat_xyzw.copy()
    size = lengths(quat)
    given = size > 0
    turned = Rotation.from_matrix(turn[given]) * Rotation.from_quat(quat[given])
    quat[given] = turned.as_quat() * size[given, None]  # a wrong length is the planner's to judge
    return replace(path, xyz=xyz, quat_xyzw=quat)
