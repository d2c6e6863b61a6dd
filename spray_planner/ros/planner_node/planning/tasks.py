"""The heavy work of the planner node, done in its worker process."""

import gc
from collections.abc import Mapping
from dataclasses import replace

from spray_planner.diagnostics import Diagnostic
from spray_planner.execution.measured import ExpectedFilm
from spray_planner.outputs.write import summary_json
from spray_planner.path.placing import base_frame
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.inputs.job_inputs import Entries, JobInputs
from spray_planner.planning.planner import Planner
from spray_planner.planning.results.plan import Plan
from spray_planner.progress import Progress
from spray_planner.ros.planner_node.planning import packed
from spray_planner.ros.planner_node.planning.current import current_job, current_path
from spray_planner.ros.planner_node.planning.markers import plan_markers
from spray_planner.ros.planner_node.planning.requests import (
    PlanRequest,
    PlanResult,
    RunnablePlan,
)
from spray_planner.ros.planner_node.planning.saved_plan import load_saved
from spray_planner.ros.planner_node.running.tasks import RunningTasks

SAME_POSTURE_RAD = 0.05


class Tasks(RunningTasks):
    """Each public method takes the Progress first, and can be called through a Worker."""

    def __init__(self) -> None:
        super().__init__(Planner())
        self._start: Mapping[str, float] = {}

    def hello(self, _: Progress) -> None:
        """Answers once the process has started."""

    def warm_up(self, progress: Progress) -> None:
        with progress.stage("compiling"):
            self._planner.warm_up()
        gc.freeze()  # a full collection would add a fifth of a second to some later plan

    def plan(self, progress: Progress, order: PlanRequest) -> PlanResult:
        job, path, urdf = current_job(order), None, order.urdf
        # Taken first: a file that changes while it is planned must leave the plan out of date.
        inputs = JobInputs.resolve(job, urdf).entries
        if order.saved_plan:
            with progress.stage("checking the saved plan"):
                plan = load_saved(self._planner, order.saved_plan, job, urdf)
        else:
            warnings: list[Diagnostic] = []
            if order.path:
                with progress.stage("reading the path"):
                    path, warnings = current_path(order, job)
            start = self._steady(order.posture) or None
            plan = self._planner.plan(job, path, urdf=urdf, start=start, progress=progress)
            plan = replace(plan, diagnostics=(*plan.diagnostics, *warnings))
        progress.tick()
        return _result(plan, urdf, inputs, path)

    def _steady(self, posture: Mapping[str, float]) -> Mapping[str, float]:
        """The last posture unless the arm has really moved: noise must not undo cached stages."""
        if posture.keys() != self._start.keys() or any(
            abs(value - self._start[name]) > SAME_POSTURE_RAD for name, value in posture.items()
        ):
            self._start = posture
        return self._start


def _result(plan: Plan, urdf: str | None, inputs: Entries, path: TaughtPath | None) -> PlanResult:
    job, frame, figures = plan.job, base_frame(plan.job), plan.figures
    runnable, joints = None, None
    if plan.joints and plan.arm and job.robot and not job.ideal:
        described = None if job.robot.urdf else urdf
        runnable = RunnablePlan(
            plan.identity.digest,
            plan.joints,
            plan.arm,
            job,
            described,
            inputs,
            path,
            ExpectedFilm.of(plan),
            plan.film_model.gun.flow_ml_s,
            plan.verdict,
        )
        joints = packed.joint_trajectory(plan.joints)
    return PlanResult(
        identity=plan.identity.digest,
        text=(
            f"time {figures.time_s:.2f} s, mean {figures.mean_um:.2f} µm, "
            f"std {figures.std_um:.2f} µm, cv {figures.cv:.4f} "
            f"({plan.constant_speed.cv:.4f} at constant speed), "
            f"film {figures.min_um:.1f} to {figures.max_um:.1f} µm, paint {figures.paint_ml:.1f} ml"
            f", plan {plan.identity.digest}"
        ),
        verdict=plan.verdict,
        warnings=plan.diagnostics,
        summary=summary_json(plan),
        joints=joints,
        cartesian=packed.cartesian_trajectory(plan.tool, frame),
        markers=plan_markers(plan, frame),
        runnable=runnable,
        ideal=job.ideal,
    )
