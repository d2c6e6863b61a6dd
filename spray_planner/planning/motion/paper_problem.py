"""A job solved as the paper states it: equal pieces of the taught path, and no limits."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, quaternions_of
from spray_planner.capacity import MAX_PIECES, require_within
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.specification import film_checks
from spray_planner.errors import InfeasibleError, InputError
from spray_planner.path.clean import Waypoints
from spray_planner.path.parameter import along_chords, raw_distance
from spray_planner.planning.results.outcome import Baseline, Outcome
from spray_planner.progress import Progress
from spray_planner.timing import ideal, refusal
from spray_planner.timing.deposition import Deposition
from spray_planner.timing.problem import TimingGoal
from spray_planner.timing.window import Window
from spray_planner.trajectory.tool import ToolMotion

_PIECES_PER_WIDTH = 10
_LEAST_TIME = 1e-9  # of the whole: a piece that takes no time has no speed to write down


def plan_ideal(
    goal: TimingGoal,
    segments: int | None,
    points: Waypoints,
    film_model: FilmModel,
    progress: Progress,
) -> Outcome:
    length = raw_distance(points, film_model.gun.standoff_m)[-1]
    count = segments or max(round(length * _PIECES_PER_WIDTH / film_model.gun.pattern.width_m), 2)
    require_within(count, MAX_PIECES, "pieces of path", "Set segments, or split the job.")
    poses = along_chords(points, film_model.gun.standoff_m, np.linspace(0, 1, 2 * count + 1))
    deposition = Deposition.of(film_model, poses, np.arange(count), np.ones(count, bool), progress)
    deposition = replace(deposition, travel=np.full(count, length / count))
    with progress.stage("timing"):
        times = _times(goal, deposition, progress)
    if goal.max_time and times.sum() > goal.max_time * (1 + 1e-6):
        raise refusal.too_little_time(goal, times.sum(), "the gun needs longer to lay the film")
    film_um = deposition.rates.film(times)
    coatable = deposition.coatable(goal.film.coatable_share)
    for check in film_checks(goal.film, film_um, deposition.surface, deposition.counted, coatable):
        if not check.met:
            raise InfeasibleError(
                f"this objective does not meet the job's film. {check.text}",
                code="film.window",
                where=check.where,
            )
    baseline = Baseline(deposition.steady_film, length, film_model.paint(np.array([length])))
    return Outcome(_motion(poses[::2], times), film_um, baseline, deposition.rates.shadowed, count)


def _times(goal: TimingGoal, deposition: Deposition, progress: Progress) -> Array:
    mean, window = goal.film.target_um, Window(goal.film, deposition, margin=1e-4)
    if goal.film.rule or (mean is None and goal.objective != "min_time"):
        raise InputError(
            "an ideal job takes film.target_um, with a window if wanted, or for min_time a window "
            "alone. It takes no film.rule.",
            code="job.conflict",
        )
    if mean and goal.objective == "constant_speed":
        return ideal.constant_speed(deposition.growth, mean)
    if mean and goal.objective == "min_time" and not window.is_set:
        return ideal.minimum_time(deposition.growth, mean)
    while True:
        progress.tick()
        rows = window.rows(deposition.rates.rows)
        if mean and goal.objective == "min_variation":
            times = ideal.minimum_variation(
                deposition.gram, deposition.growth, mean, goal.max_time, rows=rows
            )
        else:
            times = ideal.minimum_time_lp(deposition.growth, mean, rows)
        if not window.take_in(deposition.rates.film(times)):
            return times


def _motion(poses: Array, times: Array) -> ToolMotion:
    """Each piece at its own speed, which holds from the point at its start."""
    times = np.maximum(times, _LEAST_TIME * times.sum())[:, None]
    xyz, quat = poses[:, :3, 3], quaternions_of(poses)
    turn = (Rotation.from_quat(quat[1:]) * Rotation.from_quat(quat[:-1]).inv()).as_rotvec()
    linear, angular = (
        np.vstack([step / times, [0, 0, 0]]) for step in (np.diff(xyz, axis=0), turn)
    )
    gun = np.arange(len(xyz)) < len(times)
    return ToolMotion(np.r_[0.0, np.cumsum(times)], xyz, quat, linear, angular, gun)
