"""Straight moves in joint space, timed to a share of the limits."""

import math

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.kinematics.model.arm import Arm
from spray_planner.trajectory.joining import gun_shut, rows
from spray_planner.trajectory.spline import Trajectory

LEAST_MOVE_S = 0.3
LEAD_IN_S = 0.1
PHASES = np.linspace(0, 1, 65)
_REST_TO_REST_JERK = 60  # of a quintic over a unit distance in a unit time
_SLOWING_JERK = 6  # and of one from a unit speed to rest


def whole_ms(time_s: float) -> float:
    """Rounded up to the grid on which MotoROS2 keeps time."""
    return math.ceil(time_s * 1000 - 1e-6) / 1000


def as_sent(trajectory: Trajectory) -> Trajectory:
    """The points to send. Those that begin a motion already under way are left to the controller.

    A first point at time zero would turn the message's delay into a step in position. Without
    it, the controller leads in from the state that it measures.
    """
    if not trajectory.velocity[0].any():
        return trajectory
    return rows(trajectory, trajectory.time_s >= LEAD_IN_S)


def acceleration_share(arm: Arm, limits: LimitSettings, q: Array, v: Array, a: Array) -> Array:
    """For each of K joint states, the largest share of any acceleration limit."""
    step_s = 1e-5
    change = arm.nozzle_twists(q + v * step_s, v + a * step_s) - arm.nozzle_twists(q, v)
    nozzle = lengths(change[:, :3]) / step_s / limits.max_acceleration
    return np.maximum(nozzle, (np.abs(a) / arm.max_acceleration).max(axis=1))


def speed_share(arm: Arm, limits: LimitSettings, q: Array, v: Array) -> Array:
    """For each of K joint states, the largest share of any speed limit."""
    nozzle = lengths(arm.nozzle_twists(q, v)[:, :3]) / limits.max_speed
    return np.maximum(nozzle, (np.abs(v) / arm.max_velocity).max(axis=1))


def _either_way(move: Trajectory) -> list[Array]:
    """Dense joint states of a move, under both interpolations that controllers use."""
    time_s = PHASES * move.duration_s
    pairs = zip(move.sample(time_s, "cubic"), move.sample(time_s, "quintic"), strict=True)
    return [np.vstack(pair) for pair in pairs]


def through(arm: Arm, limits: LimitSettings, stops: Array, share: float) -> Trajectory:
    """Rest to rest through K×n positions. Cubic or quintic, each leg is a straight line."""
    time_s = [0.0]
    for k in range(len(stops) - 1):
        q, v, a = _either_way(gun_shut(arm.names, np.array([0.0, 1.0]), stops[k : k + 2]))
        for_speed_s = speed_share(arm, limits, q, v).max() / share
        for_acceleration_s = math.sqrt(acceleration_share(arm, limits, q, v, a).max() / share)
        for_jerk_s = np.cbrt(
            _REST_TO_REST_JERK * (abs(stops[k + 1] - stops[k]) / arm.max_jerk).max() / share
        )
        leg_s = max(for_speed_s, for_acceleration_s, for_jerk_s, LEAST_MOVE_S)
        time_s.append(whole_ms(time_s[-1] + leg_s))
    return gun_shut(arm.names, np.array(time_s), stops)


def come_to_rest(
    arm: Arm, limits: LimitSettings, position: Array, velocity: Array, share: float
) -> Trajectory:
    """Slow down in a straight line, using about `share` of the acceleration limits.

    Where a joint would leave its range, the stop is as much shorter as that takes.
    """
    velocity = np.clip(velocity, -arm.max_velocity, arm.max_velocity)
    to_limit = np.where(velocity > 0, arm.upper - position, position - arm.lower)
    longest_s = float(
        (2 * to_limit / np.maximum(np.abs(velocity), 1e-9))[velocity != 0].min(initial=9)
    )
    duration_s = max(whole_ms(least_slowing_s(arm, velocity, share)), LEAST_MOVE_S)
    while duration_s < longest_s:
        stop = slowing(arm.names, position, velocity, duration_s)
        if acceleration_share(arm, limits, *_either_way(stop)).max() <= share:
            return stop
        duration_s = whole_ms(1.25 * duration_s)
    return slowing(arm.names, position, velocity, whole_ms(max(longest_s - 0.001, 1.5 * LEAD_IN_S)))


def least_slowing_s(arm: Arm, velocity: Array, share: float) -> float:
    """The time in which the joints come to rest with this share of their jerk limits."""
    return math.sqrt(_SLOWING_JERK * (np.abs(velocity) / arm.max_jerk).max() / share)


def slowing(
    names: tuple[str, ...], position: Array, velocity: Array, duration_s: float
) -> Trajectory:
    """From this state to rest in the given time."""
    ends = np.array([position, position + velocity * duration_s / 2])
    return to_rest_at(names, ends, velocity, duration_s)


def to_rest_at(
    names: tuple[str, ...], ends: Array, velocity: Array, duration_s: float
) -> Trajectory:
    """From `ends[0]` at `velocity` to rest at `ends[1]`, with a point for the lead-in to aim at."""
    move = gun_shut(names, np.array([0.0, duration_s]), ends, np.array([velocity, 0 * velocity]))
    if not velocity.any():
        return move
    time_s = np.array([0.0, LEAD_IN_S, duration_s])
    q, v, a = move.sample(time_s)
    q[-1], v[-1], a[-1] = ends[1], 0.0, 0.0
    return Trajectory(names, time_s, q, v, a, np.zeros(3, bool))
