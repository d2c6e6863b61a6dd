"""The film on each of the job's regions."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import mean_and_std
from spray_planner.job.settings.film import FilmSettings
from spray_planner.part.sampling import Surface


@dataclass(frozen=True)
class RegionFigures:
    """Without what is hidden, or lies in another region's margin."""

    role: str
    target_um: float | None
    area_m2: float
    mean_um: float
    cv: float
    min_um: float
    max_um: float


def region_figures(
    wanted: FilmSettings, surface: Surface, film_um: Array, counted: Array
) -> dict[str, RegionFigures]:
    found = {}
    for index, region in enumerate(surface.regions):
        role, inside = region.settings.role, surface.region == index
        if role == "paint" and surface.area_m2 @ (inside & counted):
            inside &= counted
        film, area = film_um[inside], surface.area_m2[inside]
        mean, std = mean_and_std(film, area)
        target_um = region.relative * wanted.target_um if wanted.target_um else None
        found[region.name] = RegionFigures(
            role,
            target_um if role == "paint" else None,
            float(area.sum()),
            mean,
            std / mean if mean else 0.0,
            float(np.min(film)),
            float(np.max(film)),
        )
    return found
