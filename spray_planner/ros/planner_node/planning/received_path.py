"""A nav_msgs/Path as a taught path in the base frame."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message

from spray_planner.arrays import Array, poses_from
from spray_planner.bags.poses import pose_row, stamp_s
from spray_planner.capacity import MAX_POSES, require_within
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError, SprayPlannerError
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.load import job_arm
from spray_planner.path.frames import FrameTree
from spray_planner.path.placing import base_frame, moved, own_frame, same_frames
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.ros.common.optional import TFMessage
from spray_planner.service.planning.requests import FrameError

STAMP_END = 12  # a serialised message's first bytes: its encoding, and its header's stamp
MOST_POSE_BYTES = 256
LEAST_MATCH_M = 0.005
_FILE_COLUMNS = "gun", "roll_given", "brush", "coat", "wait_s"


@dataclass(frozen=True, eq=False)
class ReceivedPath:
    """The serialised path, the flags that came for it on taught_gun, and tf's messages."""

    cdr: bytes
    gun: bytes | None
    tf_static: Sequence[bytes]
    tf: Sequence[bytes]

    @property
    def key(self) -> object:
        return self.cdr[STAMP_END:], self.gun

    def read(self, job: Job, urdf: str | None, latest: bool) -> tuple[TaughtPath, list[Diagnostic]]:
        """Placed by tf and the arm's fixed frames, and warnings."""
        rows, frames, stamped_s = _decoded(self.cdr)
        base, placement = base_frame(job), np.tile(np.eye(4), (len(rows), 1, 1))
        for frame in map(str, np.unique(frames)):
            if not frame and (own := own_frame(job)) is not None:
                placement[frames == frame] = own
            elif frame != base:
                source = frame or str(job.path.frame)
                arm = job_arm(job, urdf) if job.robot else None
                # A path in a frame that rides on the arm stays where it was when it was stamped.
                rides = arm is not None and source in arm.tree.links
                when_s = 0.0 if latest and not rides else stamped_s
                fixed = same_frames(job) | (arm.fixed_frames() if arm else {})
                placement[frames == frame] = _pose(
                    source, base, when_s, self.tf_static, self.tf, fixed
                )
        path = moved(TaughtPath(rows[:, :3], rows[:, 3:]), placement)
        if self.gun is None:
            return _with_file_columns(path, job)
        if len(self.gun) != len(rows):
            raise InputError(
                f"taught_gun has {len(self.gun)} flags for {len(rows)} poses.", code="table.gun"
            )
        return replace(path, gun=np.frombuffer(self.gun, np.uint8) > 0), []


@lru_cache(maxsize=1)
def _decoded(cdr: bytes) -> tuple[Array, Array, float]:
    """Seven numbers and a frame for each pose, and the path's stamp."""
    advice = "Thin the path out."
    require_within(len(cdr) // MOST_POSE_BYTES, MAX_POSES, "or more poses", advice)
    message = deserialize_message(cdr, Path)
    if len(message.poses) < 2:
        found = "has only one pose" if message.poses else "is empty"
        raise InputError(
            f"the path on taught_path {found}. It needs at least two poses.", code="path.too_short"
        )
    require_within(len(message.poses), MAX_POSES, "poses", advice)
    rows = np.array([pose_row(each.pose.position, each.pose.orientation) for each in message.poses])
    for k in np.flatnonzero(~np.isfinite(rows).all(axis=1))[:1]:
        raise InputError(
            f"pose {k} on taught_path is not finite: it holds NaN or infinity.",
            code="path.not_finite",
        )
    own = message.header.frame_id
    frames = [(each.header.frame_id or own).lstrip("/") for each in message.poses]
    return rows, np.array(frames), stamp_s(message.header)


def _pose(
    frame: str,
    base: str,
    when_s: float,
    static: Sequence[bytes],
    moving: Sequence[bytes],
    fixed: dict[str, Array],
) -> Array:
    """The frame in the base: at the path's stamp where tf still covers that, else the latest."""
    tree = FrameTree()
    _add(tree, static, timed=False)
    with suppress(InputError):
        return tree.lookup(base, frame)
    tree.fall_back_on(base, fixed)
    _add(tree, moving, timed=True)
    with suppress(InputError):
        return tree.lookup(base, frame, when_s or None)
    try:
        return tree.lookup(base, frame)
    except InputError as error:
        hint = "" if TFMessage else " tf is not heard, as tf2_msgs is not installed."
        raise FrameError(f"taught_path: {error}{hint}", code="path.frame") from None


def _add(tree: FrameTree, messages: Sequence[bytes], timed: bool) -> None:
    links = [each for cdr in messages for each in deserialize_message(cdr, TFMessage).transforms]
    rows = [pose_row(each.transform.translation, each.transform.rotation) for each in links]
    table = np.reshape(rows, (-1, 7))
    sound = np.flatnonzero(np.isfinite(table).all(axis=1) & table[:, 3:].any(axis=1))
    poses = poses_from(table[sound, :3], table[sound, 3:]) if len(sound) else ()
    for k, pose in zip(sound, poses, strict=True):
        header = links[k].header
        tree.add(header.frame_id, links[k].child_frame_id, pose, stamp_s(header) if timed else None)


def _with_file_columns(path: TaughtPath, job: Job) -> tuple[TaughtPath, list[Diagnostic]]:
    """A Path has no gun flags or brushes. Where its poses are those of `path.file`, its apply.

    They are so if each lies within the path's tolerance, but for a shift of the whole.
    """
    if job.path.file is None:
        return path, []
    try:
        filed = read_path(job)
    except SprayPlannerError as error:  # the node does not need the file
        return path, [
            Diagnostic(
                "path.no_gun_flags",
                f"No gun flags are taken from path.file, as it cannot be read: {error}",
                Location(job.path.file),
            )
        ]
    if filed.xyz.shape == path.xyz.shape:
        apart = path.xyz - filed.xyz
        if np.abs(apart - apart.mean(axis=0)).max() <= max(job.path.tolerance, LEAST_MATCH_M):
            own = {key: getattr(filed, key) for key in _FILE_COLUMNS}
            return replace(path, **own), []
    if filed.gun is None or filed.gun[:-1].all():
        return path, []
    return path, [
        Diagnostic(
            "path.no_gun_flags",
            f"The gun flags of {job.path.file.name} are not used: the {len(path.xyz)} poses on "
            f"taught_path are not its {len(filed.xyz)}. The gun may open anywhere on this path.",
            Location(job.path.file),
        )
    ]
