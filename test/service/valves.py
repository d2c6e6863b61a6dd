"""What lies between the gun's commands and the simulated valve."""

import math

from spray_planner.execution.gun.settings import ValveSettings
from spray_planner.execution.gun.writer import ValveWriter
from spray_planner.simulation.valve import SimulatedValve

USUAL_CALL_S = 0.01


class FaultyValve(SimulatedValve):
    """While `stuck` is set, it is open or shut whatever it is told."""

    stuck, stuck_open_s = None, -math.inf
    _told = False

    def advance_to(self, now_s):
        self.open = self._told
        super().advance_to(now_s)
        self._told = self.open
        self.open = self._told if self.stuck is None else self.stuck


class DirectValve:
    """A listener with the real valve's watchdog, which reports nothing."""

    has_valve_node, brush_listened_to = False, True

    def __init__(self, now, report):
        self.needle, self._now, self.listened_to = FaultyValve(0.05, 0.03, 0.25, 0.1), now, True

    def publish(self, is_open):
        if self.listened_to:
            self.needle.command(self._now(), is_open)

    def select(self, brush):
        self.needle.select(self._now(), brush)

    def step(self):
        pass

    def end(self, how):
        self.publish(False)
        self.listened_to = False

    def restart(self):
        self.listened_to = True


class NodeValve:
    """The valve node's writer on a driver that takes one call at a time, each for `call_s`.

    The output is set when the share `set_after` of a call has passed.
    """

    name, ready, reads_back, confirms = "the output", True, False, True
    listened_to = has_valve_node = True  # DDS takes long to notice a death
    brush_listened_to = False

    def __init__(self, now, report):
        self.needle = FaultyValve(0.05 - USUAL_CALL_S, 0.03 - USUAL_CALL_S, timeout_s=0)
        self._now, self._report = now, report
        self.call_s, self.set_after = USUAL_CALL_S, 1.0
        self._due, self._free_s, self._reported_s = [], 0.0, -math.inf
        self.restart()

    def restart(self):
        settings, self._ending = ValveSettings(driver="fanuc", output="DO[1]"), False
        self.writer = writer = ValveWriter(
            self, settings, self._now, lambda: self.writer is writer and self._tell()
        )

    def end(self, how):
        """`killed` takes the standby too. Else the output is shut, by the node or its standby."""
        if how == "standby":
            self.restart()
        self.writer, self._ending = None if how == "killed" else self.writer, True

    def publish(self, is_open):
        if self.writer and not self._ending:
            self.writer.hear(is_open)

    def write(self, on, done):
        start_s, writer = max(self._now(), self._free_s), self.writer
        self._free_s = start_s + self.call_s
        set_s = start_s + self.set_after * self.call_s
        self._due.append((set_s, lambda: self.needle.command(self._now(), on)))
        self._due.append((self._free_s, lambda: self.writer is writer and done("")))

    def step(self):
        while self._due and self._due[0][0] <= self._now() + 1e-6:
            self._due.pop(0)[1]()
        if self.writer:
            self.writer.shut_for_good() if self._ending else self.writer.tick()
            if self._ending and self.writer.safely_shut:
                self.writer = None
            elif self._now() - self._reported_s > 0.049:
                self._tell()

    def _tell(self):
        self._reported_s = self._now()
        if self.writer.state is not None:
            self._report("valve_node", self.writer.state)
