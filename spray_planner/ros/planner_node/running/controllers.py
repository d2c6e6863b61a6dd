"""The cell's controllers as one: the arm's, and that of a table which has its own."""

from collections.abc import Callable, Mapping

import numpy as np
from trajectory_msgs.msg import JointTrajectory

from spray_planner.errors import InputError
from spray_planner.execution.link import Answer, Reference
from spray_planner.kinematics.model.arm import Arm
from spray_planner.ros.common import messages
from spray_planner.ros.common.lifetime import ManagedNode
from spray_planner.ros.common.settings import PlannerSettings
from spray_planner.ros.planner_node.running.links import ActionLink, ControllerLink, TopicLink
from spray_planner.trajectory.spline import Trajectory

COMMON_START_S = 0.4  # for two controllers to take their commands in


class Controllers:
    """`hear` gets one answer for all: the first failure, or the last success."""

    def __init__(
        self, node: ManagedNode, settings: PlannerSettings, hear: Callable[[Answer], None]
    ) -> None:
        self._hear, self.now_s = hear, node.now_s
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

    def divide(self, arm: Arm, settings: PlannerSettings, held: Mapping[str, float]) -> None:
        """Settle who drives which joint. The arm's controller also keeps `held` where they are."""
        self._held, self._table = held, ()
        if len(self.links) > 1:
            self._table = settings.table_joints or tuple(np.array(arm.names)[arm.moves_part])
            if not self._table or not set(self._table) < set(arm.names):
                raise InputError(
                    "table_controller is set, so table_joints must name some of the job's joints: "
                    f"{', '.join(arm.names)}.",
                    code="node.parameter",
                )

    def messages(self, motion: Trajectory) -> list[JointTrajectory]:
        """One for each controller."""
        own = [name for name in motion.names if name not in self._table]
        shares = [_share(motion, own, self._held), _share(motion, list(self._table), {})]
        return [messages.joint_trajectory(share) for share in shares[: len(self.links)]]

    def start(self, commands: list[JointTrajectory], at_rest: bool, leeway_s: float) -> float:
        """Send a run's commands. Returns when they start, on our clock.

        A run may end `leeway_s` off its time, on a controller that would otherwise abort it.
        """
        start_s = self.now_s() + (COMMON_START_S if at_rest and len(commands) > 1 else 0.0)
        self._send(
            commands, start_s if len(commands) > 1 else 0.0, 0 if self.preempts else leeway_s
        )
        return start_s

    def send(self, trajectory: Trajectory, stamp_s: float = 0.0) -> None:
        commands = self.messages(trajectory)
        self._send(commands, self.now_s() if len(commands) > 1 else stamp_s, 0.0)

    def cancel(self) -> None:
        for link in self.links:
            link.cancel()

    def reference(self, names: tuple[str, ...]) -> Reference | None:
        return self.links[0].reference(names)

    def _send(self, commands: list[JointTrajectory], stamp_s: float, leeway_s: float) -> None:
        self._awaited = len(commands)
        for link, command in zip(self.links, commands, strict=True):
            command.header.stamp = messages.stamp(stamp_s)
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
