"""The band in which the nozzle's speed stays while the gun is open.

The job gives only the ratio of the band's ends. Once the band is placed, both ends are linear
bounds on the slowness.
"""

from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.timing.constraints import PathConstraints
from spray_planner.timing.deposition import Deposition
from spray_planner.timing.solver.rows import Rows, linear_rows

_RATIO_SHARE = 0.975  # the rest is for what happens between the points where the rows hold
_EVEN = 0.003  # where the pace changes less from point to point, every other point is enough
_WIDEST = 30.0  # a wider band is placed as this one is, and then reaches further down
_PLACES, _ITERATIONS = 9, 25
_OFF_CORNERS = 1.15  # how much slower than the fastest traversal a motion takes a corner
_ROOM = 1.09  # between the steady speed and either end
_NEARLY_EQUAL = 1.03  # of the least variance: of such bands, the middle one is taken
INSIDE = 1.05
"""The factor on a traversal's slowness that takes it well off the limits that it touches."""


class SpeedBand(NamedTuple):
    slowest_m_s: float
    fastest_m_s: float

    def scaled(self, factor: float) -> "SpeedBand":
        return SpeedBand(factor * self.slowest_m_s, factor * self.fastest_m_s)

    def rows(self, constraints: PathConstraints, gun: Array) -> Rows:
        """Rows that hold the band on the pieces `gun`."""
        uneven = np.abs(np.gradient(constraints.nozzle_pace)) > _EVEN * constraints.nozzle_pace
        at = np.flatnonzero(
            constraints.on_pieces(gun) & (uneven | (np.arange(len(uneven)) % 2 == 0))
        )
        piece, value = constraints.piece[at], constraints.value[at]
        pace = constraints.nozzle_pace[at]
        return linear_rows(piece, -value, pace / self.fastest_m_s).plus(
            linear_rows(piece, value, -pace / self.slowest_m_s)
        )

    def too_slow(self, constraints: PathConstraints, x: Array) -> Array:
        """Flags: the pieces on which this motion is anywhere below the band."""
        slowness = constraints.basis.spline(x)(constraints.w)
        return constraints.pieces_with(constraints.nozzle_pace <= self.slowest_m_s * slowness)


def best_band(
    deposition: Deposition,
    constraints: PathConstraints,
    fastest: Array,
    gun: Array,
    aim_um: float,
    ratio: float,
) -> tuple[SpeedBand, Array]:
    """The band of this ratio that allows the evenest film, and rough times on the pieces in it.

    The gun is shut where even the `fastest` traversal is too slow for the band.
    """
    ratio, least_s = ratio * _RATIO_SHARE, constraints.basis.piece_times @ fastest
    travel_m = np.bincount(deposition.piece, deposition.travel) * gun
    scale, placed = deposition.strength / aim_um, min(ratio, _WIDEST)
    top_m_s = float((travel_m / least_s).max())
    steady_m_s = min(scale * float(deposition.growth @ travel_m), top_m_s / _ROOM)
    highest_m_s = max(min(steady_m_s * placed / _ROOM, top_m_s), steady_m_s * _ROOM)

    def fitted(fastest_m_s: float) -> tuple[float, Array]:
        """By multiplicative steps, which suit a least squares whose terms are all positive."""
        band = SpeedBand(fastest_m_s / placed, fastest_m_s)
        most_s = travel_m / band.slowest_m_s * ~band.too_slow(constraints, _OFF_CORNERS * fastest)
        fewest_s = np.minimum(np.maximum(travel_m / fastest_m_s, least_s), most_s)
        times_s = np.clip(travel_m / steady_m_s, fewest_s, most_s)
        for _ in range(_ITERATIONS):
            pull = scale * (deposition.gram @ times_s) + 1e-300
            times_s = np.clip(times_s * deposition.growth / pull, fewest_s, most_s)
        square = scale**2 * times_s @ (deposition.gram @ times_s)
        return max(float(square - 2 * scale * deposition.growth @ times_s + 1), 1e-5), times_s

    tops = np.geomspace(highest_m_s, steady_m_s * _ROOM, _PLACES)
    variances, times_s = zip(*map(fitted, tops), strict=True)
    good = np.flatnonzero(np.array(variances) <= _NEARLY_EQUAL * min(variances))
    best = good[(len(good) - 1) // 2]
    return SpeedBand(float(tops[best]) / ratio, float(tops[best])), times_s[best]
