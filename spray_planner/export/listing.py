"""What an exported program holds, whatever its language."""

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from spray_planner.arrays import Array
from spray_planner.programs.controller.external import ExternalAxes
from spray_planner.programs.controller.mapping import Posture

APPROACH_M_S = 0.1
HOME_SHARE = 0.1
"""Of the axes' top speed, on the way from home and back."""
_ZONES_MM = 0.3, 1, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100


@dataclass(frozen=True)
class Trigger:
    on: bool
    lead_s: float
    """How long before the move ends the output is set."""


@dataclass(frozen=True, eq=False)
class Target:
    """The end of one move."""

    name: str
    pose: Array
    """The nozzle's, 4×4 in metres, in the listing's frame."""
    posture: Posture | None
    external: Array
    """In degrees or millimetres."""
    speed_m_s: float = 0.0
    joint_share: float = 0.0
    """In place of a speed, for a joint move: its share of the axes' top speed."""
    blend_m: float = 0.0
    triggers: tuple[Trigger, ...] = ()
    then: bool | None = None
    """The state that the gun is given at rest here, after any wait."""
    brush: int | None = None
    """That which is set as the move ends."""
    wait_s: float = 0.0
    """At rest here, with the gun shut."""

    @property
    def triggers_brush(self) -> bool:
        """Whether the move itself sets one. After a stop, a statement does."""
        return self.brush is not None and self.blend_m > 0

    @property
    def angles_rad(self) -> Array | None:
        """For a joint move whose joint values are known."""
        known = self.joint_share and self.posture and np.isfinite(self.posture.angles_rad).all()
        return self.posture.angles_rad if known and self.posture else None


@dataclass(frozen=True, eq=False)
class Section:
    """A stroke, or the moves that lead to one."""

    title: str
    targets: list[Target]


@dataclass(frozen=True, eq=False)
class Listing:
    name: str
    stamp: list[str]
    """The remarks that open every file."""
    remarks: list[str]
    """Those that follow in the first."""
    signal: str
    tool: Array | None
    """The nozzle's pose on the flange. None where only the controller knows it."""
    frame: Array
    """The work frame's pose: in the world frame, or on the positioner that carries the part."""
    external: ExternalAxes
    sections: list[Section]
    delays_s: dict[bool, float]
    """From the command to the paint, by the state commanded."""
    acceleration_m_s2: float
    user_frame: tuple[int, int] | None = None
    """The numbers of a FANUC's frame, and of the register through which it is set."""
    brush_signal: str = ""
    first_brush: int | None = None
    """None for a program that sets no brush."""
    off_brush: int = 0
    """The number by which `SetBrush` shuts the gun."""

    @property
    def targets(self) -> list[Target]:
        return [target for section in self.sections for target in section.targets]

    @property
    def speeds_m_s(self) -> list[float]:
        return sorted({each.speed_m_s for each in self.targets if not each.joint_share})

    def chapters(self, most: int) -> dict[str, list[Section]]:
        """Further routines of at most so many moves each; none if one routine holds them all."""
        if len(self.targets) <= most:
            return {}
        chapters: list[list[Section]] = [[]]
        for section in self.sections:
            for first in range(0, len(section.targets), most):
                piece = replace(section, targets=section.targets[first : first + most])
                if sum(len(each.targets) for each in [*chapters[-1], piece]) > most:
                    chapters.append([])
                chapters[-1].append(piece)
        digits = max(len(str(len(chapters))), 2)
        return {f"{self.name}_{k:0{digits}d}": each for k, each in enumerate(chapters, 1)}


def zone(widest_m: float, room_m: float, speed_m_s: float, sprays: bool) -> tuple[float, float]:
    """One of the usual sizes. The controller itself holds a blend to half of the shorter move."""
    fitting = [size for size in _ZONES_MM if size <= 1e3 * widest_m] or [_ZONES_MM[0]]
    return next((size for size in fitting if size >= 1e3 * room_m / 2), fitting[-1]) / 1e3, 1.0


@dataclass(frozen=True)
class Language:
    write: Callable[[Listing], dict[str, str]]
    """The files by name, the one to run first."""
    signal: str
    """The gun's output, unless the user names another."""
    outputs: dict[str, range]
    """The numbers that each kind of output has. A bare number is of the first kind. Empty where
    outputs have names."""
    reserved: str
    """A pattern for the words that cannot name a program."""
    pose_text: Callable[[Array], list[str]]
    """A pose as the pendant shows it."""
    top_speed_m_s: float
    turn_rad_s: float
    top_acceleration_m_s2: float = np.inf
    switch_blend_m: float | None = None
    """For a language that switches as a blend begins, and cannot do so ahead of time."""
    corner: Callable[[float, float, float, bool], tuple[float, float]] = zone
    """From the widest blend allowed, the shorter move's length, the speed and whether the gun is
    open: the blend that is made, and the share of the speed that is kept."""
    most_triggers: int = 8
    """On one move."""
    numbered_frames: bool = False
    """Whether frames are the controller's own, and stand still under a part that turns."""
    external_axes: bool = True
    brush_signal: str = ""
    """The brush's group output, unless the user names another."""
    paint_words: bool = False
    """Whether it is a paint robot's own, whose controller allows for the gun's delays itself.
    `signal` and `brush_signal` are then its words for them."""

    @property
    def leads_the_gun(self) -> bool:
        """Whether the program's triggers allow for those delays."""
        return self.switch_blend_m is None and not self.paint_words


def remarks(texts: Iterable[str], mark: str, width: int = 90) -> Iterator[str]:
    """Lines that stay comments in every language."""
    for text in texts:
        plain = re.sub(r"[^A-Za-z0-9 .,:=+_-]", "_", text)
        yield from (mark + line for line in textwrap.wrap(plain, width, break_on_hyphens=False))


def figure(value: float, decimals: int = 3) -> str:
    text = f"{np.round(value, decimals) + 0.0:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def figures(values: Iterable[float], decimals: int = 3) -> str:
    return ",".join(figure(value, decimals) for value in values)


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" if line else line for line in lines]


def text_of(lines: Iterable[str], end: str = "\r\n") -> str:
    return "".join(line + end for line in lines)
