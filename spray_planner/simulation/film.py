"""The film that a recorded simulation laid. It knows nothing of the plan."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import NO_PAINT
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.motion import lay_motion
from spray_planner.kinematics.model.arm import Arm
from spray_planner.path.brushes import require_brushes
from spray_planner.planning.results.plan import SUMMARY_FORMAT
from spray_planner.simulation.cell import MotionLog


def laid_film(
    recordings: Sequence[MotionLog], arm: Arm, film_model: FilmModel
) -> tuple[dict[str, Any], Array]:
    """The summary of the runs on one part, and the film in µm on each sample of its surface."""
    film_um, paint, edges = np.zeros(len(film_model.surface.points)), NO_PAINT, []
    for recording in recordings:
        time_s, gun = np.array(recording.time_s), np.array(recording.gun)
        poses = arm.nozzle_poses(np.array(recording.position))
        brush = np.array(recording.brush) * gun
        require_brushes(np.unique(brush), film_model.numbers, "the simulated gun")
        film_um += lay_motion(film_model, time_s, poses, gun, brush)
        paint += film_model.paint_of(time_s, gun, brush)
        edges += [
            {"open": bool(gun[k]), "xyz": poses[k, :3, 3].round(5).tolist()}
            for k in np.flatnonzero(gun != np.r_[False, gun[:-1]])
        ]
    cycle_s = sum(recording.cycle_s for recording in recordings)
    figures = film_model.figures(film_um, time_s=cycle_s, paint=paint)
    return {"format": SUMMARY_FORMAT, "simulated": asdict(figures), "gun_edges": edges}, film_um
