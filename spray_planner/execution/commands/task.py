"""What a command is to do: a whole plan, the rest of one, a dry run, or the way home."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from spray_planner.execution.commands.brake import brake_along
from spray_planner.execution.commands.moves import LEAST_MOVE_S
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.trajectory.joining import backwards, followed_by, rows, slowed
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.waits import wait_times

Kind = Literal["paint", "resume", "home"]

STEADY_S = 0.25  # at the planned speed before the gun opens, so that the servos have settled
TRIES = 6


@dataclass(frozen=True)
class RunTask:
    kind: Kind = "paint"
    from_s: float = 0.0
    """The plan's time from which the gun may open."""
    dry_speed: float | None = None
    """For a dry run, its share of the planned speed."""
    dried_to_s: float = math.inf
    """For a resume: the plan's time that the paint's drying has reached."""

    @property
    def sprays(self) -> bool:
        return self.kind != "home" and self.dry_speed is None


def task_motion(task: RunTask, plan: Trajectory, arm: Arm, job: Job) -> Trajectory:
    """The motion after the approach, from rest to rest. Unless dry, it ends as the plan does."""
    motion = plan
    if task.kind == "resume":
        motion = _after_flash_off(plan, task) or rest_of(plan, task.from_s, arm, job)
    if task.dry_speed is None:
        return motion
    return replace(slowed(motion, 1 / task.dry_speed), gun=np.zeros_like(motion.gun))


def spraying_after(plan: Trajectory, from_s: float) -> float:
    """For how long the plan sprays from this time on, s."""
    return float(np.diff(np.maximum(plan.time_s, from_s)) @ plan.gun[:-1])


def _after_flash_off(plan: Trajectory, task: RunTask) -> Trajectory | None:
    """Where the paint stopped between two coats, and the next is not yet due: the plan from a rest
    between them, with no more of its wait than is left."""
    spraying = np.flatnonzero(plan.gun[:-1])
    done = plan.time_s[spraying + 1] <= task.from_s
    if done.all() or not done.any():
        return None
    shuts, opens = spraying[done][-1] + 1, spraying[~done][0]
    rests = shuts + np.flatnonzero(plan.at_rest[shuts : opens + 1])
    dried_s = max(task.dried_to_s, task.from_s)
    if not len(rests) or dried_s >= plan.time_s[rests[-1]]:
        return None
    first = rests[plan.time_s[rests] <= dried_s].max(initial=rests[0])
    rest = rows(plan, slice(first, None))
    time_s = rest.time_s.copy()
    if wait_times(plan)[first]:
        time_s[0] = max(min(round(dried_s, 3), time_s[1] - LEAST_MOVE_S), time_s[0])
    return replace(rest, time_s=time_s - time_s[0])


def rest_of(plan: Trajectory, from_s: float, arm: Arm, job: Job) -> Trajectory:
    """The plan's paint from `from_s` on, after a run-up along the path. At worst, all the plan."""
    to_spray = np.flatnonzero(plan.gun[:-1] & (plan.time_s[1:] > from_s))
    opens_s = max(from_s, plan.time_s[to_spray[0]]) if len(to_spray) else from_s
    most_points = len(plan.time_s) if job.limits.max_points else np.inf
    for lead_s in job.gun.open_delay + STEADY_S * np.arange(1, TRIES + 1):
        join = int(np.searchsorted(plan.time_s, opens_s - lead_s, "right")) - 1
        if join < 1:
            break
        # A run-up is a brake, backwards in time.
        before = backwards(rows(plan, slice(join + 1)))
        if brake := brake_along(before, 0.0, 1.0, arm, job.limits):
            rest = followed_by(backwards(brake), rows(plan, slice(join, None)))
            if len(rest.time_s) <= most_points:
                return rest
    return plan
