"""The joint_states topic, as trusted arm states."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Sequence

from sensor_msgs.msg import JointState

from spray_planner.execution.states.feed import StateFeed
from spray_planner.execution.states.state import ArmState
from spray_planner.ros.common import messages, qos
from spray_planner.ros.common.lifetime import ManagedNode

Read = Callable[[float, Sequence[str], Sequence[float], Sequence[float]], ArmState | None]

CENSUS_S = 0.25
STEADY_READINGS = 8
STEADY = 0.003  # rad or m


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
        self.posture: dict[str, float] = {}
        """The last believed position of every joint, by name."""
        self.companions: tuple[str, ...] = ()
        """The other joints in the last message that had the arm's."""
        self._recent: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=STEADY_READINGS))
        self._publishers = 0
        self._topic = node.create_subscription(
            JointState, "joint_states", self._on_message, qos.best_effort()
        ).topic_name
        node.every(CENSUS_S, self._count_publishers)

    def publishers(self) -> str:
        """A sentence that names the topic's publishers, if there are several."""
        found = self._node.get_publishers_info_by_topic(self._topic)
        names = sorted(f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in found)
        if len(names) < 2:
            return ""
        count = "two" if len(names) == 2 else len(names)
        return f" joint_states has {count} publishers: {', '.join(names)}. End the wrong one."

    def standing_at(self, name: str) -> float | None:
        """Where a joint that is not the arm's stands, or None if its readings do not agree."""
        recent = self._recent[name]
        steady = len(recent) == STEADY_READINGS and max(recent) - min(recent) < STEADY
        return recent[-1] if steady else None

    def silence(self) -> str:
        """Why no trusted state has come."""
        arm, judge = self._states.arm, self._states.judge
        if judge and judge.objection and (self._states.contested or not judge.believed):
            return f"joint_states cannot be trusted: {judge.objection}.{self.publishers()}"
        unheard = [name for name in arm.names if name not in self.posture] if arm else []
        if self.posture and unheard:
            return (
                f"joint_states has no position for {', '.join(unheard)}. "
                f"Its joints are {', '.join(self.posture)}."
            )
        return "joint_states are stale." if self.posture else "nothing has come on joint_states."

    def _count_publishers(self) -> None:
        before, self._publishers = self._publishers, self._node.count_publishers(self._topic)
        if 0 < self._publishers < before and self._states.judge:
            self._states.judge.forget_rivals()

    def _on_message(self, message: JointState) -> None:
        states, stamp_s = self._states, messages.seconds(message.header.stamp)
        states.latency.simulated = self._node.simulated_time
        state = self._read(stamp_s, message.name, message.position, message.velocity)
        if states.judge is None or states.judge.believed:
            self._note(message)
        if state:
            self._hear(state)
        if self._seen:
            self._seen(message)

    def _note(self, message: JointState) -> None:
        own = self._states.arm.names if self._states.arm else ()
        for name, value in zip(message.name, message.position, strict=False):
            if math.isfinite(value):
                self.posture[name] = value
                if name not in own:
                    self._recent[name].append(value)
        if own and own[0] in message.name:
            self.companions = tuple(name for name in message.name if name not in own)
