"""Turn the gun away from the wet part, so that it drips and spits elsewhere while it waits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths, unit
from spray_planner.deposition.film_model import FilmModel
from spray_planner.kinematics.inverse.posture import PostureTest
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.mechanism import Mechanism
from spray_planner.moving.joints import JointSolver
from spray_planner.planning.cell import Checker

_WAYS = 8  # round the spray's axis
_STEP_DEG = 5.0
_TURNS_DEG = 95.0, 120.0, 150.0, 60.0, 35.0  # the last ones only take the fan off the part
_BACK_OFF = 0.0, 0.6, 1.5  # stand-offs; with the first, the nozzle stays on the path
_EXACT_M = 1e-4
_LONGEST_STEP = 0.35  # of a joint, rad: a longer one passes by a singularity
_LOOKS = 3000


@dataclass(frozen=True, eq=False)
class Parking:
    mechanism: Mechanism
    checker: Checker
    film_model: FilmModel

    def turned_away(self, q: Array) -> Array | None:
        """Joint positions from `q` to a place to wait at: one alone if that is `q` itself. None
        if the arm can point the gun nowhere else."""
        start = self.mechanism.nozzle_poses(q[None])[0]
        if self._misses(start) and self._looks_away(start):
            return q[None]
        for turn_deg in _TURNS_DEG:
            for back in _BACK_OFF:
                ways = [self._follow(q, poses) for poses in self._turns(start, turn_deg, back)]
                found = sorted((way for way in ways if way is not None), key=self._effort)
                for way in found:
                    if self.checker.first_contact(way) is None:
                        return way
        return None

    def _turns(self, start: Array, turn_deg: float, back: float) -> Iterator[Array]:
        """The poses of each turn by this angle that takes the spray off the part."""
        share = np.linspace(0, 1, int(turn_deg / _STEP_DEG) + 1)
        for angle in np.arange(_WAYS) * 2 * np.pi / _WAYS:
            axis = np.radians(turn_deg) * np.array([np.cos(angle), np.sin(angle), 0])
            poses = np.tile(start, (len(share), 1, 1))
            poses[:, :3, :3] = (
                start[:3, :3] @ Rotation.from_rotvec(np.outer(share, axis)).as_matrix()
            )
            poses[:, :3, 3] -= np.outer(share * back * self.film_model.gun.standoff_m, start[:3, 2])
            if self._misses(poses[-1]) and (turn_deg < 90 or self._looks_away(poses[-1])):
                yield poses

    def _misses(self, pose: Array) -> bool:
        model = self.film_model
        numbers = np.array(model.numbers or [0])
        poses = np.tile(pose, (len(numbers), 1, 1))
        hits = np.isfinite(model.scene.rays.first_hit(pose[None, :3, 3], pose[None, :3, 2])[0])
        return not (hits.any() or model.lay(poses, np.ones(len(numbers)), numbers).any())

    def _looks_away(self, pose: Array) -> bool:
        """From the part's middle, and from its nearest point."""
        points = self.film_model.surface.points
        ahead = points[:: len(points) // _LOOKS + 1] - pose[:3, 3]
        towards = unit(np.array([ahead.mean(axis=0), ahead[lengths(ahead).argmin()]]))
        return bool((towards @ pose[:3, 2] <= 0).all())

    def _follow(self, q: Array, poses: Array) -> Array | None:
        mechanism = self.mechanism
        # The roll is of no matter while the gun is shut.
        solver = JointSolver(mechanism, self.film_model.gun.standoff_m, free_roll=True)
        way = [q]
        for pose in poses[1:, None]:
            way.append(solver.solve(way[-1][None], pose)[0])
            jumps = np.abs(way[-1] - way[-2]).max() > _LONGEST_STEP
            if jumps or not solver.misses(way[-1][None], pose)[0] < _EXACT_M:
                return None
        turns_over = isinstance(mechanism, Arm) and len(
            PostureTest(mechanism).changes(np.array(way))
        )
        return None if turns_over else np.array(way)

    def _effort(self, way: Array) -> float:
        """The joints' travel; and a gun that points down drips on nothing of its own."""
        rise = self.mechanism.nozzle_poses(way[-1:])[0, 2, 2]
        return float(np.abs(np.diff(way, axis=0)).sum(axis=0).max() + rise / 2)
