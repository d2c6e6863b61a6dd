"""How old a joint state is when it arrives.

Its stamp tells only if the driver's clock is ours. A stamp that seems old is either late or on a
clock that is behind. A run settles which: the arm cannot be ahead of its command, so a state is no
older than the time by which it trails that.
"""

import statistics
from collections import deque
from typing import Literal

Clock = Literal["auto", "shared", "own"]

WINDOW_S = 0.5
NEGLIGIBLE_S = 0.01
OTHER_CLOCK_S = 5.0
SAMPLES = 9


class Latency:
    """Times are on our clock, but for stamps."""

    def __init__(self) -> None:
        self.clock: Clock = "auto"
        self.simulated = False
        """Whether our clock is /clock, which may itself arrive after the state."""
        self._least: deque[tuple[float, float]] = deque()
        self._behind_s: float | None = None
        self._trails_s: list[float] = []
        self.hidden_s = 0.0
        """By how much more the states trail the command than their age explains."""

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
        self._trails_s, self.hidden_s = [], 0.0
        own = self.clock == "own" or not -NEGLIGIBLE_S < self.apparent_s < OTHER_CLOCK_S
        if own and not self.simulated:
            self._behind_s = self.apparent_s
        elif self._behind_s is not None and abs(self.apparent_s - self._behind_s) > NEGLIGIBLE_S:
            self._behind_s = None

    @property
    def wants_trail(self) -> bool:
        return len(self._trails_s) < SAMPLES

    def note_trail(self, trail_s: float) -> None:
        """A state has arrived this long after the command was at its place."""
        self._trails_s.append(trail_s)
        if not self.wants_trail:
            trail_s = statistics.median(self._trails_s)
            skewed = self.clock == "own" or not 0 <= self.apparent_s <= trail_s + NEGLIGIBLE_S
            self._behind_s = self.apparent_s if skewed and self.apparent_s > 0 else self.skew_s
            self.hidden_s = trail_s - self.steady_s
