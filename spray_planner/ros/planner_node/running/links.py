"""The two ways to a trajectory controller: its topic, and its FollowJointTrajectory action."""

import math
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.duration import Duration
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import JointTrajectory

from spray_planner.errors import InputError
from spray_planner.execution.link import Answer, Reference
from spray_planner.ros.common import messages, qos
from spray_planner.ros.common.lifetime import ManagedNode
from spray_planner.ros.common.optional import ControllerState, FollowJointTrajectory
from spray_planner.ros.common.settings import controller_topic

ERROR_CODES = {
    -1: "invalid or replaced goal",
    -2: "invalid joints",
    -3: "old header stamp",
    -4: "path tolerance violated",
    -5: "goal tolerance violated",
}
FRESH_SCALING_S = 0.5
_FIELDS = list(ControllerState.get_fields_and_field_types()) if ControllerState else []
_ENDS_IN_SCALING = _FIELDS[-1:] == ["speed_scaling_factor"]


class SpeedScaling:
    """A controller that has no speed scaling leaves it at zero, so zero counts only after more."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now, self._heard_s, self._value = now, -math.inf, 0.0

    @property
    def value(self) -> float | None:
        return self._value if self._now() - self._heard_s < FRESH_SCALING_S else None

    def hear(self, value: float) -> None:
        if value > 0 or (value == 0 and self._heard_s > -math.inf):
            self._value, self._heard_s = value, self._now()


class ControllerLink:
    """What the two ways share. `name` is the topic's or the action's."""

    def __init__(self, node: ManagedNode, controller: str, name: str) -> None:
        self.name = node.resolve_topic_name(controller_topic(controller, name))
        self.following_error: float | None = None
        """The largest joint error in the action's last feedback."""
        self._now_s, self._stamp_offset = node.now_s, node.stamp_offset_s
        self._scaling = SpeedScaling(node.now_s)
        self._state: tuple[bytes, float] | None = None
        if ControllerState:
            topic = controller_topic(controller, "controller_state")
            node.create_subscription(
                ControllerState, topic, self._on_state, qos.best_effort(1), raw=True
            )

    @property
    def ready(self) -> bool:
        raise NotImplementedError

    @property
    def pending(self) -> bool:
        return False

    @property
    def scaling(self) -> float | None:
        return self._scaling.value

    def send_message(self, message: JointTrajectory, leeway_s: float) -> None:
        """`leeway_s`, unless zero, is how far off its time the motion may end."""
        raise NotImplementedError

    def cancel(self) -> None:
        """A topic has no way to: an empty trajectory does not stop a real arm."""

    def tick(self, timeout_s: float) -> None:
        """Call this several times a second."""

    def flush(self) -> None:
        """Wait briefly until what was sent has arrived."""

    def reference(self, names: tuple[str, ...]) -> Reference | None:
        if self._state is None:
            return None
        state = deserialize_message(self._state[0], ControllerState)
        position, velocity = (
            dict(zip(state.joint_names, values, strict=False))
            for values in (state.reference.positions, state.reference.velocities)
        )
        if not any(math.isfinite(position.get(name, math.nan)) for name in names):
            return None
        return Reference(
            messages.seconds(state.header.stamp) - self._stamp_offset(),
            messages.seconds(state.reference.time_from_start),
            np.array([position.get(name, math.nan) for name in names]),
            np.array([velocity.get(name, math.nan) for name in names]),
            self._state[1],
        )

    def _on_state(self, cdr: bytes) -> None:
        self._state = cdr, self._now_s()
        if _ENDS_IN_SCALING:  # decoding each message whole would cost too much at 500 Hz
            self._scaling.hear(*struct.unpack("<d" if cdr[1] & 1 else ">d", cdr[-8:]))


class TopicLink(ControllerLink):
    def __init__(self, node: ManagedNode, controller: str) -> None:
        super().__init__(node, controller, "joint_trajectory")
        topic = controller_topic(controller, "joint_trajectory")
        self._publisher = node.create_publisher(JointTrajectory, topic, qos.reliable())

    @property
    def ready(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def send_message(self, message: JointTrajectory, leeway_s: float) -> None:
        self._publisher.publish(message)

    def flush(self) -> None:
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))


@dataclass(eq=False)
class _Goal:
    sent_at: float
    handle: Any = None
    unwanted: bool = False


class ActionLink(ControllerLink):
    """`hear` gets the answer to the newest goal only."""

    def __init__(self, node: ManagedNode, controller: str, hear: Callable[[Answer], None]) -> None:
        if FollowJointTrajectory is None:
            raise InputError(
                "interface: action needs control_msgs, which is not installed.",
                code="install.missing",
            )
        super().__init__(node, controller, "follow_joint_trajectory")
        self._client: Any = ActionClient(node, FollowJointTrajectory, self.name)
        self._hear = hear
        self._newest: _Goal | None = None
        self._goals: list[_Goal] = []  # those that may still be moving the arm

    @property
    def ready(self) -> bool:
        return bool(self._client.server_is_ready())

    @property
    def pending(self) -> bool:
        return self._newest is not None and self._newest.handle is None

    def send_message(self, message: JointTrajectory, leeway_s: float) -> None:
        if self._newest and self.pending:  # accepted late, it would replace this one
            self._newest.unwanted = True
        goal = self._newest = _Goal(time.monotonic())
        # A pre-empted goal's result may never come, so old ones are let go.
        self._goals = [*self._goals[-1:], goal]
        request = FollowJointTrajectory.Goal(
            trajectory=message, goal_time_tolerance=messages.duration(leeway_s)
        )
        response = self._client.send_goal_async(request, self._on_feedback)
        response.add_done_callback(lambda done: self._on_response(goal, done.result()))

    def cancel(self) -> None:
        for goal in self._goals:
            if goal.handle and not goal.unwanted:
                goal.handle.cancel_goal_async()
            goal.unwanted = True

    def tick(self, timeout_s: float) -> None:
        goal = self._newest
        if goal and goal.handle is None and time.monotonic() - goal.sent_at > timeout_s:
            self._newest = None
            self._hear(
                Answer(
                    "failed",
                    f"the goal timed out: {self.name} did not answer within {timeout_s:g} s. "
                    "MotoROS2 drops long goals: see limits.max_points",
                )
            )

    def _on_feedback(self, message: Any) -> None:
        self.following_error = max(map(abs, message.feedback.error.positions), default=None)

    def _on_response(self, goal: _Goal, handle: Any) -> None:
        if not handle.accepted:
            self._settle(goal, Answer("failed", "the controller rejected the goal: see its log"))
            return
        goal.handle = handle
        handle.get_result_async().add_done_callback(
            lambda done: self._settle(goal, _answer(done.result()))
        )
        if goal.unwanted:
            handle.cancel_goal_async()

    def _settle(self, goal: _Goal, answer: Answer) -> None:
        if goal in self._goals:
            self._goals.remove(goal)
        if goal is self._newest:
            self._newest = None
            self._hear(answer)


def _answer(response: Any) -> Answer:
    """A cancelled goal has the code of success, so the status decides."""
    code = response.result.error_code
    if response.status == GoalStatus.STATUS_SUCCEEDED and code == 0:
        return Answer("succeeded")
    if response.status == GoalStatus.STATUS_CANCELED:
        return Answer("failed", "the goal was cancelled at the controller")
    cause = f"{ERROR_CODES.get(code, 'error')} ({code}). {response.result.error_string}"
    return Answer("failed", f"the controller aborted the goal: {cause.strip()}")
