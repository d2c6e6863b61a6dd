"""The nozzle's timed motion."""

from dataclasses import dataclass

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

    @property
    def speed_m_s(self) -> Array:
        return lengths(self.linear_m_s)
