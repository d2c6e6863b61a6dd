"""Optimise, and tighten the limits where needed until the controller's own splines hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spray_planner.arrays import Array, subdivided
from spray_planner.deposition.figures import mean_and_std
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.specification import film_checks
from spray_planner.diagnostics import Location
from spray_planner.errors import InfeasibleError
from spray_planner.limits.limit import Limit
from spray_planner.planning.geometry.curve import Tolerance
from spray_planner.planning.motion.spraying import spray_along
from spray_planner.progress import Progress
from spray_planner.timing.constraints import PathConstraints
from spray_planner.timing.deposition import FilmResponse
from spray_planner.timing.geometry import GeometricPath
from spray_planner.timing.optimise import Optimiser
from spray_planner.timing.problem import TimingGoal, TimingProblem
from spray_planner.timing.subproblems import Profile, fastest_traversal
from spray_planner.trajectory.build import timed_points
from spray_planner.trajectory.check import Usage, require_within_limits, usage
from spray_planner.trajectory.decimation import APPROACH_POINTS, decimated, deviation, fixed_times
from spray_planner.trajectory.spline import Trajectory

_ROUNDS = 10
_HALVINGS = 4
# Between points. Times are rounded to nanoseconds, which shows first in the jerk.
_SHORTEST_S, _SHORTEST_FOR_JERK_S = 0.0005, 0.004
_NEIGHBOURS = 2  # pieces on either side of an overshoot that are slowed with it
_DECIMATED_DERATING = 0.98  # the points will move, and with them the places that overshoot
_DECIMATED_STD = 0.05  # the share by which decimation may raise the deviation


@dataclass(frozen=True, eq=False)
class VerifiedMotion:
    """A motion that holds every limit, and the film that it lays."""

    profile: Profile
    trajectory: Trajectory
    w: Array
    """Where on the path each of the trajectory's points lies."""
    used: Usage
    film_um: Array


@dataclass(frozen=True, eq=False)
class VerifiedTiming:
    goal: TimingGoal
    limits: Sequence[Limit]
    tolerance: Tolerance
    """What decimation may use of the path's."""
    film_model: FilmModel
    geometry: GeometricPath
    response: FilmResponse
    progress: Progress

    def best(self, problem: TimingProblem) -> VerifiedMotion:
        """The problem's optimum."""
        goal, basis, geometry, progress = (
            self.goal,
            self.response.basis,
            self.geometry,
            self.progress,
        )
        share = np.ones(len(basis.nodes) - 1)
        for _ in range(_ROUNDS):
            with progress.stage("timing"):
                profile = Optimiser(problem, progress).run()
            with progress.stage("check"):
                full = result = self._with_every_point(profile)
                if goal.max_points is not None:
                    result = self._within_cap(full, goal.max_points)
            time_scale = result.used.time_scale()
            if time_scale.max() <= 1:
                break
            with progress.stage("limits"):
                share *= self._derating(result.w, time_scale)
                if result is not full:
                    share *= _DECIMATED_DERATING
                constraints = PathConstraints(
                    geometry, basis, self.limits, share, problem.constraints.pause_s
                )
                fastest = fastest_traversal(constraints, progress)
                problem = replace(
                    problem, constraints=constraints, fastest=fastest, gun=profile.gun
                )
        if time_scale.max() > 1 and result is not full:
            raise self._too_few_points(full, "the limits do not hold between them")
        require_within_limits(result.used, result.trajectory, geometry.mechanism)
        return result

    def _with_every_point(self, profile: Profile) -> VerifiedMotion:
        """A point between any two sprays, and more where a cubic through those would overshoot."""
        geometry, basis, limits = self.geometry, self.response.basis, self.limits
        w = edges = self.response.edges
        trajectory = timed_points(geometry, basis, profile, w)
        used = usage(trajectory, geometry.mechanism, limits)
        shortest_s = _SHORTEST_FOR_JERK_S if used.order.max() > 2 else _SHORTEST_S
        for _ in range(_HALVINGS):
            over = (used.time_scale() > 1) | (used.out_of_range > 0).any(axis=1)
            over &= np.diff(trajectory.time_s) > 2 * shortest_s
            if not over.any():
                break
            w = subdivided(w, 1 + over)
            trajectory = timed_points(geometry, basis, profile, w)
            halves = np.flatnonzero(np.repeat(over, 1 + over))
            used = used.after_halving(over, usage(trajectory, geometry.mechanism, limits, halves))
        spray_times = np.diff(trajectory.time_s[np.searchsorted(w, edges)])
        return VerifiedMotion(
            profile, trajectory, w, used, self.response.deposition.film(spray_times, profile.gun)
        )

    def _derating(self, w: Array, time_scale: Array) -> Array:
        """The factor on each piece's limits that takes the excess out, there and nearby."""
        basis = self.response.basis
        factor = np.ones(len(basis.nodes) - 1)
        for segment in np.flatnonzero(time_scale > 1):
            first, last = basis.piece_at(w[segment : segment + 2])
            near = factor[max(first - _NEIGHBOURS, 0) : last + _NEIGHBOURS + 1]
            np.minimum(near, max(0.99 / time_scale[segment] ** 1.5, 0.5), out=near)
        return factor

    def _within_cap(self, full: VerifiedMotion, cap: int) -> VerifiedMotion:
        result, fault = self._decimated(full, cap)
        if fault:
            raise self._too_few_points(full, fault)
        return result

    def _decimated(self, full: VerifiedMotion, cap: int) -> tuple[VerifiedMotion, str | None]:
        """The motion in so many points, and what, limits aside, it then no longer holds."""
        goal, mechanism, deposition = self.goal, self.geometry.mechanism, self.response.deposition
        count = min(cap - APPROACH_POINTS, 2 * len(full.w))
        if count <= len(fixed_times(full.trajectory)):
            return full, "the gun's edges and the approach move alone need more"
        trajectory = decimated(full.trajectory, mechanism, count, self.film_model.gun.standoff_m)
        if deviation(full.trajectory, trajectory, mechanism, *self.tolerance) > 1:
            return full, "the nozzle leaves the path's tolerance"
        most_std = mean_and_std(deposition.normalised(full.film_um), deposition.weight) @ np.array(
            [1e-3, 1 + _DECIMATED_STD]
        )
        coatable = deposition.coatable(goal.film.coatable_share)
        for interpolation in ("cubic", "quintic"):
            film = spray_along(trajectory, mechanism, self.film_model, interpolation)
            checks = film_checks(goal.film, film, deposition.surface, deposition.counted, coatable)
            if not all(found.met for found in checks):
                return full, "the film leaves its specification"
            if mean_and_std(deposition.normalised(film), deposition.weight)[1] > most_std:
                return full, "the film becomes less even"
        w = np.interp(trajectory.time_s, full.trajectory.time_s, full.w)
        used = usage(trajectory, mechanism, self.limits)
        return VerifiedMotion(full.profile, trajectory, w, used, film), None

    def _too_few_points(self, full: VerifiedMotion, fault: str) -> InfeasibleError:
        enough = cap = self.goal.max_points or 0
        while enough < 2 * len(full.w):
            self.progress.tick()
            enough = int(1.25 * enough) + APPROACH_POINTS
            if self._decimated(full, enough)[1] is None:
                break
        return InfeasibleError(
            f"limits.max_points {cap} cannot be met: with so few points {fault}. About {enough} "
            "are needed. A larger path.tolerance, or a shorter path, needs fewer.",
            code="limits.max_points",
            where=Location(key="limits.max_points"),
            overrides={"limits.max_points": enough},
        )
