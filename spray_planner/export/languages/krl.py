"""KUKA KRL: a .src with the moves, and a .dat with their targets."""

import math

import numpy as np

from spray_planner.arrays import Array
from spray_planner.export.listing import (
    Language,
    Listing,
    Section,
    Target,
    figure,
    indented,
    remarks,
    text_of,
)
from spray_planner.programs.controller.mapping import Posture
from spray_planner.programs.languages.krl.frames import frame_of
from spray_planner.programs.languages.krl.standard import RESERVED

MOST_MOVES = 400  # of up to four lines each
_TURN_DEG_S, _TURN_DEG_S2 = 300, 1000
_BRUSH = "PaintBrush"


def write(listing: Listing) -> dict[str, str]:
    name, chapters = listing.name, listing.chapters(MOST_MOVES)
    sections = [] if chapters else listing.sections
    start = [*remarks(listing.remarks, "; "), "", *_set_up(listing), *(f"{k}()" for k in chapters)]
    frame = [
        "; The part's frame. Touch it up to move every stroke",
        f"DECL FRAME PartFrame={{{_frame(listing.frame)}}}",
    ]
    files = _module(listing, name, frame, start, sections)
    for chapter, sections in chapters.items():
        files |= _module(listing, chapter, [], [], sections)
    return files


def _set_up(listing: Listing) -> list[str]:
    base, machine = "PartFrame", f"MACHINE_DEF[{listing.external.group}]"
    if listing.external.has_positioner:
        base = f"EK({machine}.ROOT,{machine}.MECH_TYPE,{base})"
    return [
        "BAS(#INITMOV,0)",
        f"{listing.signal}=FALSE",
        *[f"{_BRUSH}={listing.first_brush}"] * (listing.first_brush is not None),
        "$TOOL=TOOL_DATA[1]" if listing.tool is None else f"$TOOL={{{_frame(listing.tool)}}}",
        "$LOAD=LOAD_DATA[1]",
        f"$BASE={base}",
        "$ADVANCE=5",
        f"$ACC.CP={figure(listing.acceleration_m_s2)}",
        *(f"$VEL.ORI{k}={_TURN_DEG_S}" for k in (1, 2)),
        *(f"$ACC.ORI{k}={_TURN_DEG_S2}" for k in (1, 2)),
        # The first move must be a PTP with every axis given.
        *["PTP $AXIS_ACT"] * (listing.targets[0].angles_rad is None),
    ]


def _module(
    listing: Listing, name: str, data: list[str], start: list[str], sections: list[Section]
) -> dict[str, str]:
    stamp, body, data = [*remarks(listing.stamp, "; ")], [*start], [*data]
    if listing.first_brush is not None:
        data.insert(0, f"SIGNAL {_BRUSH} {listing.brush_signal.replace('..', '] TO $OUT[')}")
    for section in sections:
        data += (_declared(listing, target) for target in section.targets)
        body += ["", *remarks([section.title], "; ")]
        stated: dict[str, str] = {}  # each section states its own, so that it can be run alone
        for target in section.targets:
            settings = _settings(target)
            body += (line for key, line in settings.items() if stated.get(key) != line)
            body += _move(listing, target)
            stated |= settings
    source = ["&ACCESS RVP", f"DEF {name}()", *indented([*stamp, *body]), "END"]
    points = ["&ACCESS RVP", f"DEFDAT {name}", *indented([*stamp, *data]), "ENDDAT"]
    return {f"{name}.src": text_of(source), f"{name}.dat": text_of(points)}


def _settings(target: Target) -> dict[str, str]:
    if target.joint_share:
        return {"joints": f"BAS(#VEL_PTP,{100 * target.joint_share:g})"}
    blend = {"blend": f"$APO.CDIS={figure(1e3 * target.blend_m)}"} if target.blend_m else {}
    return {"speed": f"$VEL.CP={figure(target.speed_m_s, 5)}", **blend}


def _move(listing: Listing, target: Target) -> list[str]:
    def switch(on: bool) -> str:
        return f"{listing.signal}={str(on).upper()}"

    lines = [
        f"TRIGGER WHEN PATH=0 DELAY={figure(-1e3 * each.lead_s, 0)} DO {switch(each.on)}"
        for each in target.triggers
    ]
    select = [f"{_BRUSH}={target.brush}"] * (target.brush is not None)
    if target.triggers_brush:
        lines.append(f"TRIGGER WHEN PATH=0 DELAY=0 DO {select.pop()}")
    word = "PTP" if target.joint_share else "LIN"
    lines.append(f"{word} X{target.name}{' C_DIS' * bool(target.blend_m)}")
    lines += select + [switch(False), f"WAIT SEC {figure(target.wait_s)}"] * bool(target.wait_s)
    if target.then is not None:
        lines.append(switch(target.then))
    return lines + [f"WAIT SEC {figure(listing.delays_s[True])}"] * bool(target.then)


def _declared(listing: Listing, target: Target) -> str:
    if target.angles_rad is not None:
        kind, parts = (
            "E6AXIS",
            [f"A{k} {figure(a)}" for k, a in enumerate(np.degrees(target.angles_rad), 1)],
        )
    else:
        kind, parts = "E6POS", [_frame(target.pose), *_posture(target.posture)]
    axes = sorted(zip(listing.external.numbers, target.external, strict=True))
    parts += (f"E{number} {figure(value)}" for number, value in axes)
    return f"DECL {kind} X{target.name}={{{', '.join(parts)}}}"


def _frame(pose: Array) -> str:
    return ", ".join(f"{part.upper()} {figure(value)}" for part, value in frame_of(pose).items())


def _pose_text(pose: Array) -> list[str]:
    parts = zip(frame_of(pose).items(), ["mm"] * 3 + ["deg"] * 3, strict=True)
    return [f"{part.upper()} = {figure(value, 2)} {unit}" for (part, value), unit in parts]


def _posture(posture: Posture | None) -> list[str]:
    if posture is None:
        return []
    negative = posture.angles_rad < 0
    status = posture.behind + 2 * (not posture.elbow_back) + 4 * negative[4]
    return [f"S {status}", f"T {negative @ 2 ** np.arange(6)}"]


KRL = Language(
    write,
    "$OUT[1]",
    {"$OUT": range(1, 8193)},
    f"{RESERVED}|partframe|{_BRUSH}",
    _pose_text,
    2.0,
    math.radians(_TURN_DEG_S),
    top_acceleration_m_s2=10.0,
    brush_signal="$OUT[9..16]",
)
