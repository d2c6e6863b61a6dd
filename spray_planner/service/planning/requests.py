"""What passes between the planning service and its worker process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError
from spray_planner.execution.evidence.film import ExpectedFilm
from spray_planner.job.load import load_job
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.inputs.job_inputs import Entries
from spray_planner.planning.results.plan import Plan
from spray_planner.planning.results.verdict import Verdict
from spray_planner.service.planning.postures import KeptPosture
from spray_planner.trajectory.spline import Trajectory

Render = Callable[[Plan], Any]
"""Makes what a front end shows of a plan. It runs in the worker, so it is a module's function."""


class DescriptionError(InputError):
    """The arm's description has not come yet."""


class FrameError(InputError):
    """A frame is not known, or not yet."""


@dataclass(frozen=True)
class JobSource:
    file: str
    overrides: Mapping[str, Any] = field(default_factory=dict)

    def load(self) -> Job:
        if not self.file and "part.mesh" not in self.overrides:
            raise InputError(
                "there is no job: set the parameter `job` to a job file.", code="node.parameter"
            )
        return load_job(self.file or None, self.overrides)


class PathSource(Protocol):
    """A path in the form in which it came. It is pickled, and read in the worker."""

    @property
    def key(self) -> object:
        """Equal for two that hold the same poses and gun flags."""

    def read(self, job: Job, urdf: str | None, latest: bool) -> tuple[TaughtPath, list[Diagnostic]]:
        """In the part's frame, with warnings. `latest` places it by where its frame is now."""


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """Everything that a plan is made from."""

    source: JobSource
    path: PathSource | None
    """None where the job has its own, or `saved_plan` is to be loaded."""
    saved_plan: str
    """A folder, or nothing."""
    urdf: str | None
    posture: Mapping[str, float]
    kept_postures: Mapping[str, KeptPosture]
    latest: bool = False


@dataclass(frozen=True, eq=False)
class RunnablePlan:
    """A plan that may be sent to a controller, with all that running it needs."""

    identity: str
    joints: Trajectory
    arm: Arm
    job: Job
    description: str | None
    """The robot_description that it was made for, unless the job names a URDF."""
    inputs: Entries = field(default_factory=dict)
    path: TaughtPath | None = None
    """As it came from the front end, placed in the part's frame."""
    expected: ExpectedFilm | None = None
    flows_ml_s: Mapping[int, float] = field(default_factory=dict)
    """By the brush's number."""
    verdict: Verdict | None = None
    """None for the plan to stay at home."""
    posture: KeptPosture | None = None

    @classmethod
    def of(cls, plan: Plan, urdf: str | None, inputs: Entries) -> "RunnablePlan | None":
        job = plan.job
        if not (plan.joints and plan.arm and job.robot) or job.ideal:
            return None
        return cls(
            plan.identity.digest,
            plan.joints,
            plan.arm,
            job,
            None if job.robot.urdf else urdf,
            inputs,
            expected=ExpectedFilm.of(plan),
            flows_ml_s={
                each.number: plan.film_model.brush(each.number).flow_ml_s
                for each in plan.job.brush_table
            },
            verdict=plan.verdict,
        )


@dataclass(frozen=True, eq=False)
class PlanResult:
    identity: str
    text: str
    verdict: Verdict
    warnings: tuple[Diagnostic, ...]
    summary: str
    """The content of summary.json."""
    rendering: Any
    """What the front end's Render made of it."""
    runnable: RunnablePlan | None
    ideal: bool
