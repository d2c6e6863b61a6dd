"""What the planner needs to know of a spray pattern."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from spray_planner.arrays import Array


@dataclass(frozen=True, eq=False)
class Pattern:
    """Dry film growth on a flat plate that faces the nozzle at the gun's stand-off."""

    rate_um_s: Callable[[Array, Array], Array]
    """The growth at arrays of x and y, in metres along the nozzle's X and Y."""
    half_size_m: tuple[float, float]
    """The rate is zero beyond ±x and ±y. Infinite for a pattern that never ends."""
    width_m: float
    """The full width of the pattern's narrowest feature; it sets the sampling."""
    symmetry: Literal["round", "half_turn", "none"] = "none"
    """The turns about the spray axis that leave the pattern as it is."""
