"""Every limit that a URDF states for a joint: <limit>, <safety_controller> and <ros2_control>."""

import math
from xml.etree.ElementTree import Element

from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError
from spray_planner.kinematics.model.stated import KINDS, JointLimits, unlikely_unit

LIMIT = "the URDF's <limit>"


def urdf_limits(
    robot: Element, joint: Element, place: str, warnings: list[Diagnostic]
) -> JointLimits:
    """The tightest of them. `place` names the joint in messages."""
    limits = JointLimits()
    for element in joint.findall("limit") or [Element("limit")]:
        _take_limit(element, joint.get("type") == "continuous", limits, place, warnings)
    for element in joint.findall("safety_controller"):
        soft = {kind: _number(element, f"soft_{kind}_limit", place) for kind in KINDS[:2]}
        if any(soft.values()):  # exporters write zeros where there are none
            for kind, value in soft.items():
                if value is not None:
                    limits.tighten(kind, value, "the URDF's <safety_controller>")
    for control in robot.findall("ros2_control/joint"):
        if control.get("name") == joint.get("name") and _enabled(control):
            for interface in filter(_enabled, control.findall("command_interface")):
                _take_interface(interface, limits, place, warnings)
    slides = joint.get("type") == "prismatic"
    if odd := [kind for kind in KINDS if unlikely_unit(kind, getattr(limits, kind), slides)]:
        values = ", ".join(f"{kind} {getattr(limits, kind):g}" for kind in odd)
        unit, meant = ("metres", "millimetres") if slides else ("radians", "degrees")
        warnings.append(
            Diagnostic(
                "robot.unit",
                f"{place} has the limits {values}, taken as {unit}. Were {meant} meant?",
            )
        )
    return limits


def _take_limit(
    element: Element, continuous: bool, limits: JointLimits, place: str, warnings: list[Diagnostic]
) -> None:
    lower, upper = (_number(element, kind, place) or 0.0 for kind in KINDS[:2])
    if not continuous or (lower < upper and upper - lower < 1e6):
        limits.tighten("lower", lower, LIMIT)
        limits.tighten("upper", upper, LIMIT)
        if continuous:
            warnings.append(
                Diagnostic(
                    "robot.limits_assumed",
                    f"{place} is continuous, but its <limit> gives a range of {lower:g} to "
                    f"{upper:g}, which is kept. If it turns without end, remove lower and upper.",
                )
            )
    for key in ("velocity", "acceleration", "deceleration", "jerk"):
        value = _number(element, key, place) or 0.0
        if key == "deceleration":
            key, value = "acceleration", abs(value)
        limits.tighten(key, max(value, 0.0), LIMIT)


def _take_interface(
    interface: Element, limits: JointLimits, place: str, warnings: list[Diagnostic]
) -> None:
    name, source = interface.get("name"), "the URDF's <ros2_control>"
    for param in interface.findall("param"):
        end, text = param.get("name"), (param.text or "").strip()
        if end not in ("min", "max") or name == "effort":
            continue
        try:
            value = float(text)
        except ValueError:
            value = math.nan  # published descriptions hold slips such as {-2*pi}
        if math.isnan(value) or name not in ("position", "velocity", "acceleration"):
            warnings.append(
                Diagnostic(
                    "input.unused",
                    f"{place}: the {end} {name} '{text}' in <ros2_control> is not applied.",
                )
            )
        elif name == "position":
            limits.tighten("lower" if end == "min" else "upper", value, source)
        else:
            limits.tighten(name, abs(value), source)


def _enabled(element: Element) -> bool:
    return all(each.get("enable", "").lower() != "false" for each in element.findall("limits"))


def _number(element: Element, key: str, place: str) -> float | None:
    if key not in element.attrib:
        return None
    try:
        value = float(element.attrib[key])
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(
            f'{place}: <{element.tag} {key}="{element.get(key)}"> must be a number.',
            code="robot.limits",
        )
    return value
