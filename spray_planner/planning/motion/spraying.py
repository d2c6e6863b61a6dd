"""The film that a trajectory lays, sprayed afresh from the spline that a controller runs."""

import numpy as np

from spray_planner.arrays import Array, subdivided
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.motion import lay_motion
from spray_planner.kinematics.model.mechanism import Mechanism
from spray_planner.trajectory.spline import Interpolation, Trajectory

_TICK_S = 0.01
_MOST_TICKS = 50  # in one segment


def ticks(trajectory: Trajectory) -> tuple[Array, Array]:
    """Times that resolve the spline and include its points, and the gun from each on."""
    parts = np.clip(np.ceil(np.diff(trajectory.time_s) / _TICK_S), 1, _MOST_TICKS).astype(int)
    gun = np.r_[np.repeat(trajectory.gun[:-1], parts), False]
    return subdivided(trajectory.time_s, parts), gun


def spray_along(
    trajectory: Trajectory,
    mechanism: Mechanism,
    film_model: FilmModel,
    interpolation: Interpolation = "quintic",
) -> Array:
    """The film, µm, on the film model's samples."""
    time_s, gun = ticks(trajectory)
    poses = mechanism.nozzle_poses(trajectory.sample(time_s, interpolation)[0])
    return lay_motion(film_model, time_s, poses, gun, trajectory.brush_at(time_s))
