"""What the choice of strokes needs to know of an arm in its cell."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.kinematics.inverse.reach import ArmPosture, Workspace

_MORE = 0.005  # of the probes
_LINK_M_S = 0.7  # a usual link's mean speed


@dataclass(frozen=True, eq=False)
class ArmReach:
    reach: Workspace
    postures: list[ArmPosture]
    """The first is that in which the arm paints whatever it can."""
    speed_m_s: float
    """A stroke is in reach where the joints allow this speed."""

    def along(self, poses: Array, posture: int) -> Array:
        """K − 1 flags: the steps between a stroke's poses that the arm can make."""
        return self.reach.along(poses, self.postures[posture], self.speed_m_s)

    def winding_m(self, pose: Array, posture: int) -> Array:
        """Coordinates in which poses lie far apart if the joints have far to turn between them.

        The last joint is left out, as the gun's roll is not yet chosen; and all are, where spare
        joints leave the arm a choice.
        """
        if self.reach.has_spare_joints:
            return np.empty(0)
        joints = self.reach.joints_at(pose, self.postures[posture])
        return (_LINK_M_S * joints / self.reach.arm.max_velocity)[:-1]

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
