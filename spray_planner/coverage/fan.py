"""The gun's pattern as a painter sees it: every length of a generated path follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.gun.build import stripe_um_m_s, volume_ml_s
from spray_planner.deposition.gun.gun import Gun
from spray_planner.deposition.gun.pattern import Pattern

_QUARTER_TURN = np.array([[0, -1.0, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
_STRIPE_EDGE = 0.02  # of its peak: where a painter would say that the stripe ends
_CLEARLY_WIDER = 1.05  # a round pattern must not be turned for its table's rounding
_STEPS_PER_DEPTH = 3.5
_STEPS_PER_STANDOFF = 6  # so that the aim follows a rounded edge
_NEAREST = 0.62  # of the stand-off; half is the limit, and the rest is for smoothing and the grid


@dataclass(frozen=True, eq=False)
class Fan:
    """Lengths are in metres, at the stand-off."""

    standoff_m: float
    width_m: float
    """Across the stroke."""
    depth_m: float
    """Along the stroke."""
    crosswise: bool
    """Whether the pattern's long side lies along the nozzle's X, so that strokes run along Y."""
    dry_ml_s: float
    stripe: tuple[Array, Array]
    """Offsets across a stroke, and the film there, whose integral is 1."""
    flow_ml_s: float
    brush: int
    """Its number."""

    @classmethod
    def of(cls, gun: Gun, brush: int = 0) -> "Fan":
        stripes = _stripe(gun.pattern, False), _stripe(gun.pattern, True)
        along_y, along_x = (
            float(np.ptp(offset[film >= _STRIPE_EDGE * film.max()])) for offset, film in stripes
        )
        sides = max(along_x, along_y), min(along_x, along_y)
        crosswise = along_x > _CLEARLY_WIDER * along_y
        dry_ml_s, stripe = volume_ml_s(gun.pattern), stripes[crosswise]
        return cls(gun.standoff_m, *sides, crosswise, dry_ml_s, stripe, gun.flow_ml_s, brush)

    def stripe_at(self, offset_m: Array) -> Array:
        """The share of a stroke's paint that lands per metre, this far to its side."""
        return np.interp(offset_m, *self.stripe, left=0.0, right=0.0)

    def as_held(self, poses: Array) -> Array:
        """A stroke's poses with the gun rolled so that the pattern's long side lies across it."""
        return poses @ _QUARTER_TURN if self.crosswise else poses

    @property
    def step_m(self) -> float:
        """Sprays this far apart add up to a steady stroke."""
        return min(self.depth_m / _STEPS_PER_DEPTH, self.standoff_m / _STEPS_PER_STANDOFF)

    @property
    def nearest_m(self) -> float:
        """The least distance from the nozzle to the part."""
        return _NEAREST * self.standoff_m


def fans_of(model: FilmModel, brushes: Sequence[int]) -> list[Fan]:
    """Those of these brushes, the widest first."""
    fans = [Fan.of(model.brush(number), number) for number in brushes]
    return sorted(fans, key=lambda fan: -fan.width_m)


def _stripe(pattern: Pattern, crosswise: bool) -> tuple[Array, Array]:
    offset = min(pattern.half_size_m[not crosswise], 3 * pattern.width_m) * np.linspace(-1, 1, 201)
    stripe = stripe_um_m_s(pattern, offset, crosswise)
    return offset, stripe / (stripe.sum() * (offset[1] - offset[0]))
