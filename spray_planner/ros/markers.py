"""The planned film and path, for RViz."""

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from spray_planner.arrays import Array
from spray_planner.outputs.colours import film_colours, film_range
from spray_planner.planning.plan import Plan
from spray_planner.ros.messages import fill

MOST_DOTS = 2500
MOST_PATH_POINTS = 600
LINE_M = 0.004
OPEN_RGB, SHUT_RGB = (30, 200, 90), (130, 130, 130)


def plan_markers(plan: Plan, frame: str) -> MarkerArray:
    markers = [_film(plan), _path(plan)]
    for marker in markers:
        marker.header.frame_id = frame
    return MarkerArray(markers=markers)


def _film(plan: Plan) -> Marker:
    """One dot for each cell of a grid, on the report's colour scale."""
    surface, films = plan.booth.surface, plan.films
    points, film_um = surface.points[films.counted], films.planned_um[films.counted]
    size_m = max(surface.spacing_m, np.sqrt(surface.area_m2[films.counted].sum() / MOST_DOTS))
    cells = np.floor((points - points.min(axis=0)) / size_m).astype(np.int64)
    _, chosen = np.unique(cells @ [1, 2**20, 2**40], return_index=True)
    scale = film_range([films.planned_um, films.constant_speed_um], films.counted)
    colours = film_colours(film_um[chosen], *scale)
    return _marker("film", Marker.SPHERE_LIST, 1.5 * size_m, points[chosen], colours)


def _path(plan: Plan) -> Marker:
    gun = plan.tool.gun.astype(bool)
    edges = np.flatnonzero(gun[1:] != gun[:-1])
    spread = np.linspace(0, len(gun) - 1, MOST_PATH_POINTS).astype(int)
    chosen = np.unique(np.r_[spread, edges, edges + 1])
    colours = np.where(gun[chosen, None], OPEN_RGB, SHUT_RGB)
    return _marker("path", Marker.LINE_STRIP, LINE_M, plan.tool.xyz[chosen], colours)


def _marker(name: str, kind: int, size_m: float, xyz: Array, rgb: Array) -> Marker:
    marker = Marker(ns=name, type=kind, color=ColorRGBA(a=1.0), frame_locked=True)
    fill(marker.scale, [float(size_m)] * 3)
    marker.points = [Point(x=x, y=y, z=z) for x, y, z in xyz.tolist()]
    marker.colors = [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in (rgb / 255).tolist()]
    return marker
