"""The job's `part` keys."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from spray_planner.job.settings.base import Direction, Named, Pose, Positive, Settings, Vector


class CopySettings(Settings):
    xyz: Vector = (0.0, 0.0, 0.0)
    """For a rack, the mesh is painted once for each copy. This is where the copy lies, m, in the
    frame that `part.pose` then places."""
    rpy: Vector = (0.0, 0.0, 0.0)
    """How the copy is turned in that frame, rad. `part.facing` and the regions turn with it."""


class PartSettings(Settings):
    mesh: Path
    """The part's mesh: STL, OBJ, PLY, COLLADA, glTF, 3MF or STEP."""
    number: str | None = None
    """The part number, for the report."""
    revision: str | None = None
    """Its revision, for the report."""
    scale: Positive | None = None
    """The mesh's factor to metres: 0.001 for millimetres. By default, the unit that a COLLADA,
    3MF or STEP file states, else 1."""
    pose: Pose = Pose()
    """Where the mesh lies."""
    copies: Named[CopySettings] = Field(default_factory=dict)
    link: str | None = None
    """The URDF link that carries the part, such as a turntable's. `part.pose`, the path, `tool.csv`
    and the nozzle's limits are then in that link's frame."""
    facing: Direction | None = None
    """Paint only faces that look along this direction, in the mesh's frame. All of them count in
    the film figures, reached or not. Without it, the figures cover what the spray reaches."""
    facing_deg: Annotated[float, Field(gt=0, le=180)] = 60.0
    """How far a painted face may look away from `facing`, degrees."""
    flip_normals: bool = False
    """Turn every face over, for a mesh saved inside out."""
    denoise: bool = True
    """Smooth a mesh that is rough at the scale of its triangles, as a scan is."""
    sample_spacing: Positive | None = None
    """Distance between surface samples, m. By default it follows from the pattern's size."""
