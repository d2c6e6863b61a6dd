"""The drivers' group and analogue outputs, which take the brush."""

import math
import time
from typing import Any

from rclpy.node import Node

from spray_planner.errors import InputError
from spray_planner.execution.gun.brush_writer import BrushOutput
from spray_planner.execution.gun.settings import ValveSettings
from spray_planner.execution.gun.writer import Done
from spray_planner.ros.common import qos
from spray_planner.ros.valve_node.outputs import (
    RESEND_S,
    ServiceOutput,
    gpio_state,
    parsed,
    required,
    served_name,
    wrong_output,
)

_KEY = "brush_output"
_MOTOROS2_GROUPS = (1001, 1512), (2701, 2956)  # general outputs, and network inputs


def make_brush_output(node: Node, settings: ValveSettings) -> BrushOutput:
    kinds: dict[str, Any] = {
        "gpio": GpioValue,
        "ur": UrAnalogue,
        "fanuc": FanucGroup,
        "motoros2": MotoRos2Group,
    }
    output: BrushOutput = kinds[settings.driver](node, settings)
    return output


class UrAnalogue(ServiceOutput):
    most = 1.0

    def __init__(self, node: Node, settings: ValveSettings) -> None:
        self._pin = int(parsed(settings, "([01])", "analogue pin 0 or 1", _KEY)[0])
        if not settings.brush_levels:
            raise InputError(
                "parameter brush_levels: for driver ur, give each brush's share of the analogue "
                "output's range, from brush 0 on, as in [0.0, 0.3, 0.6].",
                code="node.parameter",
            )
        name = served_name(settings, "io_and_status_controller", "set_io")
        super().__init__(node, required(settings, "ur_msgs.srv", "SetIO"), name)

    def _request(self, value: float) -> Any:
        request = self._kind.Request
        return request(fun=request.FUN_SET_ANALOG_OUT, pin=self._pin, state=float(value))

    def _failure(self, answer: Any) -> str:
        return "" if answer.success else "the driver's log says why."


class FanucGroup(ServiceOutput):
    most = 65535.0

    def __init__(self, node: Node, settings: ValveSettings) -> None:
        self._index = int(parsed(settings, r"(?i)GO ?\[?([1-9]\d{0,3})\]?", "GO[n]", _KEY)[0])
        name = served_name(settings, "fanuc_gpio_controller", "set_group_io")
        super().__init__(node, required(settings, "fanuc_msgs.srv", "SetGroupIO"), name)

    def _request(self, value: float) -> Any:
        request = self._kind.Request(index=self._index, value=round(value))
        request.io_type.type = "GO"
        return request

    def _failure(self, answer: Any) -> str:
        return f"result {answer.result}." if answer.result else ""


class MotoRos2Group(ServiceOutput):
    """A group is the eight outputs whose addresses begin with its own."""

    most = 255.0

    def __init__(self, node: Node, settings: ValveSettings) -> None:
        spans = " or ".join(f"{low}-{high}" for low, high in _MOTOROS2_GROUPS)
        form = f"a group in {spans} that does not hold the valve's output"
        self._address = int(parsed(settings, r"#?(\d{4})", form, _KEY)[0])
        known = any(low <= self._address <= high for low, high in _MOTOROS2_GROUPS)
        if not known or str(settings.output).strip("# ")[:-1] == str(self._address):
            raise wrong_output(settings, form, _KEY)
        kind = required(settings, "motoros2_interfaces.srv", "WriteGroupIO")
        super().__init__(node, kind, served_name(settings, "", "write_group_io"))

    def _request(self, value: float) -> Any:
        return self._kind.Request(address=self._address, value=round(value))

    def _failure(self, answer: Any) -> str:
        return "" if answer.success else f"{answer.message} (code {answer.result_code})."


class GpioValue:
    """The controller keeps only its last message, and the valve's go there too. So both are sent
    again until its states show them, and neither works without those."""

    most = math.inf

    def __init__(self, node: Node, settings: ValveSettings) -> None:
        form = "GPIO/INTERFACE, other than the valve's, with read_back on"
        self._gpio, self._interface = parsed(settings, r"(\S+)/([^\s/]+)", form, _KEY)
        if not settings.read_back or settings.brush_output == settings.output:
            raise wrong_output(settings, form, _KEY)
        self._kind = required(settings, "control_msgs.msg", "DynamicInterfaceGroupValues")
        self._values = required(settings, "control_msgs.msg", "InterfaceValue")
        commands, states = (
            served_name(settings, "gpio_controller", name) for name in ("commands", "gpio_states")
        )
        self._publisher = node.create_publisher(self._kind, commands, qos.reliable())
        node.create_subscription(self._kind, states, self._on_states, qos.best_effort(1))
        self.name = f"{self._gpio}/{self._interface} on {self._publisher.topic_name}"
        self._awaited: tuple[float, Done] | None = None
        self._resend_s, self._sent_s = 2.5 * RESEND_S, 0.0  # the valve's come between

    @property
    def ready(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def write(self, value: float, done: Done) -> None:
        self._awaited, self._sent_s = (value, done), time.monotonic()
        values = self._values(interface_names=[self._interface], values=[float(value)])
        self._publisher.publish(
            self._kind(interface_groups=[self._gpio], interface_values=[values])
        )

    def _on_states(self, message: Any) -> None:
        if self._awaited is None:
            return
        value, done = self._awaited
        shown = gpio_state(message, self._gpio, self._interface)
        if math.isclose(shown, value, rel_tol=0.002, abs_tol=0.002):
            self._awaited = None
            done("")
        elif time.monotonic() - self._sent_s > self._resend_s:
            self.write(value, done)
