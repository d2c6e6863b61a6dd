"""Take a saved plan on, if it is one for the job as it is now."""

from dataclasses import replace

from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InfeasibleError
from spray_planner.job.schema import Job
from spray_planner.outputs.saved import (
    changes_since_saved,
    read_identity,
    read_joints,
    read_verdict,
    require_unedited,
)
from spray_planner.planning.inputs.identity import in_words
from spray_planner.planning.planner import Planner
from spray_planner.planning.results.plan import Plan

# With any of these changed it is a plan for another part or tool, even if its checks pass.
DECISIVE = ("part.mesh", "part.scale", "part.pose", "part.link", "robot.tcp")


def load_saved(planner: Planner, folder: str, job: Job, urdf: str | None) -> Plan:
    """It keeps its identity and its verdict unless the job differs, which a warning names."""
    joints = read_joints(folder)
    require_unedited(folder, joints)
    saved, changed = read_identity(folder), changes_since_saved(folder, job, urdf)
    if decisive := {key: text for key, text in changed.items() if key.startswith(DECISIVE)}:
        raise InfeasibleError(
            f"the plan in {folder} was made for another job: {in_words(decisive)}. Plan it again.",
            code="plan.other_job",
        )
    plan = planner.verify(job, joints, urdf=urdf)
    if saved is None:
        return plan
    if not changed:
        return replace(plan, identity=saved, saved_verdict=read_verdict(folder))
    text = f"Plan {saved.digest} passes its checks, but its job differs: {in_words(changed)}."
    return replace(plan, diagnostics=(*plan.diagnostics, Diagnostic("plan.other_job", text)))
