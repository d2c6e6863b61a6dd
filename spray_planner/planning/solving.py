"""From a taught path, or none, to its best motion: geometry, timing, and any moving."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from spray_planner.coverage.fan import Fan
from spray_planner.errors import InfeasibleError
from spray_planner.job.shop import ShopLimits
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.moving.offsets import offset_bounds
from spray_planner.path.clean import Waypoints
from spray_planner.planning.cell import Checker
from spray_planner.planning.geometry.curve import Tolerance
from spray_planner.planning.geometry.stages import GeometryStages
from spray_planner.planning.motion import saved_motion
from spray_planner.planning.motion.timing import Timer
from spray_planner.planning.results.outcome import Outcome
from spray_planner.planning.results.strokes import loosened_warning, posture_warnings
from spray_planner.timing.geometry import GeometricPath
from spray_planner.timing.problem import TimingGoal

_CURED_BY_LOOSENING = "film.window", "film.infeasible", "limits.shop", "max_time"


@dataclass(frozen=True, eq=False)
class PathSolver:
    """Each method adds to the warnings of `stages`."""

    stages: GeometryStages
    checker: Checker
    start: Mapping[str, float] | None
    """The arm's state, by joint name."""

    def taught(self, points: Waypoints, planned: bool) -> Outcome:
        geometry = self.stages.taught(points, self.checker, self.start, planned)
        return self._timed(geometry, TimingGoal.of(self.stages.job), False)

    def generated(self) -> Outcome:
        """With the shop's default limits; or, where only they stand in the way, without them."""
        limits, warnings = self.stages.job.limits, self.stages.warnings
        fan, before = Fan.of(self.stages.booth.film_model.gun), len(warnings)
        usual = ShopLimits.with_defaults(limits, fan.width_m, fan.standoff_m)
        stated = ShopLimits.stated(limits)
        try:
            return self._generated_within(usual)
        except InfeasibleError as error:
            if stated == usual or error.diagnostic.code not in _CURED_BY_LOOSENING:
                raise
            del warnings[before:]
            loosened = loosened_warning(usual, stated, error.diagnostic)
        outcome = self._generated_within(stated)
        warnings.append(loosened)
        return outcome

    def _generated_within(self, shop: ShopLimits) -> Outcome:
        stages, job = self.stages, self.stages.job
        geometry = stages.generated(shop, self.checker, self.start)
        # A gun that stays as laid out has its run-ups already, and one always open has no bursts.
        timed = {"auto": shop, "taught": replace(shop, run_up_m=0.0), "always": None}
        outcome = self._timed(geometry, TimingGoal.of(job, timed[job.gun.trigger]), True)
        stages.warnings.extend(posture_warnings(stages.booth.arm, outcome.joints, outcome.tool))
        return outcome

    def _timed(self, geometry: GeometricPath, goal: TimingGoal, generated: bool) -> Outcome:
        """With a guard band for the model's uncertainty, if there is room. The verdict tells."""
        if uncertainty := self.stages.job.departures.uncertainty:
            with suppress(InfeasibleError):
                guarded = replace(goal, film=goal.film.guarded(uncertainty))
                return self._timed_for(geometry, guarded, generated)
        return self._timed_for(geometry, goal, generated)

    def _timed_for(self, geometry: GeometricPath, goal: TimingGoal, generated: bool) -> Outcome:
        """The best timing of the path, which is also moved where the job allows that."""
        job, booth, checker = self.stages.job, self.stages.booth, self.checker
        cache, progress = self.stages.cache, self.stages.progress
        decimated = job.limits.max_points is not None
        models = booth.film_model, booth.reference_model
        tolerance = Tolerance.shared(job.path, decimated)[1]
        timer = Timer(*models, job.limits, job.segments, tolerance, progress)
        if bounds := offset_bounds(job.path, generated, job.gun.standoff):
            from spray_planner.planning.motion.path_search import PathSearch

            search = PathSearch(
                timer, goal, geometry, generated, checker, job.path, job.disturbance
            )
            outcome = search.outcome(cache, bounds)
        else:
            outcome = timer.time(cache, geometry, goal).outcome(job.max_time, progress)
        if decimated and outcome.joints and booth.arm and isinstance(checker, CollisionChecker):
            # Few points cut corners, so the joint path's clearance no longer vouches for them.
            saved_motion.require_clear(outcome.joints, booth.arm, checker)
        return replace(outcome, shop=goal.shop)
