"""Each driven joint's limits: the tightest in the URDF, the job and a joint_limits.yaml."""

import math
from collections.abc import Sequence
from dataclasses import replace

from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError, gathering
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.kinematics.model.limits_file import LimitsFile
from spray_planner.kinematics.model.stated import JointLimits
from spray_planner.kinematics.model.tree import Tree
from spray_planner.kinematics.model.urdf_limits import LIMIT
from spray_planner.part.packages import locate

DEFAULT_VELOCITY = 0.5  # rad/s or m/s
DEFAULT_ACCELERATION = 3.0  # rad/s² or m/s²


def joint_limits(
    tree: Tree, names: Sequence[str], robot: RobotSettings
) -> tuple[list[JointLimits], list[Diagnostic]]:
    """The limits of the driven joints `names`, and warnings about what was assumed or not used."""
    limits = {name: joint.limits.copy() for name, joint in tree.joints.items()}
    with gathering(*_joint_warnings(tree, names)) as warnings:
        for name in names:
            key = "robot.max_joint_acceleration"
            limits[name].tighten("acceleration", robot.max_joint_acceleration or 0.0, key)
            limits[name].tighten("jerk", robot.max_joint_jerk or 0.0, "robot.max_joint_jerk")
        if robot.joint_limits:
            file = LimitsFile(locate(robot.joint_limits, robot), warnings)
            _leave_empty_ranges_to_file(limits)
            file.apply(tree, limits, names)
            _restore_empty_ranges(tree, limits)
        _assume_missing({name: limits[name] for name in names}, warnings)
        _narrow_by_mimics(tree, limits, names)
        for name in names:
            _require_range(limits[name], f"{tree.source}: joint '{name}'")
            for what, factor in file.scaling.items() if robot.joint_limits else ():
                scaled = factor * getattr(limits[name], what)
                limits[name].tighten(what, scaled, f"default_{what}_scaling_factor")
    return [limits[name] for name in names], warnings


def _joint_warnings(tree: Tree, names: Sequence[str]) -> list[Diagnostic]:
    """Those of the joints that bear on the plan: not of other arms in the same description."""
    return [
        replace(warning, where=Location(tree.source))
        for joint in tree.joints.values()
        if joint.kind == "fixed" or joint.name in names or joint.mimics in names
        for warning in joint.warnings
    ]


def _leave_empty_ranges_to_file(limits: dict[str, JointLimits]) -> None:
    """A range of 0 to 0 states nothing: it is what a URDF has where none was given."""
    for limit in limits.values():
        if limit.lower == limit.upper == 0:
            limit.lower, limit.upper = -math.inf, math.inf


def _restore_empty_ranges(tree: Tree, limits: dict[str, JointLimits]) -> None:
    for name, limit in limits.items():
        if tree.joints[name].kind != "continuous":
            limit.lower, limit.upper = (
                end if math.isfinite(end) else 0.0 for end in (limit.lower, limit.upper)
            )


def _require_range(limit: JointLimits, place: str) -> None:
    if limit.lower < limit.upper:
        return
    sources = dict.fromkeys(limit.stated_in.get(end, LIMIT) for end in ("lower", "upper"))
    advice = "Give it a <limit>, or make it continuous or fixed."
    if list(sources) != [LIMIT]:
        advice = f"They come from {' and '.join(sources)}."
    raise InputError(
        f"{place} has no range to move in: lower is {limit.lower:g} and upper is "
        f"{limit.upper:g}. {advice}",
        code="robot.limits",
    )


def _assume_missing(limits: dict[str, JointLimits], warnings: list[Diagnostic]) -> None:
    for what, default, unit, keys in (
        ("velocity", DEFAULT_VELOCITY, "s", "it in the URDF"),
        ("acceleration", DEFAULT_ACCELERATION, "s²", "robot.max_joint_acceleration"),
    ):
        missing = [name for name, limit in limits.items() if not getattr(limit, what)]
        for name in missing:
            limits[name].tighten(what, default, "an assumption, as none is given")
        if missing:
            which = "the joints" if len(missing) == len(limits) else ", ".join(missing)
            warnings.append(
                Diagnostic(
                    "robot.limits_assumed",
                    f"No {what} limit is given for {which}, so {default:g} rad/{unit} (or "
                    f"m/{unit}) is assumed. Set {keys} or give robot.joint_limits.",
                    Location(key="robot.joint_limits"),
                )
            )


def _narrow_by_mimics(tree: Tree, limits: dict[str, JointLimits], names: Sequence[str]) -> None:
    """A mimic joint's limits bind its driver. Many are placeholders of zero, which do not."""
    for joint in tree.joints.values():
        if joint.mimics not in tree.joints or joint.kind == "fixed":
            continue
        name, ratio, offset = tree.driver(joint)
        if name not in names or not ratio:
            continue
        own, driver = limits[joint.name], limits[name]
        source = f"the mimic joint {joint.name}"
        if own.lower < own.upper:
            low, high = sorted([(own.lower - offset) / ratio, (own.upper - offset) / ratio])
            driver.tighten("lower", low, source)
            driver.tighten("upper", high, source)
        driver.tighten("velocity", own.velocity / abs(ratio), source)
        driver.tighten("acceleration", own.acceleration / abs(ratio), source)
        driver.tighten("jerk", own.jerk / abs(ratio), source)
