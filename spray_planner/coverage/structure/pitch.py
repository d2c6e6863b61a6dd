"""How many strokes a face needs, and where: the film across the strokes, as a problem in 1-D."""

from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, midpoints
from spray_planner.coverage.fan import Fan

HALF_OVERLAP = 0.54
"""In fan widths, as are the next: the pitch at which whole patterns overlap by about half."""
_LEAST_PITCH, _WIDEST_PITCH = 0.28, 0.8  # the second only where the gun is too strong for less
_OVERHANGS = np.arange(-0.3, 0.21, 0.025)
_FAN_SIZES = 0.95, 1.0, 1.05  # a pitch that suits only the exact fan is of no use
_COUNTS_TRIED = 24
_EDGE_SHARES = 0.4, 1.6  # of an inner stroke's paint, on the outer two


class Spacing(NamedTuple):
    rows: int
    overhang_m: float
    """How far the outer strokes lie beyond the face's edges; negative where they lie inside."""

    def pitch_m(self, width_m: float) -> float:
        return (width_m + 2 * self.overhang_m) / max(self.rows - 1, 1)

    def levels_m(self, width_m: float) -> Array:
        if self.rows == 1:
            return np.array([width_m / 2])
        return np.linspace(-self.overhang_m, width_m + self.overhang_m, self.rows)


def best_spacings(width_m: float, fan: Fan, stroke_weight: float, least_m: float) -> list[Spacing]:
    """For each number of strokes its best spacing, the best of them first.

    `stroke_weight` is the cv that one stroke's worth of the needed paint costs. A stroke at the
    speed limit lays a band `least_m` wide to the target, so strokes nearer than that lay too much.
    """
    widest_m = np.clip(1.2 * least_m, HALF_OVERLAP * fan.width_m, _WIDEST_PITCH * fan.width_m)
    fewest, most = width_m / widest_m, width_m / (_LEAST_PITCH * fan.width_m)
    counts = np.unique(np.geomspace(max(fewest, 1), most + 2, _COUNTS_TRIED).round().astype(int))
    across_m = midpoints(np.linspace(0, width_m, int(12 * width_m / fan.width_m) + 12))
    costs = {}
    for count in counts.tolist():
        spans_m = width_m + 2 * fan.width_m * _OVERHANGS
        fitting = (spans_m > 0) & (spans_m <= (count - 1) * widest_m)
        overhangs_m = fan.width_m * _OVERHANGS[fitting] if count > 1 else np.zeros(1)
        tried = [Spacing(count, float(each)) for each in overhangs_m]
        if each := [
            _cost(s.levels_m(width_m), across_m, fan, stroke_weight, least_m) for s in tried
        ]:
            costs[tried[int(np.argmin(each))]] = min(each)
    return sorted(costs, key=costs.__getitem__)


def _cost(
    levels_m: Array, across_m: Array, fan: Fan, stroke_weight: float, least_m: float
) -> float:
    offset_m = (across_m[:, None] - levels_m)[None] / np.reshape(_FAN_SIZES, (-1, 1, 1))
    stripes = (fan.stripe_at(offset_m) / np.reshape(_FAN_SIZES, (-1, 1, 1))).reshape(
        -1, len(levels_m)
    )
    shares = np.ones(len(levels_m))
    if len(levels_m) > 2:
        films = np.column_stack([stripes[:, 1:-1].sum(axis=1), stripes[:, [0, -1]].sum(axis=1)])
        inner, outer = np.linalg.lstsq(films, np.ones(len(films)), rcond=None)[0]
        shares[[0, -1]] = np.clip(outer / max(inner, 1e-12), *_EDGE_SHARES)
    film = stripes @ shares
    band_m = max(1 / film.mean(), least_m)
    # A stroke costs its paint, and as much again for being one more.
    strokes = (band_m * shares.sum() + 0.4 * fan.width_m * len(shares)) / (2 * np.ptp(across_m))
    return float(np.sqrt(np.mean((band_m * film - 1) ** 2)) + stroke_weight * strokes)
