"""The arm's measured state, pieced together from joint readings as drivers publish them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array

AT_REST_RAD_S = 0.02  # above the noise in a standing arm's reported velocity
DIFFERENCE_S = 0.06
REORDERED_S = 0.5  # a stamp further back than this means that the clock was reset


@dataclass(frozen=True, eq=False)
class ArmState:
    """Joint positions and velocities at one time on the driver's clock."""

    time_s: float
    position: Array
    velocity: Array

    @property
    def moving(self) -> bool:
        return bool(np.abs(self.velocity).max() > AT_REST_RAD_S)


def short_way(difference: Array, continuous: Array) -> Array:
    """Joint differences, with those of continuous joints brought within half a turn."""
    return difference - continuous * (2 * np.pi) * np.round(difference / (2 * np.pi))


class StateReader:
    """Matches readings by name: in any order, with extra joints, or split over messages."""

    def __init__(self, names: Sequence[str], continuous: Array) -> None:
        self.names = tuple(names)
        self._index = {name: k for k, name in enumerate(names)}
        self._continuous = continuous
        self.time_s, self.position, self._velocity = np.full((3, len(names)), np.nan)
        """The last stamp and position of each joint."""
        self._renewed = np.zeros(len(names), bool)
        self._history: deque[tuple[float, Array]] = deque()

    def read(
        self,
        time_s: float,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float] = (),
    ) -> ArmState | None:
        """Take one message in. There is a state each time that every joint has been renewed."""
        if len(positions) != len(names):
            return None
        speeds = velocities if len(velocities) == len(names) else [0.0] * len(names)
        for name, position, speed in zip(names, positions, speeds, strict=True):
            k = self._index.get(name)
            if k is not None and self._is_news(k, time_s, position):
                self.time_s[k], self.position[k], self._renewed[k] = time_s, position, True
                self._velocity[k] = speed if math.isfinite(speed) else 0.0
        return self._state() if self._renewed.all() else None

    def _is_news(self, k: int, time_s: float, position: float) -> bool:
        repeated = time_s == self.time_s[k] and position == self.position[k]
        overtaken = 0 < self.time_s[k] - time_s < REORDERED_S
        return math.isfinite(position) and not repeated and not overtaken

    def _state(self) -> ArmState | None:
        self._renewed[:] = False
        time_s = float(self.time_s.max())
        slopes = self._slopes(time_s)
        if slopes is None:
            return None
        early, late = slopes
        differenced = np.where(np.abs(early) < np.abs(late), early, late)  # one jump is no speed
        # Drivers without a velocity interface report nothing, NaN or zero. Nor is a velocity
        # believed that the positions do not bear out.
        tolerance = AT_REST_RAD_S + 3 * np.abs(late - early) + 0.25 * np.abs(slopes).max()
        sound = (self._velocity != 0) & (np.abs(self._velocity - late) <= tolerance)
        velocity = np.where(sound, self._velocity, differenced)
        skew_s = np.minimum(time_s - self.time_s, DIFFERENCE_S)
        return ArmState(time_s, self.position + velocity * skew_s, velocity)

    def _slopes(self, time_s: float) -> Array | None:
        """Two successive recent velocities, from the positions."""
        history = self._history
        if history and time_s < history[-1][0]:
            history.clear()
        elif history and time_s == history[-1][0]:
            history.pop()
        history.append((time_s, self.position.copy()))
        while len(history) > 3 and time_s - history[1][0] >= DIFFERENCE_S:
            history.popleft()
        if len(history) < 3:
            return None
        (t0, q0), (t1, q1), (t2, q2) = history[0], history[len(history) // 2], history[-1]
        early = short_way(q1 - q0, self._continuous) / (t1 - t0)
        late = short_way(q2 - q1, self._continuous) / (t2 - t1)
        return np.array([early, late])
