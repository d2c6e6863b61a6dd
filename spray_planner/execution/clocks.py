"""The clocks of a run. None of them moves when the computer's clock is set."""

import time
from collections.abc import Callable
from dataclasses import dataclass

LONGEST_STEP_S = 0.1  # two ticks


@dataclass(frozen=True)
class Clocks:
    now: Callable[[], float] = time.monotonic
    """The cell's time, s: the steady clock, or a simulation's."""
    steady: Callable[[], float] = time.monotonic
    """For time-outs on silence. It runs on when a simulation's clock stops."""
    stamp_offset: Callable[[], float] = lambda: 0.0
    """What a message stamped here and now would show, less `now`."""


class AwakeClock:
    """Another clock, less this process's own stalls, in which no message could be heard.

    It has to be read at every tick.
    """

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock, self._read_s, self._awake_s = clock, clock(), 0.0

    def __call__(self) -> float:
        before_s, self._read_s = self._read_s, self._clock()
        self._awake_s += min(max(self._read_s - before_s, 0.0), LONGEST_STEP_S)
        return self._awake_s
