"""What is believed of a booth before it is gauged. docs/learning.md states the same sizes."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.gun.departures import (
    PARAMETERS,
    SLOTS,
    booth_covariance,
    parameter_step,
)
from spray_planner.deposition.probe_model import BRUSH_PARAMETERS, NO_STEP, ProbeModel
from spray_planner.job.schema import Job

DEVIATION = parameter_step(
    gain=0.12,
    fan=0.08,
    lopsided=0.15,
    split=0.12,
    aim_deg=(1.5, 1.5, 3.0),
    slant_power=0.4,
    fade_per_m=1.0,
    drift=(0.004, 0.004, 0.008),
    shift=0.003,
)
"""The standard deviation of each of `Departures.vector`, about the job's own value."""
BRUSH_DEVIATION = 0.08, 0.05, 0.05
"""Those of one brush's gain and fan, beside what all brushes share."""
CORRECTION = 0.015
"""That of the smooth correction's logarithm, at each of its two lengths."""
GAUGE_NOISE = 0.03
"""That of a reading, as a share of it."""
PART_TO_PART = 0.02
PROBE_ERROR_M = 0.003
"""How far from its mark the probe is put."""
RESOLUTION_UM = 0.3
_DIFFERENCE = 0.1  # of a deviation


@dataclass(frozen=True, eq=False)
class Prior:
    known: Array | None
    """The covariance that an earlier fit left, if there was one."""
    lengths_m: tuple[float, float]
    """The correction's: about a fan's width, and about the part's size."""
    gauge_noise: float = GAUGE_NOISE
    parameters: int = PARAMETERS
    """The length of a step, as `ProbeModel` takes it."""

    @classmethod
    def of(
        cls, job: Job, film_model: FilmModel, gauge_noise: float = GAUGE_NOISE, brushes: int = 1
    ) -> "Prior":
        short_m = film_model.gun.standoff_m
        size_m = float(lengths(np.ptp(film_model.surface.points, axis=0)))
        lengths_m = short_m, max(size_m / 2, 2 * short_m)
        known, own = booth_covariance(job.departures), BRUSH_PARAMETERS * brushes * (brushes > 1)
        known = None if known is None else np.pad(known, (0, own))
        return cls(known, lengths_m, gauge_noise, PARAMETERS + own)

    @property
    def deviation(self) -> Array:
        return _deviation(self.parameters)

    @property
    def least_scale(self) -> float:
        """The share of `DEVIATION` that always counts as unknown. A learned booth still ages."""
        return 1.0 if self.known is None else 0.25


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The film at some places, and how it depends on the departures there."""

    points: Array
    normals: Array
    film_um: Array
    slopes: Array
    """Places by parameters: the derivatives of the film's logarithm."""

    @classmethod
    def of(cls, model: ProbeModel, step: Array = NO_STEP) -> "Sensitivity":
        film_um, sizes = np.maximum(model.film_um(step), 1e-9), _DIFFERENCE * _deviation(len(step))
        stepped_um = np.column_stack([model.film_um(step + each) for each in np.diag(sizes)])
        slopes = np.log(np.maximum(stepped_um, 1e-9) / film_um[:, None]) / sizes
        return cls(model.probes.points, model.probes.normals, film_um, slopes)

    def take(self, rows: Array) -> "Sensitivity":
        return Sensitivity(*(each[rows] for each in vars(self).values()))

    @property
    def gradient_per_m(self) -> Array:
        """How fast the film changes along the surface, as a share of it."""
        by_shift = self.slopes[:, SLOTS["shift"]]
        across = np.einsum("ij,ij->i", by_shift, self.normals)[:, None] * self.normals
        return lengths(by_shift - across)

    @property
    def placing_variance(self) -> Array:
        """Of a reading's logarithm, beyond the gauge's noise: from the probe's place, and the
        gauge's last digit."""
        return (PROBE_ERROR_M * self.gradient_per_m) ** 2 + (RESOLUTION_UM / self.film_um) ** 2


def _deviation(parameters: int) -> Array:
    return np.r_[DEVIATION, np.resize(BRUSH_DEVIATION, parameters - PARAMETERS)]
