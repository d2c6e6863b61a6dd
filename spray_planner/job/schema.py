"""Every setting of a job, declared once for the job file, the ROS parameters and the docs.

Lengths are metres, times seconds and angles radians, unless a key's name says otherwise.
Poses are in the frame of `robot.base_link`.
"""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from spray_planner.capacity import MAX_PIECES

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(gt=0, le=1)]
Exponent = Annotated[float, Field(ge=1, le=50)]
Vector = tuple[float, float, float]


class Settings(BaseModel):
    """A group of settings. The docstring under each one is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _no_switch_for_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        # YAML reads `on` and `yes` as true, which would pass for 1.
        items = value if isinstance(value, list | tuple) else [value]
        switch = cls.model_fields[str(info.field_name)].annotation is bool
        if not switch and any(isinstance(item, bool) for item in items):
            raise ValueError("it is not a switch, so on, off, yes, no, true and false do not fit")
        return value


class Pose(Settings):
    xyz: Vector = (0.0, 0.0, 0.0)
    """Position, m."""
    rpy: Vector = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw about the fixed axes, rad."""


class PartSettings(Settings):
    mesh: Path
    """The part's mesh: STL, OBJ, PLY, COLLADA or glTF."""
    scale: Positive | None = None
    """The mesh's factor to metres: 0.001 for millimetres. By default, the unit that a COLLADA
    file states, else 1."""
    pose: Pose = Pose()
    """Where the mesh lies."""
    facing: Vector | None = None
    """Paint only faces that look along this direction, in the mesh's frame. All of them count in
    the film figures, reached or not. Without it, the figures cover what the spray reaches."""
    facing_deg: Annotated[float, Field(gt=0, le=180)] = 60.0
    """How far a painted face may look away from `facing`, degrees."""
    flip_normals: bool = False
    """Turn every face over, for a mesh saved inside out."""
    sample_spacing: Positive | None = None
    """Distance between surface samples, m. By default it follows from the pattern's size."""

    @field_validator("facing")
    @classmethod
    def _has_a_direction(cls, facing: Vector | None) -> Vector | None:
        if facing is not None and not any(facing):
            raise ValueError("a direction cannot be all zeros")
        return facing


class PathSettings(Settings):
    file: Path | None = None
    """A table of poses, or a bag. The node uses its `taught_path` topic instead."""
    topic: str | None = None
    """The topic that holds the path, where `file` is a bag."""
    tf_frame: str | None = None
    """The frame that moves along the path, where the bag's tf holds the path. By default,
    `robot.tool_link`, to which `robot.tcp` is added."""
    gun_topic: str | None = None
    """The bag's std_msgs/Bool topic that holds the gun's state. By default, one named `gun`."""
    frame: str | None = None
    """The frame of poses that name none, as a table's do: `part` for the mesh's own, or a link
    that is fixed to `robot.base_link`. By default, `robot.base_link`."""
    columns: tuple[str, ...] | None = None
    """What each column of the table holds, in place of its header: `x`, `y`, `z`; `qx`, `qy`,
    `qz`, `qw`; `roll`, `pitch`, `yaw`; a direction `i`, `j`, `k`; `rotvec_x`, `rotvec_y`,
    `rotvec_z`; `gun`; or `skip`."""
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
    on_surface: bool = False
    """The poses lie on the surface with +Z outward: add the stand-off and turn the gun round."""


SHAPE_KEYS = {
    "beta": ("size", "beta"),
    "gaussian": ("sigma",),
    "cone": ("inner_angle", "outer_angle"),
    "cauchy": ("scale",),
    "measured": ("table",),
    "custom": (),
}
FLOW_KEYS = ("flow_ml_min", "solids", "transfer_efficiency")


class GunSettings(Settings):
    file: Path | None = None
    """A gun file, as `spray-planner calibrate` writes, in place of `model` and its keys. The
    job's other gun keys override the file's."""
    model: Literal["beta", "gaussian", "cone", "cauchy", "measured", "custom"]
    """The spray pattern. Its strength comes from `flow_ml_min`, `solids` and
    `transfer_efficiency` together, or from `peak_um_s`. `custom` is a pattern given from Python."""
    standoff: Positive
    """Distance from the nozzle to the plate on which the pattern is given, m."""
    size: tuple[Positive, Positive] | None = None
    """beta: the full pattern at the stand-off along the nozzle's X and Y, m."""
    beta: tuple[Exponent, Exponent] | None = None
    """beta: the shape along X and Y. 1 is flat; more is more peaked."""
    sigma: tuple[Positive, Positive] | None = None
    """gaussian: the standard deviation at the stand-off along the nozzle's X and Y, m."""
    table: Path | None = None
    """measured: a table of film growth at the stand-off, by radius or on a grid. Its own values
    set the strength unless other keys do."""
    flow_ml_min: Positive | None = None
    """Wet paint through the gun, ml/min."""
    solids: Share | None = None
    """The share of the paint's volume that remains when dry."""
    transfer_efficiency: Share | None = None
    """The share of the paint that lands on a large plate."""
    inner_angle: NonNegative | None = None
    """cone: the half-angle of full strength, rad."""
    outer_angle: Annotated[float, Field(gt=0, lt=1.5)] | None = None
    """cone: the half-angle at which the spray ends, rad."""
    scale: Positive | None = None
    """cauchy: the distance at which the rate has halved, m."""
    peak_um_s: Positive | None = None
    """Dry film growth where the pattern is strongest, µm/s."""
    trigger: Literal["auto", "taught", "always"] = "auto"
    """`auto` lets the planner shut the gun, and keeps it shut where the path says so. `taught`
    follows the path's gun column. `always` sprays from start to end."""
    min_open_time: NonNegative = 0.1
    """With `auto`, the least time for which the gun stays open, s."""
    min_shut_time: NonNegative = 0.1
    """With `auto`, the least time for which the gun stays shut between bursts, s."""
    open_delay: NonNegative = 0.0
    """Time from the command to open until paint flows, s."""
    close_delay: NonNegative = 0.0
    """Time from the command to shut until paint stops, s."""

    @model_validator(mode="after")
    def _fits_the_model(self) -> "GunSettings":
        for model, keys in SHAPE_KEYS.items():
            for key in keys:
                if model == self.model and getattr(self, key) is None:
                    raise ValueError(f"the {model} model needs gun.{key}")
                if model != self.model and getattr(self, key) is not None:
                    raise ValueError(f"gun.{key} belongs to the {model} model, not to {self.model}")
        if (self.inner_angle or 0) > (self.outer_angle or 0):
            raise ValueError("gun.inner_angle must not be more than gun.outer_angle")
        return self

    @model_validator(mode="after")
    def _has_one_strength(self) -> "GunSettings":
        missing = [f"gun.{key}" for key in FLOW_KEYS if getattr(self, key) is None]
        if self.model == "custom":
            if self.peak_um_s:
                raise ValueError("a custom pattern has its own strength: remove gun.peak_um_s")
        elif self.peak_um_s and not missing:
            raise ValueError(
                "gun.peak_um_s sets the strength, and so do flow_ml_min, solids and "
                "transfer_efficiency together: remove one of the four"
            )
        elif missing and not self.peak_um_s and self.model != "measured":
            raise ValueError(
                f"the {self.model} model needs {' and '.join(missing)}, or else gun.peak_um_s"
            )
        return self


class FilmSettings(Settings):
    target_um: Positive | None = None
    """The mean dry film, µm."""
    min_um: NonNegative | None = None
    """The least film on every point that the path can coat, µm."""
    max_um: Positive | None = None
    """The most film on any point, µm."""
    rule: Literal["90/10", "80/20"] | None = None
    """`90/10`: 90% of the coatable area at or above `nominal_um`, and none under 0.9 of it.
    `80/20`: the mean and 80% of that area at or above it, and none under 0.8 of it."""
    nominal_um: Positive | None = None
    """The nominal film of `rule`, µm."""
    coatable_share: Annotated[float, Field(gt=0, lt=1)] = 0.1
    """A point can be coated if, at constant speed, it gets this share of the mean film."""

    @model_validator(mode="after")
    def _consistent(self) -> "FilmSettings":
        if (self.rule is None) != (self.nominal_um is None):
            raise ValueError("rule and nominal_um go together: give both or neither")
        if self.max_um is not None:
            for key in ("min_um", "target_um", "nominal_um"):
                if (getattr(self, key) or 0) >= self.max_um:
                    raise ValueError(f"{key} must be less than max_um")
        if self.target_um is not None and (self.min_um or 0) >= self.target_um:
            raise ValueError("min_um must be less than target_um")
        return self

    @property
    def judges_places(self) -> bool:
        """Whether thin or thick places count, by a window or a rule, and not only the mean."""
        return bool(self.min_um or self.max_um or self.rule)

    @property
    def reference_um(self) -> float | None:
        """The thickness to aim at, or None where the job asks for no paint in particular."""
        least = max(self.min_um or 0, self.nominal_um or 0)
        if self.target_um or not least:
            return self.target_um
        return (least + self.max_um) / 2 if self.max_um else least


class LimitSettings(Settings):
    max_speed: Positive = 1.0
    """The nozzle's speed, m/s."""
    max_acceleration: Positive = 4.0
    """The length of the nozzle's acceleration vector, m/s²."""
    max_points: Annotated[int, Field(ge=2)] | None = None
    """The most points that the controller takes in one trajectory, the approach move included."""
    clearance: NonNegative = 0.005
    """The least distance from the part to the gun and the arm's links, m."""


class RobotSettings(Settings):
    urdf: Path | None = None
    """The arm, as URDF or xacro. Without it, the node uses `robot_description`."""
    xacro_args: tuple[str, ...] = ()
    """Arguments of a xacro file, each as `name:=value`."""
    package_paths: tuple[Path, ...] = ()
    """Folders in which to look for `package://` meshes, besides the ROS installation."""
    base_link: str = "base_link"
    """The link in whose frame every pose is given."""
    tool_link: str = "tool0"
    """The link that carries the gun."""
    tcp: Pose = Pose()
    """The nozzle relative to the tool link. It sprays along +Z; a fan's long side lies along Y."""
    gun_radius: Positive = 0.015
    """Radius of the rod from the tool link to the nozzle that stands for the gun's body, m."""
    max_joint_acceleration: Positive | None = None
    """One limit for all joints, rad/s² or m/s². `joint_limits` overrides it."""
    joint_limits: Path | None = None
    """A MoveIt `joint_limits.yaml`, which overrides the URDF."""
    home: tuple[float, ...] | None = None
    """Joint positions from base to tool. The plan takes the arm's posture nearest to them when
    the arm's state is unknown, and the simulated arm starts there. By default, zeros."""


class Job(Settings):
    """What to paint, with which gun and arm, and to what specification."""

    format: Literal[1] = 1
    """The version of the job file's format."""
    part: PartSettings
    path: PathSettings = PathSettings()
    gun: GunSettings
    film: FilmSettings = FilmSettings()
    objective: Literal["min_variation", "min_time", "constant_speed"] = "min_variation"
    """The most even film, the shortest cycle that meets `film`, or one speed wherever the limits
    allow it."""
    std_tolerance: Annotated[float, Field(ge=0, le=10)] = 0.01
    """`min_variation` takes the fastest motion whose standard deviation is within this share of
    the least."""
    max_time: Positive | None = None
    """A bound on the trajectory's duration, s."""
    limits: LimitSettings = LimitSettings()
    robot: RobotSettings | None = None
    """The arm. Without it, the plan is Cartesian only."""
    segments: Annotated[int, Field(ge=2, le=MAX_PIECES)] | None = None
    """The number of equal pieces into which the path is cut. By default it follows from the
    pattern's size. Unless `ideal`, pieces at corners and at the ends are cut further."""
    ideal: bool = False
    """Solve the paper's problem exactly: no limits, no tie-break, gun always on. For study; such a
    plan is never sent to a controller."""

    @model_validator(mode="after")
    def _asks_for_a_film(self) -> "Job":
        if self.film.reference_um is None and (self.objective != "min_time" or self.ideal):
            raise ValueError("film needs target_um, min_um, or a rule with nominal_um")
        return self
