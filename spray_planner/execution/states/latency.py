"""How old a joint state is when it arrives.

Its stamp tells only if the driver's clock is ours. A stamp that seems old is either late or on a
clock that is behind. The arm cannot be ahead of its command, so a state that seems older than that
allows proves a skew. Any other is taken as late, which its trail may bear out.
"""

import statistics
from collections import deque
from typing import Literal, NamedTuple

Clock = Literal["auto", "shared", "own"]

WINDOW_S = 0.5
NEGLIGIBLE_S = 0.01
OTHER_CLOCK_S = 5.0
AGREED_S = 0.03
SERVO_LAG_S = 0.04  # any more of a trail may be something else
SAMPLES = 9


class Trail(NamedTuple):
    """How long before a state's arrival the command was at its place."""

    most_s: float
    """Had the controller started at once, and never slowed."""
    likely_s: float
    by_reference: bool
    """Whether `likely_s` is by the controller's reference, and so free of a late start."""


class Latency:
    """Times are on our clock, but for stamps."""

    def __init__(self) -> None:
        self.clock: Clock = "auto"
        self.simulated = False
        """Whether our clock is /clock, which may itself arrive after the state."""
        self._least: deque[tuple[float, float]] = deque()
        self._behind_s: float | None = None
        self._trails: list[Trail] = []
        self.hidden_s = 0.0
        """By how much more the states trail the command than their age explains."""
        self.unproven_s = 0.0
        """By how much this run may overrate the latency; or underrate it, if negative."""

    @property
    def apparent_s(self) -> float:
        """The least recent difference between arrival and stamp."""
        return self._least[0][1] if self._least else 0.0

    @property
    def skew_s(self) -> float:
        """How far the driver's clock is taken to be behind ours."""
        apparent_s = self.apparent_s
        if self.clock == "shared" or (self.simulated and -1 < apparent_s <= 0):
            return 0.0
        if self.clock == "own" or not 0 < apparent_s < OTHER_CLOCK_S:
            return apparent_s if self._behind_s is None else min(apparent_s, self._behind_s)
        return min(apparent_s, self._behind_s or 0.0)

    @property
    def steady_s(self) -> float:
        """The age that every recent state has had."""
        return max(self.apparent_s - self.skew_s, 0.0)

    @property
    def settled(self) -> bool:
        """Whether `steady_s` is known to be latency, and no skew."""
        return self.clock != "auto" or self._behind_s is not None or self.steady_s < NEGLIGIBLE_S

    def measured_s(self, now_s: float, stamp_s: float) -> float:
        """Take a state in, and return when it was measured."""
        least, apparent_s = self._least, now_s - stamp_s
        while least and (least[-1][1] >= apparent_s or least[-1][0] > now_s):
            least.pop()
        least.append((now_s, apparent_s))
        while now_s - least[0][0] > WINDOW_S:
            least.popleft()
        measured_s = stamp_s + self.skew_s
        return measured_s if self.simulated and apparent_s > -0.02 else min(measured_s, now_s)

    def forget(self) -> None:
        """The driver's clock may have been set back, so earlier stamps tell nothing of it."""
        self._least.clear()
        self._behind_s = None

    def begin_run(self) -> None:
        """A delay that sets in after this is not put down to the clocks."""
        self._trails, self.hidden_s, self.unproven_s = [], 0.0, 0.0
        own = self.clock == "own" or not -NEGLIGIBLE_S < self.apparent_s < OTHER_CLOCK_S
        if own and not self.simulated:
            self._behind_s = self.apparent_s
        elif self._behind_s is not None and abs(self.apparent_s - self._behind_s) > NEGLIGIBLE_S:
            self._behind_s = None

    @property
    def wants_trail(self) -> bool:
        return len(self._trails) < SAMPLES

    def note_trail(self, trail: Trail) -> None:
        self._trails.append(trail)
        if self.wants_trail:
            return
        most_s = statistics.median(each.most_s for each in self._trails)
        skewed = self.clock == "own" or not 0 <= self.apparent_s <= most_s + NEGLIGIBLE_S
        self._behind_s = self.apparent_s if skewed and self.apparent_s > 0 else self.skew_s
        self.hidden_s = statistics.median(each.likely_s for each in self._trails) - self.steady_s
        if self.clock == "auto" and not self.simulated:
            self.unproven_s = self._unproven_s(most_s, trail.by_reference)

    def _unproven_s(self, most_s: float, by_reference: bool) -> float:
        if abs(self.skew_s) > AGREED_S:  # such stamps hide any latency
            return min(SERVO_LAG_S - self.hidden_s, 0.0)
        no_late_start = by_reference or most_s - self.steady_s <= SERVO_LAG_S
        borne_out = no_late_start and self.hidden_s >= -NEGLIGIBLE_S
        return 0.0 if borne_out or self.steady_s <= NEGLIGIBLE_S else self.steady_s
