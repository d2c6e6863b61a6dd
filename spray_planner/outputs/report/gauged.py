"""The report's table of gauge points: the trial part's readings, and this plan's film there."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spray_planner.arrays import Array, transformed
from spray_planner.outputs.gauge_table import GaugedPoint, read_gauged_points
from spray_planner.path.placing import part_pose

if TYPE_CHECKING:
    from spray_planner.planning.results.plan import Plan


@dataclass(frozen=True, eq=False)
class GaugeRows:
    points: list[GaugedPoint]
    xyz_m: Array
    """In the plan's frame."""
    planned_um: Array

    @classmethod
    def of(cls, plan: Plan) -> GaugeRows | None:
        file = plan.job.departures.readings
        if file is None or not (points := read_gauged_points(file)):
            return None
        placement = part_pose(plan.job)
        turn = placement[:3, :3].T
        xyz_m = transformed(placement, np.array([(p.part_x, p.part_y, p.part_z) for p in points]))
        normals = np.array([(p.part_nx, p.part_ny, p.part_nz) for p in points]) @ turn
        sample = plan.film_model.surface.nearest(xyz_m, normals)
        return cls(points, xyz_m, plan.films.planned_um[sample])

    @property
    def parts(self) -> int:
        return len({each.part for each in self.points})

    def error(self, column: str) -> float:
        """The rms of the readings over this prediction, as a share, without the strays."""
        kept = [each for each in self.points if not each.stray]
        ratios = np.array([each.measured_um / getattr(each, column) for each in kept])
        return float(np.sqrt(np.mean((ratios - 1) ** 2))) if kept else 0.0
