"""Patterns as tables for the compiled loops, so that any pattern costs the same."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.deposition.gun.pattern import Pattern

CELLS = 512
FEWEST_SPRAYS, _MOST_SPRAYS = 15, 60
_MOST_RIPPLE = 0.004
SLANT, FADE, STANDOFF, DRIFT, SHIFT = 0, 1, 2, 3, 6
"""The columns of `PatternTables.flight`. The last two begin a vector."""
DRIFT_STANDOFFS = 3.0
"""Farther out, drift grows no more: what paint is left is not followed."""


class PatternTables(NamedTuple):
    """For each of B brushes, q·h² on a grid over −1 ≤ ξ ≤ 1, with ξ = x / (warp·|x| + slope·z).

    Likewise for y. A warp of 1 folds a pattern of infinite range into the grid.
    """

    values: Array
    """B × the grid's entries."""
    slope: Array
    warp: Array
    """B×2 each, for x and y."""
    strength: Array
    """B factors on the values."""
    flight: Array
    """B×9: the departures that act between the nozzle and the part."""

    def bounds(self, endless_slope: float) -> tuple[Array, float]:
        """B×2 slopes of pyramids that hold the sprays however they drift, and a margin, m."""
        drift, shift = (lengths(self.flight[:, at : at + 3]) for at in (DRIFT, SHIFT))
        widening = (DRIFT_STANDOFFS * drift / self.flight[:, STANDOFF])[:, None]
        slope = self.slope + widening * (1 + self.slope)
        return np.where(self.warp > 0, endless_slope, slope), float(shift.max())

    @classmethod
    def stacked(
        cls, tables: Sequence["PatternTables"], strengths: Sequence[float]
    ) -> "PatternTables":
        """One brush from each of the tables, at these strengths."""
        joined = (
            tables[0] if len(tables) == 1 else cls(*map(np.concatenate, zip(*tables, strict=True)))
        )
        return joined._replace(strength=np.array(strengths, float))


def tabulate(pattern: Pattern, standoff_m: float, flight: Array) -> PatternTables:
    """The table of one brush."""
    grid = np.linspace(-1, 1, CELLS + 1) * (1 - 1e-9)
    endless = np.isinf(pattern.half_size_m)
    scale = np.where(endless, pattern.width_m, pattern.half_size_m)
    x, y = (scale[k] * grid / (1 - endless[k] * np.abs(grid)) for k in (0, 1))
    values = pattern.rate_um_s(*np.meshgrid(x, y, indexing="ij")) * standoff_m**2
    return PatternTables(
        values.astype(np.float32).reshape(1, -1),
        scale[None] / standoff_m,
        1.0 * endless[None],
        np.ones(1),
        flight[None],
    )


def sprays_per_width(pattern: Pattern, table: PatternTables) -> int:
    """How many sprays in a pattern's width add up to a steady stroke. Sharp edges need more."""
    if table.warp.any():
        return FEWEST_SPRAYS
    values = table.values.reshape(CELLS + 1, -1)
    for count in range(FEWEST_SPRAYS, _MOST_SPRAYS, FEWEST_SPRAYS // 3):
        ripple = 0.0
        for lines, half in zip(
            (values[::8], values.T[::8]), pattern.half_size_m[::-1], strict=True
        ):
            # A row of sprays leaves a ripple as large as the pattern's spectrum at their spacing.
            turns = half * count / pattern.width_m * np.linspace(1, 1.1, 4)
            waves = np.exp(2j * np.pi * np.outer(np.linspace(-1, 1, CELLS + 1), turns))
            power = (np.abs(lines @ waves) ** 2).mean(axis=1).sum()
            ripple = max(ripple, np.sqrt(2 * power / (lines.sum(axis=1) ** 2).sum()))
        if ripple < _MOST_RIPPLE:
            return count
    return _MOST_SPRAYS
