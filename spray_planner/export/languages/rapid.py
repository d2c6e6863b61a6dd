"""ABB RAPID modules."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array
from spray_planner.export.listing import (
    HOME_SHARE,
    Language,
    Listing,
    Section,
    Target,
    Trigger,
    figure,
    figures,
    indented,
    remarks,
    text_of,
)
from spray_planner.programs.languages.rapid.standard import RESERVED

MOST_MOVES = 4000
_TURN_DEG_S = 500
_OWN_TOOL = "tGun"


class Modules:
    """With digital and group outputs."""

    def __init__(self, listing: Listing) -> None:
        self._listing, name = listing, listing.name
        self._tool = _OWN_TOOL if listing.tool is None else f"{name}_gun"
        self._speeds = {each: f"{name}_v{k:02d}" for k, each in enumerate(listing.speeds_m_s, 1)}
        self._triggers: dict[Trigger, str] = {}
        used = {trigger for target in listing.targets for trigger in target.triggers}
        for on, word in (True, "on"), (False, "off"):
            own = sorted((each for each in used if each.on == on), key=lambda each: -each.lead_s)
            self._triggers |= {each: f"{name}_{word}{k or ''}" for k, each in enumerate(own)}
        selected = sorted({each.brush or 0 for each in listing.targets if each.triggers_brush})
        self._selections = {brush: f"{name}_b{brush}" for brush in selected}

    def files(self) -> dict[str, str]:
        listing, chapters = self._listing, self._listing.chapters(MOST_MOVES)
        sections = [] if chapters else listing.sections
        head = [*remarks(listing.remarks, "! "), "", *self._data()]
        start = [*self._set_up(), *(f"{chapter};" for chapter in chapters)]
        files = {f"{listing.name}.mod": self._module(listing.name, head, start, sections)}
        return files | {f"{k}.mod": self._module(k, [], [], each) for k, each in chapters.items()}

    def _data(self) -> list[str]:
        listing, external = self._listing, self._listing.external
        frame, origin = f"[{_pose(listing.frame)}]", f"[{_pose(np.eye(4))}]"
        placed = f'TRUE,"",{frame},{origin}'
        if external.has_positioner:
            placed = f'FALSE,"{external.unit}",{origin},{frame}'
        data = [
            "! The part's frame. Touch it up to move every stroke",
            f"PERS wobjdata {listing.name}_frame:=[FALSE,{placed}];",
        ]
        if listing.tool is not None:
            load = "[1,[0,0,1],[1,0,0,0],0,0,0]"
            data += [
                "! Enter the gun's mass and centre of gravity",
                f"PERS tooldata {self._tool}:=[TRUE,[{_pose(listing.tool)}],{load}];",
            ]
        for speed, name in self._speeds.items():
            data += [f"CONST speeddata {name}:=[{figure(1e3 * speed)},{_TURN_DEG_S},5000,1000];"]
        triggers = *self._triggers.values(), *self._selections.values()
        return data + [f"VAR triggdata {name};" for name in triggers]

    def _shut(self) -> str:
        return f"SetDO {self._listing.signal},0;"

    def _select(self, brush: int | None) -> list[str]:
        return [f"SetGO {self._listing.brush_signal},{brush};"] * (brush is not None)

    def _set_up(self) -> list[str]:
        listing, signal = self._listing, self._listing.signal
        watch = "On" if listing.targets[0].posture else "Off"
        return [
            self._shut(),
            *self._select(listing.first_brush),
            *[f"ActUnit {listing.external.unit};"] * listing.external.has_positioner,
            rf"ConfJ\{watch};",
            rf"ConfL\{watch};",
            *(
                rf"TriggEquip {name},0,{figure(each.lead_s)}\DOp:={signal},{each.on:d};"
                for each, name in self._triggers.items()
            ),
            *(
                rf"TriggEquip {name},0,0\GOp:={listing.brush_signal},{brush};"
                for brush, name in self._selections.items()
            ),
        ]

    def _module(self, name: str, head: list[str], start: list[str], sections: list[Section]) -> str:
        targets, body = list[str](), [*start]
        for section in sections:
            targets += map(self._declared, section.targets)
            body += ["", *remarks([section.title], "! ")]
            body += (line for target in section.targets for line in self._move(target))
        lines = [
            *remarks(self._listing.stamp, "! "),
            *head,
            *targets,
            "",
            f"PROC {name}()",
            *indented(body),
            "ERROR",
            *indented([self._shut(), "RAISE;"]),
            "ENDPROC",
        ]
        return text_of([f"MODULE {name}_mod", *indented(lines), "ENDMODULE"])

    def _declared(self, target: Target) -> str:
        given = dict(zip(self._listing.external.numbers, map(figure, target.external), strict=True))
        axes = f"[{','.join(given.get(number, '9E9') for number in range(1, 7))}]"
        if target.angles_rad is not None:
            angles = figures(np.degrees(target.angles_rad))
            return f"LOCAL CONST jointtarget p{target.name}:=[[{angles}],{axes}];"
        value = f"[{_pose(target.pose)},[{_conf(target)}],{axes}]"
        return f"LOCAL CONST robtarget p{target.name}:={value};"

    def _move(self, target: Target) -> list[str]:
        listing, triggers = self._listing, [self._triggers[each] for each in target.triggers]
        if target.triggers_brush:
            triggers.append(self._selections[target.brush or 0])
        held = "".join(rf"\T{k}:={name}" if k > 1 else name for k, name in enumerate(triggers, 1))
        lines = [self._motion(target, "TriggL" if held else "MoveL", held)]
        lines += [] if target.triggers_brush else self._select(target.brush)
        lines += [self._shut(), f"WaitTime {figure(target.wait_s)};"] * bool(target.wait_s)
        if target.then is not None:
            lines.append(f"SetDO {listing.signal},{target.then:d};")
        return lines + [f"WaitTime {figure(listing.delays_s[True])};"] * bool(target.then)

    def _motion(self, target: Target, word: str, triggers: str = "") -> str:
        """`word` is that of a straight move."""
        if target.joint_share:
            speed = "v200" if target.joint_share == HOME_SHARE else "v500"
            word = "MoveJ" if target.angles_rad is None else "MoveAbsJ"
        else:
            speed = self._speeds[target.speed_m_s] + (triggers and f",{triggers}")
        ending = rf"{_zone(target.blend_m)},{self._tool}\WObj:={self._listing.name}_frame;"
        return f"{word} p{target.name},{speed},{ending}"


def _quaternion(pose: Array) -> Array:
    return np.roll(Rotation.from_matrix(pose[:3, :3]).as_quat(), 1)


def _pose(pose: Array) -> str:
    return f"[{figures(1e3 * pose[:3, 3], 2)}],[{figures(_quaternion(pose), 6)}]"


def _pose_text(pose: Array) -> list[str]:
    xyz = (f"{name} = {figure(1e3 * m, 1)} mm" for name, m in zip("XYZ", pose[:3, 3], strict=True))
    return [*xyz, f"q = {figures(_quaternion(pose), 5)}"]


def _conf(target: Target) -> str:
    if (posture := target.posture) is None:
        return "0,0,0,0"
    # Rounded, or an axis that stays at zero would change its quadrant from target to target.
    quadrants = [round(math.degrees(posture.angles_rad[k]), 2) // 90 for k in (0, 3, 5)]
    flipped = bool(posture.angles_rad[4] < 0)
    return figures([*quadrants, 4 * posture.behind + 2 * posture.elbow_back + flipped], 0)


def _zone(blend_m: float) -> str:
    return f"z{1e3 * blend_m:.0f}" if blend_m else "fine"


RAPID = Language(
    lambda listing: Modules(listing).files(),
    "doGun",
    {},
    f"{RESERVED}|{_OWN_TOOL}",
    _pose_text,
    5.0,
    math.radians(_TURN_DEG_S),
    brush_signal="goBrush",
)
