"""The stage that smooths the nozzle's poses into a curve."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from spray_planner.deposition.film_model import FilmModel
from spray_planner.job.settings.path import PathSettings
from spray_planner.path.clean import Waypoints
from spray_planner.path.curve import Curve
from spray_planner.path.smooth import smooth_path
from spray_planner.planning.geometry.waypoints import pattern_width_on_part
from spray_planner.progress import Progress
from spray_planner.timing.deposition import PIECES_PER_WIDTH

_SMOOTHING_SHARE = 0.6  # of the path's tolerance, where decimation needs the rest

Smooth = Callable[[Waypoints, float], Curve]
"""The curve through some poses, within a share of the tolerance."""


class Tolerance(NamedTuple):
    """How far the nozzle may leave a pose."""

    shift_m: float
    tilt_rad: float

    @classmethod
    def shared(cls, path: PathSettings, decimated: bool) -> tuple["Tolerance", "Tolerance"]:
        """The path's tolerance, shared between the curve and any decimation of the motion."""
        share, tilt_rad = (
            _SMOOTHING_SHARE if decimated else 1.0,
            float(np.radians(path.tolerance_deg)),
        )
        return cls(share * path.tolerance, share * tilt_rad), cls(
            (1 - share) * path.tolerance, (1 - share) * tilt_rad
        )


def smooth_curve(
    points: Waypoints, model: FilmModel, tolerance: Tolerance, progress: Progress
) -> Curve:
    return smoother(points, model, tolerance, progress)(points, 1.0)


def smoother(
    whole: Waypoints, model: FilmModel, tolerance: Tolerance, progress: Progress
) -> Smooth:
    """For the path `whole`, or any stretch of it."""
    step_m = cache(lambda: pattern_width_on_part(whole, model) / PIECES_PER_WIDTH)
    (shift_m, tilt_rad), lever_m = tolerance, model.gun.standoff_m
    return lambda points, share: smooth_path(
        points, share * shift_m, share * tilt_rad, lever_m, step_m(), progress
    )
