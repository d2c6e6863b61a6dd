"""What stands in the cell besides the arm and the part: the job's fixtures and the URDF's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import transform
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.job.settings.fixtures import FixtureSettings
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.kinematics.collision.bodies import held_at_zero, link_solids, own_links
from spray_planner.kinematics.collision.solid import Primitive, Solid, joined
from spray_planner.kinematics.model.arm import Arm
from spray_planner.part.mesh_file import load_fixture_mesh
from spray_planner.part.part import Part

_LONGEST_M = 100.0
_FARTHEST_M = 30.0
_SAME_PLACE_M = 0.005


@dataclass(frozen=True, eq=False)
class Fixtures:
    """The job's fixtures, then the shapes of the URDF's links that are not the arm's own."""

    solids: tuple[Solid, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()

    def occluders(self, arm: Arm | None) -> Part | None:
        """One mesh, in the part's frame, of all that stands still beside the part."""
        meshes = [solid.by_part(arm) for solid in self.solids if solid.stays_by_part(arm)]
        return joined(meshes) if meshes else None


def load_fixtures(
    settings: Mapping[str, FixtureSettings],
    robot: RobotSettings | None,
    arm: Arm | None,
    part: Part,
) -> Fixtures:
    """The job's `fixtures`, and those of the arm's description."""
    warnings: list[Diagnostic] = []
    solids = [_fixture(name, each, robot, arm, warnings) for name, each in settings.items()]
    if arm is not None and robot is not None:
        warnings += held_at_zero(arm, solids)
        own = own_links(arm)
        others = [link for link in arm.tree.links if link not in own]
        shapes, unchecked = link_solids(arm, others, robot)
        warnings += unchecked
        for solid in shapes:
            if _is_the_part(solid, arm, part):
                warnings.append(
                    Diagnostic(
                        "fixture.is_part",
                        f"The URDF's {solid.name} has the part's size and place, so it is taken "
                        "to be the part, and casts no shadow on it.",
                    )
                )
            else:
                solids.append(solid)
    return Fixtures(tuple(solids), tuple(warnings))


def _is_the_part(solid: Solid, arm: Arm, part: Part) -> bool:
    if not solid.stays_by_part(arm):
        return False
    ours, theirs = solid.by_part(arm).vertices, part.vertices
    apart = [ours.min(axis=0) - theirs.min(axis=0), ours.max(axis=0) - theirs.max(axis=0)]
    return bool(np.abs(apart).max() < _SAME_PLACE_M)


def _fixture(
    name: str,
    settings: FixtureSettings,
    robot: RobotSettings | None,
    arm: Arm | None,
    warnings: list[Diagnostic],
) -> Solid:
    key = f"fixtures.{name}"
    if arm is None and settings.link is not None:
        raise InputError(
            f"{key}.link is '{settings.link}', but the job has no robot with links.",
            code="robot.missing",
        )
    link = "" if arm is None else settings.link or arm.base_link
    if arm is not None:
        arm.tree.require_link(link, f"{key}.link", list(arm.tree.links))
    if settings.box is None:
        mesh = load_fixture_mesh(name, settings, robot)
        warnings += mesh.warnings
        solid = Solid(f"fixture {name}", link, np.eye(4), mesh, settings.clearance)
    else:
        pose = transform(settings.pose.xyz, settings.pose.rpy)
        solid = Solid(f"fixture {name}", link, pose, _box(key, settings.box), settings.clearance)
    if (far := float(np.abs(solid.mesh.vertices).max(axis=1).min())) > _FARTHEST_M:
        warnings.append(
            Diagnostic(
                "job.unit",
                f"{key} lies {far:.4g} m away. Is {key}.pose.xyz in metres?",
                Location(key=f"{key}.pose.xyz"),
            )
        )
    return solid


def _box(key: str, sides: tuple[float, float, float]) -> Primitive:
    if max(sides) > _LONGEST_M:
        raise InputError(
            f"{key}.box is {max(sides):g} m long, so it is probably in millimetres. Give it in "
            "metres.",
            code="job.unit",
        )
    return Primitive("box", (sides[0] / 2, sides[1] / 2, sides[2] / 2))
