"""Straight strokes, and the space round a part, for the tests of generated paths."""

import numpy as np

from spray_planner.coverage.space import DistanceField, FreeSpace, Grid
from spray_planner.coverage.strokes import stroke_poses

DOWN, X = np.array([0, 0, -1.0]), np.array([1.0, 0, 0])


def line(start, end, count=21, aim=DOWN):
    return stroke_poses(np.linspace(start, end, count), aim, np.subtract(end, start))


def space_round(triangles, fan, fixtures=()):
    grid = Grid(triangles.reshape(-1, 3), np.eye(3), fan.standoff_m)
    fixtures = np.reshape(fixtures, (-1, 3, 3))
    return FreeSpace(DistanceField(grid, triangles), fixtures, fan.nearest_m, 0.02)


def sprayed(plan):
    """The nozzle's positions in each burst."""
    time_s, xyz = plan.tool.time_s, plan.tool.xyz
    return [xyz[(time_s >= each.start_s) & (time_s <= each.end_s)] for each in plan.bursts]
