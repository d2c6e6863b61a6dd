"""The heavy work of a run, done in the planner node's worker process."""

import numpy as np

from spray_planner.deposition.figures import FilmFigures
from spray_planner.execution.commands.command import Command, prepare_command
from spray_planner.execution.commands.moves import LEAST_MOVE_S, gun_shut
from spray_planner.execution.commands.task import RunTask, task_motion
from spray_planner.execution.measured import MeasuredRun, measured_film
from spray_planner.execution.states.state import ArmState
from spray_planner.planning.cell import Cell
from spray_planner.planning.planner import Planner
from spray_planner.progress import Progress
from spray_planner.ros.planner_node.planning.current import current_job, require_current
from spray_planner.ros.planner_node.planning.requests import PlanRequest, RunnablePlan


class RunningTasks:
    """Each public method takes the Progress first, and can be called through a Worker."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._kept: tuple[str, Cell] | None = None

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

    def command(
        self, _: Progress, plan: RunnablePlan, task: RunTask, state: ArmState, share: float
    ) -> Command:
        motion, checker = (
            task_motion(task, plan.joints, plan.arm, plan.job),
            self._cell(plan).checker,
        )
        return prepare_command(motion, state, plan.arm, checker, plan.job.limits, share)

    def film(
        self, _: Progress, plan: RunnablePlan, runs: list[MeasuredRun]
    ) -> tuple[FilmFigures, list[str]]:
        assert plan.expected
        return measured_film(plan.expected, self._cell(plan).film_model, plan.arm, runs)

    def _cell(self, plan: RunnablePlan) -> Cell:
        """Kept through the run, whatever is planned meanwhile."""
        if self._kept is None or self._kept[0] != plan.identity or not plan.identity:
            self._kept = plan.identity, self._planner.cell(plan.job, plan.description)
        return self._kept[1]
