"""The planner: a job and a taught path in, a checked plan out."""

from collections.abc import Mapping

from spray_planner.arrays import Array
from spray_planner.compiled import one_blas_thread
from spray_planner.deposition.booth import Booth
from spray_planner.deposition.pattern import Pattern
from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.kinematics.arm import Arm
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.adopt import checked_motion, require_as_specified, require_clear
from spray_planner.planning.assemble import Outcome, Yardstick, assemble
from spray_planner.planning.ideal import plan_ideal
from spray_planner.planning.path_file import read_path
from spray_planner.planning.plan import Plan
from spray_planner.planning.runnable import Runnable, Runner
from spray_planner.planning.spraying import ticks
from spray_planner.planning.stages import Stages
from spray_planner.progress import Progress
from spray_planner.timing.bound import bound_film
from spray_planner.timing.coat import TimedCoat
from spray_planner.timing.course import Course
from spray_planner.trajectory.build import tool_motion
from spray_planner.trajectory.check import Stretch, binding_stretches
from spray_planner.trajectory.spline import Trajectory


class Planner:
    """Keep one for a series of plans: it repeats only the stages whose input has changed.

    `plan`, but for its `progress`, and `warm_up` are public. One planner is not safe to call from
    two threads at once.
    """

    def __init__(self) -> None:
        self._stages = Stages()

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
        stages, progress = self._stages, progress or Progress()
        with one_blas_thread():
            booth = stages.booth(job, pattern, progress)
            with progress.stage("path"):
                path = read_path(job) if path is None else path
                points, warnings = stages.waypoints(job, path, booth)
            if job.ideal:
                outcome = plan_ideal(job, points, booth, progress)
                return assemble(job, booth, outcome, warnings, progress)
            with progress.stage("path"):
                curve = stages.curve(job, points, booth, progress)
            with progress.stage("kinematics"):
                arm = stages.arm(job, urdf)
                course, arm_warnings = stages.course(job, curve, booth, arm, start, progress)
            with progress.stage("limits"):
                limits, fastest = stages.limits(job, course, progress)
            timed = stages.coat(job, course, limits.basis, booth, progress)
            best = Runner(job, booth, course, timed, progress).best(limits, fastest)
            if arm is not None and job.limits.max_points is not None:
                self._check_thinned(job, booth, arm, best.trajectory)
            with progress.stage("bound"):
                bound_um = bound_film(timed, limits, best.profile, job.max_time, progress)
            outcome = _outcome(best, course, timed, arm, bound_um)
            return assemble(job, booth, outcome, warnings + arm_warnings, progress)

    def adopt(
        self,
        job: Job,
        joints: Trajectory,
        *,
        urdf: str | None = None,
        pattern: Pattern | None = None,
    ) -> Plan:
        """A plan from a motion that was saved earlier, once it has passed every check again:
        joints, limits, collisions, film and time."""
        progress, arm = Progress(), self._stages.arm(job, urdf)
        if arm is None or job.ideal:
            raise InputError("a saved motion can be checked only against a job with a real robot")
        booth = self._stages.booth(job, pattern, progress)
        checker = self._stages.checker(job, arm, booth)
        outcome = checked_motion(job, joints, booth, arm, checker)
        plan = assemble(job, booth, outcome, [*arm.warnings, *checker.warnings], progress)
        require_as_specified(plan)
        return plan

    def warm_up(self) -> None:
        """Compile and load every kernel now, so that the first real plan is quick."""
        from spray_planner.examples import EXAMPLE_JOB
        from spray_planner.job.load import load_job
        from spray_planner.kinematics.warm import warm_up

        warm_up()
        # Coarse, and with a window, so that it is quick and runs every loop.
        Planner().plan(load_job(EXAMPLE_JOB, {"part.sample_spacing": 0.05, "film.min_um": 1}))

    def _check_thinned(self, job: Job, booth: Booth, arm: Arm, joints: Trajectory) -> None:
        """Few points cut corners, so the joint path's clearance no longer vouches for them."""
        time_s, _ = ticks(joints)
        checker = self._stages.checker(job, arm, booth)
        for interpolation in ("cubic", "quintic"):
            require_clear(checker, joints.sample(time_s, interpolation)[0], time_s)


def _outcome(
    best: Runnable, course: Course, timed: TimedCoat, arm: Arm | None, bound_um: Array | None
) -> Outcome:
    coat, time_s = timed.coat, best.trajectory.time_s
    piece_times = timed.basis.piece_times @ best.profile.x
    u = course.eased(best.w)[0]
    binding = tuple(
        Stretch(limit, time_s[start], time_s[end], course.curve.describe((u[start] + u[end]) / 2))
        for limit, start, end in binding_stretches(best.used, time_s)
    )
    return Outcome(
        tool_motion(best.trajectory, course.mechanism),
        best.film_um,
        Yardstick(coat.steady_film, coat.travel.sum(), coat.travel[coat.allowed[coat.piece]].sum()),
        coat.rates.shadowed,
        len(piece_times),
        arm=arm,
        joints=None if arm is None else best.trajectory,
        bound_um=bound_um,
        shut_by_planner_s=float(piece_times @ (coat.allowed & ~best.profile.gun)),
        limit_use=best.used.largest(),
        binding=binding,
    )
