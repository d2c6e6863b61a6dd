"""The joint_states topic."""

from collections.abc import Callable, Sequence

from rclpy.node import Node
from sensor_msgs.msg import JointState

from spray_planner.execution.states.feed import StateFeed
from spray_planner.execution.states.state import ArmState
from spray_planner.ros.common import messages, qos
from spray_planner.ros.common.lifetime import ManagedNode

Read = Callable[[float, Sequence[str], Sequence[float], Sequence[float]], ArmState | None]

TOPIC = "joint_states"
CENSUS_S = 0.25
DEPTH = 10


def publisher_names(node: Node) -> list[str]:
    found = node.get_publishers_info_by_topic(node.resolve_topic_name(TOPIC))
    return sorted(f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in found)


def rival_publishers(node: Node) -> str:
    """A sentence that names the topic's publishers, if there are several."""
    if len(names := publisher_names(node)) < 2:
        return ""
    count = "two" if len(names) == 2 else len(names)
    return f" joint_states has {count} publishers: {', '.join(names)}. End the wrong one."


class JointFeed:
    """Passes each message to `read`, which is to pass it on to `states`.

    Calls `hear` with each trusted state, and `seen` after each message.
    """

    def __init__(
        self,
        node: ManagedNode,
        states: StateFeed,
        read: Read,
        hear: Callable[[ArmState], None],
        seen: Callable[[JointState], None] | None = None,
    ) -> None:
        self._node, self._states, self._read = node, states, read
        self._hear, self._seen = hear, seen
        self._publishers = 0
        self._subscription = node.create_subscription(
            JointState, TOPIC, self._on_message, qos.best_effort(DEPTH)
        )
        node.every(CENSUS_S, self._count_publishers)

    def _count_publishers(self) -> None:
        before = self._publishers
        self._publishers = self._node.count_publishers(self._subscription.topic_name)
        if 0 < self._publishers < before and self._states.judge:
            self._states.judge.forget_rivals()

    def _on_message(self, message: JointState) -> None:
        """rclpy takes one message in a turn, and a turn costs three times what reading it does.

        A slow computer would so stay a whole queue behind the arm.
        """
        self._take_in(message)
        if self._node.simulated_time:  # /clock must have its turn between two states
            return
        handle = self._subscription.handle
        for _ in range(DEPTH):  # and no more, so that a stop gets its turn
            with handle:
                taken = handle.take_message(JointState, False)
            if not taken:
                break
            self._take_in(taken[0])

    def _take_in(self, message: JointState) -> None:
        self._states.latency.simulated = self._node.simulated_time
        stamp_s = messages.seconds(message.header.stamp)
        if state := self._read(stamp_s, message.name, message.position, message.velocity):
            self._hear(state)
        if self._seen:
            self._seen(message)
