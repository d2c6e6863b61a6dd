"""What the supervisor needs of a trajectory controller."""

from dataclasses import dataclass
from typing import Literal, Protocol

from spray_planner.arrays import Array
from spray_planner.trajectory.spline import Trajectory


@dataclass(frozen=True, eq=False)
class Reference:
    """What the controller commanded at `stamp_s`. Another controller's joints are NaN."""

    stamp_s: float
    time_s: float
    """What it gives as its trajectory's time. FANUC's driver gives that of the next point."""
    position: Array
    velocity: Array
    heard_s: float
    """When it arrived. This is on our clock, and so is the stamp if the controller shares that."""


@dataclass(frozen=True)
class Answer:
    """What became of a trajectory, where the controller says."""

    kind: Literal["succeeded", "failed"]
    text: str = ""


class Link(Protocol):
    """The way to a trajectory controller."""

    answers: bool
    """Whether each trajectory ends in an Answer."""
    preempts: bool
    """Whether a new trajectory replaces one under way. If not, a run is stopped by `cancel`."""

    @property
    def pending(self) -> bool:
        """Whether the last trajectory has yet to be accepted. The link times that out itself."""

    @property
    def scaling(self) -> float | None:
        """The controller's speed scaling, from 0 to 1, where it has told that of late."""

    def now_s(self) -> float:
        """Our clock."""

    def send(self, trajectory: Trajectory, stamp_s: float = 0.0) -> None:
        """The stamp is on our clock. Zero means on arrival."""

    def cancel(self) -> None:
        """Have the controller stop in its own way, if it has one."""

    def reference(self, names: tuple[str, ...]) -> Reference | None: ...
