"""Stopping a run: along the path and within the limits.

The path is kept by running the command's own time ever more slowly, until it stands still.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from spray_planner.arrays import Array
from spray_planner.errors import InfeasibleError
from spray_planner.execution.commands import moves
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.kinematics.model.arm import Arm
from spray_planner.trajectory.check import require_runnable
from spray_planner.trajectory.spline import Trajectory

SHARE, JERK_SHARE = 0.8, 0.3
# Where the plan already uses all the acceleration, as in a corner, braking has to wait.
DELAYS_S = (0.0, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 2.0)
RAMPS_S = tuple(np.round(np.geomspace(0.2, 12, 20), 3))
CANDIDATES = sorted(((delay, ramp) for delay in DELAYS_S for ramp in RAMPS_S), key=sum)
BATCH = 24
SCREEN_PHASES = np.linspace(0, 1, 25)
MOST_CHECKS = 8


def brake_along(
    command: Trajectory,
    progress_s: float,
    rate: float,
    arm: Arm,
    limits: LimitSettings,
    coast_s: float = 0.0,
    passed_s: Callable[[], float] = lambda: 0.0,
) -> Trajectory | None:
    """The quickest checked stop found from `progress_s`, where time runs at `rate`, or None.

    For the first `coast_s` it is the command itself. Of that, the part which `passed_s` says has
    gone by during the search is left off.
    """
    velocity = rate * command.sample(np.array([progress_s + rate * coast_s]))[1][0]
    least_s = moves.least_slowing_s(arm, velocity, JERK_SHARE)
    candidates = [
        (coast_s + delay_s, ramp_s) for delay_s, ramp_s in CANDIDATES if ramp_s >= least_s
    ]
    promising = _promising(candidates, command, progress_s, rate, arm, limits)
    for delay_s, ramp_s in islice(promising, MOST_CHECKS):
        gone_s = passed_s()
        brake = _points(command, progress_s + rate * gone_s, rate, max(delay_s - gone_s, 0), ramp_s)
        if len(brake.time_s) > (limits.max_points or np.inf):
            continue
        try:
            require_runnable(brake, arm, limits, at_rest=False)
        except InfeasibleError:
            continue
        return brake
    return None


def stop_along(
    command: Trajectory,
    progress_s: float,
    rate: float,
    arm: Arm,
    limits: LimitSettings,
    coast_s: float = 0.0,
    passed_s: Callable[[], float] = lambda: 0.0,
) -> Trajectory | None:
    """The same, but past the jerk limit if need be: to stop on the path matters more."""
    brake = brake_along(command, progress_s, rate, arm, limits, coast_s, passed_s)
    if brake or not np.isfinite(arm.max_jerk).any():
        return brake
    return brake_along(
        command, progress_s, rate, arm.without_jerk_limit(), limits, coast_s, passed_s
    )


def brake_straight(
    position: Array, velocity: Array, arm: Arm, limits: LimitSettings
) -> Trajectory | None:
    """A checked stop for an arm that is off the path or at rest, or None."""
    velocity = velocity / max(moves.speed_share(arm, limits, position[None], velocity[None])[0], 1)
    for share in (1.0, 0.9, 0.7):  # on a straight line in joint space, the nozzle may gain speed
        brake = moves.come_to_rest(arm, limits, position, share * velocity, SHARE)
        with suppress(InfeasibleError):
            require_runnable(brake, arm.without_jerk_limit(), limits, at_rest=False)
            return brake
    return None


def _slowed(time_s: Array, delay_s: Array | float, ramp_s: Array | float) -> list[Array]:
    """Time that runs on for `delay_s` and then eases to a halt, with its two derivatives."""
    x = np.clip((time_s - delay_s) / ramp_s, 0, 1)
    passed_s = np.minimum(time_s, delay_s) + ramp_s * (x - x**3 + x**4 / 2)
    return [passed_s, 1 - 3 * x**2 + 2 * x**3, 6 * (x**2 - x) / ramp_s]


def _states(
    command: Trajectory, progress_s: float, rate: float, slowed: list[Array]
) -> tuple[Array, Array, Array]:
    """Position, velocity and acceleration while braking."""
    passed_s, pace, easing = (rate * values.reshape(-1, 1) for values in slowed)
    q, v, a = command.sample(progress_s + passed_s[:, 0])
    a = a * (progress_s + passed_s < command.time_s[-1])
    return q, v * pace, a * pace**2 + v * easing


def _promising(
    candidates: list[tuple[float, float]],
    command: Trajectory,
    progress_s: float,
    rate: float,
    arm: Arm,
    limits: LimitSettings,
) -> Iterator[tuple[float, float]]:
    """The delays and ramps that keep to SHARE, or to what the command uses at the same place."""
    for first in range(0, len(candidates), BATCH):
        batch = candidates[first : first + BATCH]
        delay_s, ramp_s = np.array(batch).T[:, :, None]
        slowed = _slowed(delay_s + SCREEN_PHASES * ramp_s, delay_s, ramp_s)
        used = moves.acceleration_share(arm, limits, *_states(command, progress_s, rate, slowed))
        own = moves.acceleration_share(
            arm, limits, *command.sample(progress_s + rate * slowed[0].ravel())
        )
        fits = (used <= np.maximum(SHARE, own + 1e-3)).reshape(len(batch), -1).all(axis=1)
        yield from (batch[k] for k in np.flatnonzero(fits))


def _points(
    command: Trajectory, progress_s: float, rate: float, delay_s: float, ramp_s: float
) -> Trajectory:
    """The brake, with a point wherever the command has one, so that corners keep their shape."""
    fine_s = np.linspace(0, delay_s + ramp_s, 400)
    reached_s = progress_s + rate * _slowed(fine_s, delay_s, ramp_s)[0]
    knots_s = command.time_s[(command.time_s > progress_s) & (command.time_s < reached_s[-1])]
    wanted_s = np.r_[
        0.0,
        moves.LEAD_IN_S,
        delay_s + ramp_s * np.linspace(0, 1, 9),
        np.interp(knots_s, reached_s, fine_s),
    ]
    time_s = np.unique(np.round(wanted_s, 3))
    q, v, a = _states(command, progress_s, rate, _slowed(time_s, delay_s, ramp_s))
    v[-1] = a[-1] = 0.0
    return Trajectory(command.names, time_s, q, v, a, np.zeros(len(time_s), bool))
