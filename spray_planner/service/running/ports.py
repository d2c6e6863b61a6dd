"""What the running service needs of the cell."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from spray_planner.execution.clocks import Clocks
from spray_planner.execution.gun.signal import GunLink
from spray_planner.execution.link import Link
from spray_planner.kinematics.model.arm import Arm
from spray_planner.trajectory.spline import Trajectory


class ControllerPort(Link, Protocol):
    """The arm's controller, and that of a table which has its own, as one."""

    @property
    def name(self) -> str: ...

    @property
    def absent(self) -> str:
        """The name under which no controller listens, or nothing."""

    def divide(self, arm: Arm, table_joints: tuple[str, ...], held: Mapping[str, float]) -> None:
        """Settle who drives which joint. The arm's controller also keeps `held` where they are."""

    def stage(self, command: Trajectory) -> None:
        """Do the slow part of sending a run's command."""

    def start(self, head: Trajectory, at_rest: bool, leeway_s: float) -> float:
        """Send the staged command, with `head` as its first points. Returns when it starts.

        It may end `leeway_s` off its time, on a controller that would otherwise abort it.
        """

    def tick(self, timeout_s: float) -> None:
        """Call this several times a second. A goal unanswered for that long has failed."""


@dataclass(frozen=True)
class CellName:
    """What tells one cell from another that shares its network or its disk."""

    namespace: str = "/"
    domain: int = 0

    @property
    def slug(self) -> str:
        """The namespace as a part of a file's name. No ROS name has a dot."""
        return self.namespace.strip("/").replace("/", ".")

    def state_file(self, folder: Path, suffix: str) -> Path:
        stem = "-".join(filter(None, ["cell", str(self.domain), self.slug]))
        return folder / "state" / (stem + suffix)


@dataclass(frozen=True)
class CellPorts:
    controllers: ControllerPort
    gun: GunLink
    clocks: Clocks
    name: CellName
    publishers: Callable[[], str] = lambda: ""
    """Gives a sentence that names who publishes the joint states, if several do."""
