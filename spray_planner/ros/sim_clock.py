"""The simulation's own time on /clock."""

import time
from collections.abc import Callable

from builtin_interfaces.msg import Time
from rosgraph_msgs.msg import Clock

from spray_planner.ros import messages, qos
from spray_planner.ros.lifetime import ManagedNode
from spray_planner.ros.settings import SEEN_TOPIC, SimulationSettings

START_S = 1.0  # a stamp of zero means "unset"
IDLE_TICK_S = 0.02
WAIT_S = 1.0


class SimClock:
    """Steps the time, and calls `step` with it.

    While the arm is `busy` and a planner is present, each step waits until the planner has seen
    the last. So a loaded machine slows the simulation down, and does not make the gun late.
    """

    def __init__(
        self,
        node: ManagedNode,
        settings: SimulationSettings,
        step: Callable[[float], None],
        busy: Callable[[], bool],
    ) -> None:
        self._step, self._busy = step, busy
        self._step_s, self._factor = 1 / settings.publish_rate, settings.real_time_factor
        self._publisher = node.create_publisher(Clock, "/clock", qos.reliable(1))
        self._seen = node.create_subscription(Time, SEEN_TOPIC, self._on_seen, qos.reliable(1))
        self._steps, self._seen_s, self._stepped_at = 0, 0.0, 0.0
        self._due = False
        node.every(self._step_s / self._factor, self._on_timer)

    @property
    def time_s(self) -> float:
        return START_S + self._steps * self._step_s

    def _on_seen(self, stamp: Time) -> None:
        self._seen_s = messages.seconds(stamp)
        if self._due:
            self._on_timer()

    def _on_timer(self) -> None:
        passed_s, steps = time.monotonic() - self._stepped_at, 1
        self._due = False
        if not self._busy():  # fewer, longer steps leave the processor to the planner
            steps = max(round(IDLE_TICK_S * self._factor / self._step_s), 1)
            if passed_s < (steps - 0.5) * self._step_s / self._factor:
                return
        elif 0 < self._seen_s < self.time_s - self._step_s / 2:
            if passed_s < WAIT_S:
                self._due = True
                return
            self._seen_s = 0.0  # the planner has gone
        self._steps, self._stepped_at = self._steps + steps, time.monotonic()
        self._publisher.publish(Clock(clock=messages.stamp(self.time_s)))
        self._step(self.time_s)
