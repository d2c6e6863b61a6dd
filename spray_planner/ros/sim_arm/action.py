"""The simulated controller's FollowJointTrajectory action."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from trajectory_msgs.msg import JointTrajectoryPoint

from spray_planner.arrays import Array
from spray_planner.ros.common import messages
from spray_planner.ros.common.optional import FollowJointTrajectory
from spray_planner.simulation.cell import SimulatedCell

FEEDBACK_S = 0.05


@dataclass(eq=False)
class _Active:
    handle: Any
    path_tolerance: Array
    goal_tolerance: Array
    goal_time_s: float
    ended_s: float | None = None


def tracking_points(cell: SimulatedCell) -> list[JointTrajectoryPoint]:
    """The reference, the measured state and their difference, as the controller reports them."""
    controller, doubles = cell.controller, messages.doubles
    return [
        JointTrajectoryPoint(
            positions=doubles(controller.position),
            velocities=doubles(controller.velocity),
            time_from_start=messages.duration(controller.time_s),
        ),
        JointTrajectoryPoint(positions=doubles(cell.position), velocities=doubles(cell.velocity)),
        JointTrajectoryPoint(positions=doubles(cell.error)),
    ]


class SimAction:
    """`catch_up` brings the cell to the present; `update` is to be called after each step."""

    def __init__(
        self,
        node: Node,
        name: str,
        cell: SimulatedCell,
        catch_up: Callable[[], None],
        stamp_offset: Callable[[], float],
    ) -> None:
        self._cell, self._catch_up, self._log = cell, catch_up, node.get_logger()
        self._stamp_offset = stamp_offset
        self._active: _Active | None = None
        self._results: dict[bytes, Future] = {}
        self._fed_back_s = 0.0
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            name,
            self._await_result,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self._judge,
            handle_accepted_callback=self._begin,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def update(self) -> None:
        active, cell, codes = self._active, self._cell, FollowJointTrajectory.Result
        if active is None:
            return
        error = np.abs(cell.error)
        if active.handle.is_cancel_requested:
            cell.controller.hold(cell.position)
            self._end(active.handle.canceled, codes.SUCCESSFUL, "")
        elif cell.controller.running:
            if (error > active.path_tolerance).any():
                self._abort(codes.PATH_TOLERANCE_VIOLATED, "path tolerance violated")
            elif cell.time_s - self._fed_back_s >= FEEDBACK_S:
                self._feed_back(active.handle)
        elif (error <= active.goal_tolerance).all():
            self._end(active.handle.succeed, codes.SUCCESSFUL, "")
        else:
            active.ended_s = active.ended_s or cell.time_s
            if 0 < active.goal_time_s < cell.time_s - active.ended_s:
                self._abort(codes.GOAL_TOLERANCE_VIOLATED, "goal time tolerance exceeded")

    def _judge(self, goal: Any) -> GoalResponse:
        self._catch_up()
        request = messages.request_of(goal.trajectory, self._stamp_offset())
        if objection := self._cell.controller.objection(request, self._cell.time_s):
            self._log.error(f"goal rejected: {objection}")
            return GoalResponse.REJECT
        return GoalResponse.ACCEPT

    def _begin(self, handle: Any) -> None:
        if self._active:
            code = FollowJointTrajectory.Result.INVALID_GOAL
            self._end(self._active.handle.abort, code, "replaced by a new goal")
        goal = handle.request
        request = messages.request_of(goal.trajectory, self._stamp_offset())
        self._catch_up()
        self._cell.follow(request)
        self._results[bytes(handle.goal_id.uuid)] = Future()
        self._active = _Active(
            handle,
            self._tolerances(goal.path_tolerance),
            self._tolerances(goal.goal_tolerance),
            messages.seconds(goal.goal_time_tolerance),
        )
        handle.execute()

    def _tolerances(self, given: list[Any]) -> Array:
        """Of position. One that cannot be understood discards them all."""
        names = self._cell.controller.names
        limits = np.full(len(names), np.inf)
        if all(
            each.name in names and (each.position >= 0 or each.position == -1) for each in given
        ):
            for each in given:
                limits[names.index(each.name)] = each.position if each.position > 0 else np.inf
        return limits

    async def _await_result(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        ending: Any = await self._results[key]
        del self._results[key]
        mark, result = ending
        mark()
        return result

    def _abort(self, code: int, text: str) -> None:
        assert self._active
        self._cell.controller.hold(self._cell.position)
        self._end(self._active.handle.abort, code, text)

    def _end(self, mark: Callable[[], None], code: int, text: str) -> None:
        assert self._active
        result = FollowJointTrajectory.Result(error_code=code, error_string=text)
        self._results[bytes(self._active.handle.goal_id.uuid)].set_result((mark, result))
        self._active = None

    def _feed_back(self, handle: Any) -> None:
        self._fed_back_s = self._cell.time_s
        feedback = FollowJointTrajectory.Feedback(joint_names=list(self._cell.controller.names))
        feedback.header.stamp = messages.stamp(self._cell.time_s + self._stamp_offset())
        feedback.desired, feedback.actual, feedback.error = tracking_points(self._cell)
        handle.publish_feedback(feedback)
