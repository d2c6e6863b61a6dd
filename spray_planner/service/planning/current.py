"""The job and the path as they are now, and whether a plan is still the one for them."""

import numpy as np

from spray_planner.arrays import Array
from spray_planner.errors import InfeasibleError, InputError
from spray_planner.job.schema import Job
from spray_planner.outputs.saved import read_joints
from spray_planner.planning.inputs.identity import changes, in_words, motion_digest
from spray_planner.planning.inputs.job_inputs import JobInputs
from spray_planner.service.planning.requests import (
    DescriptionError,
    PlanRequest,
    RunnablePlan,
)

SAME_PLACE_M = 0.001  # more than a tracked frame's noise
SAME_TURN = 0.001  # of a quaternion's parts


def current_job(request: PlanRequest) -> Job:
    job = request.source.load()
    if job.robot and not job.robot.urdf and not request.urdf:
        raise DescriptionError(
            "the job has no robot.urdf, and nothing has come on robot_description yet.",
            code="robot.missing",
        )
    return job


def require_current(plan: RunnablePlan, now: PlanRequest) -> None:
    """Refuse the plan unless all that it was made from is as it was."""
    try:
        changed = _changes(plan, now)
    except InputError as error:
        raise InputError(
            f"plan {plan.identity} cannot be checked against its job: {error}",
            code="plan.out_of_date",
        ) from None
    if changed:
        call = "~/load" if now.saved_plan else "~/replan"
        raise InfeasibleError(
            f"plan {plan.identity} is out of date: {in_words(changed)}. Call {call}, or undo that.",
            code="plan.out_of_date",
        )


def _changes(plan: RunnablePlan, now: PlanRequest) -> dict[str, str]:
    job = current_job(now)
    changed = changes(plan.inputs, JobInputs.resolve(job, now.urdf).entries)
    if now.saved_plan and motion_digest(read_joints(now.saved_plan)) != motion_digest(plan.joints):
        changed["saved_plan"] = f"{now.saved_plan} holds another plan now"
    if plan.path and now.path and not changed:
        path = now.path.read(job, now.urdf, now.latest)[0]
        moved_m = float(np.linalg.norm(path.xyz - plan.path.xyz, axis=1).max())
        if moved_m > SAME_PLACE_M or _turned(path.quat_xyzw, plan.path.quat_xyzw):
            changed["frame"] = f"the path's tf frame has moved, by up to {moved_m * 1e3:.1f} mm"
    return changed


def _turned(now: Array | None, then: Array | None) -> bool:
    if now is None or then is None:
        return False
    apart = np.minimum(np.abs(now - then).max(axis=1), np.abs(now + then).max(axis=1))
    return bool(apart.max() > SAME_TURN)
