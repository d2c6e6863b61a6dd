"""A made-up booth: the paint that a job's gun "really" lays there, and what a gauge reads."""

from pathlib import Path

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import mean_and_std
from spray_planner.job.load import load_departures
from spray_planner.job.schema import Job
from spray_planner.job.settings.departures import SprayDepartures
from spray_planner.part.sampling import Surface

GAUGE_NOISE = 0.03


def in_booth(job: Job, file: Path) -> Job:
    """The job with the departures in this booth file, in place of all that it has learned."""
    unlearned = {"departures": SprayDepartures()}
    brushes = {name: brush.model_copy(update=unlearned) for name, brush in job.brushes.items()}
    return job.model_copy(update={"departures": load_departures(file), "brushes": brushes})


def gauge_um(
    surface: Surface, film_um: Array, points: Array, normals: Array, seed: int = 0
) -> Array:
    """A noisy reading at each point, to 0.1 µm."""
    noise = GAUGE_NOISE * np.random.default_rng(seed).normal(size=len(points))
    return np.asarray(film_um[surface.nearest(points, normals)] * (1 + noise)).round(1)


def readings_text(numbers: Array, readings_um: Array) -> str:
    rows = (f"{number},{film_um:.1f}" for number, film_um in zip(numbers, readings_um, strict=True))
    return "\n".join(["point,thickness_um", *rows, ""])


def describe_film(job: Job, surface: Surface, film_um: Array, counted: Array) -> str:
    film_um, area_m2 = (film_um / surface.relative)[counted], surface.area_m2[counted]
    mean_um, std_um = mean_and_std(film_um, area_m2)
    target_um = job.film.target_um or mean_um
    share = np.average(np.abs(film_um / target_um - 1) <= 0.1, weights=area_m2)
    return (
        f"mean {mean_um:.1f} µm, cv {std_um / mean_um:.3f}, and {share:.0%} of the area within "
        f"±10% of {target_um:.3g} µm"
    )
