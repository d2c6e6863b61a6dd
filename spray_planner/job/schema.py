"""Every setting of a job, declared once for the job file, the ROS parameters and the docs.

Lengths are metres, times seconds and angles radians, unless a key's name says otherwise.
Poses are in the frame of `robot.base_link`.
"""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from spray_planner.capacity import MAX_PIECES
from spray_planner.job.settings.base import Named, Positive, Settings
from spray_planner.job.settings.departures import DepartureSettings
from spray_planner.job.settings.disturbance import DisturbanceSettings
from spray_planner.job.settings.film import FilmSettings
from spray_planner.job.settings.fixtures import FixtureSettings
from spray_planner.job.settings.gun import GunSettings
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.job.settings.paint import PaintSettings
from spray_planner.job.settings.part import PartSettings
from spray_planner.job.settings.path import PathSettings
from spray_planner.job.settings.program import ProgramSettings
from spray_planner.job.settings.regions import RegionSettings
from spray_planner.job.settings.robot import RobotSettings


class Job(Settings):
    """What to paint, with which gun and arm, and to what specification."""

    format: Literal[1] = 1
    """The version of the job file's format."""
    part: PartSettings
    path: PathSettings = PathSettings()
    program: ProgramSettings = ProgramSettings()
    gun: GunSettings
    departures: DepartureSettings = DepartureSettings()
    paint: PaintSettings = PaintSettings()
    film: FilmSettings = FilmSettings()
    regions: Named[RegionSettings] = Field(default_factory=dict)
    objective: Literal["min_variation", "min_time", "constant_speed"] = "min_variation"
    """The most even film, the shortest cycle that meets `film`, or one speed wherever the limits
    allow it."""
    std_tolerance: Annotated[float, Field(ge=0, le=10)] = 0.01
    """`min_variation` takes the fastest motion whose standard deviation is within this share of
    the least."""
    max_time: Positive | None = None
    """A bound on the trajectory's duration, s."""
    disturbance: DisturbanceSettings = DisturbanceSettings()
    limits: LimitSettings = LimitSettings()
    robot: RobotSettings | None = None
    """The arm. Without it, the plan is Cartesian only."""
    fixtures: Named[FixtureSettings] = Field(default_factory=dict)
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
