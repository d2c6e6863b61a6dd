"""An arm's joint positions from a bag, without those that it cannot have had."""

from collections.abc import Sequence

import numpy as np

from spray_planner.arrays import Array
from spray_planner.bags.poses import stamp_s
from spray_planner.bags.read import Bag
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.plausible import MotionEnvelope, false_states

_MANY_FALSE = 5


def trusted_positions(bag: Bag, topic: str, arm: Arm) -> tuple[Array, Array, list[Diagnostic]]:
    """K×2 times (of recording, and stamped), K×n positions, and warnings."""
    times_s, q = _positions(bag, topic, arm.names)
    envelope, warnings = MotionEnvelope(arm), []
    outside = envelope.outside(q)
    if outside.any(axis=1).mean() > 0.1 or np.abs(q[:, ~arm.prismatic]).max(initial=0) > 90:
        joint = int(np.abs(np.where(outside.any(), outside * q, q)).max(axis=0).argmax())
        fault = (
            f"{bag.path}: {topic} has {arm.names[joint]} at {np.abs(q[:, joint]).max():.4g}, "
            f"outside its range of {arm.lower[joint]:.3g} to {arm.upper[joint]:.3g}."
        )
        if np.abs(q).max() > 4 * np.pi and outside.any():
            raise InputError(
                f"{fault} The joints are probably in degrees; ROS takes radians.", code="bag.joints"
            )
        if outside.any():
            text = f"{fault} Is robot.urdf the arm that was recorded?"
            warnings.append(Diagnostic("bag.joints", text, Location(bag.path)))
    steps_s = np.abs(np.diff(times_s, axis=0))
    elapsed_s = np.where(steps_s[:, 1] < steps_s[:, 0] + 1, steps_s.max(axis=1), steps_s[:, 0])
    time_s = np.r_[0.0, np.cumsum(elapsed_s)]
    false = false_states(arm, time_s, q)
    if not false.any():
        return times_s, q, warnings
    # Before and after the true stretch, only a value that is held is sure to be false.
    true = np.flatnonzero(~false)
    between = (np.arange(len(q)) > true[0]) & (np.arange(len(q)) < true[-1])
    _, value, count = np.unique(q, axis=0, return_inverse=True, return_counts=True)
    held = count[value.ravel()] > 1
    dropped = false & (between | held | ~q.any(axis=1) | (false.sum() < _MANY_FALSE))
    k = max(int(false.argmax()), 1) if true[0] == 0 else int(true[0])
    jump = f"{topic} jumps at {time_s[k]:.1f} s"
    if reason := envelope.objection(q[k - 1], q[k], elapsed_s[k - 1]):
        jump += f": {reason}"
    if dropped.any():
        sources = " They seem to come from a second publisher." * bool(dropped.sum() >= _MANY_FALSE)
        warnings.append(
            Diagnostic(
                "bag.false_states",
                f"{jump}. {dropped.sum()} of {len(q)} states are left out as false.{sources}",
                Location(bag.path, time_s=float(time_s[k])),
            )
        )
    else:
        warnings.append(
            Diagnostic(
                "bag.false_states",
                f"{jump}. The states are used as they are.",
                Location(bag.path, time_s=float(time_s[k])),
            )
        )
    return times_s[~dropped], q[~dropped], warnings


def _positions(bag: Bag, topic: str, names: Sequence[str]) -> tuple[Array, Array]:
    """Joints are matched by name, and may be spread over several messages."""
    series: dict[str, list[tuple[float, float, float]]] = {name: [] for name in names}
    seen: set[str] = set()
    for _, time_ns, message in bag.messages([topic]):
        seen.update(message.name)
        times = time_ns * 1e-9, stamp_s(message.header) or time_ns * 1e-9
        for name, position in zip(message.name, message.position, strict=False):
            if name in series and np.isfinite(position):
                series[name].append((*times, position))
    if missing := [name for name in names if not series[name]]:
        raise InputError(
            f"{bag.path}: {topic} has no position for the arm's joints {', '.join(missing)}. "
            f"Its joints are {', '.join(sorted(seen))}. Is robot.urdf the arm that was "
            "recorded?",
            code="bag.joints",
        )
    tracks = [np.array(series[name]) for name in names]
    times_s = max(tracks, key=len)[:, :2]
    steps_s = np.concatenate([np.diff(track[:, 1]) for track in tracks])
    clock = int(steps_s.min(initial=0) > -0.25 and (steps_s > 0).mean() > 0.5)
    positions = [
        track[:, 2]
        if np.array_equal(track[:, :2], times_s)
        else _resampled(track[np.argsort(track[:, clock], kind="stable")], clock, times_s[:, clock])
        for track in tracks
    ]
    return times_s, np.column_stack(positions)


def _resampled(track: Array, clock: int, time_s: Array) -> Array:
    # Drivers report a continuous joint wrapped to ±π.
    wraps = np.abs(np.diff(track[:, 2])).max(initial=0) > 6
    return np.interp(time_s, track[:, clock], np.unwrap(track[:, 2]) if wraps else track[:, 2])
