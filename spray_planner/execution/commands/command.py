"""The command for the controller: a move from the arm's state to the plan's start, and the plan."""

from dataclasses import dataclass, replace

import numpy as np

from spray_planner.arrays import Array
from spray_planner.errors import InfeasibleError
from spray_planner.execution.commands import moves
from spray_planner.execution.states.state import ArmState, short_way
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.moves.route import clear_route
from spray_planner.trajectory.check import require_runnable
from spray_planner.trajectory.joining import followed_by
from spray_planner.trajectory.spline import Trajectory

STOPPING_SHARE = 0.3  # allows for the arm to have moved on by the time of sending
STRAY_AT_REST_RAD = 0.002
STRAY_MOVING_RAD = 0.02


@dataclass(frozen=True, eq=False)
class Command:
    """Three motions with their own times from zero, each beginning where the last one ends."""

    settling: Trajectory | None
    """Brings a moving arm to rest."""
    approach: Trajectory
    plan: Trajectory

    @property
    def head(self) -> Trajectory:
        """All that comes before the plan."""
        return followed_by(self.settling, self.approach) if self.settling else self.approach

    @property
    def whole(self) -> Trajectory:
        return followed_by(self.head, self.plan)


def prepare_command(
    plan: Trajectory,
    state: ArmState,
    arm: Arm,
    checker: CollisionChecker,
    limits: LimitSettings,
    share: float,
) -> Command:
    """The checked command. The approach uses `share` of the speed and acceleration limits."""
    _require_in_range(arm, state.position)
    start, settling = state.position, None
    if state.moving:
        settling = moves.come_to_rest(arm, limits, start, state.velocity, STOPPING_SHARE)
        start = settling.position[-1]
        if contact := checker.first_contact(settling.position):
            raise InfeasibleError(
                f"the arm is moving, and {contact.body} is heading for {contact.obstacle}",
                code="arm.collision",
            )
    goal = start + short_way(plan.position[0] - start, arm.continuous)
    turns = np.where(arm.continuous, goal - plan.position[0], 0.0)
    plan = replace(plan, position=plan.position + 2 * np.pi * np.round(turns / (2 * np.pi)))
    route = clear_route(arm, checker, start, plan.position[0])
    command = Command(settling, moves.through(arm, limits, route, share), plan)
    whole = command.whole
    count = len(moves.as_sent(whole).time_s)
    if count > (limits.max_points or count):
        raise InfeasibleError(
            f"with its approach the plan has {count} points, and limits.max_points is "
            f"{limits.max_points}. Plan again with that limit.",
            code="limits.max_points",
        )
    # The plan's jerk was judged when it was made or loaded, and a moving arm must stop as it can.
    require_runnable(whole, arm.without_jerk_limit(), limits, at_rest=settling is None)
    require_runnable(command.approach, arm, limits)
    return command


def from_latest(
    command: Command, state: ArmState, arm: Arm, limits: LimitSettings
) -> Command | None:
    """The command, begun from a state measured since it was prepared; None if that does not fit.

    The state must lie on the line that was checked for collisions. The times do not change.
    """
    first = command.settling or command.approach
    position = first.position[0] + short_way(state.position - first.position[0], arm.continuous)
    if np.abs(position - state.position).max() > np.pi:  # the driver has wrapped a joint round
        return None
    if command.settling:
        ends = np.array([position, first.position[-1]])
        if not state.moving or _off_line(position, first.position[[0, -1]]) > STRAY_MOVING_RAD:
            return None
        settling = moves.to_rest_at(arm.names, ends, state.velocity, first.duration_s)
        command = replace(command, settling=settling)
    else:
        if state.moving or np.abs(position - first.position[0]).max() > STRAY_AT_REST_RAD:
            return None
        approach = replace(first, position=np.vstack([position, first.position[1:]]))
        command = replace(command, approach=approach)
    try:
        own = arm.without_jerk_limit() if command.settling else arm
        require_runnable(command.head, own, limits, at_rest=False)
    except InfeasibleError:
        return None
    return command


def _off_line(position: Array, ends: Array) -> float:
    along = ends[1] - ends[0]
    share = np.clip((position - ends[0]) @ along / (along @ along), 0, 1)
    return float(np.abs(position - ends[0] - share * along).max())


def _require_in_range(arm: Arm, position: Array) -> None:
    for name, value, low, high in zip(arm.names, position, arm.lower, arm.upper, strict=True):
        if not low - 1e-9 <= value <= high + 1e-9:
            raise InfeasibleError(
                f"{name} is at {value:.4f}, outside its range of {low:.4f} to {high:.4f}. "
                "Jog it back, or check the robot's description.",
                code="arm.joint_range",
            )
