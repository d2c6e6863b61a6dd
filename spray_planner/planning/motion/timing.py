"""The stages that time one path: its limits, its deposition, and the best motion within them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spray_planner.arrays import Array, midpoints
from spray_planner.deposition.figures import FilmFigures, Paint
from spray_planner.deposition.film_model import FilmModel
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.kinematics.model.arm import Arm
from spray_planner.limits import catalogue
from spray_planner.planning.cache import StageCache
from spray_planner.planning.geometry.curve import Tolerance
from spray_planner.planning.motion.verification import VerifiedMotion, VerifiedTiming
from spray_planner.planning.results.outcome import Baseline, Outcome
from spray_planner.progress import Progress
from spray_planner.timing.bound import bound_film
from spray_planner.timing.constraints import PathConstraints
from spray_planner.timing.deposition import FilmResponse
from spray_planner.timing.geometry import GeometricPath, cut_into_pieces
from spray_planner.timing.problem import PaintUse, TimingGoal, TimingProblem
from spray_planner.timing.slowness import Slowness
from spray_planner.timing.subproblems import fastest_traversal
from spray_planner.trajectory.build import tool_motion
from spray_planner.trajectory.check import Stretch, binding_stretches
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.strokes import stroke_numbers
from spray_planner.trajectory.tool import ToolMotion


@dataclass(frozen=True, eq=False)
class Timer:
    """Times any path with one gun, within one job's limits."""

    film_model: FilmModel
    reference_model: FilmModel
    settings: LimitSettings
    segments: int | None
    tolerance: Tolerance
    """What decimation may use of the path's."""
    progress: Progress
    pause_s: float = 0.0
    """The least time for which the gun is shut at a change of brush."""

    def constraints(
        self, cache: StageCache, geometry: GeometricPath
    ) -> tuple[PathConstraints, Array]:
        with self.progress.stage("limits"):
            pieces = geometry, self.settings, self.segments, self.pause_s
            return cache.run(_constraints, *pieces, progress=self.progress)

    def traversal(self, cache: StageCache, geometry: GeometricPath, goal: TimingGoal) -> Trajectory:
        """The quickest motion, whatever it lays."""
        goal = replace(goal, objective="min_time", max_time=None, trigger="taught")
        return self.time(cache, geometry, goal).motion.trajectory

    def problem(
        self,
        cache: StageCache,
        geometry: GeometricPath,
        goal: TimingGoal,
        most_paint_s: float | None = None,
    ) -> TimingProblem:
        progress = self.progress
        constraints, fastest = self.constraints(cache, geometry)
        given = geometry, constraints.basis, self.reference_model, goal.trigger != "always"
        response = cache.run(
            FilmResponse.along, *given, goal.film.coatable_share, progress=progress
        )
        response = response.at_strength(self.film_model.gun.strength)
        flow_share = self.film_model.flow_share(geometry.brush_on(constraints.basis.nodes))
        paint = PaintUse(flow_share, most_paint_s)
        return TimingProblem(goal, response, constraints, fastest, geometry.curve.step, paint)

    def time(
        self,
        cache: StageCache,
        geometry: GeometricPath,
        goal: TimingGoal,
        most_paint_s: float | None = None,
    ) -> "TimedPath":
        problem = self.problem(cache, geometry, goal, most_paint_s)
        limits = catalogue.motion_limits(geometry.mechanism, self.settings)
        timing = VerifiedTiming(
            goal, limits, self.tolerance, self.film_model, geometry, problem.response, self.progress
        )
        return TimedPath(self.film_model, geometry, problem, timing.best(problem))


def _constraints(
    geometry: GeometricPath,
    settings: LimitSettings,
    segments: int | None,
    pause_s: float,
    progress: Progress,
) -> tuple[PathConstraints, Array]:
    """The limits on the path's pieces, and the fastest traversal within them."""
    basis = Slowness(cut_into_pieces(geometry, settings, segments))
    constraints = PathConstraints(
        geometry, basis, catalogue.motion_limits(geometry.mechanism, settings), pause_s=pause_s
    )
    return constraints, fastest_traversal(constraints, progress)


@dataclass(frozen=True, eq=False)
class TimedPath:
    """One path with its best timing: what a plan is made from, and what a moved path must beat."""

    film_model: FilmModel
    geometry: GeometricPath
    problem: TimingProblem
    motion: VerifiedMotion

    @cached_property
    def u(self) -> Array:
        """Where on the curve each of the trajectory's points lies."""
        return self.geometry.eased(self.motion.w)[0]

    @cached_property
    def tool(self) -> ToolMotion:
        stroke = self.geometry.curve.stroke_at(np.r_[midpoints(self.u), self.u[-1]])
        return replace(tool_motion(self.motion.trajectory, self.geometry.mechanism), stroke=stroke)

    @property
    def time_s(self) -> float:
        return self.motion.trajectory.duration_s

    @property
    def paint_s(self) -> float:
        """The paint, in seconds of the gun's own flow."""
        points = self.motion.trajectory
        flow_share = points.gun * self.film_model.flow_share(points.brush)
        return float(np.diff(points.time_s) @ flow_share[:-1])

    @property
    def counted(self) -> Array:
        return self.problem.response.deposition.counted

    @property
    def coatable(self) -> Array:
        return self.problem.response.deposition.coatable(self.problem.goal.film.coatable_share)

    def figures(self, counted: Array | None = None) -> FilmFigures:
        """By default, over this path's own counted samples."""
        counted = self.counted if counted is None else counted
        points = self.motion.trajectory
        paint = self.film_model.paint_of(points.time_s, points.gun, points.brush)
        return self.film_model.figures(
            self.motion.film_um, time_s=self.time_s, paint=paint, counted=counted
        )

    def baseline(self) -> Baseline:
        deposition = self.problem.response.deposition
        open_m = np.bincount(deposition.piece, deposition.travel) * deposition.allowed
        return Baseline(deposition.steady_film, deposition.travel.sum(), self._paint(open_m))

    def _paint(self, piece_times: Array) -> Paint:
        brush = self.geometry.brush_on(self.problem.response.basis.nodes)
        return self.film_model.paint(piece_times, brush)

    def outcome(self, max_time: float | None, progress: Progress) -> Outcome:
        """`max_time` is the job's, within which the lower bound on cv is sought."""
        motion, response, geometry, u = self.motion, self.problem.response, self.geometry, self.u
        with progress.stage("bound"):
            bound_um = bound_film(
                response, self.problem.constraints, motion.profile, max_time, progress
            )
        deposition, time_s = response.deposition, motion.trajectory.time_s
        piece_times = response.basis.piece_times @ motion.profile.x
        tool, stroke = self.tool, stroke_numbers(self.tool)

        def place(start: int, end: int) -> str:
            own = "" if tool.stroke is not None else f"on stroke {stroke[(start + end) // 2]} "
            return own + geometry.curve.describe((u[start] + u[end]) / 2)

        binding = tuple(
            Stretch(limit, time_s[start], time_s[end], place(start, end))
            for limit, start, end in binding_stretches(motion.used, time_s)
        )
        saved = self._paint(piece_times * (deposition.allowed & ~motion.profile.gun))
        return Outcome(
            tool,
            motion.film_um,
            self.baseline(),
            deposition.rates.shadowed,
            len(piece_times),
            joints=motion.trajectory if isinstance(geometry.mechanism, Arm) else None,
            bound_um=bound_um,
            paint_saved_ml=saved.wet_ml,
            limit_use=motion.used.largest(),
            binding=binding,
            motion=(geometry, motion.trajectory),
        )
