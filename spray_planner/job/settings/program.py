"""The job's keys for robot programs."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from spray_planner.job.settings.base import Named, Pose, Settings


class ProgramSettings(Settings):
    routine: str | None = None
    """The routine that holds the path. By default `main`, or the only one that nothing calls."""
    gun_signal: str | None = None
    """The output that switches the gun, as in `doGun`, `$OUT[3]`, `DO[1]` or `digital_out[0]`;
    `brush` for a paint robot's brushes; `none` if there is none. By default, the only one that
    fits. An export switches it too."""
    brush_signal: str | None = None
    """The group or analogue output that selects the brush, as in `goBrush`, `GO[1]` or `AO[2]`;
    `none` if there is none. By default, the only one that fits. An export sets it too."""
    brush_off: Annotated[int, Field(ge=0)] = 1
    """The number by which `SetBrush` shuts the gun, unless the job has such a brush. So does 0."""
    inputs: Named[bool | float | str | tuple[float, ...]] = Field(default_factory=dict)
    """The value of an input, a register or a variable, under the name that the program gives it,
    as in `giPart`, `$IN[5]` or `R[2]`. A position is a list, in the program's own units."""
    include: tuple[Path, ...] = ()
    """Other files with the data and the routines that the program uses, or folders of them, such
    as a controller's backup."""
    ignore: tuple[str, ...] = ()
    """Routines and macros that have no bearing on the path. One that takes a target is never left
    out."""
    frames: Named[Pose] = Field(default_factory=dict)
    tools: Named[Pose] = Field(default_factory=dict)
    part_frame: str | None = None
    """The work frame that rides on `part.link`, where the program does not say so itself."""
    mechanical_unit: Annotated[str, Field(pattern=r"^[A-Za-z]\w{0,15}$")] = "STN1"
    """For a RAPID export with `part.link`: the controller's name for the positioner. Unless it is
    given, that of a taught RAPID program is kept."""
    positioner_group: Annotated[int, Field(ge=2, le=8)] | None = None
    """The positioner's motion group on a FANUC, or its index in KUKA's `MACHINE_DEF`. By default
    the taught program's, else 2."""
    external_axes: tuple[Annotated[int, Field(ge=1, le=6)], ...] | None = None
    """The controller's number for each external joint, a rail's first: 2 is `eax_b` or `E2`. By
    default the taught program's, else 1, 2 and so on."""
    user_frame: Annotated[int, Field(ge=1, le=61)] | None = None
    """A FANUC user frame that an export may overwrite, to hold its targets at the part. Without it
    they are in the world frame."""
    position_register: Annotated[int, Field(ge=1, le=9999)] = 99
    """The position register that such an export overwrites to set that frame."""

    @field_validator("external_axes")
    @classmethod
    def _each_once(cls, axes: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if axes and len(set(axes)) < len(axes):
            raise ValueError("each axis needs a number of its own")
        return axes

    @field_validator("gun_signal", "brush_signal", "routine", "part_frame", mode="before")
    @classmethod
    def _as_text(cls, name: object) -> object:
        return str(name) if type(name) is int else name
