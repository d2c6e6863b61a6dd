"""Every setting of a job, declared once for the job file, the ROS parameters and the docs.

Lengths are metres, times seconds and angles radians, unless a key's name says otherwise.
Poses are in the frame of `robot.base_link`.
"""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from spray_planner.capacity import MAX_PIECES
from spray_planner.job.process import Brush, brush_table, coat_targets_um, require_known_brushes
from spray_planner.job.settings.base import Named, Positive, Settings
from spray_planner.job.settings.brushes import BrushSettings
from spray_planner.job.settings.coats import CoatSettings
from spray_planner.job.settings.cost import CostSettings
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
    brushes: Named[BrushSettings] = Field(default_factory=dict)
    departures: DepartureSettings = DepartureSettings()
    paint: PaintSettings = PaintSettings()
    film: FilmSettings = FilmSettings()
    coats: Named[CoatSettings] = Field(default_factory=dict)
    cost: CostSettings = CostSettings()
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

    @property
    def brush_table(self) -> list[Brush]:
        """The gun as it is, and then each of `brushes`."""
        return list(brush_table(self.gun, self.departures, self.brushes))

    @property
    def flow_keys(self) -> dict[str, float]:
        """The dotted keys that set the strength of the gun and its brushes, with their values."""
        groups: dict[str, Any] = {"gun": self.gun}
        groups |= {f"brushes.{name}": brush for name, brush in self.brushes.items()}
        found: dict[str, float] = {}
        for name, group in groups.items():
            key = "peak_um_s" if group.peak_um_s else "flow_ml_min"
            found |= {f"{name}.{key}": getattr(group, key)} if getattr(group, key) else {}
        return found

    @property
    def brush_numbers(self) -> tuple[int, ...]:
        return tuple(brush.number for brush in self.brushes.values())

    @property
    def coat_targets_um(self) -> list[float]:
        return coat_targets_um(self.film, self.coats)

    def least_solids(self, coat: str | None = None) -> float:
        """Of the brushes that this coat may take, or any coat. It makes the wettest film."""
        listed = [each.brushes for name, each in self.coats.items() if coat in (None, name)]
        return min(
            brush.gun.solids or 1.0
            for brush in self.brush_table
            if any(names is None or brush.name in names for names in listed or [None])
        )

    @model_validator(mode="before")
    @classmethod
    def _coats_give_the_target(cls, data: Any) -> Any:
        try:
            film = dict(data.get("film", {}))
            total_um = sum(float(dict(coat)["target_um"]) for coat in data["coats"].values())
        except (AttributeError, KeyError, TypeError, ValueError):
            return data  # each key's own check says what is wrong
        if film.get("target_um") is None and total_um > 0:
            return data | {"film": film | {"target_um": total_um}}
        return data

    @model_validator(mode="after")
    def _brushes_and_coats_fit(self) -> "Job":
        require_known_brushes(self.coats, self.brushes)
        has_process = bool(self.brush_table[1:]) | bool(self.coat_targets_um)
        if self.ideal and (has_process or self.film.max_wet_um):
            raise ValueError(
                "an ideal job has one gun and one coat: remove brushes, coats and film.max_wet_um"
            )
        if self.film.max_wet_um and not self.gun.solids:
            raise ValueError("film.max_wet_um needs gun.solids")
        return self

    @model_validator(mode="after")
    def _asks_for_a_film(self) -> "Job":
        if self.film.reference_um is None and (self.objective != "min_time" or self.ideal):
            raise ValueError("film needs target_um, min_um, or a rule with nominal_um")
        return self
