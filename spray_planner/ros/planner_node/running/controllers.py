"""The cell's controllers as one: the arm's, and that of a table which has its own."""

from collections.abc import Callable, Mapping

import numpy as np
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory

from spray_planner.errors import InputError
from spray_planner.execution.link import Answer, Reference
from spray_planner.kinematics.model.arm import Arm
from spray_planner.ros.common import messages, qos
from spray_planner.ros.common.lifetime import ManagedNode
from spray_planner.ros.common.settings import PlannerSettings
from spray_planner.ros.planner_node.running.links import (
    ActionLink,
    ControllerLink,
    SpeedScaling,
    TopicLink,
)
from spray_planner.trajectory.spline import Trajectory

COMMON_START_S = 0.4  # for two controllers to take their commands in


class Controllers:
    """`hear` gets one answer for all: the first failure, or the last success."""

    def __init__(
        self, node: ManagedNode, settings: PlannerSettings, hear: Callable[[Answer], None]
    ) -> None:
        self._hear, self.now_s, self._stamp_offset = hear, node.now_s, node.stamp_offset_s
        names = [settings.controller, *filter(None, [settings.table_controller])]
        self.links: list[ControllerLink] = [
            ActionLink(node, name, self._on_answer)
            if settings.interface == "action"
            else TopicLink(node, name)
            for name in names
        ]
        self.answers, self.preempts = settings.interface == "action", not settings.motoros2
        self._table: tuple[str, ...] = ()
        self._held: Mapping[str, float] = {}
        self._awaited = 0
        self._staged: list[JointTrajectory] = []
        self._robot_scaling = scaling = SpeedScaling(node.now_s)
        if topic := settings.speed_scaling_topic:
            node.create_subscription(
                Float64, topic, lambda percent: scaling.hear(percent.data / 100), qos.best_effort(1)
            )

    @property
    def name(self) -> str:
        return " and ".join(link.name for link in self.links)

    @property
    def absent(self) -> str:
        """The name of a topic or action on which no controller listens, or nothing."""
        return next((link.name for link in self.links if not link.ready), "")

    @property
    def pending(self) -> bool:
        return any(link.pending for link in self.links)

    @property
    def following_error(self) -> float | None:
        return self.links[0].following_error

    @property
    def scaling(self) -> float | None:
        told = self._robot_scaling.value, *(link.scaling for link in self.links)
        return min((each for each in told if each is not None), default=None)

    def divide(self, arm: Arm, table_joints: tuple[str, ...], held: Mapping[str, float]) -> None:
        self._held, self._table = held, ()
        if len(self.links) > 1:
            self._table = table_joints or tuple(np.array(arm.names)[arm.moves_part])
            if not self._table or not set(self._table) < set(arm.names):
                raise InputError(
                    "table_controller is set, so table_joints must name some of the job's joints: "
                    f"{', '.join(arm.names)}.",
                    code="node.parameter",
                )

    def stage(self, command: Trajectory) -> None:
        self._staged = self._messages(command)

    def start(self, head: Trajectory, at_rest: bool, leeway_s: float) -> float:
        commands, self._staged = self._staged, []
        for command, first in zip(commands, self._messages(head), strict=True):
            command.points[: len(first.points) - 1] = first.points[:-1]
        start_s = self.now_s() + (COMMON_START_S if at_rest and len(commands) > 1 else 0.0)
        self._send(
            commands, start_s if len(commands) > 1 else 0.0, 0 if self.preempts else leeway_s
        )
        return start_s

    def send(self, trajectory: Trajectory, stamp_s: float = 0.0) -> None:
        commands = self._messages(trajectory)
        self._send(commands, stamp_s or (self.now_s() if len(commands) > 1 else 0.0), 0.0)

    def cancel(self) -> None:
        for link in self.links:
            link.cancel()

    def tick(self, timeout_s: float) -> None:
        for link in self.links:
            link.tick(timeout_s)

    def flush(self) -> None:
        for link in self.links:
            link.flush()

    def reference(self, names: tuple[str, ...]) -> Reference | None:
        """Of two, the one that moves faster: it tells more of the command's time."""
        found = filter(None, (link.reference(names) for link in self.links))
        return max(found, key=lambda each: np.nansum(each.velocity**2), default=None)

    def _messages(self, motion: Trajectory) -> list[JointTrajectory]:
        """One for each controller."""
        own = [name for name in motion.names if name not in self._table]
        shares = [_share(motion, own, self._held), _share(motion, list(self._table), {})]
        return [messages.joint_trajectory(share) for share in shares[: len(self.links)]]

    def _send(self, commands: list[JointTrajectory], stamp_s: float, leeway_s: float) -> None:
        self._awaited = len(commands)
        stamp = messages.stamp(stamp_s and stamp_s + self._stamp_offset())
        for link, command in zip(self.links, commands, strict=True):
            command.header.stamp = stamp
            link.send_message(command, leeway_s)

    def _on_answer(self, answer: Answer) -> None:
        self._awaited -= 1
        if answer.kind != "succeeded" or not self._awaited:
            self._hear(answer)


def _share(motion: Trajectory, names: list[str], held: Mapping[str, float]) -> Trajectory:
    columns = [motion.names.index(name) for name in names]
    still = np.tile(np.array(list(held.values()), float), (len(motion.time_s), 1))
    return Trajectory(
        (*map(str, names), *held),
        motion.time_s,
        np.hstack([motion.position[:, columns], still]),
        np.hstack([motion.velocity[:, columns], 0 * still]),
        np.hstack([motion.acceleration[:, columns], 0 * still]),
        motion.gun,
    )
