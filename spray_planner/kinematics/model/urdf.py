"""A URDF's links and joints, checked so that each fault is reported with its place."""

import math
from dataclasses import dataclass
from warnings import catch_warnings, simplefilter
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError
from spray_planner.files.text import suggestion
from spray_planner.kinematics.model.stated import JointLimits
from spray_planner.kinematics.model.urdf_limits import urdf_limits
from spray_planner.part.readers.markup import parse_xml

_KINDS = ("revolute", "continuous", "prismatic", "fixed", "floating", "planar")
# The elements of a joint that bear on a plan, with their attributes.
_READ = {
    "parent": "link",
    "child": "link",
    "origin": "xyz rpy quat_xyzw",
    "axis": "xyz",
    "limit": "lower upper velocity effort acceleration deceleration jerk",
    "safety_controller": "soft_lower_limit soft_upper_limit k_position k_velocity",
    "mimic": "joint multiplier offset",
}
_NO_BEARING = ("dynamics", "calibration")
_FORMULA_STARTS = tuple("=+-@\t\r\n")
_FARTHEST_M = 50.0  # from one joint to the next


@dataclass(frozen=True, eq=False)
class Joint:
    """One <joint>. It stands at `ratio` times the joint `mimics`, plus `offset`."""

    name: str
    kind: str
    parent: str
    child: str
    xyz: Array
    rpy: Array
    axis: Array
    limits: JointLimits
    mimics: str | None
    ratio: float
    offset: float
    warnings: tuple[Diagnostic, ...]
    """What its element holds that is suspect, or is not used."""


def parse_urdf(text: str, source: str) -> tuple[dict[str, Element], dict[str, Joint]]:
    """The <link> elements and the joints, each by name. `source` names the text in errors."""
    robot = parse_xml(text, source)
    if robot.tag != "robot":
        raise InputError(
            f"{source} is not a URDF: it holds <{robot.tag}>, not <robot>.", code="robot.urdf"
        )
    links = _by_name(robot, "link", source)
    joints = {
        name: _joint(robot, element, links, f"{source}: joint '{name}'")
        for name, element in _by_name(robot, "joint", source).items()
    }
    return links, joints


def numbers(element: Element | None, key: str, default: str, place: str) -> Array:
    """An attribute's finite numbers, as many as `default` has."""
    count = len(default.split())
    if element is None or key not in element.attrib:
        return np.array(default.split(), float)
    text = element.attrib[key]
    try:
        values = np.array(text.split(), float)
    except ValueError:
        values = np.array([])
    if len(values) != count or not np.isfinite(values).all():
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise InputError(
            f'{place}: <{element.tag} {key}="{text}"> must be {wanted}.', code="robot.urdf"
        )
    return values


def _by_name(robot: Element, tag: str, source: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for count, element in enumerate(robot.findall(tag), 1):
        name = element.get("name")
        if not name:
            raise InputError(f"{source}: {tag} number {count} has no name.", code="robot.urdf")
        if name in found:
            raise InputError(f"{source} has two {tag}s named '{name}'.", code="robot.urdf")
        found[name] = element
    return found


def _joint(robot: Element, element: Element, links: dict[str, Element], place: str) -> Joint:
    def read(tag: str, key: str, default: str) -> Array:
        return numbers(element.find(tag), key, default, place)

    kind = element.get("type", "")
    if kind not in _KINDS:
        raise InputError(
            f"{place} has type '{kind}'. The types are: {', '.join(_KINDS)}.", code="robot.urdf"
        )
    axis = read("axis", "xyz", "1 0 0") if kind in _KINDS[:3] else np.array([0.0, 0.0, 1.0])
    if not axis.any():
        raise InputError(f"{place} has an axis of zero length.", code="robot.urdf")
    if kind != "fixed" and element.attrib["name"].lstrip(" ").startswith(_FORMULA_STARTS):
        raise InputError(
            f"{place} heads a column of joints.csv, where a spreadsheet would run such a name as a "
            "formula. Rename it, to start with a letter.",
            code="robot.urdf",
        )
    warnings = _unread(element, place)
    xyz, rpy = read("origin", "xyz", "0 0 0"), _rpy(element.find("origin"), place, warnings)
    if np.abs(xyz).max() > _FARTHEST_M:
        warnings.append(
            Diagnostic(
                "robot.unit",
                f"{place} lies {np.linalg.norm(xyz):,.0f} m from its parent. Were millimetres "
                "meant?",
            )
        )
    limits = JointLimits() if kind == "fixed" else urdf_limits(robot, element, place, warnings)
    mimic = element.find("mimic")
    return Joint(
        name=element.attrib["name"],
        kind=kind,
        parent=_link(element, "parent", links, place),
        child=_link(element, "child", links, place),
        xyz=xyz,
        rpy=rpy,
        axis=axis / np.linalg.norm(axis),
        limits=limits,
        mimics=None if mimic is None else mimic.get("joint", ""),
        ratio=read("mimic", "multiplier", "1")[0],
        offset=read("mimic", "offset", "0")[0],
        warnings=tuple(warnings),
    )


def _rpy(origin: Element | None, place: str, warnings: list[Diagnostic]) -> Array:
    if origin is not None and "quat_xyzw" in origin.attrib:
        quat = numbers(origin, "quat_xyzw", "0 0 0 1", place)
        if "rpy" in origin.attrib or not quat.any():
            raise InputError(
                f"{place}: <origin> takes rpy, or a quat_xyzw that is not zero.", code="robot.urdf"
            )
        with catch_warnings():
            simplefilter("ignore")  # gimbal lock, where any split of the turn will do
            return Rotation.from_quat(quat).as_euler("xyz")
    rpy = numbers(origin, "rpy", "0 0 0", place)
    if np.abs(rpy).max() > 4 * math.pi:
        angles = " ".join(f"{angle:g}" for angle in rpy)
        warnings.append(
            Diagnostic(
                "robot.unit", f'{place} has rpy="{angles}", taken as radians. Were degrees meant?'
            )
        )
    return rpy


def _unread(joint: Element, place: str) -> list[Diagnostic]:
    """A warning of what URDF does not define. A near miss of something that it does is refused."""
    unknown = []
    for child in joint:
        if child.tag not in _READ:
            if meant := suggestion(child.tag, _READ, 0.8):
                raise InputError(
                    f"{place} has an unknown element <{child.tag}>.{meant}", code="robot.urdf"
                )
            unknown += [] if child.tag in _NO_BEARING else [f"<{child.tag}>"]
            continue
        differs = joint.findall(child.tag)[0].attrib != child.attrib
        if differs and child.tag not in ("limit", "safety_controller"):
            raise InputError(
                f"{place} has two <{child.tag}> that differ. Keep one of them.", code="robot.urdf"
            )
        keys = _READ[child.tag].split()
        for key in child.attrib:
            if key in keys or ":" in key or key == "xmlns":
                continue
            if meant := suggestion(key, [k for k in keys if k not in child.attrib], 0.65):
                raise InputError(
                    f"{place}: <{child.tag}> has an unknown attribute '{key}'.{meant}",
                    code="robot.urdf",
                )
            unknown.append(f"{key} in <{child.tag}>")
    return (
        [
            Diagnostic(
                "input.unused", f"{place}: not part of URDF, and not used: {', '.join(unknown)}."
            )
        ]
        if unknown
        else []
    )


def _link(joint: Element, tag: str, links: dict[str, Element], place: str) -> str:
    element = joint.find(tag)
    name = None if element is None else element.get("link")
    if name is None:
        raise InputError(f"{place} names no {tag} link.", code="robot.urdf")
    if name not in links:
        raise InputError(
            f"{place} has the {tag} link '{name}', which is not defined.", code="robot.urdf"
        )
    return name
