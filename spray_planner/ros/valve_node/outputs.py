"""The drivers' digital outputs. Each driver's messages are imported only when it is chosen."""

import re
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from spray_planner.errors import InputError
from spray_planner.execution.gun.settings import ValveSettings
from spray_planner.execution.gun.writer import Done
from spray_planner.ros.common import qos
from spray_planner.ros.common.optional import interface

MOST_UNANSWERED = 16
RESEND_S = 0.02
# What write_single_io takes on the DX200, YRC1000 and YRC1000micro.
MOTOROS2_ADDRESSES = {
    "general outputs": (10010, 15127),
    "network inputs": (27010, 29567),
    "interface panel inputs": (60010, 60647),
    "registers": (1000000, 1000559),
}

Observe = Callable[[bool], None]
"""Hears the output's state, from a driver that publishes it."""


class DriverOutput:
    """The writer's Output. By default, the answer to a write is its confirmation."""

    name = warning = ""

    def __init__(self) -> None:
        self.remaps: dict[str, str] = {}
        """Its topics and services, with what they resolve to."""

    @property
    def ready(self) -> bool:
        raise NotImplementedError

    @property
    def reads_back(self) -> bool:
        return False

    @property
    def confirms(self) -> bool:
        return True

    def write(self, on: bool, done: Done) -> None:
        raise NotImplementedError


def make_output(node: Node, settings: ValveSettings, observe: Observe) -> DriverOutput:
    if settings.driver == "gpio":
        return GpioOutput(node, settings, observe)
    if settings.driver == "ur":
        return UrOutput(node, settings, observe)
    return {"fanuc": FanucOutput, "motoros2": MotoRos2Output}[settings.driver](node, settings)


class ServiceOutput(DriverOutput):
    def __init__(self, node: Node, kind: Any, name: str) -> None:
        super().__init__()
        self._kind = kind
        self._client: Any = node.create_client(kind, name)
        self.name = self.remaps[name] = node.resolve_service_name(name)
        self._calls: deque[Any] = deque()

    @property
    def ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def write(self, on: Any, done: Done) -> None:
        self._calls.append(self._client.call_async(self._request(on)))
        self._calls[-1].add_done_callback(lambda call: done(self._failure(call.result())))
        if len(self._calls) > MOST_UNANSWERED:
            self._client.remove_pending_request(self._calls.popleft())

    def _request(self, on: Any) -> Any:
        raise NotImplementedError

    def _failure(self, answer: Any) -> str:
        raise NotImplementedError


class UrOutput(ServiceOutput):
    """ur_controllers' GPIOController. It answers with success even where it could not verify the
    write, so only io_states confirms one."""

    def __init__(self, node: Node, settings: ValveSettings, observe: Observe) -> None:
        form = "a pin: 0-7 standard, 8-15 configurable, 16-17 tool"
        self._pin = int(parsed(settings, r"(1[0-7]|0?\d)", form)[0])
        name = served_name(settings, "io_and_status_controller", "set_io")
        super().__init__(node, required(settings, "ur_msgs.srv", "SetIO"), name)
        self._node, self._observe, self._published = node, observe, False
        states = served_name(settings, "io_and_status_controller", "io_states")
        self._states = ""
        if settings.read_back:
            self.warning = f"nothing publishes {states}, so no write is confirmed."
            if kind := interface("ur_msgs.msg", "IOStates"):
                listener = node.create_subscription(
                    kind, states, self._on_states, qos.best_effort(1)
                )
                self._states = self.remaps[states] = listener.topic_name

    @property
    def reads_back(self) -> bool:
        """Once io_states has been there, its absence is a fault."""
        if self._states and not self._published and self._node.count_publishers(self._states):
            self._published, self.warning = True, ""
        return self._published

    @property
    def confirms(self) -> bool:
        return self.reads_back

    def _on_states(self, message: Any) -> None:
        for each in message.digital_out_states:
            if each.pin == self._pin:
                self._observe(bool(each.state))

    def _request(self, on: bool) -> Any:
        request = self._kind.Request
        return request(fun=request.FUN_SET_DIGITAL_OUT, pin=self._pin, state=float(on))

    def _failure(self, answer: Any) -> str:
        return "" if answer.success else "the driver's log says why. Is the controller active?"


class FanucOutput(ServiceOutput):
    """fanuc_controllers' FanucGPIOController, which writes through the remote motion interface."""

    def __init__(self, node: Node, settings: ValveSettings) -> None:
        form = "DO[n], RO[n] or F[n]"
        self._type, self._index = parsed(settings, r"(?i)(DO|RO|F) ?\[?([1-9]\d{0,3})\]?", form)
        name = served_name(settings, "fanuc_gpio_controller", "set_bool_io")
        super().__init__(node, required(settings, "fanuc_msgs.srv", "SetBoolIO"), name)

    def _request(self, on: bool) -> Any:
        request = self._kind.Request(index=int(self._index), value=on)
        request.io_type.type = self._type.upper()
        return request

    def _failure(self, answer: Any) -> str:
        return f"result {answer.result}. The driver's log says more." if answer.result else ""


class MotoRos2Output(ServiceOutput):
    """An address ends in its bit, 0 to 7."""

    def __init__(self, node: Node, settings: ValveSettings) -> None:
        spans = (f"{low}-{high} ({what})" for what, (low, high) in MOTOROS2_ADDRESSES.items())
        form = f"an address whose last digit is 0-7, in {', '.join(spans)}"
        self._address = int(parsed(settings, r"#?(\d{4,6}[0-7])", form)[0])
        if not any(low <= self._address <= high for low, high in MOTOROS2_ADDRESSES.values()):
            raise wrong_output(settings, form)
        kind = required(settings, "motoros2_interfaces.srv", "WriteSingleIO")
        super().__init__(node, kind, served_name(settings, "", "write_single_io"))

    def _request(self, on: bool) -> Any:
        return self._kind.Request(address=self._address, value=int(on))

    def _failure(self, answer: Any) -> str:
        return "" if answer.success else f"{answer.message} (code {answer.result_code})."


class GpioOutput(DriverOutput):
    """ros2_control's GpioCommandController.

    It keeps only its last message and may listen best effort, so a write is sent again until the
    state shows it.
    """

    def __init__(self, node: Node, settings: ValveSettings, observe: Observe) -> None:
        super().__init__()
        form = "GPIO/INTERFACE, as the controller's command_interfaces name it"
        self._gpio, self._interface = parsed(settings, r"(\S+)/([^\s/]+)", form)
        kind = required(settings, "control_msgs.msg", "DynamicInterfaceGroupValues")
        value = required(settings, "control_msgs.msg", "InterfaceValue")
        self._messages = {
            on: kind(
                interface_groups=[self._gpio],
                interface_values=[value(interface_names=[self._interface], values=[float(on)])],
            )
            for on in (True, False)
        }
        commands = served_name(settings, "gpio_controller", "commands")
        self._publisher = node.create_publisher(kind, commands, qos.reliable())
        self.remaps[commands] = self._publisher.topic_name
        self.name = f"{self._gpio}/{self._interface} on {self._publisher.topic_name}"
        self._reads_back, self._observe = settings.read_back, observe
        self._awaited: bool | None = None
        self._sent_s = 0.0
        if self._reads_back:
            states = served_name(settings, "gpio_controller", "gpio_states")
            listener = node.create_subscription(kind, states, self._on_states, qos.best_effort(1))
            self.remaps[states] = listener.topic_name

    @property
    def ready(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    @property
    def reads_back(self) -> bool:
        return self._reads_back

    @property
    def confirms(self) -> bool:
        return self._reads_back

    def write(self, on: bool, done: Done) -> None:
        self._awaited = on
        self._send(on)
        done("")

    def _send(self, on: bool) -> None:
        self._publisher.publish(self._messages[on])
        self._sent_s = time.monotonic()

    def _on_states(self, message: Any) -> None:
        value = gpio_state(message, self._gpio, self._interface)
        shown = True if value >= 0.5 else False if value < 0.5 else None
        if shown == self._awaited:
            self._awaited = None
        elif self._awaited is not None and time.monotonic() - self._sent_s > RESEND_S:
            self._send(self._awaited)
        if shown is not None:
            self._observe(shown)


def gpio_state(message: Any, gpio: str, interface_name: str) -> float:
    """NaN if the controller's states do not hold it."""
    states = {
        (own, name): value
        for own, group in zip(message.interface_groups, message.interface_values, strict=False)
        for name, value in zip(group.interface_names, group.values, strict=False)
    }
    return float(states.get((gpio, interface_name), "nan"))


def required(settings: ValveSettings, module: str, name: str) -> Any:
    if kind := interface(module, name):
        return kind
    raise InputError(
        f"driver {settings.driver} needs {module.replace('.', '/')}/{name}, which is not "
        "installed. Source the workspace that holds the driver.",
        code="install.missing",
    )


def parsed(
    settings: ValveSettings, pattern: str, form: str, key: str = "output"
) -> tuple[str, ...]:
    """The groups of `pattern` in the parameter `key`. `form` describes it, for the refusal."""
    if found := re.fullmatch(pattern, str(getattr(settings, key)).strip()):
        return found.groups()
    raise wrong_output(settings, form, key)


def wrong_output(settings: ValveSettings, form: str, key: str = "output") -> InputError:
    given = getattr(settings, key)
    return InputError(
        f"parameter {key}: for driver {settings.driver} it is {form}; not {given!r}.",
        code="node.parameter",
    )


def served_name(settings: ValveSettings, usual_controller: str, name: str) -> str:
    controller = settings.io_controller.rstrip("/") or usual_controller
    return f"{controller}/{name}" if controller else name
