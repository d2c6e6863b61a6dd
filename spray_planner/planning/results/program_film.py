"""The film that a robot's existing program lays, at its own speeds."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import FilmFigures
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.motion import lay_motion
from spray_planner.job.schema import Job
from spray_planner.path.taught import TaughtPath
from spray_planner.programs.blending import BlendedMotion, blended, is_timed
from spray_planner.programs.read import ProgramPath


@dataclass(frozen=True, eq=False)
class ProgramFilm:
    figures: FilmFigures
    film_um: Array


def program_motion(path: TaughtPath | None, job: Job) -> BlendedMotion | None:
    """None unless the path is a program's, with the gun's whole pose and a speed on every move."""
    if not isinstance(path, ProgramPath) or path.line is None:
        return None
    if not is_timed(path.line) or not path.roll_given or job.path.on_surface:
        return None
    return blended(path.line, job.limits.max_acceleration)


def program_film(motion: BlendedMotion, film_model: FilmModel, counted: Array) -> ProgramFilm:
    film_um = lay_motion(film_model, motion.time_s, motion.poses, motion.spraying, motion.brush)
    paint = film_model.paint_of(motion.time_s, motion.spraying, motion.brush)
    time_s = float(np.ptp(motion.time_s))
    figures = film_model.figures(film_um, time_s=time_s, paint=paint, counted=counted)
    return ProgramFilm(figures, film_um)
