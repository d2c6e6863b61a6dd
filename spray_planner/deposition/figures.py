"""The figures by which a film is judged."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array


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
