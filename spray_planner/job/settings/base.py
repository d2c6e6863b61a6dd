"""What every group of settings is made of."""

from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(gt=0, le=1)]
Exponent = Annotated[float, Field(ge=1, le=50)]
Vector = tuple[float, float, float]


def _not_zero(direction: Vector) -> Vector:
    if not any(direction):
        raise ValueError("a direction cannot be all zeros")
    return direction


Direction = Annotated[Vector, AfterValidator(_not_zero)]


class Settings(BaseModel):
    """A group of settings. The docstring under each one is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _no_switch_for_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        # YAML reads `on` and `yes` as true, which would pass for 1.
        items = value if isinstance(value, list | tuple) else [value]
        switch = cls.model_fields[str(info.field_name)].annotation in (bool, bool | None)
        if not switch and any(isinstance(item, bool) for item in items):
            raise ValueError("it is not a switch, so on, off, yes, no, true and false do not fit")
        return value


class Pose(Settings):
    xyz: Vector = (0.0, 0.0, 0.0)
    """Position, m."""
    rpy: Vector = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw about the fixed axes, rad."""


class _Frozen(dict[str, Any]):
    """Keeps a job hashable."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


Group = TypeVar("Group")
Named = Annotated[dict[str, Group], AfterValidator(_Frozen), Field(validate_default=True)]
"""Values or groups of settings under names that the user chooses, in the order given."""
