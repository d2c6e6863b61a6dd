"""From a job's path, or none, to the joints along it. Here each stage is given its inputs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from spray_planner.arrays import describe_point
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import SprayPlannerError
from spray_planner.job.schema import Job
from spray_planner.job.shop import ShopLimits
from spray_planner.kinematics.collision.checker import NozzleChecker
from spray_planner.kinematics.inverse.follow import UnfollowableError
from spray_planner.path.brushes import as_one_gun, require_brushes, sprayed_numbers
from spray_planner.path.clean import Waypoints
from spray_planner.path.curve import Curve
from spray_planner.path.edits import unbroken_sections
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.cache import StageCache
from spray_planner.planning.cell import Booth, Checker
from spray_planner.planning.geometry.curve import Tolerance, smooth_curve
from spray_planner.planning.geometry.joint_path import PosedArm, arm_geometry, nozzle_geometry
from spray_planner.planning.geometry.placement import PLACE_HINT, workable_shift
from spray_planner.planning.geometry.waypoints import PoseSettings, nozzle_waypoints
from spray_planner.progress import Progress
from spray_planner.timing.geometry import GeometricPath

_CURED_BY_A_SHIFT = "arm.joint_range", "arm.singularity"
_KEPT_RUN_UP = 0.28  # stand-offs: a generated stroke's own

_Linked = TypeVar("_Linked", bound=tuple[Any, ...])
"""A path, the warnings about it, and whatever else its stage gives."""


@dataclass(frozen=True, eq=False)
class GeometryStages:
    """Each method adds to `warnings`."""

    cache: StageCache
    job: Job
    booth: Booth
    warnings: list[Diagnostic]
    progress: Progress

    def waypoints(self, path: TaughtPath) -> Waypoints:
        self.warnings.extend(path.warnings)
        if self.job.gun.trigger == "taught" and path.gun is None:
            text = (
                "gun.trigger is taught, but the path has no gun column, so the gun is open all "
                "the way."
            )
            self.warnings.append(
                Diagnostic(
                    "path.no_gun_flags", text, Location(key="gun.trigger"), {"gun.trigger": "auto"}
                )
            )
        with self.progress.stage("path"):
            given = self._with_known_brushes(path), PoseSettings.of(self.job.path)
            points, found = self.cache.run(nozzle_waypoints, *given, self.booth.reference_model)
        self.warnings.extend(found)
        return points

    def _with_known_brushes(self, path: TaughtPath) -> TaughtPath:
        if path.brush is None or np.shape(path.brush) != (len(path.xyz),):
            return path  # a wrong shape is refused with the other columns'
        numbers = sprayed_numbers(path.brush, path.gun)
        if not self.job.brushes:
            self.warnings.extend(as_one_gun(numbers, "the path"))
            return replace(path, brush=None)
        require_brushes(numbers, self.job.brush_numbers, "the path")
        return path

    def taught(
        self,
        points: Waypoints,
        checker: Checker,
        start: Mapping[str, float] | None,
        planned: bool = False,
    ) -> GeometricPath:
        """If the path was `planned` earlier, any link that an edit has broken is made again."""
        cache, model, progress = self.cache, self.booth.reference_model, self.progress
        if planned:
            stated_m = ShopLimits.stated(self.job.limits).laid_run_up_m
            run_up_m = max(_KEPT_RUN_UP * model.gun.standoff_m, stated_m)
            tolerance = Tolerance.shared(self.job.path, False)[0]
            sections = cache.run(unbroken_sections, points, *tolerance, run_up_m)
            if len(sections) > 1:
                return self._relinked(sections, checker, start)
            points = sections[0]
        with progress.stage("path"):
            curve = cache.run(smooth_curve, points, model, self._tolerance, progress=progress)
        with progress.stage("kinematics"):
            if isinstance(checker, NozzleChecker):
                return cache.run(nozzle_geometry, curve, checker)
            assert self.booth.arm
            posed, relinks = (
                PosedArm.at(self.booth.arm, checker, start),
                self.job.gun.trigger != "always",
            )
            given = points, curve, model, posed, self._tolerance, relinks
            try:
                geometry, found = cache.run(arm_geometry, *given, progress=progress)
            except UnfollowableError as error:
                raise self._with_shift(error, posed, curve) from None
        self.warnings.extend(found)
        return geometry

    def generated(
        self,
        shop: ShopLimits,
        checker: Checker,
        start: Mapping[str, float] | None,
        brushes: tuple[int, ...] = (0,),
        earlier: Any = None,
    ) -> tuple[GeometricPath, Any]:
        """The path and its rasters. See `CoverGoal`. The choice of strokes weighs paint against
        speed, so it does follow the flow."""
        # Imported here, as a taught path should not wait for their libraries.
        from spray_planner.coverage.cover import CoverGoal
        from spray_planner.planning.geometry.generation import generate_for_arm, generate_for_nozzle

        job, model = self.job, self.booth.film_model
        clearance_m = job.limits.clearance + job.path.tolerance
        goal = CoverGoal(
            job.film.reference_um,
            job.limits.max_speed,
            clearance_m,
            shop,
            job.path.stroke_direction,
            brushes,
            earlier,
            changes_brush=job.gun.trigger != "always",
        )
        found = self._linked(generate_for_nozzle, generate_for_arm, (model, goal), checker, start)
        return found[0], found[2]

    def _relinked(
        self, sections: list[Waypoints], checker: Checker, start: Mapping[str, float] | None
    ) -> GeometricPath:
        from spray_planner.planning.geometry.relinking import relink_for_arm, relink_for_nozzle

        given = sections, self.booth.reference_model
        with self.progress.stage("kinematics"):
            return self._linked(relink_for_nozzle, relink_for_arm, given, checker, start)[0]

    def _linked(
        self,
        for_nozzle: Callable[..., _Linked],
        for_arm: Callable[..., _Linked],
        given: tuple[object, ...],
        checker: Checker,
        start: Mapping[str, float] | None,
    ) -> _Linked:
        """Run whichever stage suits the job, on `given` and the nozzle's checker or the arm."""
        if isinstance(checker, NozzleChecker):
            stage, given = for_nozzle, (*given, checker)
        else:
            assert self.booth.arm
            stage, given = for_arm, (*given, PosedArm.at(self.booth.arm, checker, start))
        linked = self.cache.run(stage, *given, self._tolerance, progress=self.progress)
        self.warnings.extend(linked[1])
        return linked

    @property
    def _tolerance(self) -> Tolerance:
        return Tolerance.shared(self.job.path, self.job.limits.max_points is not None)[0]

    def _with_shift(
        self, error: UnfollowableError, posed: PosedArm, curve: Curve
    ) -> SprayPlannerError:
        """The refusal, and how far to move the part where a little would do."""
        if error.diagnostic.code not in _CURED_BY_A_SHIFT:
            return error
        symmetry = self.booth.reference_model.gun.pattern.symmetry
        shift = workable_shift(posed.arm, curve, symmetry, np.array(posed.near), self.progress)
        if shift is None:
            return error.reworded(f"{error.reason} {PLACE_HINT}")
        place = (self.job.part.pose.xyz + shift).round(6).tolist()
        return error.reworded(
            f"{error.reason} With the part and its path moved by {describe_point(shift)}, the "
            f"joints complete the path: part.pose.xyz is then {place}.",
            {"part.pose.xyz": place} if self.job.path.frame == "part" else {},
        )
