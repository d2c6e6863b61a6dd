"""The job's `limits` keys."""

from typing import Annotated

from pydantic import Field

from spray_planner.job.settings.base import NonNegative, Positive, Settings


class LimitSettings(Settings):
    max_speed: Positive = 1.0
    """The nozzle's speed, m/s."""
    max_acceleration: Positive = 4.0
    """The length of the nozzle's acceleration vector, m/s²."""
    max_points: Annotated[int, Field(ge=2)] | None = None
    """The most points that the controller takes in one trajectory, the approach move included."""
    clearance: NonNegative = 0.005
    """The least distance from the part to the gun and the arm's links, m."""
    spray_speed_ratio: Annotated[float, Field(ge=1.25, le=1000)] | None = None
    """The nozzle's fastest speed with the gun open, over its slowest. By default 4 on a generated
    path, and no limit on a taught one."""
    min_burst: NonNegative | None = None
    """The least travel of the nozzle from an opening of the gun to its shutting, m. By default two
    thirds of the fan's width on a generated path, and 0 on a taught one."""
    run_up: NonNegative | None = None
    """How far the nozzle travels from a stop or a reversal before the gun may open, and likewise
    after it shuts, m. By default a quarter of the stand-off on a generated path, and 0 on a taught
    one."""
