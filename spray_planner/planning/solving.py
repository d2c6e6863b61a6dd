"""From a taught path, or none, to its best motion: geometry, brushes, timing, and any moving."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spray_planner.coverage.fan import fans_of
from spray_planner.deposition.film_model import FilmModel
from spray_planner.errors import InfeasibleError
from spray_planner.job.settings.film import FilmSettings
from spray_planner.job.shop import ShopLimits
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.moving.offsets import offset_bounds
from spray_planner.path.clean import Waypoints
from spray_planner.planning.cell import Checker
from spray_planner.planning.geometry.curve import Tolerance
from spray_planner.planning.geometry.stages import GeometryStages
from spray_planner.planning.motion import saved_motion
from spray_planner.planning.motion.timing import Timer
from spray_planner.planning.motion.waiting import with_taught_waits
from spray_planner.planning.results.outcome import Outcome
from spray_planner.planning.results.strokes import loosened_warning
from spray_planner.timing.geometry import GeometricPath
from spray_planner.timing.problem import TimingGoal
from spray_planner.trajectory.spline import Trajectory

_CURED_BY_LOOSENING = "film.window", "film.infeasible", "limits.shop", "max_time"


@dataclass(frozen=True, eq=False)
class PathSolver:
    """For one coat. Each method adds to the warnings of `stages`."""

    stages: GeometryStages
    checker: Checker
    start: Mapping[str, float] | None
    """The arm's state, by joint name."""
    films: Sequence[FilmSettings]
    """What to time the path for: the first of these that can be met."""
    brushes: tuple[int, ...]
    """The numbers of those to choose from."""

    def taught(self, points: Waypoints, planned: bool) -> Outcome:
        geometry = self.stages.taught(points, self.checker, self.start, planned)
        goal = TimingGoal.of(self.stages.job)
        if not self.brushes or geometry.curve.brushes is not None:
            return self._timed(geometry, goal, False)
        refusals = []
        for brushed in self._with_brushes(geometry, goal):
            try:
                return self._timed(brushed, goal, False)
            except InfeasibleError as error:
                refusals.append(error)
        raise refusals[0]

    def generated(self, earlier: Any = None) -> Outcome:
        """With the shop's default limits; or, where only they stand in the way, without them.

        The strokes lie between those of the `earlier` coat's rasters, if any are given.
        """
        limits, warnings = self.stages.job.limits, self.stages.warnings
        fan, before = fans_of(self.stages.booth.film_model, self.brushes or [0])[0], len(warnings)
        usual = ShopLimits.with_defaults(limits, fan.width_m, fan.standoff_m)
        stated = ShopLimits.stated(limits)
        try:
            return self._generated_within(usual, earlier)
        except InfeasibleError as error:
            if stated == usual or error.diagnostic.code not in _CURED_BY_LOOSENING:
                raise
            del warnings[before:]
            loosened = loosened_warning(usual, stated, error.diagnostic)
        outcome = self._generated_within(stated, earlier)
        warnings.append(loosened)
        return outcome

    def timed_again(self, outcome: Outcome) -> Outcome:
        """The path of an earlier outcome, as it was moved, with its brushes and its limits."""
        return self._timed(outcome.path, TimingGoal.of(self.stages.job, outcome.shop), None)

    def traversal(self, geometry: GeometricPath) -> Trajectory:
        """The quickest motion along the path."""
        goal = replace(TimingGoal.of(self.stages.job, ShopLimits()), film=FilmSettings())
        return self._timer.traversal(self.stages.cache, geometry, goal)

    def _generated_within(self, shop: ShopLimits, earlier: Any) -> Outcome:
        job, choices = self.stages.job, (self.brushes or (0,), earlier)
        geometry, rasters = self.stages.generated(shop, self.checker, self.start, *choices)
        # A gun that stays as laid out has its run-ups already, and one always open has no bursts.
        timed = {"auto": shop, "taught": replace(shop, run_up_m=0.0), "always": None}
        outcome = self._timed(geometry, TimingGoal.of(job, timed[job.gun.trigger]), True)
        return replace(outcome, rasters=rasters)

    def _with_brushes(self, geometry: GeometricPath, goal: TimingGoal) -> list[GeometricPath]:
        from spray_planner.planning.motion.brush_choice import with_brushes

        stages, model = self.stages, self.stages.booth.film_model
        limited = self._timer.constraints(stages.cache.of("unbrushed"), geometry)
        with stages.progress.stage("choosing brushes"):
            return with_brushes(geometry, *limited, model, goal, self.brushes, stages.progress)

    @property
    def _timer(self) -> Timer:
        job, booth = self.stages.job, self.stages.booth
        tolerance = Tolerance.shared(job.path, job.limits.max_points is not None)[1]
        given = booth.film_model, booth.reference_model, job.limits, job.segments, tolerance
        return Timer(*given, self.stages.progress, job.gun.brush_pause_s)

    def _timed(self, geometry: GeometricPath, goal: TimingGoal, generated: bool | None) -> Outcome:
        """With `generated` None, the path is not moved."""

        geometry = self.stages.cache.run(_with_widths, geometry, self.stages.booth.reference_model)

        def timed_for(film: FilmSettings) -> Outcome:
            return with_taught_waits(
                lambda own: self._timed_for(geometry, own, generated),
                geometry,
                replace(goal, film=film),
            )

        for film in self.films[:-1]:
            with suppress(InfeasibleError):
                return timed_for(film)
        return timed_for(self.films[-1])

    def _timed_for(
        self, geometry: GeometricPath, goal: TimingGoal, generated: bool | None
    ) -> Outcome:
        """The best timing of the path, which is also moved where the job allows that."""
        job, booth, checker, timer = self.stages.job, self.stages.booth, self.checker, self._timer
        cache, decimated = self.stages.cache, job.limits.max_points is not None
        if generated is not None and (
            bounds := offset_bounds(job.path, generated, job.gun.standoff)
        ):
            from spray_planner.planning.motion.path_search import PathSearch

            search = PathSearch(
                timer, goal, geometry, generated, checker, job.path, job.disturbance
            )
            outcome = search.outcome(cache, bounds)
        else:
            outcome = timer.time(cache, geometry, goal).outcome(goal.max_time, timer.progress)
        if decimated and outcome.joints and booth.arm and isinstance(checker, CollisionChecker):
            # Few points cut corners, so the joint path's clearance no longer vouches for them.
            saved_motion.require_clear(outcome.joints, booth.arm, checker)
        return replace(outcome, shop=goal.shop)


def _with_widths(geometry: GeometricPath, model: FilmModel) -> GeometricPath:
    """So that a wide brush's strokes are cut no finer than it needs."""
    if (brushes := geometry.curve.brushes) is None or len(brushes) < 2:
        return geometry
    widths_m = np.array([each.pattern.width_m for each in model.in_use(brushes)])
    widths = dict(zip(brushes.tolist(), (widths_m / widths_m.min()).tolist(), strict=True))
    return replace(geometry, curve=replace(geometry.curve, brush_widths=widths))
