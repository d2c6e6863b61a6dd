"""The pairs of links that a MoveIt SRDF exempts from collision checks."""

from xml.etree.ElementTree import ParseError, fromstring

from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.files.text import read_text
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.kinematics.model.description import locate, read_description
from spray_planner.kinematics.model.tree import Tree


def read_srdf(robot: RobotSettings) -> str:
    """The text of `robot.srdf`, with any xacro expanded."""
    assert robot.srdf is not None
    text = read_text(file := locate(robot.srdf, robot))
    if "<xacro:" in text:
        return read_description(robot.model_copy(update={"urdf": file}), None)[0]
    return text


def disabled_pairs(
    robot: RobotSettings, tree: Tree, warnings: list[Diagnostic]
) -> set[frozenset[str]]:
    """The pairs in `robot.srdf`."""
    assert robot.srdf is not None
    file, text = locate(robot.srdf, robot), read_srdf(robot)
    try:
        root = fromstring(text.lstrip("\ufeff \t\r\n"))
    except ParseError as error:
        raise InputError(
            f"robot.srdf: {file} is not valid XML: {error}.",
            code="robot.srdf",
            where=Location(file),
        ) from error
    if root.tag.rpartition("}")[2] != "robot" or root.find("{*}link") is not None:
        raise InputError(
            f"robot.srdf: {file} is not an SRDF, but a URDF or some other XML.",
            code="robot.srdf",
            where=Location(file),
        )

    def named(tag: str, *keys: str) -> set[frozenset[str]]:
        found = set()
        for element in root.findall(f"{{*}}{tag}"):
            if not all(element.get(key) for key in keys):
                raise InputError(
                    f"robot.srdf: a <{tag}> in {file} lacks {' or '.join(keys)}.",
                    code="robot.srdf",
                    where=Location(file),
                )
            found.add(frozenset(element.attrib[key] for key in keys))
        return found

    disabled, enabled = (
        named(f"{do}_collisions", "link1", "link2") for do in ("disable", "enable")
    )
    alone = named("disable_default_collisions", "link")
    links = {link for pair in disabled | enabled | alone for link in pair}
    if unknown := ", ".join(sorted(links - tree.links.keys())):
        if not links & tree.links.keys():
            raise InputError(
                f"robot.srdf: {file} names none of the URDF's links, but {unknown}.",
                code="robot.srdf",
                where=Location(file),
            )
        warnings.append(
            Diagnostic(
                "input.unused",
                f"{file.name} names links that the URDF lacks: {unknown}.",
                Location(file),
            )
        )
    return disabled | {link | {other} for link in alone for other in tree.links} - enabled
