"""What a place for the part must keep clear of."""

from functools import cached_property

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.kinematics.collision.solid import Solid
from spray_planner.kinematics.collision.volume import Volume
from spray_planner.kinematics.collision.watch import Pair, Watch
from spray_planner.kinematics.model.chain import gantry
from spray_planner.part.rays import RayCaster
from spray_planner.placement.task import PlacingTask

_RESTS_M = 0.002  # a part may stand on a fixture, so it is tried this much higher
_COLUMN = 0.22  # of the arm's reach: the radius that its base and its first link are given
_POINTS = 500


class Obstacles:
    """The arm counts here as a stick figure, which is quick and needs no meshes of its links."""

    def __init__(self, task: PlacingTask) -> None:
        self._task, arm = task, task.arm
        own = [name for name, moves in zip(arm.names, arm.moves_part, strict=True) if not moves]
        links = [arm.tree.joints[name].child for name in own]
        self._chains = [arm.tree.chain(link, arm.names, arm.part_link) for link in links]
        fixtures = task.booth.fixtures.occluders(arm)
        self._fixture_rays = None if fixtures is None else RayCaster(fixtures)
        points = task.booth.film_model.surface.points
        points = np.vstack(
            [each[:: len(each) // _POINTS + 1] for each in (points, task.part.vertices)]
        )
        self._points = np.c_[points, np.ones(len(points))]

    def strikes(self, q: Array, transforms: Array) -> Array:
        """K flags: whether the arm at these joints passes through a fixture, or through the part
        as each of K transforms places it."""
        joints = self.skeleton(q)
        local = np.einsum(
            "kji,knj->kni", transforms[:, :3, :3], joints - transforms[:, None, :3, 3]
        )
        struck = _crossed(self._task.booth.film_model.scene.rays, local)
        # The base may well stand in a floor.
        return (
            struck | _crossed(self._fixture_rays, joints[:, 1:]) if self._fixture_rays else struck
        )

    def crowds_arm(self, transforms: Array) -> Array:
        """N flags: whether the part lies in the arm's base, or in the arm at `robot.home`."""
        arm, robot = self._task.arm, self._task.job.robot
        skeleton = self.skeleton(arm.home[None])[0]
        radius_m = _COLUMN * lengths(np.diff(skeleton[1:], axis=0)).sum()
        points = np.einsum("nij,pj->npi", transforms[:, :3], self._points)
        low, high = np.sort(skeleton[:2], axis=0)
        crowds = (lengths(points - np.clip(points, low, high)) < radius_m).any(axis=1)
        if robot and robot.home:
            crowds |= self.strikes(np.tile(arm.home, (len(transforms), 1)), transforms)
        return np.asarray(crowds)

    def touches_fixture(self, transform: Array) -> bool:
        """Whether the part, so placed, meets a fixture with the joints at home."""
        arm, pairs = self._task.arm, []
        for solid, volume in self._volumes.items():
            frame = arm.link_poses(solid.link, arm.home[None], arm.part_link)[0] @ solid.pose
            # The three slides shift the part, which is the second solid if it has more patches.
            chain, volumes = gantry().to(transform).seen_from(frame), (self._part, volume)
            if self._part.patch_count > volume.patch_count:
                chain, volumes = chain.reversed(), volumes[::-1]
            pairs.append(Pair(("the part", solid.name), volumes, chain, 0.0))
        return Watch(pairs, np.zeros((2, 3))).contact(np.array([[0, 0, _RESTS_M]])) is not None

    @cached_property
    def _part(self) -> Volume:
        return Volume(self._task.part)

    @cached_property
    def _volumes(self) -> dict[Solid, Volume]:
        return {solid: Volume(solid.shape) for solid in self._task.booth.fixtures.solids}

    def skeleton(self, q: Array) -> Array:
        """K×J×3: the joints' places, and the nozzle's."""
        arm = self._task.arm
        chains = [*self._chains, arm.chain]
        return np.stack([each.poses(q[:, : len(arm.names)])[:, :3, 3] for each in chains], axis=1)


def _crossed(rays: RayCaster, lines: Array) -> Array:
    """K flags: whether each of K×J×3 polylines meets the mesh."""
    start, end = lines[:, :-1].reshape(-1, 3), lines[:, 1:].reshape(-1, 3)
    return np.asarray(rays.blocked(start, end + 1e-9).reshape(lines[:, 1:].shape[:2]).any(axis=1))
