"""The nozzle's timed motion."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, lengths


@dataclass(frozen=True, eq=False)
class ToolMotion:
    """K timed nozzle poses and twists, in the base frame."""

    time_s: Array
    xyz: Array
    quat_xyzw: Array
    linear_m_s: Array
    angular_rad_s: Array
    gun: Array
    """K flags: whether the gun is open from this point until the next."""
    stroke: Array | None = None
    """K numbers from 1, where the path has its own. See `stroke_numbers`."""
    brush: Array | None = None
    """K numbers, in a job with brushes: that which is set from this point until the next."""
    coat: Array | None = None
    """K numbers from 1, in a job with coats."""

    @property
    def open_s(self) -> Array:
        """How long the gun is open from each point until the next."""
        return np.asarray(np.diff(self.time_s, append=self.time_s[-1]) * self.gun)

    @property
    def speed_m_s(self) -> Array:
        return lengths(self.linear_m_s)
