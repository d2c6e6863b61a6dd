"""A recording as a motion that lays paint."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, lengths, poses_from
from spray_planner.bags.recording import Recording
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.job.settings.gun import GunSettings

_STILL_M = 0.001  # of the nozzle or its aim point: less is an arm at rest, with sensor noise
_GAP_S = 0.5


@dataclass(frozen=True, eq=False)
class RecordedMotion:
    """K timed nozzle poses. Each flag says whether paint flows until the next."""

    time_s: Array
    poses: Array
    spraying: Array
    warnings: list[Diagnostic]
    brush: Array | None = None


def sprayed_motion(recording: Recording, gun: GunSettings) -> RecordedMotion:
    """The recorded motion without the idle time before and after it.

    Paint flows as the gun's topic says, after the gun's delays; without one, all the way.
    """
    time_s, path = recording.time_s, recording.path
    assert time_s is not None and path.quat_xyzw is not None
    for k in np.flatnonzero(lengths(path.quat_xyzw) < 0.5)[:1]:
        raise InputError(
            f"pose {k} on {recording.topic} has no orientation, so no known aim.",
            code="bag.no_motion",
        )
    poses, warnings = poses_from(path.xyz, path.quat_xyzw), list(path.warnings)
    busy = _under_way(poses, gun.standoff)
    if path.gun is None:
        spraying = np.ones(len(time_s), bool)
        warnings.append(
            Diagnostic(
                "bag.no_gun",
                "The bag has no gun topic, so the gun counts as open while the arm moves.",
            )
        )
    else:
        spraying = _delayed(time_s, path.gun, gun)
        if not spraying.any():
            raise InputError(
                "the bag's gun never opens, so the recorded motion laid no film.",
                code="bag.no_motion",
            )
        busy |= spraying | np.r_[False, spraying[:-1]]
    if busy.sum() < 2:
        raise InputError(f"the nozzle never moves on {recording.topic}.", code="bag.no_motion")
    span = slice(np.argmax(busy), len(busy) - np.argmax(busy[::-1]))
    time_s, poses, spraying = time_s[span], poses[span], spraying[span]
    gaps = np.diff(time_s) * spraying[:-1]
    named = any(warning.code == "bag.gap" for warning in warnings)
    if gaps.max() > max(_GAP_S, 10 * np.median(np.diff(time_s))) and not named:
        warnings.append(
            Diagnostic(
                "bag.gap",
                f"{recording.topic} is silent for {gaps.max():.1f} s from "
                f"{time_s[gaps.argmax()]:.1f} s, with the gun open. The nozzle counts as moving "
                "straight on at a steady speed.",
                Location(time_s=float(time_s[gaps.argmax()])),
            )
        )
    brush = None if path.brush is None else path.brush[span]
    return RecordedMotion(time_s - time_s[0], poses, spraying, warnings, brush)


def _under_way(poses: Array, standoff_m: float) -> Array:
    """Flags: the poses from the last one at the start's place to the first one at the end's."""
    points = np.stack([poses[:, :3, 3], poses[:, :3, 3] + standoff_m * poses[:, :3, 2]], axis=1)
    left, yet_to_arrive = (lengths(points - points[k]).max(axis=1) > _STILL_M for k in (0, -1))
    flags = np.zeros(len(poses), bool)
    if left.any() and yet_to_arrive.any():
        flags[np.argmax(left) - 1 : len(poses) - np.argmax(yet_to_arrive[::-1]) + 1] = True
    return flags


def _delayed(time_s: Array, commanded: Array, gun: GunSettings) -> Array:
    edges = np.flatnonzero(np.diff(np.r_[False, commanded, False]))
    times = np.r_[time_s, np.inf][edges]
    spraying = np.zeros(len(time_s), bool)
    for opened, shut in zip(
        times[::2] + gun.open_delay, times[1::2] + gun.close_delay, strict=True
    ):
        spraying[np.searchsorted(time_s, opened) : np.searchsorted(time_s, shut)] = True
    return spraying
