"""URScript: one function, and its call. It is loaded as a file: a socket fails on long scripts."""

import math

from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array
from spray_planner.export.listing import (
    Language,
    Listing,
    Target,
    figure,
    figures,
    indented,
    remarks,
    text_of,
)
from spray_planner.programs.languages.urscript.standard import RESERVED

_BLEND_SHARE = 0.4  # of the shorter move: where blends meet, the controller skips it
_TOP_JOINT_RAD_S = math.radians(120)  # of the largest arms' slowest axes


def write(listing: Listing) -> dict[str, str]:
    kind, _, number = listing.signal.removesuffix("]").partition("[")
    setter = f"set_{'standard_' * (kind == 'digital_out')}{kind}({number}"
    speeds = {each: f"v{k:02d}" for k, each in enumerate(listing.speeds_m_s, 1)}

    def select(brush: int | None) -> list[str]:
        register = listing.brush_signal.removesuffix("]").partition("[")[2]
        return [f"write_output_integer_register({register}, {brush})"] * (brush is not None)

    def declared(target: Target) -> str:
        angles = target.angles_rad
        value = _pose(target.pose) if angles is None else f"[{figures(angles, 6)}]"
        return f"{target.name.lower()} = {value}"

    def move(target: Target) -> list[str]:
        point = target.name.lower()
        point = f"pose_trans(part_frame, {point})" if target.angles_rad is None else point
        if target.joint_share:
            lines = [f"movej({point}, a=1, v={figure(target.joint_share * _TOP_JOINT_RAD_S, 2)})"]
        else:
            speed, blend = speeds[target.speed_m_s], figure(target.blend_m, 6)
            lines = [f"movel({point}, a=acceleration, v={speed}, r={blend})"]
        states = [each.on for each in target.triggers] + [False] * bool(target.wait_s)
        if target.then is not None and not target.wait_s and target.brush is None:
            states.append(target.then)
        lines += (f"{setter}, {state})" for state in dict.fromkeys(states))
        lines += select(target.brush) + [f"sleep({figure(target.wait_s)})"] * bool(target.wait_s)
        if target.then is not None and (target.wait_s or target.brush is not None):
            lines.append(f"{setter}, {target.then})")
        return lines + [f"sleep({figure(listing.delays_s[True])})"] * bool(target.then)

    body = [
        *remarks([*listing.stamp, *listing.remarks], "# "),
        f"{setter}, False)",
        *select(listing.first_brush),
        *([] if listing.tool is None else [f"set_tcp({_pose(listing.tool)})"]),
        "# The part's frame. Touch it up to move every stroke",
        f"part_frame = {_pose(listing.frame)}",
        f"acceleration = {figure(listing.acceleration_m_s2)}",
        *(f"{name} = {figure(speed, 5)}" for speed, name in speeds.items()),
        *map(declared, listing.targets),
    ]
    for section in listing.sections:
        body += remarks([section.title], "# ")
        body += (line for target in section.targets for line in move(target))
    lines = [f"def {listing.name}():", *indented(body), "end", f"{listing.name}()"]
    return {f"{listing.name}.script": text_of(lines, "\n")}


def _values(pose: Array) -> list[float]:
    return [*pose[:3, 3], *Rotation.from_matrix(pose[:3, :3]).as_rotvec()]


def _pose(pose: Array) -> str:
    return f"p[{figures(_values(pose), 6)}]"


def _pose_text(pose: Array) -> list[str]:
    x, y, z, *turn = _values(pose)
    xyz = (f"{name} = {figure(1e3 * m, 1)} mm" for name, m in zip("XYZ", (x, y, z), strict=True))
    return [*xyz, f"RX, RY, RZ = {figures(turn)} rad"]


def _corner(widest_m: float, room_m: float, speed_m_s: float, sprays: bool) -> tuple[float, float]:
    blend_m = min(widest_m, _BLEND_SHARE * room_m)
    return (math.floor(1e3 * blend_m) / 1e3 if blend_m > 5e-3 else blend_m), 1.0


URSCRIPT = Language(
    write,
    "digital_out[0]",
    {"digital_out": range(8), "configurable_digital_out": range(8), "tool_digital_out": range(2)},
    rf"{RESERVED}|part_frame|acceleration|v\d\d",
    _pose_text,
    3.0,
    math.pi,
    switch_blend_m=0.004,
    corner=_corner,
    external_axes=False,
    brush_signal="output_integer_register[0]",
)
