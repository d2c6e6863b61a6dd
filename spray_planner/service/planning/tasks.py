"""The heavy work of planning, done in the worker process."""

import gc
from collections.abc import Mapping
from dataclasses import replace

from spray_planner.diagnostics import Diagnostic
from spray_planner.job.schema import Job
from spray_planner.outputs.write import summary_json
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.inputs.identity import Identity, with_path
from spray_planner.planning.inputs.job_inputs import Entries, JobInputs
from spray_planner.planning.planner import Planner
from spray_planner.planning.results.plan import Plan
from spray_planner.progress import Progress
from spray_planner.service.planning.current import current_job
from spray_planner.service.planning.postures import KeptPosture
from spray_planner.service.planning.requests import PlanRequest, PlanResult, Render, RunnablePlan
from spray_planner.service.planning.saved_plan import load_saved

SAME_POSTURE_RAD = 0.05


class PlanningTasks:
    """Each public method takes the Progress first, and can be called through a Worker."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._start: Mapping[str, float] = {}

    def hello(self, _: Progress, render: Render | None) -> None:
        """Answers once the process has started, and has imported what `render` needs."""

    def warm_up(self, progress: Progress) -> None:
        with progress.stage("compiling"):
            self._planner.warm_up()
        gc.freeze()  # a full collection would add a fifth of a second to some later plan

    def plan(self, progress: Progress, order: PlanRequest, render: Render | None) -> PlanResult:
        job, path, posture = current_job(order), None, None
        # Taken first: a file that changes while it is planned must leave the plan out of date.
        inputs = JobInputs.resolve(job, order.urdf).entries
        if order.saved_plan:
            with progress.stage("checking the saved plan"):
                plan = load_saved(self._planner, order.saved_plan, job, order.urdf)
        else:
            warnings: list[Diagnostic] = []
            if order.path:
                with progress.stage("reading the path"):
                    path, warnings = order.path.read(job, order.urdf, order.latest)
            plan, posture = self._planned(job, path, inputs, order, progress)
            plan = replace(plan, diagnostics=(*plan.diagnostics, *warnings))
        progress.tick()
        runnable = RunnablePlan.of(plan, order.urdf, inputs)
        return PlanResult(
            identity=plan.identity.digest,
            text=_in_words(plan),
            verdict=plan.verdict,
            warnings=plan.diagnostics,
            summary=summary_json(plan),
            rendering=render(plan) if render else None,
            runnable=runnable and replace(runnable, path=path, posture=posture),
            ideal=job.ideal,
        )

    def _planned(
        self,
        job: Job,
        path: TaughtPath | None,
        inputs: Entries,
        order: PlanRequest,
        progress: Progress,
    ) -> tuple[Plan, KeptPosture | None]:
        digest = Identity(with_path(inputs, path), "").digest
        kept = order.kept_postures.get(digest)
        if kept and kept.holds(order.posture):
            self._start = kept.start
        elif not _about_the_same(order.posture, self._start):  # noise must not undo cached stages
            self._start = order.posture
        start = self._start
        plan = self._planner.plan(
            job, path, urdf=order.urdf, start=start or None, progress=progress
        )
        if not (plan.joints and plan.arm):
            return plan, None
        return plan, KeptPosture.of(digest, start, plan.joints, plan.arm.home.tolist())


def _about_the_same(posture: Mapping[str, float], start: Mapping[str, float]) -> bool:
    return posture.keys() == start.keys() and all(
        abs(posture[name] - value) <= SAME_POSTURE_RAD for name, value in start.items()
    )


def _in_words(plan: Plan) -> str:
    figures = plan.figures
    return (
        f"time {figures.time_s:.2f} s, mean {figures.mean_um:.2f} µm, "
        f"std {figures.std_um:.2f} µm, cv {figures.cv:.4f} "
        f"({plan.constant_speed.cv:.4f} at constant speed), "
        f"film {figures.min_um:.1f} to {figures.max_um:.1f} µm, paint {figures.paint_ml:.1f} ml"
        f", plan {plan.identity.digest}"
    )
