"""Check the limits on the splines that a controller may run through a trajectory's points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, describe_point, runs
from spray_planner.diagnostics import Location
from spray_planner.errors import InfeasibleError
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.kinematics.model.mechanism import Mechanism
from spray_planner.limits.catalogue import motion_limits
from spray_planner.limits.limit import Limit
from spray_planner.limits.segments import Segments
from spray_planner.trajectory.spline import Interpolation, Trajectory

_SPLINES: tuple[Interpolation, ...] = ("cubic", "quintic")
_LOOK_EVERY_S = 0.02
_FEWEST_STEPS, _MOST_STEPS = 4, 64  # in each segment
_LOOK_AGAIN = 0.85
_ROUNDING = 1e-6
_BINDS = 0.94
_SHORTEST_STRETCH_S = 0.02


@dataclass(frozen=True)
class Stretch:
    """A time over which one limit holds the motion back."""

    limit: str
    start_s: float
    end_s: float
    where: str


@dataclass(frozen=True, eq=False)
class Usage:
    """The largest share of each limit that each segment of a trajectory uses."""

    names: tuple[str, ...]
    order: Array
    """Of each limit's derivative."""
    share: Array
    """Segments × limits."""
    out_of_range: Array
    """Segments × joints: how far a joint goes past its range; negative within it."""

    def largest(self) -> dict[str, float]:
        """Of the limits that there are."""
        pairs = zip(self.names, self.share.max(axis=0).tolist(), strict=True)
        return {name: share for name, share in pairs if share > 0}

    def time_scale(self) -> Array:
        """The factor by which each segment runs too fast; below 1 where it holds the limits."""
        orders = np.unique(self.order)
        return np.max(
            [self.share[:, self.order == k].max(axis=1) ** (1 / k) for k in orders], axis=0
        )

    def after_halving(self, halved: Array, halves: "Usage") -> "Usage":
        """The usage once the flagged segments are cut in two, given that of their halves."""
        count = 1 + halved
        share, out_of_range = (np.repeat(t, count, 0) for t in (self.share, self.out_of_range))
        new = np.repeat(halved, count)
        share[new], out_of_range[new] = halves.share, halves.out_of_range
        return Usage(self.names, self.order, share, out_of_range)


def usage(
    trajectory: Trajectory,
    mechanism: Mechanism,
    limits: Sequence[Limit],
    segments: Array | None = None,
) -> Usage:
    """The worse of cubic and quintic interpolation, on every segment or on those given."""
    span, names = np.diff(trajectory.time_s), tuple(name for each in limits for name in each.names)
    order = np.array([each.order for each in limits for _ in each.names])
    segments = np.arange(len(span)) if segments is None else segments
    steps = np.clip(np.ceil(span[segments] / _LOOK_EVERY_S), _FEWEST_STEPS, _MOST_STEPS).astype(int)
    worst = _worst(trajectory, mechanism, limits, segments, steps)
    # An acceleration can peak between the looks, so look again where it comes near its limit.
    near = np.flatnonzero(worst[:, np.flatnonzero(order > 1)].max(axis=1) > _LOOK_AGAIN)
    if len(near):
        worst[near] = _worst(trajectory, mechanism, limits, segments[near], 3 * steps[near])
    return Usage(names, order, worst[:, : len(names)], worst[:, len(names) :])


def _worst(
    trajectory: Trajectory,
    mechanism: Mechanism,
    limits: Sequence[Limit],
    segments: Array,
    steps: Array,
) -> Array:
    """Usage's two tables side by side, from looks at each segment in so many equal steps."""
    span, worst = np.diff(trajectory.time_s)[segments], []
    for interpolation in _SPLINES:
        polynomials = np.stack(trajectory.polynomials(segments, interpolation), axis=2)
        motion = Segments(mechanism.chain, polynomials, span, steps)
        outside = np.maximum(
            mechanism.lower - motion.peaks.low, motion.peaks.high - mechanism.upper
        )
        worst.append(np.hstack([*(limit.usage(motion) for limit in limits), outside]))
    return np.maximum(*worst)


def limit_use(trajectory: Trajectory, arm: Mechanism, limits: LimitSettings) -> dict[str, float]:
    """The largest share of each limit that the trajectory uses."""
    return usage(trajectory, arm, motion_limits(arm, limits)).largest()


def require_runnable(
    trajectory: Trajectory, arm: Mechanism, limits: LimitSettings, at_rest: bool = True
) -> Usage:
    """Refuse a trajectory that a controller must not get. Unless `at_rest`, it may start moving."""
    if trajectory.names != arm.names:
        raise InfeasibleError(
            f"the trajectory moves the joints {list(trajectory.names)}, but the arm has "
            f"{list(arm.names)}",
            code="trajectory.malformed",
        )
    values = [trajectory.time_s, trajectory.position, trajectory.velocity, trajectory.acceleration]
    finite = np.isfinite(np.column_stack(values)).all(axis=1)
    if not finite.all():
        raise InfeasibleError(
            f"point {finite.argmin()} of the trajectory is not finite", code="trajectory.malformed"
        )
    if len(finite) < 2 or np.diff(trajectory.time_s).min() < 1e-9:
        raise InfeasibleError(
            "the trajectory needs two or more points at rising times", code="trajectory.malformed"
        )
    if trajectory.velocity[-1].any() or (at_rest and trajectory.velocity[0].any()):
        raise InfeasibleError(
            "the trajectory does not start and end at rest", code="trajectory.malformed"
        )
    if trajectory.gun[-1]:
        raise InfeasibleError("the trajectory ends with the gun open", code="trajectory.malformed")
    used = usage(trajectory, arm, motion_limits(arm, limits))
    require_within_limits(used, trajectory, arm)
    return used


def require_within_limits(used: Usage, trajectory: Trajectory, arm: Mechanism) -> None:
    """Refuse a trajectory whose `usage` shows it past a limit, naming the limit and the place."""

    def refusal(fault: str, segment: int, code: str) -> InfeasibleError:
        time_s = trajectory.time_s[segment]
        xyz = arm.nozzle_poses(trajectory.position[[segment]])[0, :3, 3]
        return InfeasibleError(
            f"{fault} at {time_s:.2f} s, with the nozzle at {describe_point(xyz)}",
            code=code,
            where=Location.at(xyz, time_s=time_s),
        )

    segment, joint = divmod(int(used.out_of_range.argmax()), len(arm.names))
    if used.out_of_range[segment, joint] > _ROUNDING:
        raise refusal(
            f"{arm.names[joint]} leaves its range of {arm.lower[joint]:.4g} to "
            f"{arm.upper[joint]:.4g} by {used.out_of_range[segment, joint]:.2g}",
            segment,
            code="arm.joint_range",
        )
    segment, limit = divmod(int(used.share.argmax()), len(used.names))
    if not used.share[segment, limit] <= 1 + _ROUNDING:
        raise refusal(
            f"the {used.names[limit]} reaches {used.share[segment, limit]:.3f} of its limit",
            segment,
            code="limits.exceeded",
        )


def binding_stretches(used: Usage, time_s: Array) -> list[tuple[str, int, int]]:
    """Each limit that binds, with the points at which it starts and ends to."""
    limit = np.where(used.share.max(axis=1) >= _BINDS, used.share.argmax(axis=1), -1)
    return [
        (used.names[limit[start]], start, end)
        for start, end in runs(limit)
        if limit[start] >= 0 and time_s[end] - time_s[start] >= _SHORTEST_STRETCH_S
    ]
