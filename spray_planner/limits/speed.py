"""The limits on speed. Each is a lower bound on the slowness."""

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.limits.limit import Limit, PathDerivatives, SlownessFloor
from spray_planner.limits.segments import Segments

TURNING_PACE = 0.25
"""The share of a gun's turning that counts as speed where the nozzle hardly moves."""


class NozzleSpeed(Limit):
    order, coordinates = 1, "nozzle"

    def rows(self, path: PathDerivatives) -> SlownessFloor:
        return SlownessFloor(np.maximum(lengths(path.nozzle), TURNING_PACE)[:, None] / self.bounds)

    def usage(self, segments: Segments) -> Array:
        return segments.peaks.speed[:, :1] / self.bounds

    def least_times(self, joint_steps: Array, nozzle_steps: Array) -> Array:
        return lengths(nozzle_steps) / self.bounds

    def label(self, channel: int) -> str:
        return "limits.max_speed"


class JointVelocity(Limit):
    order, coordinates = 1, "joints"

    def rows(self, path: PathDerivatives) -> SlownessFloor:
        return SlownessFloor(np.abs(path.joints) / self.bounds)

    def usage(self, segments: Segments) -> Array:
        return segments.peaks.speed[:, 1:] / self.bounds

    def least_times(self, joint_steps: Array, nozzle_steps: Array) -> Array:
        return (np.abs(joint_steps) / self.bounds).max(axis=1)

    def label(self, channel: int) -> str:
        return f"the velocity of {self.names[channel].removesuffix(' velocity')}"
