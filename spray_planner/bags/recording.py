"""The nozzle's path, or its timed motion, from whichever topic of a bag holds it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spray_planner.arrays import Array, quaternions_of, transform
from spray_planner.bags import poses
from spray_planner.bags.clock import gap_warnings, sound_times
from spray_planner.bags.joints import trusted_positions
from spray_planner.bags.read import Bag
from spray_planner.bags.signals import brush_numbers, gun_states
from spray_planner.capacity import MAX_POSES, require_within
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.path.frames import FrameTree
from spray_planner.path.placing import base_frame, moved, own_frame, same_frames_hint
from spray_planner.path.taught import TaughtPath

PATH = "nav_msgs/msg/Path"
POSE_ARRAY = "geometry_msgs/msg/PoseArray"
POSE = "geometry_msgs/msg/PoseStamped"
JOINTS = "sensor_msgs/msg/JointState"


@dataclass(frozen=True, eq=False)
class Recording:
    """Nozzle poses in the base frame, with the gun's state where the bag has it."""

    topic: str
    path: TaughtPath
    time_s: Array | None = None
    """The rising time of each pose, from zero. None where one message held the whole path."""


def read_recording(
    bag: Bag, job: Job, *, timed: bool = False, key: str = "path.topic"
) -> Recording:
    """The poses on `path.topic`, or on the only topic that can hold any.

    `timed` passes over whole paths, which have no timing. `key` is how users choose the topic.
    """
    topic = path_topic(bag, job, timed=timed, key=key)
    kind, count = bag.topics[topic].type, bag.topics[topic].count
    require_within(count, MAX_POSES, f"messages on {topic}", "Cut the bag to the stretch needed.")
    if kind in (PATH, POSE_ARRAY):
        return Recording(topic, _whole_path(bag, topic, job))
    read = {POSE: _from_poses, JOINTS: _from_joints, poses.TF: _from_tf}[kind]
    times_s, path = read(bag, topic, job)
    clock_s, keep, warnings = sound_times(times_s, path.xyz, topic)
    clock_s, xyz = clock_s - clock_s[0], path.xyz[keep]
    warnings = [*path.warnings, *warnings, *gap_warnings(clock_s, xyz, topic)]
    gun = gun_states(bag, job, times_s[keep, 0], warnings)
    brush = brush_numbers(bag, job, times_s[keep, 0], warnings)
    quat = None if path.quat_xyzw is None else path.quat_xyzw[keep]
    path = TaughtPath(xyz, quat, gun, warnings=tuple(warnings), brush=brush)
    return Recording(topic, path, clock_s)


def path_topic(bag: Bag, job: Job, *, timed: bool = False, key: str = "path.topic") -> str:
    """The topic that `read_recording` would read. Several candidates are listed in an error."""
    able = source_topics(bag, timed=timed)
    what = "a timed motion" if timed else "a path"
    if not able:
        raise InputError(
            f"{bag.path} has no topic that can hold {what}: {'' if timed else 'Path, PoseArray, '}"
            f"PoseStamped, JointState or tf. {bag.listing(bag.topics)}",
            code="bag.topic",
        )
    if job.path.topic:
        topic = bag.topic(job.path.topic, key)
        if topic not in able:
            others = bag.listing(able, "These can:")
            raise InputError(
                f"{key}: {topic} in {bag.path} cannot hold {what}. {others}", code="bag.topic"
            )
        return topic
    if job.path.tf_frame:
        able = [topic for topic in able if bag.topics[topic].type == poses.TF] or able
    if len(able) > 1:
        able = [topic for topic in able if _fits_the_job(bag, topic, job)] or able
    if len(able) > 1:
        choice = bag.listing(able, f"Choose one with {key}:")
        raise InputError(
            f"{bag.path} has several topics that can hold {what}. {choice}", code="bag.topic"
        )
    return able[0]


def source_topics(bag: Bag, *, timed: bool = False) -> list[str]:
    """The topics whose type can hold a path, or if `timed`, a motion."""
    able = bag.of_type(POSE, JOINTS, poses.TF, *(() if timed else (PATH, POSE_ARRAY)))
    return [topic for topic in able if not poses.is_static(topic)]


def _fits_the_job(bag: Bag, topic: str, job: Job) -> bool:
    """Joint states need an arm; tf that never mentions the tool only serves to place frames."""
    if bag.topics[topic].type == JOINTS:
        return job.robot is not None
    if bag.topics[topic].type == poses.TF:
        tool = _moving_frame(job).encode() + b"\0"
        tf_topics = [topic, *filter(poses.is_static, bag.of_type(poses.TF))]
        return any(tool in data for _, _, data in bag.raw(tf_topics))
    return True


def _moving_frame(job: Job) -> str:
    return job.path.tf_frame or (job.robot or RobotSettings()).tool_link


def _whole_path(bag: Bag, topic: str, job: Job) -> TaughtPath:
    """The newest path that is not empty: tools clear their display with an empty one."""
    newest: Any = None
    distinct = set()
    for _, _, message in bag.messages([topic]):
        newest = message if message.poses else newest
        if message.poses:
            distinct.add(tuple(poses.pose_row(p.position, p.orientation) for p in _ends(message)))
    if newest is None:
        raise InputError(f"{bag.path}: every path on {topic} is empty.", code="bag.topic")
    require_within(len(newest.poses), MAX_POSES, f"poses on {topic}", "Thin the path out.")
    frame, stamp = newest.header.frame_id, poses.stamp_s(newest.header)
    if bag.topics[topic].type == PATH:
        entries = [(each.header.frame_id or frame, each.pose) for each in newest.poses]
    else:
        entries = [(frame, pose) for pose in newest.poses]
    path = _in_base(bag, topic, job, entries, np.full(len(entries), stamp) if stamp else None)
    if len({ends[0] for ends in distinct}) == 1:  # the same path, perhaps as it grew
        return path
    return replace(
        path,
        warnings=(
            Diagnostic(
                "input.unused",
                f"{topic} holds {len(distinct)} paths. The last one is used.",
                Location(bag.path),
            ),
        ),
    )


def _ends(message: Any) -> list[Any]:
    return [getattr(each, "pose", each) for each in (message.poses[0], message.poses[-1])]


def _from_poses(bag: Bag, topic: str, job: Job) -> tuple[Array, TaughtPath]:
    times, entries = [], []
    for _, time_ns, message in bag.messages([topic]):
        times.append((time_ns * 1e-9, poses.stamp_s(message.header) or time_ns * 1e-9))
        entries.append((message.header.frame_id, message.pose))
    times_s = np.array(times)
    return times_s, _in_base(bag, topic, job, entries, times_s[:, 1])


def _in_base(
    bag: Bag, topic: str, job: Job, entries: list[tuple[str, Any]], stamps_s: Array | None
) -> TaughtPath:
    """Pose messages, each with the name of its frame, as a path in the base frame."""
    rows = np.array([poses.pose_row(pose.position, pose.orientation) for _, pose in entries])
    for k in np.flatnonzero(~np.isfinite(rows).all(axis=1))[:1]:
        raise InputError(
            f"{bag.path}: pose {k} on {topic} holds NaN or infinity.", code="path.not_finite"
        )
    frames = np.array([frame.lstrip("/") for frame, _ in entries])
    placement = np.tile(np.eye(4), (len(rows), 1, 1))
    tree: FrameTree | None = None
    for frame in map(str, np.unique(frames)):
        at = frames == frame
        if not frame and (own := own_frame(job)) is not None:
            placement[at] = own
        elif frame != base_frame(job):
            tree = tree or poses.read_frames(bag, job, bag.of_type(poses.TF))[0]
            when = None if stamps_s is None else stamps_s[at]
            try:
                placement[at] = tree.lookups(base_frame(job), frame or str(job.path.frame), when)
            except InputError as error:
                hint = same_frames_hint(frame, job) if frame not in tree.frames() else ""
                raise InputError(f"{bag.path}: {topic}: {error}{hint}", code="path.frame") from None
    return moved(TaughtPath(rows[:, :3], rows[:, 3:]), placement)


def _from_joints(bag: Bag, topic: str, job: Job) -> tuple[Array, TaughtPath]:
    arm = poses.bag_arm(bag, job)
    if arm is None:
        raise InputError(
            f"{bag.path}: {topic} holds joint states, so the job needs robot.urdf.",
            code="robot.missing",
        )
    times_s, positions, warnings = trusted_positions(bag, topic, arm)
    return times_s, _as_path(arm.nozzle_poses(positions), warnings)


def _from_tf(bag: Bag, topic: str, job: Job) -> tuple[Array, TaughtPath]:
    topics = [topic, *filter(poses.is_static, bag.of_type(poses.TF))]
    tree, clock_s, warnings = poses.read_frames(bag, job, topics)
    base, frame = base_frame(job), _moving_frame(job)
    try:
        stamps_s = tree.motion_stamps(base, frame)
        if not len(stamps_s):
            raise InputError(f"frame '{frame}' never moves in '{base}'.", code="path.frame")
    except InputError as error:
        raise InputError(
            f"{bag.path}: {topic}: {error} path.tf_frame names the frame to follow.",
            code="path.frame",
        ) from None
    nozzle = tree.lookups(base, frame, stamps_s)
    if job.robot and frame == job.robot.tool_link:
        nozzle = nozzle @ transform(job.robot.tcp.xyz, job.robot.tcp.rpy)
    recorded_s, stamped_s = clock_s[np.argsort(clock_s[:, 1], kind="stable")].T
    times_s = np.column_stack([np.interp(stamps_s, stamped_s, recorded_s), stamps_s])
    return times_s, _as_path(nozzle, warnings)


def _as_path(nozzle: Array, warnings: list[Diagnostic]) -> TaughtPath:
    return TaughtPath(nozzle[:, :3, 3].copy(), quaternions_of(nozzle), warnings=tuple(warnings))


def taught_path(recording: Recording) -> TaughtPath:
    """The recording as a path to plan. A gun that never opened was a dry run, and says nothing."""
    gun = recording.path.gun
    if gun is None or gun.any():
        return recording.path
    dry = Diagnostic(
        "bag.no_gun",
        "The bag's gun never opens, so it is taken as a dry run: the gun may open anywhere.",
    )
    return replace(recording.path, gun=None, warnings=(*recording.path.warnings, dry))
