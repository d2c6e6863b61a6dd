"""What a robot program does, whatever its language."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array
from spray_planner.capacity import MAX_MOVES, require_within
from spray_planner.diagnostics import Diagnostic, Location

BRUSH = "brush"


@dataclass(frozen=True)
class Switch:
    """An output that changes on a move."""

    signal: str
    on: bool
    distance_m: float = 0.0
    """Along the path from the move's end, or from its start; negative is earlier."""
    from_start: bool = False
    lead_s: float = 0.0
    """How much earlier than that the output is set."""
    plane: tuple[Array, float] | None = None
    """In place of those: where the move crosses this normal's plane at this offset, m."""


@dataclass(eq=False)
class Move:
    """Poses are 4×4 and in metres, of the tool's centre point in the robot's base frame."""

    kind: Literal["line", "arc", "joint"]
    target: Array | None
    """None where it is given as joint angles, or is not known."""
    place: Location
    """The file and the line."""
    via: Array | None = None
    speed_m_s: float | None = None
    turn_rad_s: float | None = None
    duration_s: float | None = None
    """In place of the speeds."""
    blend_m: float = 0.0
    switches: list[Switch] = field(default_factory=list)
    wait_s: float = 0.0
    """At the target, which then ends at rest."""
    tool: str = ""
    tool_pose: Array | None = None
    external: tuple[float, ...] = ()
    """The external axes, in degrees or millimetres."""
    on_part: bool = False
    """Whether the poses are instead in a frame that rides on the part's table."""
    coordinated: bool = False
    """Whether, with poses in the cell, the move is straight and timed as the table sees it."""


@dataclass(eq=False)
class Program:
    moves: list[Move] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    roll_given: bool = True
    _early: list[Switch] = field(default_factory=list)

    @property
    def position(self) -> Array | None:
        return self.moves[-1].target if self.moves else None

    def add(self, move: Move) -> None:
        require_within(len(self.moves) + 1, MAX_MOVES, f"moves, at {move.place},", "Split the job.")
        move.switches[:0], self._early = self._early, []
        self.moves.append(move)

    def switch(self, signal: str, on: bool, early_m: float = 0.0) -> None:
        """An output that is set between two moves, or so far before the last one ends."""
        if self.moves:
            self.moves[-1].switches.append(Switch(signal, on, -early_m))
        else:
            self._early.append(Switch(signal, on, from_start=True))

    def wait(self, duration_s: float) -> None:
        if self.moves:
            self.moves[-1].wait_s += max(duration_s, 0.0)
            self.moves[-1].blend_m = 0.0

    def warn(self, warning: Diagnostic) -> None:
        if warning not in self.warnings and len(self.warnings) < 20:
            self.warnings.append(warning)


def pose_of(xyz_m: Array | list[float], turn: Rotation) -> Array:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = turn.as_matrix(), xyz_m
    return pose


def plain_name(name: str) -> str:
    """For comparing names, which people type with any case, spaces and `$`."""
    return re.sub(r"[\s$]", "", name).lower()
