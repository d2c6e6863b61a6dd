"""The job's `regions` keys."""

from typing import Annotated, Literal

from pydantic import Field, field_validator, model_validator

from spray_planner.job.settings.base import Direction, NonNegative, Positive, Settings, Vector


class Corners(Settings):
    min: Vector
    """A region takes only what lies in a box. This is its least corner in the mesh's frame, m."""
    max: Vector
    """The box's greatest corner, m."""

    @model_validator(mode="after")
    def _in_order(self) -> "Corners":
        for axis, low, high in zip("xyz", self.min, self.max, strict=True):
            if low >= high:
                raise ValueError(f"min must be less than max, but in {axis} it is not")
        return self


class RegionSettings(Settings):
    facing: Direction | None = None
    """A region takes only the faces that look along this direction, in the mesh's frame."""
    facing_deg: Annotated[float, Field(gt=0, le=180)] = 60.0
    """How far those faces may look away from `facing`, degrees."""
    box: Corners | None = None
    groups: tuple[str, ...] = ()
    """A region takes only the faces of these groups, objects or materials of the mesh. `*` stands
    for any text. With no `facing`, `box` or `groups`, it takes what the other regions leave."""
    role: Literal["paint", "ignore", "clear"] = "paint"
    """`paint`: it counts in the figures, reached or not. `ignore`: its film is of no concern.
    `clear`: it must stay clear of paint."""
    target_um: Positive | None = None
    """The region's own mean dry film, µm. By default, the job's."""
    min_um: NonNegative | None = None
    """Its least film, µm. By default `film.min_um`, scaled as its target is to the job's."""
    max_um: Positive | None = None
    """Its most film, µm. By default `film.max_um`, scaled likewise; or 1 where it stays clear."""
    margin: NonNegative = 0.0
    """The width of a strip round the region whose film is of no concern, m. A spray cannot lay a
    step: it needs about half of its pattern to go from one thickness to another."""
    stroke_direction: Direction | None = None
    """The region's own `path.stroke_direction`, in the same frame."""

    @field_validator("groups", mode="before")
    @classmethod
    def _names(cls, groups: object) -> object:
        """One name needs no brackets, and YAML reads a name such as 12 as a number."""
        names = groups if isinstance(groups, list | tuple) else [groups]
        return [str(name) if type(name) is int else name for name in names]

    @model_validator(mode="after")
    def _consistent(self) -> "RegionSettings":
        of_paint = "target_um", "min_um", "stroke_direction"
        for key in {"paint": (), "clear": of_paint, "ignore": (*of_paint, "max_um")}[self.role]:
            if getattr(self, key) is not None:
                raise ValueError(f"{key} does not go with role: {self.role}")
        if self.facing is None and self.facing_deg != type(self).model_fields["facing_deg"].default:
            raise ValueError("facing_deg needs facing")
        for low, high in (("min_um", "target_um"), ("min_um", "max_um"), ("target_um", "max_um")):
            if getattr(self, high) and (getattr(self, low) or 0) >= getattr(self, high):
                raise ValueError(f"{low} must be less than {high}")
        return self

    @property
    def takes_the_rest(self) -> bool:
        """Whether it names no faces of its own."""
        return self.facing is None and self.box is None and not self.groups
