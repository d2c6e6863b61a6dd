"""Poses and transforms from a bag's messages."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from spray_planner.arrays import Array, lengths, poses_from
from spray_planner.bags.read import Bag
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.path.frames import FrameTree
from spray_planner.path.placing import base_frame, same_frames

TF = "tf2_msgs/msg/TFMessage"
_OVERTAKEN_S = 0.25


def stamp_s(header: Any) -> float:
    """A header's time; zero where its sender set none."""
    return float(header.stamp.sec + header.stamp.nanosec * 1e-9)


def pose_row(position: Any, turn: Any) -> tuple[float, ...]:
    """x, y, z, qx, qy, qz, qw."""
    return position.x, position.y, position.z, turn.x, turn.y, turn.z, turn.w


def bag_arm(bag: Bag, job: Job) -> Arm | None:
    """The job's arm, from its URDF or else from the bag's `robot_description`."""
    from spray_planner.kinematics.model.load import job_arm

    if job.robot is None:
        return None
    if job.robot.urdf:
        return job_arm(job)
    text = robot_description(bag)
    return job_arm(job, text) if text else None


def robot_description(bag: Bag) -> str | None:
    """The URDF that the bag recorded, if it holds exactly one."""
    topics = [t for t in bag.of_type("std_msgs/msg/String") if t.endswith("/robot_description")]
    texts = {message.data for _, _, message in bag.messages(topics)}
    return texts.pop() if len(texts) == 1 else None


def is_static(topic: str) -> bool:
    """Whether a tf topic's transforms hold for all time."""
    return topic.endswith("tf_static")


def read_frames(
    bag: Bag, job: Job, topics: Sequence[str]
) -> tuple[FrameTree, Array, list[Diagnostic]]:
    """The transforms on these tf topics, completed by the fixed frames of the job and its arm.

    Also gives the time of recording and the time in the tree of each moving transform, as K×2
    seconds, and warnings. Stamps that do not run on are replaced by the times of recording.
    """
    tree, links, rows, recorded_s = FrameTree(), [], [], []
    for topic, time_ns, message in bag.messages(topics):
        for each in message.transforms:
            stamp = None if is_static(topic) else stamp_s(each.header) or time_ns * 1e-9
            links.append((each.header.frame_id, each.child_frame_id, stamp))
            rows.append(pose_row(each.transform.translation, each.transform.rotation))
            recorded_s.append(time_ns * 1e-9)
    warnings = []
    if child := _frame_with_bad_stamps(links, rows):
        links = [(a, b, t and at_s) for (a, b, t), at_s in zip(links, recorded_s, strict=True)]
        warnings.append(
            Diagnostic(
                "bag.stamps",
                f"The stamps of tf frame '{child}' stand still or go back, so the transforms are "
                "taken at the times at which they were recorded.",
                Location(bag.path),
            )
        )
    clock = [(at_s, t) for (*_, t), at_s in zip(links, recorded_s, strict=True) if t is not None]
    table = np.reshape(rows, (-1, 7))
    # tf itself drops transforms with NaN or no rotation, as from a tracker that lost its marker.
    sound = np.flatnonzero(np.isfinite(table).all(axis=1) & (lengths(table[:, 3:]) > 0.5))
    poses = poses_from(table[sound, :3], table[sound, 3:]) if len(sound) else ()
    for k, pose in zip(sound, poses, strict=True):
        tree.add(links[k][0], links[k][1], pose, links[k][2])
    arm = bag_arm(bag, job)
    tree.fall_back_on(base_frame(job), same_frames(job) | (arm.fixed_frames() if arm else {}))
    return tree, np.reshape(clock, (-1, 2)), warnings


def _frame_with_bad_stamps(
    links: Sequence[tuple[str, str, float | None]], rows: Sequence[tuple[float, ...]]
) -> str | None:
    last: dict[str, tuple[float, tuple[float, ...]]] = {}
    moves, unstamped = Counter[str](), Counter[str]()
    for (_, child, stamp), row in zip(links, rows, strict=True):
        if stamp is None:
            continue
        before_s, before = last.get(child, (stamp, row))
        last[child] = stamp, row
        if row != before:
            moves[child] += 1
            unstamped[child] += stamp == before_s
            if stamp < before_s - _OVERTAKEN_S:
                return child
    return next((child for child in moves if unstamped[child] > 0.9 * moves[child]), None)
