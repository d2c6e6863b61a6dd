"""The last believed position of every joint that a driver reports, the arm's or not."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

STEADY_READINGS = 8
STEADY = 0.003  # rad or m


class JointPositions:
    def __init__(self) -> None:
        self.by_name: dict[str, float] = {}
        self.companions: tuple[str, ...] = ()
        """The other joints in the last message that had the arm's."""
        self._recent: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=STEADY_READINGS))

    def note(self, names: Sequence[str], positions: Sequence[float], own: Sequence[str]) -> None:
        """`own` are the arm's joints."""
        for name, value in zip(names, positions, strict=False):
            if math.isfinite(value):
                self.by_name[name] = value
                if name not in own:
                    self._recent[name].append(value)
        if own and own[0] in names:
            self.companions = tuple(name for name in names if name not in own)

    def standing_at(self, name: str) -> float | None:
        """Where a joint that is not the arm's stands, or None if its readings do not agree."""
        recent = self._recent[name]
        steady = len(recent) == STEADY_READINGS and max(recent) - min(recent) < STEADY
        return recent[-1] if steady else None
