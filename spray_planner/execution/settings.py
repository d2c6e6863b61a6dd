"""The planner node's parameters that govern a run. The docstring under each is its description."""

from typing import Annotated, Literal

from pydantic import Field

from spray_planner.job.settings.base import NonNegative, Positive, Settings, Share

FIXED = (
    "driver",
    "table_controller",
    "permit_topic",
    "valve_feedback_topic",
    "valve_node",
    "speed_scaling_topic",
)
"""Those that are read once, at start-up."""


class RunSettings(Settings):
    approach_speed: Share = 0.5
    """The share of the speed and acceleration limits for the approach and the way home."""
    dry_run: bool = False
    """Run with the gun shut throughout."""
    dry_run_speed: Annotated[float, Field(ge=0.01, le=1)] = 1.0
    """The share of the planned speed at which a dry run moves."""
    return_home: bool = False
    """Go to robot.home after each run that reaches its end."""

    max_tracking_error: Positive = 0.05
    """How far any joint may be from the path, rad or m. Being late on the path does not count."""
    joint_state_timeout: Positive = 0.5
    """The longest time without a trusted joint state during a run, s."""
    controller_timeout: Positive = 3.0
    """How long the controller may take to appear, to answer, and to start the arm, s."""
    pause_timeout: Positive = 60.0
    """How long the arm may stand paused before the run is given up, s."""
    max_lateness: Positive = 0.1
    """How old joint states may be when they arrive, s. Less than this is allowed for."""
    driver_clock: Literal["auto", "shared", "own"] = "auto"
    """Whether joint_states are stamped by this computer's clock, or by one of the driver's own."""
    min_speed_share: Annotated[float, Field(ge=0, lt=1)] = 0.4
    """The least share of the planned speed at which the arm may spray. Zero means any."""
    max_speed_share: Annotated[float, Field(gt=1, le=2)] = 1.5
    """The greatest share of the planned speed at which the arm may spray. Two means any."""
    speed_timeout: Positive = 0.5
    """How long the arm may move outside that band where it is to spray, s."""
    speed_scaling_topic: str = ""
    """A std_msgs/Float64 topic with the robot's speed scaling, in percent. Empty for none."""

    permit_topic: str = ""
    """A std_msgs/Bool topic that must be true for any motion. Empty for none."""
    permit_timeout: NonNegative = 1.0
    """The permit lapses after this long without a message, s. Zero means never."""
    valve_feedback_topic: str = ""
    """A std_msgs/Bool topic that tells whether the valve is open. Empty for none."""
    valve_timeout: Positive = 0.3
    """How much later than the job's gun delays the valve may follow, s."""
    valve_node: str = "valve_node"
    """The valve node's name. Once it has been heard, no run sprays without it. Empty for none."""
    gun_timeout: NonNegative = 0.25
    """How long a gap in gun it takes for the valve to shut by itself, s. Zero means never."""

    driver: Literal["auto", "ros2_control", "motoros2"] = "auto"
    """Whose rules goals and stops follow. `auto` is motoros2 for an action with no prefix."""
    held_joints: tuple[str, ...] = ()
    """The controller's other axes, which each command names and holds where they stand."""
    table_controller: str = ""
    """The controller of the turntable or rail, where that has its own."""
    table_joints: tuple[str, ...] = ()
    """The joints of table_controller. By default, those that carry the part."""

    @property
    def valve_node_topic(self) -> str:
        return self.valve_node and f"{self.valve_node}/open"

    @property
    def has_sensor(self) -> bool:
        """Whether the valve's feedback is more than the valve node's own report."""
        topic = self.valve_feedback_topic
        own = self.valve_node and f"/{topic}".endswith(f"/{self.valve_node_topic.lstrip('/')}")
        return bool(topic) and not own
