"""What the planner hears of the arm, the permit and the valve, and the timer of the gun's edges."""

from functools import partial

from builtin_interfaces.msg import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from spray_planner.execution.settings import RunSettings
from spray_planner.execution.states.state import ArmState
from spray_planner.ros.common import qos
from spray_planner.ros.common.joint_feed import JointFeed
from spray_planner.ros.common.lifetime import ManagedNode
from spray_planner.ros.common.listening import BACKLOG, on_aged_flag, on_flag
from spray_planner.ros.common.settings import SEEN_TOPIC
from spray_planner.ros.planner_node.running.gun import confirms_topic, valve_node_topic
from spray_planner.service.running.service import RunningService

GUN_TRANSIT_S = 0.001
LONGEST_PERIOD_S = 0.1


class CellInputs:
    def __init__(self, node: ManagedNode, settings: RunSettings, running: RunningService) -> None:
        self._node, self._running, self._cycle = node, running, running.cycle
        self._seen = node.create_publisher(Time, SEEN_TOPIC, qos.reliable(1))
        JointFeed(node, running.feed, running.read, self._on_state, self._acknowledge)
        on_flag(node, settings.permit_topic, self._on_permit)
        hear = running.hear_valve
        if settings.has_sensor:
            on_aged_flag(node, settings.valve_feedback_topic, partial(hear, "sensor"))
        reports = [qos.reliable(BACKLOG)]
        on_aged_flag(node, valve_node_topic(settings), partial(hear, "valve_node"), reports)
        if topic := confirms_topic(settings):
            node.create_subscription(Bool, topic, self._on_confirms, qos.latched())
        self._edge_timer = node.every(1.0, self.switch_gun)
        self._edge_timer.cancel()
        self._period_s = self._last_s = 0.0

    def switch_gun(self) -> None:
        """Edges fall between joint states, so a timer is set for the next one.

        A simulated clock only moves with the states; there the nearest state takes the edge.
        """
        self._edge_timer.cancel()
        if self._node.simulated_time:
            self._running.switch_gun(self._period_s / 2)
        elif (wait_s := self._running.switch_gun(GUN_TRANSIT_S)) < 60:
            self._edge_timer.timer_period_ns = max(round(wait_s * 1e9), 100_000)
            self._edge_timer.reset()

    def _on_state(self, state: ArmState) -> None:
        self._period_s = min(max(state.time_s - self._last_s, 0.0), LONGEST_PERIOD_S)
        self._last_s = state.time_s
        self.switch_gun()

    def _acknowledge(self, message: JointState) -> None:
        if self._node.simulated_time:
            self._seen.publish(message.header.stamp)

    def _on_permit(self, given: bool) -> None:
        self._cycle.permit.hear(given)
        if not given:
            self._cycle.tick()

    def _on_confirms(self, message: Bool) -> None:
        self._cycle.valve.confirms = message.data
