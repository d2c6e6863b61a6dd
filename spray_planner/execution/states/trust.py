"""Which joint readings to believe.

Readings are sorted into strands, each of which the arm could have followed. One strand is trusted.
A glitch or a second publisher makes another, which takes over only under the rules of `_succeeds`.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from spray_planner.arrays import Array
from spray_planner.execution.states.state import REORDERED_S, ArmState, StateReader
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.plausible import MotionEnvelope

SETTLE_S = 0.3  # how long a strand with no past must stand alone
JUMP_SETTLE_S = 0.6
GAP_S = 0.05
BURST_S = 0.1  # messages that have queued arrive closer together than they were stamped
FORGET_S = 2.5
RIVAL_READINGS = 3
STORM_READINGS, STORM_S = 8, 0.5
MOST_STRANDS = 4
NEAR_ZERO = 0.02  # rad or m

Reading = tuple[float, Sequence[str], Sequence[float], Sequence[float]]
"""A message's stamp, names, positions and velocities."""


class _Strand:
    """`heard_s` and `born_s` are times of arrival."""

    def __init__(self, arm: Arm, now_s: float, objection: str) -> None:
        self.reader = StateReader(arm.names, arm.continuous)
        self.born_s = self.heard_s = now_s
        self.objection = objection
        """Why its first reading cannot have followed the trusted strand."""
        self.velocity: Array | None = None
        self.period_s = 0.0
        self.interleaved = 0
        """How often it has spoken again after another strand did."""

    @property
    def rival(self) -> bool:
        return self.interleaved >= RIVAL_READINGS


class StateJudge:
    """Give it every reading. `now_s` is the time of arrival, on any one clock."""

    def __init__(self, arm: Arm) -> None:
        self._arm, self._envelope = arm, MotionEnvelope(arm)
        self._index = {name: k for k, name in enumerate(arm.names)}
        self._trusted: _Strand | None = None
        self._others: list[_Strand] = []
        self._last: _Strand | None = None
        self._parts: dict[bytes, Reading] = {}
        self.believed = True
        """Whether the last reading was taken as true."""
        self.false_count = self.false_in_a_row = 0
        self.false_times_s = deque([-math.inf] * STORM_READINGS, maxlen=STORM_READINGS)
        self.objection = ""
        """What was wrong with the last false reading."""

    def contested(self, now_s: float) -> bool:
        """Whether two sources keep on telling different stories, or false readings abound."""
        if 0 <= now_s - self.false_times_s[0] < STORM_S:
            return True
        heard = [each for each in (self._trusted, *self._others) if each]
        heard = [each for each in heard if now_s - each.heard_s < FORGET_S]
        return sum(each.rival for each in heard) > 1

    def forget_rivals(self) -> None:
        """Call this when a publisher has gone: whichever strand goes on may then be trusted."""
        for each in (self._trusted, *self._others):
            if each:
                each.interleaved = 0

    def read(
        self,
        now_s: float,
        stamp_s: float,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float] = (),
        commanded: bool = False,
    ) -> ArmState | None:
        """The trusted state that this reading completes, if any.

        While the arm is `commanded`, no jump is ever accepted as its new place.
        """
        parts = self._whole((stamp_s, names, positions, velocities))
        if not parts:
            return None
        stamp_s, position = max(part[0] for part in parts), self._position(parts)
        self._others = [each for each in self._others if abs(now_s - each.heard_s) < FORGET_S]
        strand = self._strand_for(now_s, stamp_s, position)
        strand.interleaved += self._last is not strand and strand.heard_s != strand.born_s
        if (interval_s := now_s - strand.heard_s) > 0:
            strand.period_s += (interval_s - strand.period_s) * (0.1 if strand.period_s else 1)
        strand.heard_s, self._last = now_s, strand
        state = [strand.reader.read(*part) for part in parts][-1]
        if state:
            strand.velocity = state.velocity
            if strand is not self._trusted and self._succeeds(strand, state, commanded):
                self._trusted, self._others = strand, [s for s in self._others if s is not strand]
                if strand.objection:  # it has stood alone for long, so its readings were true
                    self.false_times_s.extend([-math.inf] * STORM_READINGS)
                strand.objection = ""
        self.believed = strand is self._trusted or not strand.objection
        if not self.believed:
            self.objection = strand.objection
            self.false_count += 1
            self.false_times_s.append(now_s)
        self.false_in_a_row = 0 if self.believed else self.false_in_a_row + 1
        return state if strand is self._trusted else None

    def _whole(self, reading: Reading) -> list[Reading]:
        """This reading, with earlier ones that complete it; nothing while joints are missing."""
        joints = np.isfinite(self._position([reading]))
        if joints.all():
            return [reading]
        if joints.any():
            self._parts.pop(joints.tobytes(), None)
            self._parts[joints.tobytes()] = reading
        parts = list(self._parts.values())
        if np.isnan(self._position(parts)).any():
            return []
        self._parts = {}
        return parts

    def _position(self, parts: list[Reading]) -> Array:
        position = np.full(len(self._index), np.nan)
        for _, names, positions, _ in parts:
            for name, value in zip(names, positions, strict=False):
                if name in self._index and math.isfinite(value) and len(names) == len(positions):
                    position[self._index[name]] = value
        return position

    def _strand_for(self, now_s: float, stamp_s: float, position: Array) -> _Strand:
        trusted = self._trusted
        for each in self._others:  # given time the arm gets anywhere, but not to a held value
            held = each.objection and self._apart(each, position) == 0
            if held and not (trusted and self._apart(trusted, position) == 0):
                return each
        objection = self._misfit(trusted, now_s, stamp_s, position) if trusted else ""
        if trusted and not position.any() and self._apart(trusted, position) > NEAR_ZERO:
            objection = objection or "every joint reads exactly zero"
        # After a gap so much is possible that a reading needs the next ones to bear it out.
        if trusted and not objection:
            gap = stamp_s - np.nanmax(trusted.reader.time_s) > max(GAP_S, 3 * trusted.period_s)
            if not gap or self._apart(trusted, position) < 1e-3:
                return trusted
        fitting = [
            each
            for each in self._others
            if now_s - each.heard_s <= max(3 * GAP_S, 3 * each.period_s)
            and not self._misfit(each, now_s, stamp_s, position)
        ]
        if fitting:
            return min(fitting, key=lambda each: self._apart(each, position))
        if not trusted and self._others:
            objection = self._misfit(self._others[-1], now_s, stamp_s, position)
        self._others.sort(key=lambda each: (each.rival, each.heard_s))
        self._others = [*self._others[1 - MOST_STRANDS :], _Strand(self._arm, now_s, objection)]
        return self._others[-1]

    def _apart(self, strand: _Strand, position: Array) -> float:
        step = np.abs(self._envelope.step(strand.reader.position, position))
        return float(np.fmax.reduce(step, initial=0.0))

    def _misfit(self, strand: _Strand, now_s: float, stamp_s: float, position: Array) -> str:
        """Why the reading cannot continue the strand, or nothing."""
        reader, waited_s = strand.reader, max(now_s - strand.heard_s, 0.0)
        passed_s = stamp_s - np.nanmax(reader.time_s)
        if not -REORDERED_S < passed_s < waited_s + REORDERED_S:
            return f"the stamps jump by {passed_s:+.3g} s"
        elapsed_s = np.minimum(np.abs(stamp_s - reader.time_s), waited_s + BURST_S)
        velocity = strand.velocity if passed_s >= 0 else None
        return self._envelope.objection(reader.position, position, elapsed_s, velocity)

    def _succeeds(self, strand: _Strand, state: ArmState, commanded: bool) -> bool:
        """Whether the strand has earned trust. A rival never does while its publisher lives."""
        # Drivers and joint_state_publisher fill in zeros where they know nothing.
        trusted, blank = self._trusted, not state.position.any()
        if trusted is None:
            others = [each for each in self._others if each is not strand]
            if strand.rival and any(each.rival for each in others):
                return False
            jumped_to_zero = blank and bool(strand.objection)
            return strand.heard_s - strand.born_s >= SETTLE_S and not jumped_to_zero
        zeros = blank and self._apart(trusted, state.position) > NEAR_ZERO
        restarted = abs(strand.born_s - trusted.heard_s) > FORGET_S and not self._arm.home.any()
        if zeros and not restarted:
            return False
        if strand.born_s - trusted.heard_s > JUMP_SETTLE_S:  # by now any place is possible
            heard_s = (each.heard_s for each in self._others if each is not strand)
            if strand.heard_s - max(heard_s, default=-math.inf) < SETTLE_S:
                return False
        if not strand.objection:
            return trusted.heard_s <= strand.born_s or strand.heard_s - trusted.heard_s > 2 * GAP_S
        alone_s = min(strand.heard_s - strand.born_s, abs(strand.heard_s - trusted.heard_s))
        return alone_s >= JUMP_SETTLE_S and not (commanded or strand.rival)
