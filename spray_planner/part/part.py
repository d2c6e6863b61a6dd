"""The part to be painted."""

from dataclasses import dataclass

from spray_planner.arrays import Array


@dataclass(frozen=True, eq=False)
class Part:
    """A triangle mesh in the base frame, wound so that normals point out of the material."""

    vertices: Array
    """V×3 positions, m."""
    faces: Array
    """F×3 indices into `vertices`."""
    painted: Array | None = None
    """F flags: the faces that `part.facing` selects. None where the job selects none."""
    warnings: tuple[str, ...] = ()
