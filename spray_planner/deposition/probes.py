"""A few of a surface's samples that stand for all of them, and the ways to disturb them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import mean_and_std
from spray_planner.part.sampling import RAY_LIFT_M, Surface


@dataclass(frozen=True, eq=False)
class Probes:
    sample: Array
    """Each probe's number among the surface's samples, if it is one."""
    weight: Array
    """Its share of the area."""
    points: Array
    normals: Array
    fan: Array
    """The factor on the pattern's size, as this probe meets it."""
    ray_starts: Array
    correction: Array
    """As `Surface` has them."""

    @classmethod
    def spread(
        cls,
        surface: Surface,
        area_m2: Array,
        count: int,
        phase: float = 0.5,
        film_um: Array | None = None,
    ) -> "Probes":
        """About `count` probes over `area_m2`. Each `phase` from 0 to 1 picks others.

        They crowd where `film_um` is far from its mean, as a few specks can hold most variance.
        """
        chance = area_m2.copy()
        if film_um is not None:
            normalised = film_um / surface.relative
            mean, std = mean_and_std(normalised, area_m2)
            chance *= 1 + 0.5 * ((normalised - mean) / max(std, 1e-3 * mean, 1e-12)) ** 2
        chance = np.minimum(chance * (count / chance.sum()), 1)
        sample = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + phase), prepend=0))
        weight = area_m2[sample] / chance[sample]
        return cls.at(surface, sample, weight / weight.sum())

    @classmethod
    def at(cls, surface: Surface, sample: Array, weight: Array) -> "Probes":
        points, normals = surface.points[sample], surface.normals[sample]
        ones = np.ones(len(sample))
        correction = ones if surface.correction is None else surface.correction[sample]
        return cls(sample, weight, points, normals, ones, surface.ray_starts[sample], correction)

    @classmethod
    def on_mesh(cls, points: Array, normals: Array) -> "Probes":
        """Any points on the mesh itself, with equal weights and no correction."""
        ones, starts = np.ones(len(points)), points + RAY_LIFT_M * normals
        return cls(
            np.zeros(len(points), int), ones / len(ones), points, normals, ones, starts, ones
        )

    @cached_property
    def rows(self) -> Array:
        """The points, normals, fans and corrections side by side, for the compiled loops."""
        return np.column_stack([self.points, self.normals, self.fan, self.correction])

    def disturbed(self, disturbance: Array) -> "Probes":
        """`disturbance` is one row of `disturbances`, or one for each probe."""
        return replace(
            self,
            points=self.points + disturbance[..., :3],
            fan=self.fan * (1 + disturbance[..., 3]),
        )


def disturbances(shift_m: float, fan: float) -> Array:
    """8×4: the part's offset along X, Y and Z, m, and the share by which the fan is too wide."""
    each = np.diag([shift_m, shift_m, shift_m, fan])
    return np.vstack([each, -each])
