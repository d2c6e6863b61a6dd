"""A node's start and end."""

import gc
import math
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.timer import Timer

from spray_planner.errors import SprayPlannerError
from spray_planner.execution.clocks import Clocks

WIND_DOWN_S = 3.0
CLOCK_STEP_S = 0.001


class ManagedNode(Node):
    """A node that can still publish after a signal. Its callbacks run on one thread."""

    ending = False
    """A node may set this to end of its own accord."""
    wind_down_s = WIND_DOWN_S

    def __init__(self, name: str, **options: Any) -> None:
        # Undeclared names are let in so that the refusal can suggest the nearest.
        super().__init__(name, allow_undeclared_parameters=True, **options)
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._offset_s = math.nan

    @property
    def simulated_time(self) -> bool:
        return bool(self._time_source.ros_time_is_active)

    def now_s(self) -> float:
        """The simulation's time, or else a steady clock's: setting the date does not move it."""
        return self._ros_time_s() if self.simulated_time else time.monotonic()

    def stamp_offset_s(self) -> float:
        """What a message stamped now shows, less `now_s`. It changes only by steps."""
        if self.simulated_time:
            return 0.0
        before_s, stamp_s, after_s = time.monotonic(), self._ros_time_s(), time.monotonic()
        offset_s = stamp_s - (before_s + after_s) / 2
        if not abs(offset_s - self._offset_s) <= CLOCK_STEP_S + after_s - before_s:
            self._offset_s = offset_s
        return self._offset_s

    @property
    def clocks(self) -> Clocks:
        return Clocks(self.now_s, time.monotonic, self.stamp_offset_s)

    def _ros_time_s(self) -> float:
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def every(self, period_s: float, callback: Callable[[], None]) -> Timer:
        """A timer that runs on when /clock stops."""
        return self.create_timer(period_s, callback, clock=self._steady_clock)

    def wind_down(self) -> bool:
        """Called between callbacks once the node is to end, until it returns True."""
        return True

    def close(self) -> None:
        """Called last, however the node ends."""


def run_node(make: Callable[[], ManagedNode]) -> int:
    """Spin a node until SIGINT, SIGTERM, SIGQUIT or SIGHUP, and return the exit status."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda received, _: signals.append(received))
    # rclpy's own handlers would shut the context down before the gun could be shut.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        _spin(make(), signals)
    except SprayPlannerError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    finally:
        rclpy.try_shutdown()
    return 0


def _spin(node: ManagedNode, signals: list[int]) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    gc.freeze()  # collecting through the imported libraries stalls a callback for 0.2 s
    try:
        while not signals and not node.ending:
            executor.spin_once(timeout_sec=0.1)
    finally:
        try:
            deadline = time.monotonic() + node.wind_down_s
            while not node.wind_down() and time.monotonic() < deadline:
                executor.spin_once(timeout_sec=0.1)
        finally:
            node.close()
            node.destroy_node()
