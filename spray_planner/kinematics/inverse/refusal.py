"""Why no branch completes the path: reach, a joint's range, or a singularity."""

from collections.abc import Sequence

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.kinematics.inverse import ik
from spray_planner.kinematics.inverse.branches import seeds_for, turned_near, without_turn_limits
from spray_planner.kinematics.inverse.tracking import BranchTracker, Track
from spray_planner.kinematics.model.arm import Arm

SINGULAR_RATE = 25.0  # rad per metre of path, which only a singularity asks of a joint

_PROBES = 200
_SEEDS = 24
_BRANCHES = 12


def explain(
    tracker: BranchTracker, tasks: Sequence[ik.Task], near: Array, failed: list[Track]
) -> tuple[str, str]:
    """The code and the message for a path that none of the tracks `failed` completes."""
    furthest = max(failed, key=lambda track: round(track.u[-1], 3), default=None)
    task = tasks[0] if furthest is None else furthest.task
    stuck_u = 0.0 if furthest is None else float(furthest.u[-1])
    if message := _out_of_reach(tracker, task, stuck_u):
        return "arm.reach", message
    at_start = _starts_out_of_range(tracker, tasks, near) if furthest is None else None
    if message := at_start or _leaves_range(tracker, failed):
        return "arm.joint_range", message
    return "arm.singularity", _singular(tracker, furthest, stuck_u)


def _out_of_reach(tracker: BranchTracker, task: ik.Task, stuck_u: float) -> str | None:
    """Look for poses from `stuck_u` on that the arm misses even with its joints free to turn."""
    curve, free = tracker.curve, without_turn_limits(tracker.arm, task)
    taught = curve.pose_u[curve.pose_u >= stuck_u]
    nearby = stuck_u + curve.step * np.array([0, 0.1, 0.3, 1, 2])
    u = np.unique(np.r_[nearby, taught[:: len(taught) // _PROBES + 1], curve.length])
    u = u[u <= curve.length]
    poses = curve.poses(u)
    q, errors = np.empty((len(u), len(task.lower))), np.full(len(u), np.inf)
    for seed in seeds_for(task, _SEEDS):
        tracker.progress.tick()
        missed = np.flatnonzero(errors > ik.ACCEPTED)
        tried, left = ik.solve(free, poses[missed], np.tile(seed, (len(missed), 1)))
        better = left < errors[missed]
        q[missed[better]], errors[missed[better]] = tried[better], left[better]
    if errors.max() <= ik.ACCEPTED:
        return None
    worst, first = errors.argmax(), (errors > ik.ACCEPTED).argmax()
    message = f"the path is out of the arm's reach {curve.describe(u[worst])}, "
    message += _shortfall(free, poses[worst], q[worst])
    if curve.describe(u[first]).split(" at ")[0] not in message:
        message += f"; it first leaves it {curve.describe(u[first])}"
    return f"{message}. {_advice(tracker.arm, poses[worst])}"


def _shortfall(task: ik.Task, pose: Array, q: Array) -> str:
    """How far the nozzle stays from the pose, with its aim held if the arm can hold it."""
    from scipy.optimize import least_squares

    def miss(joints: Array) -> Array:
        return ((task.chain.poses(joints[None])[0] - pose)[:3] * [10, 10, 10, 1]).ravel()

    nearest = least_squares(miss, q, bounds=(task.lower, task.upper), max_nfev=200).x
    reached = task.chain.poses(nearest[None])[0]
    distance_m = float(lengths(reached[:3, 3] - pose[:3, 3]))
    cosine = (np.trace(reached[:3, :3].T @ pose[:3, :3]) - 1) / 2
    degrees = float(np.degrees(np.arccos(np.clip(cosine, -1, 1))))
    if distance_m > 1:
        return f"by {distance_m:,.2f} m"
    return f"by {distance_m * 1e3:.1f} mm" + (f" and {degrees:.1f}°" if degrees > 0.5 else "")


def _advice(arm: Arm, pose: Array) -> str:
    ends = np.nan_to_num([arm.lower, arm.upper], posinf=0, neginf=0)
    size_m = lengths(arm.chain.origins[:, :3, 3]).sum() + (np.abs(ends) * arm.prismatic).sum()
    if lengths(pose[:3, 3]) > 30 * size_m:
        return "Is the path in millimetres?"
    if len(arm.names) < 6:
        return f"With {len(arm.names)} joints, the arm cannot take every position and aim."
    return f"Move the part, or check robot.tcp and that the path is in the frame {arm.part_link}."


def _starts_out_of_range(
    tracker: BranchTracker, tasks: Sequence[ik.Task], near: Array
) -> str | None:
    arm, postures = tracker.arm, []
    for task in tasks:
        free = without_turn_limits(arm, task)
        q, errors = ik.solve(free, tracker.poses[0], seeds_for(task, 4 * _SEEDS))
        postures.append(turned_near(arm, q[errors <= ik.ACCEPTED], near))
    q = np.vstack(postures)
    if not len(q):
        return None
    best = _excess(arm, q).max(axis=1).argmin()
    return _range_message(tracker, np.zeros(1), q[best : best + 1])


def _leaves_range(tracker: BranchTracker, failed: list[Track]) -> str | None:
    """Run the branches again with no limits. That which the fewest joints stop is blamed."""
    arm = tracker.arm
    runs: list = []
    for track in sorted(failed, key=lambda track: -round(track.u[-1], 3))[:_BRANCHES]:
        endless = np.full(len(track.task.lower), np.inf)
        onward = tracker.run(track.task._replace(lower=-endless, upper=endless), track.q[0])
        if onward.complete or onward.u[-1] > track.u[-1] + track.task.slack_m:
            stopping = int((_excess(arm, onward.q) > 0).any(axis=0).sum())
            runs += [(not onward.complete, stopping, len(runs), onward)] if stopping else []
        elif not runs:
            return None
    return _range_message(tracker, min(runs)[-1].u, min(runs)[-1].q) if runs else None


def _range_message(tracker: BranchTracker, u: Array, q: Array) -> str | None:
    arm = tracker.arm
    excess = _excess(arm, q)
    if excess.max() <= 0:
        return None
    joint = int(excess.max(axis=0).argmax())
    first = int((excess[:, joint] > 0).argmax())
    value = q[excess[:, joint].argmax(), joint]
    limit = arm.upper[joint] if value > arm.upper[joint] else arm.lower[joint]
    message = (
        f"{arm.names[joint]} leaves its range {tracker.curve.describe(u[first])}: the path needs "
        f"{_amount(arm, joint, value)}, and its limit is {_amount(arm, joint, limit)}"
    )
    recent = np.abs(u - u[first]) < 4 * tracker.curve.step
    if (np.abs(np.diff(q[recent, joint])) > SINGULAR_RATE * np.diff(u[recent])).any():
        message += ", as it swings round close to a singularity"
    return f"{message}. No other posture of the arm gets further. Move or turn the part."


def _singular(tracker: BranchTracker, track: Track | None, u: float) -> str:
    which = "the joints"
    if track is not None:
        idle = np.abs(ik.idle_motion(track.task, track.q[-1])[: len(tracker.arm.names)])
        which = " and ".join(np.array(tracker.arm.names)[idle >= 0.6 * idle.max()])
    return (
        f"the arm meets a singularity {tracker.curve.describe(u)}: {which} would have to jump, in "
        "every posture that gets that far. Move the part, or tilt the gun on its mount."
    )


def _excess(arm: Arm, q: Array) -> Array:
    joints = q[:, : len(arm.names)]
    return np.maximum(arm.lower - joints, joints - arm.upper)


def _amount(arm: Arm, joint: int, value: float) -> str:
    if arm.prismatic[joint]:
        return f"{value:.3f} m"
    return f"{value:.3f} rad ({np.degrees(value):.1f}°)"
