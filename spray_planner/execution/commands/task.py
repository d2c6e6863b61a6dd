"""What a command is to do: a whole plan, the rest of one, a dry run, or the way home."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from spray_planner.execution.commands import moves
from spray_planner.execution.commands.brake import brake_along
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.trajectory.spline import Trajectory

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

    @property
    def sprays(self) -> bool:
        return self.kind != "home" and self.dry_speed is None


def task_motion(task: RunTask, plan: Trajectory, arm: Arm, job: Job) -> Trajectory:
    """The motion after the approach, from rest to rest. Unless dry, it ends as the plan does."""
    motion = rest_of(plan, task.from_s, arm, job) if task.kind == "resume" else plan
    if task.dry_speed is None:
        return motion
    share = task.dry_speed
    return Trajectory(
        motion.names,
        motion.time_s / share,
        motion.position,
        motion.velocity * share,
        motion.acceleration * share**2,
        np.zeros_like(motion.gun),
    )


def spraying_after(plan: Trajectory, from_s: float) -> float:
    """For how long the plan sprays from this time on, s."""
    return float(np.diff(np.maximum(plan.time_s, from_s)) @ plan.gun[:-1])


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
        before = _backwards(moves.rows(plan, slice(join + 1)))
        if brake := brake_along(before, 0.0, 1.0, arm, job.limits):
            rest = moves.followed_by(_backwards(brake), moves.rows(plan, slice(join, None)))
            if len(rest.time_s) <= most_points:
                return rest
    return plan


def _backwards(motion: Trajectory) -> Trajectory:
    turned = moves.rows(motion, slice(None, None, -1))
    return replace(
        turned,
        time_s=turned.time_s[0] - turned.time_s,
        velocity=-turned.velocity + 0.0,
        gun=np.zeros_like(turned.gun),
    )
