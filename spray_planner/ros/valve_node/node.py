"""The node `valve_node`: passes the topics gun and brush to the outputs that work the gun."""

import statistics
import time
from typing import Any

from std_msgs.msg import Bool, Int32

from spray_planner.errors import SprayPlannerError
from spray_planner.execution.gun.brush_writer import BrushWriter
from spray_planner.execution.gun.settings import ValveSettings
from spray_planner.execution.gun.signal import BEAT_S
from spray_planner.execution.gun.writer import ValveWriter
from spray_planner.ros.common import qos
from spray_planner.ros.common.diagnostics import Diagnostics, status
from spray_planner.ros.common.lifetime import ManagedNode, run_node
from spray_planner.ros.common.own_parameters import OwnParameters
from spray_planner.ros.valve_node.brush_outputs import make_brush_output
from spray_planner.ros.valve_node.outputs import make_output
from spray_planner.ros.valve_node.standby import Standby, StandbyOrders, node_has_died

TICK_S = 0.01
DISCOVERY_S = 10.0  # for a standby that has only just started to find the driver
STATES = {True: "open", False: "shut", None: "unknown"}


class _OutputNode(ManagedNode):
    """Writes the output, reports its state, and shuts it at the end."""

    def _drive(self, settings: ValveSettings) -> None:
        self._output = make_output(self, settings, lambda on: self._valve.observe(on))
        self._state = self.create_publisher(Bool, "~/open", qos.reliable(100))
        self._valve: ValveWriter = ValveWriter(self._output, settings, time.monotonic, self._report)
        self._reported_at = 0.0

    def wind_down(self) -> bool:
        self._valve.shut_for_good()
        return self._valve.safely_shut

    def close(self) -> None:
        if not self._valve.safely_shut:
            raise SprayPlannerError(
                f"the valve may still be open: {self._valve.error}", code="valve.open"
            )
        self._report()
        delays = "".join(f" {name} {value} s." for name, value in self._delays().items())
        self.get_logger().info(f"the valve is shut.{delays}")
        time.sleep(BEAT_S)  # lets the last messages leave

    def _report(self) -> None:
        self._reported_at = time.monotonic()
        if self._valve.state is not None:
            self._state.publish(Bool(data=self._valve.state))

    def _delays(self) -> dict[str, str]:
        """The median and the worst of the recent delays, s."""
        found = {}
        for name, on in (("open_delay", True), ("close_delay", False)):
            if delays_s := self._valve.delays_s[on]:
                found[name] = f"{statistics.median(delays_s):.3f}"
                found[f"worst_{name}"] = f"{max(delays_s):.3f}"
        return found


class ValveNode(_OutputNode):
    def __init__(self) -> None:
        super().__init__("valve_node")
        settings = OwnParameters(self, ValveSettings, ValveSettings.model_fields).own
        self._drive(settings)
        self._brush: BrushWriter | None = None
        self._gun_open = self._let_through = False
        self._heard_at, self._gun_timeout_s = 0.0, settings.gun_timeout
        if settings.brush_output != "":
            output = make_brush_output(self, settings)
            self._brush = BrushWriter(output, settings, time.monotonic, self._on_brush_set)
            self.create_subscription(Int32, "brush", self._on_brush, qos.latched())
        self._confirms = self.create_publisher(Bool, "~/confirms", qos.latched())
        self._confirmed: bool | None = None
        self._diagnostics, self._logged = Diagnostics(self), ""
        remaps = {"~/open": self._state.topic_name, **self._output.remaps}
        name = f"{self.get_name()}_standby"
        self._standby = Standby(
            StandbyOrders(name, self.get_namespace(), settings.model_dump(), remaps)
        )
        self.create_subscription(Bool, "gun", self._on_gun, qos.reliable())
        self.every(TICK_S, self._tick)

    def close(self) -> None:
        super().close()  # if this fails, the standby goes on trying
        self._standby.dismiss()

    def _on_gun(self, message: Bool) -> None:
        self._gun_open, self._heard_at = message.data, time.monotonic()
        self._pass_trigger()

    def _pass_trigger(self) -> None:
        """The gun opens only with its brush set."""
        allowed = self._brush is None or self._brush.allows(self._let_through)
        self._let_through = self._gun_open and allowed
        self._valve.hear(self._let_through)

    def _on_brush(self, message: Int32) -> None:
        assert self._brush
        self._brush.hear(message.data, self._valve.shutting)

    def _on_brush_set(self) -> None:
        fresh = time.monotonic() - self._heard_at < min(2 * BEAT_S, self._gun_timeout_s)
        if self._gun_open and fresh and not self._let_through:
            self._pass_trigger()

    def _tick(self) -> None:
        self._valve.tick()
        if self._brush:
            self._brush.tick(self._valve.shutting)
        if self._output.confirms != self._confirmed:
            self._confirmed = self._output.confirms
            self._confirms.publish(Bool(data=self._confirmed))
        if time.monotonic() - self._reported_at >= BEAT_S - TICK_S / 2:
            self._report()
            self._diagnose()

    def _diagnose(self) -> None:
        valve, warning = self._valve, self._valve.warning or self._output.warning
        if (publishers := self.count_publishers(self.resolve_topic_name("gun"))) > 1:
            warning = f"gun has {publishers} publishers, and the valve follows them all."
        if not self._standby.alive:
            warning = "the standby has ended: if this node is killed, the valve stays as it is."
        state, values = STATES[valve.state], {"writes": str(valve.writes), **self._delays()}
        error = valve.error or (self._brush.error if self._brush else "")
        if self._brush and self._brush.brush is not None:
            values["brush"] = str(self._brush.brush)
        self._diagnostics.update({"valve": status(state, state, error, warning, values)})
        news = error or warning or f"driving {self._output.name}"
        if news != self._logged:
            self._logged = news
            if error or warning:
                self.get_logger().warning(news)
            else:
                self.get_logger().info(news)


class StandbyNode(_OutputNode):
    """Does nothing until the valve node has died. Then it shuts the valve, and ends."""

    wind_down_s = DISCOVERY_S

    def __init__(self, orders: StandbyOrders) -> None:
        options: dict[str, Any] = {"use_global_arguments": False, "start_parameter_services": False}
        super().__init__(
            orders.name, namespace=orders.namespace, cli_args=orders.ros_args, **options
        )
        self._drive(ValveSettings(**orders.settings))
        self.every(TICK_S, self._valve.tick)
        self.ending, self._needed = True, node_has_died()

    def wind_down(self) -> bool:
        return not self._needed or super().wind_down()

    def close(self) -> None:
        if self._needed:
            super().close()


def main() -> int:
    orders = StandbyOrders.given()
    return run_node(lambda: StandbyNode(orders) if orders else ValveNode())
