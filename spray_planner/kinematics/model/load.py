"""Build the arm that a job describes."""

import numpy as np

from spray_planner.arrays import Array, transform
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError, reading
from spray_planner.job.schema import Job
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.description import read_description
from spray_planner.kinematics.model.limits import joint_limits
from spray_planner.kinematics.model.tree import Tree


def job_arm(job: Job, urdf: str | None = None) -> Arm:
    """The job's arm, with the joints that carry its part."""
    return load_arm(job.robot or RobotSettings(), urdf, job.part.link)


def load_arm(robot: RobotSettings, urdf: str | None = None, part_link: str | None = None) -> Arm:
    """The arm in `robot.urdf`, or where that is unset, in the text `urdf`."""
    return build_arm(robot, read_description(robot, urdf), part_link)


def build_arm(robot: RobotSettings, description: tuple[str, str], part_link: str | None) -> Arm:
    """`description` is the URDF's text, and what to call it in messages."""
    with reading(description[1]):
        text, source = description
        tree = Tree(text, source, robot.base_link)
        part_link = part_link or robot.base_link
        names = _driven_joints(tree, robot.tool_link, part_link)
        chain = tree.chain(robot.tool_link, names, part_link)
        own = len(set(tree.chain(robot.tool_link, names).source))
        limits, warnings = joint_limits(tree, names, robot)
        lower = np.array([limit.lower for limit in limits], float)
        upper = np.array([limit.upper for limit in limits], float)
        return Arm(
            names=names,
            lower=lower,
            upper=upper,
            max_velocity=np.array([limit.velocity for limit in limits], float),
            max_acceleration=np.array([limit.acceleration for limit in limits], float),
            max_jerk=np.array([limit.jerk or np.inf for limit in limits], float),
            home=_home(robot.home, names, own, lower, upper),
            urdf=text,
            tree=tree,
            chain=chain.to(transform(robot.tcp.xyz, robot.tcp.rpy)),
            tool_link=robot.tool_link,
            part_link=part_link,
            warnings=tuple(warnings),
        )


def _driven_joints(tree: Tree, tool_link: str, part_link: str) -> tuple[str, ...]:
    tree.require_link(tool_link, "robot.tool_link", tree.ends())
    tree.require_link(part_link, "part.link", [end for end in tree.ends() if end != tool_link])
    joints = tree.joints_to(tool_link)
    carrying = [joint for joint, _ in tree.between(tree.base_link, part_link)]
    if joints is None or not (joints or carrying):
        raise InputError(
            f"{tree.source}: no moving joints lead from robot.base_link '{tree.base_link}' down to "
            f"robot.tool_link '{tool_link}'. The links at the ends are: {', '.join(tree.ends())}.",
            code="robot.chain",
        )
    if not tree.between(part_link, tool_link):
        raise InputError(
            f"part.link '{part_link}' is rigid with robot.tool_link '{tool_link}', so the gun "
            "cannot move over the part. Name the link that carries the part, such as a "
            "turntable's.",
            code="robot.chain",
            where=Location(key="part.link"),
        )
    joints = joints + carrying
    names = tuple(dict.fromkeys(tree.driver(joint)[0] for joint in joints))
    for joint in [*joints, *(tree.joints[name] for name in names)]:
        if joint.kind in ("floating", "planar"):
            raise InputError(
                f"{tree.source}: joint '{joint.name}' is {joint.kind}, which cannot be driven. "
                f"Set robot.base_link to '{joint.child}' or a link beyond it.",
                code="robot.chain",
            )
    return names


def _home(
    given: tuple[float, ...] | None, names: tuple[str, ...], own: int, lower: Array, upper: Array
) -> Array:
    """The joints after the arm's `own` carry the part, and may be left out."""
    zeros = np.clip(np.zeros(len(names)), lower, upper)
    if given is None:
        return zeros
    if len(given) == own:
        given = (*given, *zeros[own:])
    if len(given) != len(names):
        raise InputError(
            f"robot.home has {len(given)} values, but the arm has {len(names)} driven joints: "
            f"{', '.join(names)}.",
            code="robot.home",
            where=Location(key="robot.home"),
        )
    for name, value, low, high in zip(names, given, lower, upper, strict=True):
        if not low <= value <= high:
            raise InputError(
                f"robot.home puts {name} at {value:g}, outside its range of {low:.4g} to "
                f"{high:.4g}. Angles are in radians.",
                code="robot.home",
                where=Location(key="robot.home"),
            )
    return np.array(given, float)
