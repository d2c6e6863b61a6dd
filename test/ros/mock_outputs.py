"""The drivers' ends of a digital output, written to what their sources do."""

import threading
import time

import rclpy
from control_msgs.msg import DynamicInterfaceGroupValues, InterfaceValue
from fanuc_msgs.srv import SetBoolIO, SetGroupIO
from motoros2_interfaces.srv import WriteGroupIO, WriteSingleIO
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Bool
from ur_msgs.msg import Digital, IOStates
from ur_msgs.srv import SetIO

from spray_planner.ros.common import qos


class MockOutput:
    """`writes` lists the values given to the valve's output, which starts on. It has a thread of
    its own, so that a slow handler queues calls up as the real one does. The topic `needle`
    tells each value, for a simulated gun."""

    def __init__(self, bench):
        self.writes, self.on, self.failing, self.call_s = [], True, False, 0.0
        self.brush, self.opened_with, self.brush_failing = None, [], False
        self.node = rclpy.create_node("driver", context=bench.context)
        self._needle = self.node.create_publisher(Bool, "needle", qos.reliable())
        self._bench = bench
        self.serve()
        self._executor = SingleThreadedExecutor(context=bench.context)
        self._executor.add_node(self.node)
        self._closing = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        self.node.destroy_node()

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(timeout_sec=0.05)

    def set(self, right_output, value):
        time.sleep(self.call_s)
        if right_output and not self.failing:
            self.on = bool(value)
            self.writes.append(self.on)
            self.opened_with += [self.brush] * self.on
            self._needle.publish(Bool(data=self.on))
        return right_output and not self.failing

    def set_brush(self, right_output, value):
        if done := right_output and not self.brush_failing:
            self.brush = value
        return done


class Ur(MockOutput):
    """While `unverified`, it answers with success and sets nothing."""

    output, brush_output, unverified = 16, 1, False

    def serve(self):
        self.node.create_service(SetIO, "io_and_status_controller/set_io", self._handle)
        # From another thread, as the control loop publishes while a call waits.
        node, topic = self._bench.node, "io_and_status_controller/io_states"
        self._states = node.create_publisher(IOStates, topic, 1)
        self._timer = node.create_timer(0.01, self._publish)

    def __exit__(self, *_):
        self._timer.cancel()
        super().__exit__()

    def _publish(self):
        pins = [Digital(pin=pin, state=self.on or pin != 16) for pin in range(18)]
        self._states.publish(IOStates(digital_out_states=pins))

    def _handle(self, request, _):
        if request.fun == 3:
            return SetIO.Response(success=self.set_brush(request.pin == 1, request.state))
        success = self.unverified or self.set((request.fun, request.pin) == (1, 16), request.state)
        time.sleep(0.05)
        return SetIO.Response(success=success)


class Fanuc(MockOutput):
    output, brush_output = "RO[3]", "GO[4]"

    def serve(self):
        self.node.create_service(SetBoolIO, "fanuc_gpio_controller/set_bool_io", self._handle)
        self.node.create_service(SetGroupIO, "fanuc_gpio_controller/set_group_io", self._group)

    def _group(self, request, _):
        success = self.set_brush((request.io_type.type, request.index) == ("GO", 4), request.value)
        return SetGroupIO.Response(result=0 if success else 1)

    def _handle(self, request, _):
        success = self.set((request.io_type.type, request.index) == ("RO", 3), request.value)
        return SetBoolIO.Response(result=0 if success else 1)


class MotoRos2(MockOutput):
    output, brush_output = 10012, 1002

    def serve(self):
        self.node.create_service(WriteSingleIO, "write_single_io", self._handle)
        self.node.create_service(WriteGroupIO, "write_group_io", self._group)

    def _group(self, request, _):
        return WriteGroupIO.Response(success=self.set_brush(request.address == 1002, request.value))

    def _handle(self, request, _):
        if self.set(request.address == 10012 and request.value in (0, 1), request.value):
            return WriteSingleIO.Response(success=True)
        return WriteSingleIO.Response(result_code=1005, message="mpWriteIO failed")


class Gpio(MockOutput):
    """Applies its last message in each cycle, after it has published the states."""

    output, brush_output = "booth/valve", "booth/fan"

    def serve(self):
        kind, self._command = DynamicInterfaceGroupValues, None
        self.node.create_subscription(
            kind, "gpio_controller/commands", self._keep, qos.best_effort()
        )
        self._states = self.node.create_publisher(kind, "gpio_controller/gpio_states", 1)
        self.node.create_timer(0.01, self._update)

    def _keep(self, message):
        self._command = message

    def _update(self):
        states = [float(self.brush or 1), float(self.on)]
        values = InterfaceValue(interface_names=["fan", "valve"], values=states)
        self._states.publish(
            DynamicInterfaceGroupValues(interface_groups=["booth"], interface_values=[values])
        )
        if self._command:
            (gpio,), (given,) = self._command.interface_groups, self._command.interface_values
            if [gpio, *given.interface_names] == ["booth", "fan"]:
                self.set_brush(True, given.values[0])
            elif bool(given.values[0]) != self.on:
                self.set([gpio, *given.interface_names] == ["booth", "valve"], given.values[0])


MOCKS = {"gpio": Gpio, "ur": Ur, "fanuc": Fanuc, "motoros2": MotoRos2}
