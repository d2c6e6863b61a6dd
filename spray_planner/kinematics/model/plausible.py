"""Whether a reported joint position is one that the arm can have reached."""

import numpy as np

from spray_planner.arrays import Array
from spray_planner.kinematics.model.arm import Arm

# The limits are what a plan may use. An arm that is led by hand, or run by another program, can
# do more, and drivers stamp their states a little unevenly.
SPEED_MARGIN = 1.5
ACCELERATION_MARGIN = 4.0
LEAST_ACCELERATION = 20.0  # rad/s² or m/s²
JITTER_S = 0.02
NOISE = 0.005  # rad or m
RANGE_MARGIN = 0.1  # rad or m


class MotionEnvelope:
    """What the arm can physically do. Positions have one value per joint; NaN is not judged."""

    def __init__(self, arm: Arm) -> None:
        self.names, self._continuous = arm.names, arm.continuous
        described = [arm.tree.joints[name].limits for name in arm.names]
        self.speed = SPEED_MARGIN * np.maximum(arm.max_velocity, [j.velocity for j in described])
        self.acceleration = np.maximum(
            ACCELERATION_MARGIN * arm.max_acceleration, LEAST_ACCELERATION
        )
        self._lower = np.minimum(arm.lower, [j.lower for j in described]) - RANGE_MARGIN
        self._upper = np.maximum(arm.upper, [j.upper for j in described]) + RANGE_MARGIN

    def step(self, before: Array, after: Array) -> Array:
        """The change in position, the short way round for continuous joints."""
        change = after - before
        return change - self._continuous * (2 * np.pi) * np.round(change / (2 * np.pi))

    def excess(
        self, before: Array, after: Array, elapsed_s: Array | float, velocity: Array | None = None
    ) -> Array:
        """Per joint, how much further `after` lies than the arm can have gone.

        The `velocity` that it had narrows that. It may always have stopped dead.
        """
        step, time_s = self.step(before, after), np.abs(elapsed_s) + JITTER_S
        furthest = self.speed * time_s
        if velocity is not None:
            onward = np.maximum(np.sign(step) * velocity, 0.0) * time_s
            back = np.abs(velocity) * JITTER_S
            furthest = np.minimum(furthest, onward + back + self.acceleration * time_s**2 / 2)
        return np.abs(step) - furthest - NOISE

    def objection(
        self, before: Array, after: Array, elapsed_s: Array | float, velocity: Array | None = None
    ) -> str:
        """Why the arm cannot have gone from `before` to `after` in that time, or nothing."""
        beyond = self.excess(before, after, elapsed_s, velocity) > 0
        if not beyond.any():
            return ""
        step = np.where(beyond, np.abs(self.step(before, after)), 0.0)
        k = int(step.argmax())
        time_ms = 1e3 * abs(np.broadcast_to(elapsed_s, step.shape)[k])
        return (
            f"{self.names[k]} jumps from {before[k]:.3f} to {after[k]:.3f} in {time_ms:.0f} ms, "
            "which the arm cannot do"
        )

    def outside(self, position: Array) -> Array:
        """Flags: the joints that are well past the ends of their range."""
        return (position < self._lower) | (position > self._upper)


def false_states(arm: Arm, time_s: Array, position: Array) -> Array:
    """Flags: those of K recorded states, in order of time, that the arm cannot have been in.

    The states are sorted into strands that are each possible. The true one is that which moves
    and has the most states, so a false first state or a second publisher does not mislead.
    """
    envelope, count = MotionEnvelope(arm), len(time_s)
    if count < 2:
        return np.zeros(count, bool)
    jumps = (envelope.excess(position[:-1], position[1:], np.diff(time_s)[:, None]) > 0).any(axis=1)
    starts = np.r_[0, np.flatnonzero(jumps) + 1]
    strand, last = np.zeros(count, int), np.zeros(0, int)
    moves: list[bool] = []
    for start, end in zip(starts, [*starts[1:], count], strict=True):
        recent = np.argsort(last)[-8:]
        ends = last[recent]
        elapsed_s = (time_s[start] - time_s[ends])[:, None]
        fits = ~(envelope.excess(position[ends], position[start], elapsed_s) > 0).any(axis=1)
        apart = np.abs(envelope.step(position[ends], position[start])).max(axis=1)
        stands = not np.ptp(position[start:end], axis=0).any()
        # Given time the arm can reach any place, but a value that is held exactly is not it.
        if stands and end - start < count / 2:
            fits &= (apart < 10 * NOISE) | (elapsed_s[:, 0] < 5 * JITTER_S)
        if fits.any():
            nearest = int(np.where(fits, apart, np.inf).argmin())
            k = int(recent[nearest])
            moves[k] |= bool(apart[nearest] > 0) or not stands
        else:
            k, last = len(last), np.r_[last, 0]
            moves.append(not stands)
        strand[start:end], last[k] = k, end - 1
    return strand != int((np.bincount(strand) + count * np.array(moves)).argmax())
