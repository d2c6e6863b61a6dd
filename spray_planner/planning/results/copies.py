"""The film on each copy of a rack."""

from dataclasses import dataclass

import numpy as np

from spray_planner.deposition.figures import mean_and_std
from spray_planner.deposition.scene import Scene
from spray_planner.planning.results.films import Films


@dataclass(frozen=True)
class CopyFigures:
    """Of the counted area, with each region's film scaled to the job's target."""

    area_m2: float
    mean_um: float
    cv: float
    min_um: float
    max_um: float
    rms_error: float
    """From the mean of the whole rack, as a share of it. It ranks the copies."""


def copy_figures(scene: Scene, films: Films) -> dict[str, CopyFigures]:
    """A copy of which nothing is counted, as the spray misses it, is given as bare."""
    surface, found = scene.surface, {}
    film_um, area_m2 = films.planned_um / surface.relative, surface.area_m2 * films.counted
    for index, name in enumerate(scene.part.copies):
        inside = films.counted & (surface.copy == index)
        film, area = film_um[inside], area_m2[inside]
        if not film @ area > 0:
            found[name] = CopyFigures(float(area.sum()), 0.0, 0.0, 0.0, 0.0, 1.0)
            continue
        (mean, std), rack_um = mean_and_std(film, area), np.average(film_um, weights=area_m2)
        error = float(np.hypot(mean - rack_um, std) / rack_um)
        found[name] = CopyFigures(
            float(area.sum()), mean, std / mean, float(film.min()), float(film.max()), error
        )
    return found
