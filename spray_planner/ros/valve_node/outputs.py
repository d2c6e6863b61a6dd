"""The drivers' digital outputs. Each driver's messages are imported only when it is chosen."""

import re
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from spray_planner.errors import InputError
from spray_planner.ros.common import qos
from spray_planner.ros.common.optional import interface
from spray_planner.ros.valve_node.settings import ValveSettings
from spray_planner.ros.valve_node.valve import Done, Output

MOST_UNANSWERED = 16
RESEND_S = 0.02


def make_output(node: Node, settings: ValveSettings, observe: Callable[[bool], None]) -> Output:
    """`observe` hears the output's state, from a driver that publishes it."""
    if settings.driver == "gpio":
        return GpioOutput(node, settings, observe)
    services = {"ur": UrOutput, "fanuc": FanucOutput, "motoros2": MotoRos2Output}
    return services[settings.driver](node, settings)


class _ServiceOutput:
    """A service that answers once the controller has set the output."""

    confirms = True

    def __init__(self, node: Node, kind: Any, name: str) -> None:
        self._kind = kind
        self._client: Any = node.create_client(kind, name)
        self.name = node.resolve_service_name(name)
        self._calls: deque[Any] = deque()

    @property
    def ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def write(self, on: bool, done: Done) -> None:
        self._calls.append(self._client.call_async(self._request(on)))
        self._calls[-1].add_done_callback(lambda call: done(self._failure(call.result())))
        if len(self._calls) > MOST_UNANSWERED:
            self._client.remove_pending_request(self._calls.popleft())

    def _request(self, on: bool) -> Any:
        raise NotImplementedError

    def _failure(self, answer: Any) -> str:
        raise NotImplementedError


class UrOutput(_ServiceOutput):
    """ur_controllers' GPIOController. Its handler polls for the result every 50 ms."""

    def __init__(self, node: Node, settings: ValveSettings) -> None:
        form = "a pin: 0-7 standard, 8-15 configurable, 16-17 tool"
        self._pin = int(_parsed(settings, r"(1[0-7]|0?\d)", form)[0])
        name = _name(settings, "io_and_status_controller", "set_io")
        super().__init__(node, _required(settings, "ur_msgs.srv", "SetIO"), name)

    def _request(self, on: bool) -> Any:
        request = self._kind.Request
        return request(fun=request.FUN_SET_DIGITAL_OUT, pin=self._pin, state=float(on))

    def _failure(self, answer: Any) -> str:
        return "" if answer.success else "the driver's log says why. Is the controller active?"


class FanucOutput(_ServiceOutput):
    """fanuc_controllers' FanucGPIOController, which writes through the remote motion interface."""

    def __init__(self, node: Node, settings: ValveSettings) -> None:
        form = "DO[n], RO[n] or F[n]"
        self._type, self._index = _parsed(settings, r"(?i)(DO|RO|F) ?\[?([1-9]\d{0,3})\]?", form)
        name = _name(settings, "fanuc_gpio_controller", "set_bool_io")
        super().__init__(node, _required(settings, "fanuc_msgs.srv", "SetBoolIO"), name)

    def _request(self, on: bool) -> Any:
        request = self._kind.Request(index=int(self._index), value=on)
        request.io_type.type = self._type.upper()
        return request

    def _failure(self, answer: Any) -> str:
        return f"result {answer.result}. The driver's log says more." if answer.result else ""


class MotoRos2Output(_ServiceOutput):
    """MotoROS2 writes general outputs and network inputs. An address ends in its bit, 0 to 7."""

    def __init__(self, node: Node, settings: ValveSettings) -> None:
        form = "a general output's address, from 10010, or a network input's; its last digit is 0-7"
        self._address = int(_parsed(settings, r"#?([12]\d{3}[0-7])", form)[0])
        kind = _required(settings, "motoros2_interfaces.srv", "WriteSingleIO")
        super().__init__(node, kind, _name(settings, "", "write_single_io"))

    def _request(self, on: bool) -> Any:
        return self._kind.Request(address=self._address, value=int(on))

    def _failure(self, answer: Any) -> str:
        return "" if answer.success else f"{answer.message} (code {answer.result_code})."


class GpioOutput:
    """ros2_control's GpioCommandController.

    It keeps only its last message and may listen best effort, so a write is sent again until the
    state shows it.
    """

    def __init__(
        self, node: Node, settings: ValveSettings, observe: Callable[[bool], None]
    ) -> None:
        form = "GPIO/INTERFACE, as the controller's command_interfaces name it"
        self._gpio, self._interface = _parsed(settings, r"(\S+)/([^\s/]+)", form)
        kind = _required(settings, "control_msgs.msg", "DynamicInterfaceGroupValues")
        value = _required(settings, "control_msgs.msg", "InterfaceValue")
        self._messages = {
            on: kind(
                interface_groups=[self._gpio],
                interface_values=[value(interface_names=[self._interface], values=[float(on)])],
            )
            for on in (True, False)
        }
        commands = _name(settings, "gpio_controller", "commands")
        self._publisher = node.create_publisher(kind, commands, qos.reliable())
        self.name = f"{self._gpio}/{self._interface} on {self._publisher.topic_name}"
        self.confirms, self._observe = settings.read_back, observe
        self._awaited: tuple[bool, Done] | None = None
        self._sent_s = 0.0
        if self.confirms:
            states = _name(settings, "gpio_controller", "gpio_states")
            node.create_subscription(kind, states, self._on_states, qos.best_effort(1))

    @property
    def ready(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def write(self, on: bool, done: Done) -> None:
        self._send(on)
        if self.confirms:
            self._awaited = on, done
        else:
            done("")

    def _send(self, on: bool) -> None:
        self._publisher.publish(self._messages[on])
        self._sent_s = time.monotonic()

    def _on_states(self, message: Any) -> None:
        states = {
            (gpio, name): value
            for gpio, group in zip(message.interface_groups, message.interface_values, strict=False)
            for name, value in zip(group.interface_names, group.values, strict=False)
        }
        value = states.get((self._gpio, self._interface), float("nan"))
        shown = True if value >= 0.5 else False if value < 0.5 else None
        if self._awaited is None:
            if shown is not None:
                self._observe(shown)
        elif shown == self._awaited[0]:
            (_, done), self._awaited = self._awaited, None
            done("")
        elif time.monotonic() - self._sent_s > RESEND_S:
            self._send(self._awaited[0])


def _required(settings: ValveSettings, module: str, name: str) -> Any:
    if kind := interface(module, name):
        return kind
    raise InputError(
        f"driver {settings.driver} needs {module.replace('.', '/')}/{name}, which is not "
        "installed. Source the workspace that holds the driver.",
        code="install.missing",
    )


def _parsed(settings: ValveSettings, pattern: str, form: str) -> tuple[str, ...]:
    if found := re.fullmatch(pattern, str(settings.output).strip()):
        return found.groups()
    raise InputError(
        f"parameter output: for driver {settings.driver} it is {form}; not {settings.output!r}.",
        code="node.parameter",
    )


def _name(settings: ValveSettings, usual_controller: str, name: str) -> str:
    controller = settings.io_controller.rstrip("/") or usual_controller
    return f"{controller}/{name}" if controller else name
