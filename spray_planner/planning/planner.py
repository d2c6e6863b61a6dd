"""The planner: a job and a taught path in, a checked plan out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from spray_planner.compiled import one_blas_thread
from spray_planner.deposition.gun.pattern import Pattern
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError, gathering
from spray_planner.job.schema import Job
from spray_planner.job.shop import ShopLimits
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.cache import StageCache
from spray_planner.planning.cell import Booth, Cell, load_booth, load_checker
from spray_planner.planning.coats.goals import require_thin_coats
from spray_planner.planning.coats.paths import has_own_path
from spray_planner.planning.flow import propose_flow
from spray_planner.planning.geometry.placement import suggesting_place
from spray_planner.planning.geometry.stages import GeometryStages
from spray_planner.planning.inputs.identity import identify
from spray_planner.planning.inputs.job_inputs import JobInputs
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.planning.motion import saved_motion
from spray_planner.planning.motion.paper_problem import plan_ideal
from spray_planner.planning.process import SolvedProcess
from spray_planner.planning.results.assembly import assemble
from spray_planner.planning.results.outcome import Outcome
from spray_planner.planning.results.plan import Plan
from spray_planner.progress import Progress
from spray_planner.timing.problem import TimingGoal
from spray_planner.trajectory.spline import Trajectory

if TYPE_CHECKING:
    from spray_planner.planning.results.program_film import ProgramFilm


class Planner:
    """Keep one for a series of plans: it repeats only the stages whose input has changed.

    `plan`, but for its `progress`, and `warm_up` are public. One planner is not safe to call from
    two threads at once.
    """

    def __init__(self) -> None:
        self._cache = StageCache()

    def plan(
        self,
        job: Job,
        path: TaughtPath | None = None,
        *,
        urdf: str | None = None,
        start: Mapping[str, float] | None = None,
        pattern: Pattern | None = None,
        progress: Progress | None = None,
    ) -> Plan:
        """Plan the job along `path`, by default the one in `job.path.file`.

        `urdf` is the arm's description, for a job whose robot names no file. `start` is the arm's
        state by joint name; the plan takes the posture nearest to it. `pattern` is the user's own,
        for `gun.model: custom`. Raises InputError or InfeasibleError, with the cause and the place.
        """
        progress = progress or Progress()
        with self._resolved(job, urdf) as inputs, gathering() as warnings:
            with progress.stage("part"):
                booth = load_booth(self._cache, job, inputs, pattern)
            warnings += booth.warnings
            require_thin_coats(job, booth.film_model.surface)
            stages = GeometryStages(self._cache, job, booth, warnings, progress)
            with progress.stage("path"):
                taught = _taught(job, path, warnings)
            if job.ideal:
                assert taught
                given = job.segments, stages.waypoints(taught), booth.film_model, progress
                outcome = plan_ideal(TimingGoal.of(job), *given)
                return _assembled(job, inputs, booth, outcome, warnings, progress, path)
            with progress.stage("kinematics"):
                checker = load_checker(self._cache, job, inputs, booth)
            warnings += checker.warnings
            with suggesting_place(booth.arm):
                process = SolvedProcess.of(stages, checker, start, taught)
            plan = _assembled(job, inputs, booth, process.outcome, warnings, progress, path)
            plan = replace(plan, generated=process.generated, existing=_existing(taught, plan))
            return _with_flow_proposal(plan, process) if job.gun.flow_range else plan

    def verify(
        self,
        job: Job,
        joints: Trajectory,
        *,
        urdf: str | None = None,
        pattern: Pattern | None = None,
    ) -> Plan:
        """A plan from a motion that was saved earlier, once it has passed every check again:
        joints, limits, collisions, film and time."""
        with self._resolved(job, urdf) as inputs:
            booth = load_booth(self._cache, job, inputs, pattern)
            cell = self._cell(job, inputs, booth)
            warnings = [*booth.warnings, *cell.checker.warnings]
            if not job.robot or not job.robot.max_joint_jerk:
                cell = saved_motion.excusing_jerk(joints, cell, warnings)
            outcome = saved_motion.checked_motion(joints, cell, job)
            outcome = replace(outcome, shop=ShopLimits.stated(job.limits))
            if job.path.file or not job.path.generate:
                warnings += saved_motion.motion_warnings(outcome.tool, booth.film_model)
            plan = _assembled(job, inputs, booth, outcome, warnings, Progress())
        saved_motion.require_as_specified(plan)
        return plan

    def booth(self, job: Job, urdf: str | None = None, pattern: Pattern | None = None) -> Booth:
        with self._resolved(job, urdf) as inputs:
            return load_booth(self._cache, job, inputs, pattern)

    def cell(self, job: Job, urdf: str | None = None, pattern: Pattern | None = None) -> Cell:
        with self._resolved(job, urdf) as inputs:
            return self._cell(job, inputs, load_booth(self._cache, job, inputs, pattern))

    def warm_up(self) -> None:
        """Compile and load every kernel now, so that the first real plan is quick."""
        from spray_planner.examples import EXAMPLE_JOB
        from spray_planner.job.load import load_job
        from spray_planner.kinematics.warm import warm_up

        warm_up()
        # Coarse, and with a window, so that it is quick and runs every loop.
        Planner().plan(load_job(EXAMPLE_JOB, {"part.sample_spacing": 0.05, "film.min_um": 1}))

    @contextmanager
    def _resolved(self, job: Job, urdf: str | None) -> Iterator[JobInputs]:
        inputs = JobInputs.resolve(job, urdf)
        try:
            with one_blas_thread():
                yield inputs
        finally:
            if inputs.touched():  # a stage may have read the new content under the old digest
                self._cache.clear()

    def _cell(self, job: Job, inputs: JobInputs, booth: Booth) -> Cell:
        checker = load_checker(self._cache, job, inputs, booth)
        if booth.arm is None or not isinstance(checker, CollisionChecker):
            raise InputError(
                "a motion can be checked only against a job with a real robot", code="robot.missing"
            )
        return Cell(booth.arm, booth.film_model, checker)


def _taught(job: Job, path: TaughtPath | None, warnings: list[Diagnostic]) -> TaughtPath | None:
    """The job's path. None where the planner is to make it, or every coat has its own."""
    if job.coats and all(map(has_own_path, job.coats.values())):
        if path is not None or job.path.file:
            text = "Every coat has its own path, so the job's is not used."
            warnings.append(Diagnostic("input.unused", text, Location(key="path.file")))
        return None
    if _generates(job, path, warnings):
        return None
    return read_path(job) if path is None else path


def _generates(job: Job, path: TaughtPath | None, warnings: list[Diagnostic]) -> bool:
    """Whether the planner is to make the path."""
    where, cure = Location(key="path.generate"), {"path.generate": False}
    if job.path.generate and (path is not None or job.path.file):
        warnings.append(
            Diagnostic(
                "input.unused", "A path is given, so path.generate is not used.", where, cure
            )
        )
        return False
    if job.path.generate and job.ideal:
        text = "path.generate needs limits, so it does not go with ideal: true."
        raise InputError(text, code="job.conflict", where=where, overrides={"ideal": False})
    return job.path.generate


def _existing(taught: TaughtPath | None, plan: Plan) -> "ProgramFilm | None":
    """The film of the robot program that gave the path, at its own speeds."""
    if type(taught) in (TaughtPath, type(None)):
        return None
    from spray_planner.planning.results.program_film import program_film, program_motion

    motion = program_motion(taught, plan.job)
    return program_film(motion, plan.film_model, plan.films.counted) if motion else None


def _with_flow_proposal(plan: Plan, process: SolvedProcess) -> Plan:
    proposal = propose_flow(plan.job, plan.figures, process.figures_at)
    diagnostics = *plan.diagnostics, *proposal.warnings(plan.figures)
    return replace(plan, flow_proposal=proposal, diagnostics=diagnostics)


def _assembled(
    job: Job,
    inputs: JobInputs,
    booth: Booth,
    outcome: Outcome,
    warnings: list[Diagnostic],
    progress: Progress,
    path: TaughtPath | None = None,
) -> Plan:
    for file in inputs.touched():
        text = f"{file} was written to while the plan was made. Plan the job again."
        warnings.append(Diagnostic("plan.out_of_date", text, Location(file), severity="severe"))
    identity = identify(inputs.entries, outcome.joints or outcome.tool, path)
    return assemble(job, booth, outcome, identity, warnings, progress.stage_times_s)
