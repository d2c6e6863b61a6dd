"""The job's `disturbance` keys."""

from typing import Annotated

from pydantic import Field

from spray_planner.job.settings.base import Settings


class DisturbanceSettings(Settings):
    """How far a real booth may be from the job. It gives the disturbed cv, and a moved path is made
    to hold under `shift` and `fan`. The others count where `departures` does not state them."""

    shift: Annotated[float, Field(ge=0, le=0.1)] = 0.005
    """How far the part may lie from its place, along any axis, m."""
    fan: Annotated[float, Field(ge=0, le=0.5)] = 0.05
    """The share by which the pattern may be wider or narrower than the gun's model."""
    slant_power: Annotated[float, Field(ge=0, le=3)] = 0.5
    """A plausible `departures.slant_power`, where that is not known."""
    fade_per_m: Annotated[float, Field(ge=0, le=6)] = 1.0
    """Likewise, a plausible `departures.fade_per_m`."""
    downdraft: Annotated[float, Field(ge=0, le=0.1)] = 0.008
    """Likewise, a plausible `departures.drift` along -Z, m."""
    lopsided: Annotated[float, Field(ge=0, le=1)] = 0.15
    """Likewise, a plausible `departures.lopsided`, either way."""
    aim_deg: Annotated[float, Field(ge=0, le=20)] = 1.5
    """Likewise, a plausible `departures.aim_deg`, either way about each axis."""
