"""What a robot program does, whatever its language."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array
from spray_planner.capacity import MAX_MOVES, require_within
from spray_planner.diagnostics import NOWHERE, Diagnostic, Location
from spray_planner.programs.obstacles import Obstacle

BRUSH = "brush"
SELECTION = "<brush>"
"""The signal of the switches that give the number of the job's brush. No plain name is like it."""
_MOST_NAMED = 12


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
    place: Location = NOWHERE
    level: float | None = None
    """A brush's number, or the value of a group or analogue output. NaN if it is not known."""
    is_valve: bool = True
    """Whether it could be the gun's, as a flow or a preset could not."""


@dataclass(eq=False)
class Move:
    """Poses are 4×4 and in metres, of the tool's centre point in the robot's base frame."""

    kind: Literal["line", "arc", "joint"]
    target: Array | None
    """None where it is given as `angles_deg`, or is not known."""
    place: Location
    """The file and the line."""
    via: Array | None = None
    speed_m_s: float | None = None
    turn_rad_s: float | None = None
    duration_s: float | None = None
    """In place of the speeds."""
    blend_m: float = 0.0
    pass_share: float = 1.0
    """The share of its speed that the nozzle keeps at the target, at most."""
    switches: list[Switch] = field(default_factory=list)
    wait_s: float = 0.0
    """At the target, which then ends at rest."""
    wait_place: Location = NOWHERE
    waits: tuple[tuple[int, float], ...] = ()
    """The parts of `wait_s`, each after so many of the `switches`."""
    shut_share: float = 0.0
    """Of `wait_s`: that for which the gun is shut."""
    tool: str = ""
    tool_pose: Array | None = None
    angles_deg: tuple[float, ...] | None = None
    """The six axes as the pendant shows them."""
    obstacle: Obstacle | None = None
    """Why the target is not known. That matters only if the gun sprays to it or from it."""
    external: dict[int, float] = field(default_factory=dict)
    """The external axes by their numbers, in degrees or millimetres."""
    positioner: tuple[float, ...] = ()
    """The same for a positioner that is a motion group of its own."""
    on_part: bool = False
    """Whether the poses are instead in a frame that rides on the part's table."""
    is_placed: bool = False
    """Whether the target is already the nozzle's, in the plan's frame."""
    coordinated: bool = False
    """Whether, with poses in the cell, the move is straight and timed as the table sees it."""

    def switches_on_piece(self, is_first: bool, is_last: bool) -> list[Switch]:
        """Where the move is split, each switch goes with the piece at its end."""
        return [each for each in self.switches if (is_first if each.from_start else is_last)]


@dataclass(eq=False)
class Program:
    moves: list[Move] = field(default_factory=list)
    roll_given: bool = True
    obstacles: list[Obstacle] = field(default_factory=list)
    doubtful: dict[str, Switch] = field(default_factory=dict)
    """Outputs that may have been set where that could not be followed, by their plain names."""
    aliases: dict[str, str] = field(default_factory=dict)
    """The plain names of outputs that go by another."""
    undeclared: set[str] = field(default_factory=set)
    mechanical_unit: str | None = None
    positioner_group: int | None = None
    _warnings: list[Diagnostic] = field(default_factory=list)
    _notes: dict[tuple[str, str], dict[Location, str]] = field(default_factory=dict)
    _early: list[Switch] = field(default_factory=list)

    @property
    def warnings(self) -> list[Diagnostic]:
        found = [*self._warnings]
        for (code, text), places in self._notes.items():
            named, file = [], None
            for place, what in list(places.items())[:_MOST_NAMED]:
                where, file = f"line {place.line}" if place.file == file else place, place.file
                named.append(f"{what} ({where})" if what else str(where))
            more = f", and {len(places) - len(named)} more" * (len(places) > len(named))
            found.append(Diagnostic(code, text.format(", ".join(named) + more), next(iter(places))))
        return found

    @property
    def position(self) -> Array | None:
        return self.moves[-1].target if self.moves else None

    def add(self, move: Move) -> None:
        require_within(len(self.moves) + 1, MAX_MOVES, f"moves, at {move.place},", "Split the job.")
        move.switches[:0], self._early = self._early, []
        self.moves.append(move)

    def switch(self, switch: Switch) -> None:
        """An output that is set between two moves."""
        if self.moves:
            self.moves[-1].switches.append(switch)
        else:
            self._early.append(replace(switch, distance_m=0.0, from_start=True))

    def wait(self, duration_s: float, place: Location = NOWHERE) -> None:
        if self.moves:
            last = self.moves[-1]
            last.wait_s, last.blend_m = last.wait_s + max(duration_s, 0.0), 0.0
            if duration_s > 0:
                last.wait_place, last.waits = place, (*last.waits, (len(last.switches), duration_s))

    def warn(self, warning: Diagnostic) -> None:
        if warning not in self._warnings:
            self._warnings.append(warning)

    def note(self, code: str, text: str, place: Location, what: str = "") -> None:
        """One warning for all the places with this text, which lists them in place of its `{}`."""
        places = self._notes.setdefault((code, text), {})
        known = places.get(place, "")
        places[place] = (
            known if what in known or len(known) > 80 else f"{known}, {what}".strip(", ")
        )


def pose_of(xyz_m: Array | list[float], turn: Rotation) -> Array:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = turn.as_matrix(), xyz_m
    return pose


def offset_by(pose: Array, step: Array) -> Array:
    """Shifted along the frame's axes, and turned about its own point."""
    moved = pose.copy()
    moved[:3, :3], moved[:3, 3] = step[:3, :3] @ pose[:3, :3], pose[:3, 3] + step[:3, 3]
    return moved


def plain_name(name: str) -> str:
    """For comparing names, which people type with any case, spaces and `$`."""
    return re.sub(r"[\s$]", "", name).lower()
