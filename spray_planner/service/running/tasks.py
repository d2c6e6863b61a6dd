"""The heavy work of a run, done in the worker process."""

from dataclasses import replace

import numpy as np

from spray_planner.errors import InfeasibleError
from spray_planner.execution.commands.command import Command, prepare_command
from spray_planner.execution.commands.moves import LEAST_MOVE_S
from spray_planner.execution.commands.task import RunTask, task_motion
from spray_planner.execution.evidence.film import JudgedFilm, judge_film
from spray_planner.execution.evidence.workpiece import Workpiece
from spray_planner.execution.states.state import ArmState
from spray_planner.planning.cell import Cell
from spray_planner.planning.inputs.identity import changes, in_words
from spray_planner.planning.inputs.job_inputs import JobInputs
from spray_planner.planning.planner import Planner
from spray_planner.progress import Progress
from spray_planner.service.planning.current import current_job, require_current
from spray_planner.service.planning.requests import PlanRequest, RunnablePlan
from spray_planner.trajectory.joining import gun_shut


class RunningTasks:
    """Each public method takes the Progress first, and can be called through a Worker."""

    _planner: Planner
    _kept: tuple[str, Cell] | None = None

    def confirm(
        self, _: Progress, plan: RunnablePlan | None, now: PlanRequest
    ) -> RunnablePlan | None:
        """Refuse a plan whose inputs have changed. Without one, give a plan to stay at home."""
        if plan:
            require_current(plan, now)
            return None
        job = current_job(now)
        arm = self._planner.cell(job, now.urdf).arm
        stay = gun_shut(arm.names, np.array([0.0, LEAST_MOVE_S]), np.array([arm.home, arm.home]))
        return RunnablePlan("", stay, arm, job, now.urdf)

    def restore(self, _: Progress, part: Workpiece, now: PlanRequest) -> RunnablePlan:
        """The plan that is kept with a half-painted part, checked again as a saved plan is."""
        job = current_job(now)
        inputs = JobInputs.resolve(job, now.urdf).entries
        if changed := changes(part.inputs, inputs):
            raise InfeasibleError(
                f"the unfinished part was painted by plan {part.identity}, and its job has changed "
                f"since: {in_words(changed)}. Undo that to resume, or call ~/discard.",
                code="run.unfinished",
            )
        plan = RunnablePlan.of(
            self._planner.verify(job, part.plan, urdf=now.urdf), now.urdf, inputs
        )
        assert plan
        return replace(plan, identity=part.identity, verdict=part.verdict)

    def command(
        self, _: Progress, plan: RunnablePlan, task: RunTask, state: ArmState, share: float
    ) -> Command:
        motion, checker = (
            task_motion(task, plan.joints, plan.arm, plan.job),
            self._cell(plan).checker,
        )
        return prepare_command(motion, state, plan.arm, checker, plan.job.limits, share)

    def film(self, _: Progress, plan: RunnablePlan, part: Workpiece) -> JudgedFilm:
        assert plan.expected
        return judge_film(
            plan.expected, self._cell(plan).film_model, plan.arm, part.plan, part.runs
        )

    def _cell(self, plan: RunnablePlan) -> Cell:
        """Kept through the run, whatever is planned meanwhile."""
        if self._kept is None or self._kept[0] != plan.identity or not plan.identity:
            self._kept = plan.identity, self._planner.cell(plan.job, plan.description)
        return self._kept[1]
