"""Collisions in the whole cell, along a whole motion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.kinematics.collision.fixtures import Fixtures
from spray_planner.kinematics.collision.pairs import PART, CellPairs, joint_span
from spray_planner.kinematics.collision.solid import Primitive, Solid
from spray_planner.kinematics.collision.volume import Volume
from spray_planner.kinematics.collision.watch import Contact, Pair, Watch
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.chain import gantry
from spray_planner.part.part import Part
from spray_planner.progress import Progress


class CollisionChecker:
    """Checks the gun and the arm against the part, the fixtures and each other, and a part that
    moves against what stands still. `warnings` names what is left unchecked."""

    def __init__(
        self,
        arm: Arm,
        part: Part,
        robot: RobotSettings,
        clearance_m: float,
        fixtures: Fixtures | None = None,
    ) -> None:
        self.fixtures = fixtures or Fixtures()
        cell = CellPairs(arm, part, robot, clearance_m, self.fixtures.solids)
        self._watch = Watch(cell.pairs, joint_span(arm))
        self.clearance_m = clearance_m
        self.warnings = tuple(dict.fromkeys([*cell.warnings, *self.fixtures.warnings]))

    def first_contact(
        self, q: Array, progress: Progress | None = None, margin_m: float = 0.0
    ) -> Contact | None:
        """The first contact as the joints run straight from each of K×n positions to the next.

        `margin_m` is added to the clearance from the arm to the part and the fixtures.
        """
        return self._watch.contact(q, progress, margin_m)

    def passes(self, q: Array, margin_m: float = 0.0) -> bool:
        """Whether that motion has no contact, which is quicker to learn than the first."""
        return self._watch.contact(q, None, margin_m, first=False) is None

    def clear(self, q: Array, margin_m: float = 0.0) -> Array:
        """K flags: whether each of K×n postures, taken alone, has no contact."""
        return np.array([self.passes(posture[None], margin_m) for posture in q], bool)


@dataclass(frozen=True, eq=False)
class NozzleChecker:
    """The same for a job with no arm, whose first three joints are the nozzle's position."""

    part: Part
    clearance_m: float
    fixtures: Fixtures

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self.fixtures.warnings

    def first_contact(self, q: Array, progress: Progress | None = None) -> Contact | None:
        return nozzle_contact(self.part, q[:, :3], self.clearance_m, self.fixtures.solids)


def nozzle_contact(
    part: Part, xyz: Array, clearance_m: float, fixtures: Sequence[Solid] = ()
) -> Contact | None:
    """The first contact of a bare nozzle that runs straight between the K×3 positions `xyz`."""
    nozzle = Volume(Primitive("capsule", (1e-6, 1e-6, 1e-6)))
    pairs = [
        Pair(
            ("the nozzle", solid.name),
            (nozzle, Volume(solid.shape)),
            gantry().seen_from(solid.pose),
            clearance_m if solid.clearance_m is None else solid.clearance_m,
        )
        for solid in (Solid(PART, "", np.eye(4), part), *fixtures)
    ]
    return Watch(pairs, np.zeros((2, 3))).contact(xyz)
