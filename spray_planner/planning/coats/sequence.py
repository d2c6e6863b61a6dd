"""Plan the coats in turn, each on top of those before, and join them into one motion."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spray_planner.arrays import Array, lengths, poses_from
from spray_planner.deposition.specification import coatable_samples, film_checks
from spray_planner.deposition.wetting import least_gap, wetting
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InfeasibleError, SprayPlannerError
from spray_planner.job.schema import Job
from spray_planner.planning.coats.goals import coat_films, make_up, one_coat_films
from spray_planner.planning.coats.joining import PlannedCoat, as_one
from spray_planner.planning.coats.paths import CoatPoses, in_reverse
from spray_planner.planning.coats.transitions import Transitions
from spray_planner.planning.results.outcome import Outcome
from spray_planner.planning.solving import PathSolver
from spray_planner.timing import refusal
from spray_planner.timing.problem import TimingGoal
from spray_planner.trajectory.decimation import APPROACH_POINTS
from spray_planner.trajectory.joining import backwards
from spray_planner.trajectory.rest_to_rest import SEGMENTS
from spray_planner.trajectory.spline import Trajectory

_FLASH_SPARE_S = 0.1
_TIME_ROUNDS, _TIME_AIM = 6, 0.9985  # the latter of max_time
_TRANSITION_POINTS = 5 * SEGMENTS  # a link round one corner, the turn away, and back
_NEAR_STANDOFFS = 0.5  # a path that ends so near its start is a loop


@dataclass(eq=False)
class CoatSequence:
    solver: PathSolver
    """The whole job's."""
    poses: Sequence[CoatPoses | None]
    kept: Sequence[PlannedCoat] = ()
    """Coats that were planned before, whose paths are only to be timed again."""
    coats: list[PlannedCoat] = field(default_factory=list)
    _reversed: list[bool] = field(default_factory=list)

    @property
    def _job(self) -> Job:
        return self.solver.stages.job

    def outcome(self) -> Outcome:
        job, known = self._job, len(self.solver.stages.warnings)
        whole = self._joined([None] * len(job.coats), known)
        if whole.tool.time_s[-1] > (job.max_time or np.inf):
            whole = self._in_time(whole, known)
        self._require_points(whole)
        return whole

    def _joined(self, budgets_s: list[float | None], known: int) -> Outcome:
        """The warnings after the first `known` are those of an earlier try, and go."""
        del self.solver.stages.warnings[known:]
        self._plan_all(budgets_s)
        return as_one(self.coats, self._job.limits)

    def _in_time(self, free: Outcome, known: int) -> Outcome:
        """The waits are known only once the coats are timed. So search for the largest share of
        their own times with which the cycle keeps to `max_time`."""
        job, warnings, most_s = self._job, self.solver.stages.warnings, self._job.max_time or 0.0
        own_s = np.array([coat.outcome.points.duration_s for coat in self.coats])
        slow, quick = (1.0, float(free.tool.time_s[-1])), None  # each a share, and its cycle
        best, slope_s = None, own_s.sum()
        for _ in range(_TIME_ROUNDS):
            share = max(slow[0] - (slow[1] - _TIME_AIM * most_s) / slope_s, 0.01)
            try:
                whole = self._joined((share * own_s).tolist(), known)
            except InfeasibleError as error:
                if best is None:
                    raise _too_hurried(job, error, slow[1]) from None
                break
            time_s, before = float(whole.tool.time_s[-1]), slow
            if time_s <= most_s:
                best, quick = (whole, self.coats, warnings[known:]), (share, time_s)
                if time_s > _TIME_AIM**4 * most_s:
                    break
            elif time_s > 0.9995 * slow[1]:
                break
            else:
                slow = share, time_s
            high, low = (slow, quick) if quick else (before, slow)
            slope_s = (high[1] - low[1]) / (high[0] - low[0])
        if best is None:
            between_s = slow[1] - sum(coat.outcome.points.duration_s for coat in self.coats)
            reason = f"the flash-offs and the moves between the coats take {between_s:.1f} s"
            raise refusal.too_little_time(TimingGoal.of(job), 1.01 * slow[1], reason)
        whole, self.coats, warnings[known:] = best
        return whole

    def _plan_all(self, budgets_s: list[float | None]) -> None:
        self.coats, self._reversed = [], []
        for index, name in enumerate(self._job.coats):
            try:
                self.coats.append(self._planned(index, name, budgets_s[index]))
            except SprayPlannerError as error:
                if error.diagnostic.code == "cancelled":
                    raise
                raise _of_coat(error, name) from None

    def _planned(self, index: int, name: str, budget_s: float | None) -> PlannedCoat:
        coat, poses = self._job.coats[name], self.poses[index]
        way_back = self._way_back(index)
        try:
            outcome = self._solved(index, name, budget_s)
        except InfeasibleError as error:
            if budget_s is None or error.diagnostic.code != "max_time":
                raise
            outcome = self._solved(index, name, error.diagnostic.overrides["max_time"])
        model, tool = self.solver.stages.booth.film_model, outcome.tool
        with self.solver.stages.progress.stage("coats"):
            motion = tool.time_s, poses_from(tool.xyz, tool.quat_xyzw), tool.gun, tool.brush
            wet = wetting(model, *motion, outcome.film_um)
            outcome, lead_in, start_s = self._after_the_others(outcome, wet.first_s, way_back, name)
        flash_s = (poses.wait_s if poses else 0.0) if coat.flash_s is None else coat.flash_s
        return PlannedCoat(name, outcome, lead_in, start_s, wet.later(start_s), flash_s)

    def _way_back(self, index: int) -> list[Trajectory]:
        """A coat on the path of the one before stays on that path, as the only way that is known
        to be free. The arm goes back along it while the paint dries, or else sprays on the way."""
        poses, before = self.poses[index], self.coats[-1] if self.coats else None
        if not (before and poses and poses is self.poses[index - 1]):
            self._reversed.append(False)
            return []
        ends_m = lengths(poses.points.xyz[0] - poses.points.xyz[-1])
        if ends_m < _NEAR_STANDOFFS * self._job.gun.standoff:
            self._reversed.append(self._reversed[-1])
            return []
        quickest = self._solver(index - 1, before.name, None).traversal(before.outcome.path)
        reverses = quickest.duration_s > before.flash_s
        self._reversed.append(self._reversed[-1] != reverses)
        return [] if reverses else [backwards(quickest)]

    def _solved(self, index: int, name: str, budget_s: float | None) -> Outcome:
        solver, poses = self._solver(index, name, budget_s), self.poses[index]
        if self.kept:
            outcome = solver.timed_again(self.kept[index].outcome)
        elif poses is None:
            earlier = self.coats[-1].outcome.rasters if self._follows_its_lines(index) else None
            outcome = solver.generated(earlier)
        else:
            points = in_reverse(poses.points) if self._reversed[index] else poses.points
            if index and (
                self._reversed[index] != self._reversed[index - 1] or self._runs_on(index)
            ):
                end = self.coats[-1].outcome.points
                solver = replace(solver, start=dict(zip(end.names, end.position[-1], strict=True)))
            outcome = solver.taught(points, poses.planned)
        if index == len(self.poses) - 1 and index:
            self._require_window(outcome)
        return outcome

    def _runs_on(self, index: int) -> bool:
        """Whether this coat starts at the pose at which the one before ends."""
        before, own = self.poses[index - 1], self.poses[index]
        return bool(before and own and np.array_equal(before.points.xyz[-1], own.points.xyz[0]))

    def _follows_its_lines(self, index: int) -> bool:
        job = self._job
        directions = [c.stroke_direction or job.path.stroke_direction for c in job.coats.values()]
        return index > 0 and directions[index] == directions[index - 1]

    def _solver(self, index: int, name: str, budget_s: float | None) -> PathSolver:
        """For this coat as a job of its own."""
        job, stages, count = self._job, self.solver.stages, len(self.poses)
        coat, booth, surface = job.coats[name], stages.booth, stages.booth.film_model.surface
        laid_um = self._laid_um(index)
        films = (
            coat_films(job, surface, index, laid_um) if count > 1 else one_coat_films(job, surface)
        )
        if index:
            booth = booth.making_up(make_up(surface, laid_um, job.coat_targets_um[index]))
        limits, direction = job.limits, coat.stroke_direction or job.path.stroke_direction
        if limits.max_points is not None and count > 1:
            # A way back along the path needs about as many as a coat.
            shares = count + sum(p is not None and p is self.poses[0] for p in self.poses[1:])
            spare = limits.max_points - APPROACH_POINTS - (count - 1) * _TRANSITION_POINTS
            limits = limits.model_copy(update={"max_points": spare // shares + APPROACH_POINTS})
        own = {
            "film": films[-1],
            "coats": {name: coat},
            "path": job.path.model_copy(update={"stroke_direction": direction}),
            "limits": limits,
            "max_time": budget_s,
        }
        stages = replace(stages, job=job.model_copy(update=own), booth=booth)
        brushes = tuple(job.brushes[each].number for each in coat.brushes or job.brushes)
        return replace(
            self.solver,
            stages=replace(stages, cache=stages.cache.of(("coat", index))),
            films=films,
            brushes=brushes,
        )

    def _laid_um(self, count: int) -> Array:
        none = np.zeros(len(self.solver.stages.booth.film_model.surface.points))
        return sum((coat.outcome.film_um for coat in self.coats[:count]), none)

    def _after_the_others(
        self, outcome: Outcome, first_s: Array, way_back: list[Trajectory], name: str
    ) -> tuple[Outcome, list[Trajectory], float]:
        """The coat, the moves that lead to it, and the time at which it then starts."""
        if not self.coats:
            return outcome, [], 0.0
        stages, before = self.solver.stages, self.coats[-1]
        model, end_s = stages.booth.film_model, before.start_s + before.outcome.points.duration_s
        dry_s = np.fmax.reduce([coat.wetting.last_s + coat.flash_s for coat in self.coats])
        gap_s, _ = least_gap(dry_s, first_s + end_s, model.surface.area_m2 * model.surface.selected)
        start = (way_back or [before.outcome.points])[-1].position[-1]
        outcome = outcome.continuing(start)
        given = outcome.path.mechanism, self.solver.checker, model, self._job.limits
        transitions = Transitions(*given, stages.warnings, stages.progress)
        goal = outcome.points.position[0]
        link = transitions.link(start, goal, name)
        self._warn_of_free_link(link, name)
        moves = transitions.lasting(way_back, link, goal, _FLASH_SPARE_S - gap_s)
        return outcome, moves, end_s + sum(move.duration_s for move in moves)

    def _warn_of_free_link(self, link: list[Trajectory], name: str) -> None:
        index, mechanism = len(self.coats), self.coats[-1].outcome.path.mechanism
        taught = [
            poses for poses in self.poses[index - 1 : index + 1] if poses and not poses.planned
        ]
        if not (link and taught):
            return
        xyz = mechanism.nozzle_poses(np.vstack([move.position for move in link]))[:, :3, 3]
        path = self._job.path
        if (away_m := lengths(xyz - xyz[0]).max()) > 2 * (path.max_shift + path.tolerance):
            text = (
                f"On its way to the start of coat {name}, with the gun shut, the nozzle takes a "
                f"clear way of its own, {away_m * 1e3:.0f} mm long. Only what the job describes "
                "is avoided there."
            )
            self.solver.stages.warnings.append(Diagnostic("path.detour", text, Location.at(xyz[0])))

    def _require_window(self, last: Outcome) -> None:
        """The last coat has been timed without the job's window if that could not be met."""
        scene, film = self.solver.stages.booth.film_model.scene, self._job.film
        steady_um = sum(
            (coat.outcome.baseline.film_um for coat in self.coats), last.baseline.film_um
        )
        counted, surface = scene.counted(steady_um), scene.surface
        weight = surface.area_m2 * counted / (surface.area_m2 @ counted)
        coatable = coatable_samples(
            steady_um / surface.relative, weight, counted, film.coatable_share
        )
        places = film.model_copy(update={"target_um": None})
        film_um = self._laid_um(len(self.coats)) + last.film_um
        for check in film_checks(places, film_um, surface, counted, coatable):
            if not check.met:
                raise InfeasibleError(
                    f"no timing of it brings the coats together inside the film's bounds. With "
                    f"the evenest: {check.text}",
                    code="film.window",
                    where=check.where,
                )

    def _require_points(self, whole: Outcome) -> None:
        cap, needed = self._job.limits.max_points, len(whole.tool.time_s) + APPROACH_POINTS
        if cap is not None and needed > cap:
            raise InfeasibleError(
                f"limits.max_points {cap} cannot be met: with the moves between them, the coats "
                f"have {needed} points.",
                code="limits.max_points",
                where=Location(key="limits.max_points"),
            )


def _too_hurried(job: Job, error: InfeasibleError, enough_s: float) -> InfeasibleError:
    """The refusal where the coats were planned in `enough_s`, and fail in the time allowed."""
    enough_s = float(np.ceil(10 * enough_s) / 10)
    return InfeasibleError(
        f"max_time {job.max_time:g} s cannot be met, as then {error.reason} {enough_s:g} s is "
        "enough.",
        code="max_time",
        where=Location(key="max_time"),
        overrides={"max_time": enough_s},
    )


def _of_coat(error: SprayPlannerError, name: str) -> SprayPlannerError:
    """The refusal of a coat that was planned as a job of its own, in the whole job's words."""
    key, own = f"coats.{name}.target_um", error.diagnostic
    cure = {key if k == "film.target_um" else k: value for k, value in own.overrides.items()}
    reworded = error.reworded(f"coat {name}: {error.reason.replace('film.target_um', key)}")
    cure.pop("limits.max_points", None)  # that was this coat's share alone
    reworded.diagnostic = replace(reworded.diagnostic, overrides=cure)
    return reworded
