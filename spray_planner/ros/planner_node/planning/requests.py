"""What passes between the planner node and its worker process."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError
from spray_planner.execution.measured import ExpectedFilm
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.inputs.job_inputs import Entries
from spray_planner.planning.results.verdict import Verdict
from spray_planner.ros.common.parameters import JobSource
from spray_planner.trajectory.spline import Trajectory


class DescriptionError(InputError):
    """The arm's description has not come yet."""


class FrameError(InputError):
    """A frame is not known, or not yet."""


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """Everything that a plan is made from. Messages are serialised."""

    source: JobSource
    path: bytes | None
    """None where the job makes its own, or `saved_plan` is to be loaded."""
    saved_plan: str
    """A folder, or nothing."""
    urdf: str | None
    posture: Mapping[str, float]
    tf_static: Sequence[bytes]
    tf: Sequence[bytes]
    gun: bytes | None = None
    """The flags that came for the path on taught_gun."""
    latest: bool = False
    """Place the path by where its frame is now, and not at the path's stamp."""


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
    """As it came on the topic, placed in the part's frame."""
    expected: ExpectedFilm | None = None
    flow_ml_s: float = 0.0
    verdict: Verdict | None = None
    """None for the plan to stay at home."""


@dataclass(frozen=True, eq=False)
class PlanResult:
    """A plan, ready to publish. Messages are serialised."""

    identity: str
    text: str
    verdict: Verdict
    warnings: tuple[Diagnostic, ...]
    summary: str
    joints: bytes | None
    cartesian: bytes
    markers: bytes
    runnable: RunnablePlan | None
    ideal: bool
