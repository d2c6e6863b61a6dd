"""The job's `path` keys."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from spray_planner.job.settings.base import (
    Settings,
)
from spray_planner.job.settings.generating import GeneratingKeys
from spray_planner.job.settings.moving import MovingKeys

Maker = Literal["abb", "kuka", "fanuc", "yaskawa", "ur", "kawasaki", "staubli", "doosan", "comau"]
_CONVENTION = "^(rotvec|(fixed|moving)_(x(y[xz]|z[xy])|y(x[yz]|z[xy])|z(x[yz]|y[xz])))$"


class TaughtKeys(Settings):
    file: Path | None = None
    """A table of poses, a robot program or a bag. The node uses its `taught_path` topic instead."""
    topic: str | None = None
    """The topic that holds the path, where `file` is a bag."""
    tf_frame: str | None = None
    """The frame that moves along the path, where the bag's tf holds the path. By default,
    `robot.tool_link`, to which `robot.tcp` is added."""
    gun_topic: str | None = None
    """The bag's std_msgs/Bool topic that holds the gun's state. By default, one named `gun`."""
    brush_topic: str | None = None
    """The bag's std_msgs/Int32 topic that holds the brush's number. By default, one named
    `brush`."""
    frame: str | None = None
    """The frame of poses that name none, as most tables' do: `part` for the mesh's own, or a link
    that is fixed to `robot.base_link`. By default, `robot.base_link`."""
    same_frames: tuple[str, ...] = ()
    """Frames of a bag or a topic, such as `world`, that are the same as `robot.base_link`."""
    columns: tuple[str, ...] | None = None
    """What each column of the table holds, in place of its header: `x`, `y`, `z`; `qx`, `qy`,
    `qz`, `qw`; `roll`, `pitch`, `yaw`; a direction `i`, `j`, `k`; `rotvec_x`, `rotvec_y`,
    `rotvec_z`; a matrix `r11` to `r33`; `angle_1`, `angle_2`, `angle_3`; `gun`; `brush`; or
    `skip`."""
    maker: Maker | None = None
    """The robot maker whose convention the table's angles follow."""
    angles: Annotated[str, Field(pattern=_CONVENTION)] | None = None
    """That convention by name: `rotvec`, or `fixed_` or `moving_` and three axes in the order of
    the turns, as in `moving_zyz`."""
    sheet: str | None = None
    """The workbook's sheet that holds the path, where several could. A hidden one must be named."""
    unit: Literal["m", "cm", "mm", "in", "ft"] | None = None
    """The unit of the table's positions. By default the header's, else metres."""
    angle_unit: Literal["rad", "deg"] | None = None
    """The unit of the table's angles. By default the header's, else radians."""
    decimal: Literal["point", "comma"] | None = None
    """The table's decimal mark. Needed only where every number is ambiguous, as 1,250 is."""
    tolerance: Annotated[float, Field(ge=1e-5)] = 0.005
    """The nozzle passes each taught pose, and stays by the chords between them, within this, m."""
    tolerance_deg: Annotated[float, Field(ge=0.01, le=45)] = 3.0
    """The nozzle passes each taught pose within this angle, degrees."""
    keep_roll: bool = False
    """Hold the gun's roll as a given path has it, even where its pattern is symmetric."""
    on_surface: bool = False
    """The poses lie on the surface with +Z outward: add the stand-off and turn the gun round."""
    z_into_part: bool = False
    """With `on_surface`: the poses' +Z points into the part, as the spray does."""

    @field_validator("maker", mode="before")
    @classmethod
    def _as_listed(cls, maker: object) -> object:
        name = maker.lower().replace("ä", "a") if isinstance(maker, str) else maker
        return {"motoman": "yaskawa", "universal robots": "ur"}.get(str(name), name)


class PathSettings(GeneratingKeys, MovingKeys, TaughtKeys):
    """Where the path comes from, and how far the nozzle may leave it."""

    @property
    def is_generated(self) -> bool:
        """Whether the job's own path is the planner's to make: a file goes before `generate`."""
        return self.generate and not self.file

    @property
    def pins_generated(self) -> bool:
        """Whether a zero that the job spells out keeps a generated path from being moved."""
        given = self.model_fields_set & {"max_shift", "max_tilt_deg"}
        return self.generate and bool(given) and not (self.max_shift or self.max_tilt_deg)
