"""The job's `departures` keys."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from spray_planner.job.settings.base import Settings

_Factor = Annotated[float, Field(ge=0.2, le=5)]
_Skew = Annotated[float, Field(ge=-1, le=1)]
_Angle = Annotated[float, Field(ge=-20, le=20)]
_Offset = Annotated[float, Field(ge=-0.1, le=0.1)]

PART_KEYS = ("shift", "correction", "readings", "uncertainty")
"""These belong to one part, so no booth file or gun file has them."""
BOOTH_PARAMETERS = 13
"""How many numbers the keys from `gain` to `drift` hold."""


class SprayDepartures(Settings):
    """Those that a brush may have of its own."""

    gain: _Factor | None = None
    """The factor on the paint that lands on a plate at the stand-off."""
    fan: tuple[_Factor, _Factor] | None = None
    """The factors on the pattern's size along the nozzle's X and Y."""
    lopsided: _Skew | None = None
    """The share by which the fan's +Y end is heavier, and its other end lighter."""
    split: _Skew | None = None
    """The share by which both ends of the fan are heavier than its middle. Below 0, the middle is
    heavy."""
    aim_deg: tuple[_Angle, _Angle, _Angle] | None = None
    """How the spray is turned about the nozzle's X, Y and Z, degrees."""
    slant_power: Annotated[float, Field(ge=-0.5, le=3)] | None = None
    """Of the paint that meets the surface at a slant, the cosine to this power stays."""
    fade_per_m: Annotated[float, Field(ge=-3, le=6)] | None = None
    """Paint is lost with distance beyond the stand-off at this exponential rate, 1/m."""
    drift: tuple[_Offset, _Offset, _Offset] | None = None
    """How far the booth's air has carried the paint at the stand-off, m, in the path's frame. It
    grows with the square of the distance."""


class DepartureSettings(SprayDepartures):
    """How the real gun and booth depart from the gun's pattern. None is a departure that is not
    known: it is off in the film, and takes a plausible size in the disturbed figure."""

    file: Path | None = None
    """A booth file, as `spray-planner learn` writes. The job's other `departures` keys override
    the file's, and those override a gun file's."""
    covariance: tuple[float, ...] | None = None
    """Written by `learn`: the errors of the keys from `gain` to `drift`, as the lower triangle of
    their covariance. It marks the gun as learned, and a later `learn` starts from it."""
    gun: str | None = None
    """Written by `learn`: the pattern that it learned for. Another one gets a warning."""
    shift: tuple[_Offset, _Offset, _Offset] | None = None
    """Where the paint finds the part, from `part.pose`, m. It changes the film alone."""
    correction: Path | None = None
    """Written by `learn`: a smooth factor on the film over this part."""
    readings: Path | None = None
    """Written by `learn`: the gauged points of this part, which the report lists."""
    uncertainty: Annotated[float, Field(ge=0, le=0.5)] | None = None
    """The standard error of the film that is predicted at a place on this part, as a share. The
    plan must keep that far inside its window or rule. `learn` writes it."""

    @field_validator("covariance")
    @classmethod
    def _a_whole_triangle(cls, values: tuple[float, ...] | None) -> tuple[float, ...] | None:
        count = BOOTH_PARAMETERS * (BOOTH_PARAMETERS + 1) // 2
        if values is not None and len(values) != count:
            raise ValueError(f"it has {len(values)} numbers, and `learn` writes {count}")
        return values
