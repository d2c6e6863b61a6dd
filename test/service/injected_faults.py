"""The campaign's faults. Each function is a generator that yields how long to wait, s."""

import numpy as np

STATE_FAULTS = ("zeros", "garbage", "glitch", "rival", "velocity", "stamp")
STATE_FAULTS += ("late", "skew", "drop", "repeat", "reorder")


class FaultyDriver:
    """Each fault holds over a stretch of time of its own, for a share of the messages."""

    def __init__(self, random, start_s):
        self.random, self.faults, self.silent = random, [], False
        for kind in random.choice(STATE_FAULTS, random.choice(4, p=[0.4, 0.3, 0.2, 0.1])):
            begin_s = start_s + random.uniform(0, 6)
            end_s = begin_s + random.choice([0.01, 0.1, 0.4, 2.0, 8.0])
            share = random.choice([0.05, 0.3, 1.0])
            self.faults.append((kind, begin_s, end_s, share, random.uniform(-1, 1, 6)))

    def aim(self, time_s, share):
        """Have this share of the faults begin at `time_s()` instead."""
        for k, (kind, begin_s, end_s, *rest) in enumerate(self.faults):
            if self.random.random() < share:
                self.faults[k] = (kind, at_s := time_s(), at_s + end_s - begin_s, *rest)

    def __call__(self, now_s, position, velocity):
        if self.silent:
            return []
        random, extra, delay_s, stamp_s, copies = self.random, [], 0.0, now_s, 1
        for kind, begin_s, end_s, share, size in self.faults:
            if not begin_s <= now_s < end_s:
                continue
            if kind == "late":
                delay_s += 0.4 * abs(size[0])
            elif kind == "skew":
                stamp_s += 0.2 * size[0]
            elif random.random() > share:
                continue
            elif kind == "zeros":
                position, velocity = np.zeros(6), np.zeros(6)
            elif kind == "garbage":
                position = random.uniform(-3, 3, 6)
            elif kind == "glitch":
                position = position + np.eye(6)[random.integers(6)] * np.sign(size) * (
                    0.5 + size**2
                )
            elif kind == "rival":
                extra.append((0.0, now_s, 2 * size, ()))
            elif kind == "velocity":
                velocity = random.uniform(-9, 9, 6)
            elif kind == "stamp":
                extra.append((0.0, now_s + 10 ** (3 * size[0]) * size[1], 2 * size, ()))
            elif kind == "reorder":
                delay_s += random.uniform(0, 0.04)
            else:
                copies = 0 if kind == "drop" else 3
        return [(delay_s, stamp_s, position, velocity)] * copies + extra


def stop(rig, random):
    yield 0
    rig.stop()


def pause(rig, random):
    """At once, or over a ramp as a pendant does."""
    ramp = np.linspace(1, 0, random.choice([2, 10, 30]))[1:]
    for scaling in ramp:
        rig.cell.speed_scaling = scaling
        yield 0.01
    yield random.uniform(0.1, 1.5)
    for scaling in 1 - ramp:
        rig.cell.speed_scaling = scaling
        yield 0.01


def slow(rig, random):
    rig.cell.speed_scaling = random.uniform(0.02, 0.98)
    yield random.uniform(0.1, 1.5)
    rig.cell.speed_scaling = 1.0


def stall(rig, random):
    for_s = random.choice([random.uniform(0.05, 0.35), random.uniform(0.35, 1.5)])
    if random.random() < 0.5:
        rig.stall(for_s)
    else:
        rig.stall_at_reading(random.integers(200) / 2, for_s)
    yield 0


def unseen_halt(rig, random):
    """The arm stands while its states are silent, and then goes on or has dropped its command."""
    rig.driver.silent, rig.cell.speed_scaling = True, 0.0
    yield random.uniform(0.05, 1.5)
    if random.random() < 0.5:
        rig.cell.controller.hold(rig.cell.position)
    rig.driver.silent, rig.cell.speed_scaling = False, 1.0


def clock_step(rig, random):
    """Of the planner's computer, which the driver may share."""
    step_s = random.choice([-1, 1]) * 10 ** random.uniform(-1.5, 3.5)
    rig.computer_offset_s += step_s
    rig.driver_offset_s += step_s * (random.random() < 0.7)
    yield 0


def dead_valve(rig, random):
    rig.valve.end(random.choice(["ended", "standby", "killed"]))
    yield random.uniform(0.2, 5)
    rig.valve.restart()


def slow_driver(rig, random):
    usual = rig.valve.call_s, rig.valve.set_after
    rig.valve.call_s, rig.valve.set_after = random.uniform(0.08, 1.0), random.random()
    yield random.uniform(0.3, 4)
    rig.valve.call_s, rig.valve.set_after = usual


def stuck_valve(rig, random):
    rig.cell.valve.stuck = bool(random.random() < 0.3)
    if rig.cell.valve.stuck:
        rig.cell.valve.stuck_open_s = rig.now_s()
    yield random.choice([random.uniform(0.06, 0.3), random.uniform(0.3, 2)])
    rig.cell.valve.stuck = None


def faults_for(rig):
    """Those that the rig's evidence can show: commands tell nothing of a slow or stuck valve."""
    faults = [stop, pause, slow, stall, unseen_halt, clock_step, dead_valve]
    faults += [slow_driver] * rig.valve.has_valve_node
    return faults + [stuck_valve] * (rig.sensor_s is not None)
