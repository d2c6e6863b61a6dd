"""The node `valve_node`: passes the gun topic to the output that drives the valve."""

import statistics
import sys
import time

from std_msgs.msg import Bool

from spray_planner.errors import SprayPlannerError
from spray_planner.ros.common import qos
from spray_planner.ros.common.diagnostics import Diagnostics, status
from spray_planner.ros.common.lifetime import ManagedNode, run_node
from spray_planner.ros.common.own_parameters import OwnParameters
from spray_planner.ros.valve_node.outputs import make_output
from spray_planner.ros.valve_node.settings import ValveSettings
from spray_planner.ros.valve_node.standby import SHUT_ONLY, Standby
from spray_planner.ros.valve_node.valve import Valve

TICK_S = 0.01
HEARTBEAT_S = 0.05
DISCOVERY_S = 10.0  # for a new process to find the driver
STATES = {True: "open", False: "shut", None: "unknown"}


class ValveNode(ManagedNode):
    """With `shut_only`, it shuts the valve and ends."""

    def __init__(self, shut_only: bool) -> None:
        super().__init__("valve_node")
        settings = OwnParameters(self, ValveSettings, ValveSettings.model_fields).own
        self._output = make_output(self, settings, lambda on: self._valve.observe(on))
        self._valve: Valve = Valve(self._output, settings, time.monotonic)
        self._state = self.create_publisher(Bool, "~/open", qos.reliable())
        self._diagnostics = Diagnostics(self)
        self._reported: tuple[bool | None, float] = None, 0.0
        self._logged = ""
        self._standby = None if shut_only else Standby()
        if shut_only:
            self.ending, self.wind_down_s = True, DISCOVERY_S
        else:
            self.create_subscription(Bool, "gun", self._on_gun, qos.reliable())
        self.every(TICK_S, self._tick)

    def wind_down(self) -> bool:
        self._valve.shut_for_good()
        return self._valve.safely_shut

    def close(self) -> None:
        if self._standby:
            self._standby.dismiss()
        if not self._valve.safely_shut:
            raise SprayPlannerError(
                f"the valve may still be open: {self._valve.error}", code="valve.open"
            )
        self._report()
        delays = "".join(f" {name} {value} s." for name, value in self._delays().items())
        self.get_logger().info(f"the valve is shut.{delays}")
        if not self._output.confirms:
            time.sleep(HEARTBEAT_S)  # lets the last message leave

    def _on_gun(self, message: Bool) -> None:
        self._valve.hear(message.data)

    def _tick(self) -> None:
        self._valve.tick()
        is_open, reported_s = self._reported
        if self._valve.open != is_open or time.monotonic() - reported_s >= HEARTBEAT_S:
            self._report()

    def _report(self) -> None:
        valve = self._valve
        self._reported = valve.open, time.monotonic()
        if valve.open is not None:
            self._state.publish(Bool(data=valve.open))
        warning = valve.warning
        if (publishers := self.count_publishers(self.resolve_topic_name("gun"))) > 1:
            warning = f"gun has {publishers} publishers, and the valve follows them all."
        state, values = STATES[valve.open], {"writes": str(valve.writes), **self._delays()}
        self._diagnostics.update({"valve": status(state, state, valve.error, warning, values)})
        news = valve.error or warning or f"driving {self._output.name}"
        if news != self._logged:
            self._logged = news
            if valve.error or warning:
                self.get_logger().warning(news)
            else:
                self.get_logger().info(news)

    def _delays(self) -> dict[str, str]:
        """The median and the worst of the recent delays, s."""
        found = {}
        for name, on in (("open_delay", True), ("close_delay", False)):
            if delays_s := self._valve.delays_s[on]:
                found[name] = f"{statistics.median(delays_s):.3f}"
                found[f"worst_{name}"] = f"{max(delays_s):.3f}"
        return found


def main() -> int:
    return run_node(lambda: ValveNode(SHUT_ONLY in sys.argv))
