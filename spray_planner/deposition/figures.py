"""The figures by which a film is judged."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array


@dataclass(frozen=True)
class Paint:
    """What leaves the gun. Brushes may differ in their solids, so both volumes are kept."""

    wet_ml: float = 0.0
    dry_ml: float = 0.0

    def __add__(self, other: "Paint") -> "Paint":
        return Paint(self.wet_ml + other.wet_ml, self.dry_ml + other.dry_ml)

    def __mul__(self, factor: float) -> "Paint":
        return Paint(float(factor * self.wet_ml), float(factor * self.dry_ml))


NO_PAINT = Paint()


@dataclass(frozen=True)
class FilmFigures:
    """One motion's result. Mean and deviation are weighted by area."""

    time_s: float
    mean_um: float
    std_um: float
    cv: float
    min_um: float
    max_um: float
    paint_ml: float
    transfer_efficiency: float
    """The share of the paint used that ends on the counted area."""


def mean_and_std(film_um: Array, area_m2: Array) -> tuple[float, float]:
    """The area-weighted mean and standard deviation of a film."""
    mean = float(np.average(film_um, weights=area_m2))
    return mean, float(np.sqrt(np.average((film_um - mean) ** 2, weights=area_m2)))
