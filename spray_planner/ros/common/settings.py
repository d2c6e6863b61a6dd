"""The nodes' own parameters. The docstring under each is its description."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from spray_planner.execution import settings as running
from spray_planner.job.settings.base import NonNegative, Positive, Settings
from spray_planner.service.settings import CellSettings

FIXED = (
    "controller",
    "interface",
    "publish_rate",
    "real_time_factor",
    "gun_timeout",
    "trigger_topic",
    "booth",
    *running.FIXED,
)
SEEN_TOPIC = "_joint_states_seen"  # hidden: lets sim_arm's clock wait for the planner
RESUMING_TOPIC = "_resuming"  # hidden: tells sim_arm that a run is on the same part as the last


def controller_topic(controller: str, name: str) -> str:
    return f"{controller.rstrip('/')}/{name}" if controller else name


class JobSettings(Settings):
    job: str = ""
    """The job file. Each of its keys is also a parameter, which overrides the file."""


class ControllerSettings(JobSettings):
    controller: str = "joint_trajectory_controller"
    """The trajectory controller's name. Empty where its action has no prefix, as on MotoROS2."""

    def controller_topic(self, name: str) -> str:
        return controller_topic(self.controller, name)


class PlannerSettings(CellSettings, ControllerSettings):
    interface: Literal["topic", "action"] = "topic"
    """How the command is sent. Only the action reports a rejection or an abort."""

    @property
    def motoros2(self) -> bool:
        unprefixed = self.interface == "action" and not self.controller
        return self.driver == "motoros2" or (self.driver == "auto" and unprefixed)


class SimulationSettings(ControllerSettings):
    servo_lag: NonNegative = 0.02
    """The time constant with which each joint follows the controller, s."""
    speed_scaling: Annotated[float, Field(ge=0, le=2)] = 1.0
    """The rate of the trajectory's time, as a pendant's slider sets it. Zero pauses."""
    publish_rate: Annotated[float, Field(ge=10, le=1000)] = 200.0
    """Joint states per simulated second."""
    real_time_factor: Positive = 1.0
    """With use_sim_time, how many times faster than real time /clock may run."""
    gun_timeout: NonNegative = 0.25
    """The valve shuts after this long without a message on gun, s. Zero means never."""
    booth: str = ""
    """A booth file. The simulated paint has its departures, in place of the job's own."""


class TeachSettings(JobSettings):
    file: str = "taught_path.csv"
    """Where the path is saved. An older file of that name is kept as NAME.previous."""
    trigger_topic: str = "trigger"
    """A std_msgs/Bool topic with the operator's trigger, which becomes the gun column."""
    touched_file: str = "touched.csv"
    """Where ~/touch saves its points. An older file of that name is kept as NAME.previous."""
    pointer_length: Annotated[float, Field(ge=0, le=2)] = 0.0
    """How far the tip that touches the part lies along the nozzle's +Z, m."""
    place: tuple[float, ...] = ()
    """The x, y and z on the mesh of the place that is touched next, m. It names one point only."""

    @field_validator("place")
    @classmethod
    def _three_or_none(cls, place: tuple[float, ...]) -> tuple[float, ...]:
        if len(place) not in (0, 3):
            raise ValueError("it takes x, y and z")
        return place
