"""The part to be painted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.diagnostics import Diagnostic
from spray_planner.job.settings.regions import RegionSettings
from spray_planner.part.mesh import face_vectors

NO_REGION = -1


@dataclass(frozen=True)
class Region:
    """One of the job's `regions`."""

    name: str
    settings: RegionSettings
    relative: float = 1.0
    """Its target as a multiple of the job's."""


@dataclass(frozen=True, eq=False)
class Part:
    """A triangle mesh in the base frame, wound so that normals point out of the material."""

    vertices: Array
    """V×3 positions, m."""
    faces: Array
    """F×3 indices into `vertices`."""
    painted: Array | None = None
    """F flags: the faces that `part.facing` selects. None where the job selects none."""
    warnings: tuple[Diagnostic, ...] = ()
    regions: tuple[Region, ...] = ()
    region: Array | None = None
    """Each face's index into `regions`, or NO_REGION."""
    two_sided: Array | None = None
    """F flags: the faces of a sheet that has another face for its other side."""
    side: Array | None = None
    """The unit direction of `part.facing`, where that picks one side of the part."""
    copies: tuple[str, ...] = ()
    """The names of `part.copies`. Each has an equal share of the faces, in this order."""

    @property
    def copy(self) -> Array:
        """Each face's index into `copies`; 0 where there are none."""
        return np.arange(len(self.faces)) // (len(self.faces) // max(len(self.copies), 1))

    @cached_property
    def area_vectors(self) -> Array:
        """F×3: each face's normal, with its area in m² as length."""
        return face_vectors(self.vertices, self.faces)

    @cached_property
    def face_areas_m2(self) -> Array:
        return lengths(self.area_vectors)

    @property
    def to_paint(self) -> Array:
        """F flags: the faces that should get paint, by `part.facing` and the regions."""
        chosen = np.ones(len(self.faces), bool) if self.painted is None else self.painted
        if self.region is not None:
            chosen = np.where(self.region == NO_REGION, chosen, self.has_role("paint"))
        return chosen

    @property
    def sampled(self) -> Array:
        """F flags: the faces whose film is worked out. Those of every region are among them."""
        return self.to_paint if self.region is None else self.to_paint | (self.region != NO_REGION)

    def has_role(self, role: str) -> Array:
        """F flags: the faces of the regions with this role."""
        if self.region is None:
            return np.zeros(len(self.faces), bool)
        return np.array([*(each.settings.role == role for each in self.regions), False])[
            self.region
        ]


def mesh_of(corners: Array) -> Part:
    """The mesh of F×3×3 corners."""
    return Part(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3))
