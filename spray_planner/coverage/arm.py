"""What the choice of strokes needs to know of an arm in its cell."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.kinematics.inverse.reach import Posture, Reach

_MORE = 0.005  # of the probes


@dataclass(frozen=True, eq=False)
class ArmReach:
    reach: Reach
    postures: list[Posture]
    """The first is that in which the arm paints whatever it can."""
    speed_m_s: float
    """A stroke is in reach where the joints allow this speed."""

    def along(self, poses: Array, posture: int) -> Array:
        """K − 1 flags: the steps between a stroke's poses that the arm can make."""
        return self.reach.along(poses, self.postures[posture], self.speed_m_s)

    def reaching_more(self, count: int) -> list[int]:
        """Up to so many other postures, each of which reaches most of what those before miss."""
        reached, found = self.postures[0].reached, list[int]()
        while len(found) < count:
            gains = [np.mean(each.reached & ~reached) for each in self.postures]
            if max(gains) < _MORE:
                break
            found.append(int(np.argmax(gains)))
            reached = reached | self.postures[found[-1]].reached
        return found
