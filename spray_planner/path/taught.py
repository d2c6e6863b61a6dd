"""The path as the operator taught it."""

from dataclasses import dataclass, field

from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic

LEAST_FLASH_S = 2.0
"""A shorter wait in a program is there for the gun or the arm, and is no flash-off."""


@dataclass(frozen=True, eq=False)
class TaughtPath:
    """K nozzle poses in the base frame. The planner checks and cleans them."""

    xyz: Array
    """K×3 positions, m."""
    quat_xyzw: Array | None = None
    """K×4 orientations. None, all zeros or all identity means: aim at the part."""
    gun: Array | None = None
    """K flags: whether the gun may be open from this pose until the next."""
    roll_given: bool = True
    """False where only the +Z direction was taught; a fan is then held across the strokes."""
    warnings: tuple[Diagnostic, ...] = ()
    """What its reader left out or assumed. They become the plan's."""
    stroke: Array | None = field(default=None, kw_only=True)
    """K numbers from 1: the stroke to which each pose belongs."""
    brush: Array | None = field(default=None, kw_only=True)
    """K numbers: the brush from this pose until the next. Without them the planner chooses."""
    coat: Array | None = field(default=None, kw_only=True)
    """K numbers from 1: the coat to which each pose belongs."""
    wait_s: Array | None = field(default=None, kw_only=True)
    """K times for which the nozzle rests at each pose, with the gun shut."""
    planned: bool = field(default=False, kw_only=True)
    """Whether the planner wrote it, so that a link which an edit has broken is made again."""
