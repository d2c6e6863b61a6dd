"""What any way of planning arrives at, before it is judged."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import FilmFigures, Paint
from spray_planner.deposition.wetting import Wetting
from spray_planner.job.shop import ShopLimits
from spray_planner.timing.geometry import GeometricPath
from spray_planner.trajectory.check import Stretch
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.tool import ToolMotion


@dataclass(frozen=True, eq=False)
class Baseline:
    """The path sprayed at 1 m/s, so that metres are also seconds."""

    film_um: Array
    travel_m: float
    paint: Paint
    rest_s: float = 0.0
    """The time that does not depend on the speed: waits, and the moves between coats."""


@dataclass(frozen=True, eq=False)
class PathChange:
    """What moving the path changed."""

    taught_xyz: Array
    """Where the nozzle would have been at each of the plan's points."""
    unmoved: FilmFigures | None
    unmoved_um: Array | None
    """The plan with timing alone. None where that cannot meet the job."""
    largest_shift_m: float
    largest_tilt_deg: float
    generated: bool
    """Whether the path that was moved is the planner's own."""

    def summary(self) -> dict[str, Any]:
        return {
            "unmoved": self.unmoved and asdict(self.unmoved),
            "generated": self.generated,
            "largest_shift_m": self.largest_shift_m,
            "largest_tilt_deg": self.largest_tilt_deg,
        }


class LaidCoat(NamedTuple):
    wetting: Wetting
    flash_s: float
    """What it needs."""


@dataclass(frozen=True, eq=False)
class Outcome:
    tool: ToolMotion
    film_um: Array
    baseline: Baseline
    shadowed: Array
    pieces: int
    joints: Trajectory | None = None
    bound_um: Array | None = None
    paint_saved_ml: float = 0.0
    limit_use: dict[str, float] = field(default_factory=dict)
    binding: tuple[Stretch, ...] = ()
    moved: PathChange | None = None
    taught_baseline: Baseline | None = None
    """That of the path before it was moved."""
    film_slack: float = 1e-6
    """The share by which the film may miss its window, for the way in which it was worked out."""
    shop: ShopLimits = field(default_factory=ShopLimits)
    """The limits on its strokes that it was planned for."""
    coats: tuple[LaidCoat, ...] = ()
    motion: tuple[GeometricPath, Trajectory] | None = None
    """Of one coat that has just been timed: its path, and the points of the arm or the nozzle."""
    rasters: Any = None
    """Those that its strokes were generated from."""

    @property
    def path(self) -> GeometricPath:
        assert self.motion
        return self.motion[0]

    @property
    def points(self) -> Trajectory:
        assert self.motion
        return self.motion[1]

    def continuing(self, q: Array) -> "Outcome":
        """The same motion. A bare nozzle's quaternions get the sign that lies next to `q`."""
        points = self.points
        if self.joints or points.position[0, 3:] @ q[3:] >= 0:
            return self
        sign = np.repeat([1.0, -1.0], [3, 4])
        states = {
            key: sign * getattr(points, key) for key in ("position", "velocity", "acceleration")
        }
        return replace(self, motion=(self.path, replace(points, **states)))
