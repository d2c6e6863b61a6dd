"""The job's `robot` keys."""

from pathlib import Path
from typing import Literal

from spray_planner.job.settings.base import (
    Pose,
    Positive,
    Settings,
)

Sign = Literal[1, -1]
CONTROLLER_KEYS = "controller_link", "joint_signs", "joint_zeros", "j23_coupled"
"""These bear only on robot programs."""


class RobotSettings(Settings):
    urdf: Path | None = None
    """The arm, as URDF or xacro. Without it, the node uses `robot_description`."""
    xacro_args: tuple[str, ...] = ()
    """Arguments of a xacro file, each as `name:=value`."""
    package_paths: tuple[Path, ...] = ()
    """Folders in which to look for `package://` meshes, besides the ROS installation."""
    base_link: str = "base_link"
    """The link in whose frame every pose is given."""
    tool_link: str = "tool0"
    """The link that carries the gun."""
    tcp: Pose = Pose()
    """The nozzle relative to the tool link. It sprays along +Z; a fan's long side lies along Y."""
    gun_radius: Positive = 0.015
    """Radius of the rod from the tool link to the nozzle that stands for the gun's body, m."""
    max_joint_acceleration: Positive | None = None
    """One limit for all joints, rad/s² or m/s². The tightest limit stated anywhere holds."""
    max_joint_jerk: Positive | None = None
    """The same for the jerk, rad/s³ or m/s³, on the quintic spline that a controller runs. By
    default there is no limit, unless `joint_limits` or the URDF has one."""
    joint_limits: Path | None = None
    """A MoveIt `joint_limits.yaml`, whose limits hold where they are the tightest."""
    home: tuple[float, ...] | None = None
    """Joint positions from base to tool. The plan takes the arm's posture nearest to them when
    the arm's state is unknown, and the simulated arm starts there. By default, zeros. The joints
    that carry `part.link` come last, and may be left out."""
    srdf: Path | None = None
    """A MoveIt SRDF. Its disabled pairs of links are not checked against each other, and all others
    are. Without it, links three or more joints apart are checked. Its `<collision_margins>` hold
    where they exceed the clearance."""
    controller_link: str | None = None
    """For robot programs: the link that is the controller's world frame. By default that frame
    follows from the arm and its maker's convention."""
    joint_signs: tuple[Sign, Sign, Sign, Sign, Sign, Sign] | None = None
    """For robot programs: -1 for each of the arm's axes that the pendant counts the other way than
    the URDF does. By default they follow from the arm and its maker's convention."""
    joint_zeros: tuple[float, float, float, float, float, float] | None = None
    """For robot programs: the URDF's joint positions at which the pendant shows zeros, rad. By
    default they follow likewise."""
    j23_coupled: bool | None = None
    """For robot programs: whether the controller counts J3 from the horizontal, as on a FANUC, and
    on an ABB with a parallel bar. By default it follows from the maker and the URDF's name."""
