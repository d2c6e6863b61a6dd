"""The planned film, the path and the fixtures, for RViz."""

from collections.abc import Iterator

import numpy as np
from visualization_msgs.msg import Marker

from spray_planner.outputs.colours import film_colours, film_range
from spray_planner.outputs.skin import coarsened
from spray_planner.planning.results.plan import Plan
from spray_planner.ros.planner_node.planning import packed

MOST_DOTS = 2500
MOST_PATH_POINTS = 600
FIXTURE_RGB = (107, 124, 147)
LINE_M = 0.004
OPEN_RGB, SHUT_RGB = (30, 200, 90), (130, 130, 130)


def plan_markers(plan: Plan, frame: str) -> bytes:
    """A serialised visualization_msgs/MarkerArray."""
    return packed.markers([_film(plan), _path(plan), *_fixtures(plan)], frame)


def _fixtures(plan: Plan) -> Iterator[packed.Dots]:
    """The job's own. RViz draws the URDF's links itself."""
    for solid in (each for each in plan.fixtures if each.name.startswith("fixture")):
        mesh = coarsened(solid.mesh)
        corners = mesh.vertices[mesh.faces].reshape(-1, 3)
        colours = np.tile(FIXTURE_RGB, (len(corners), 1))
        yield packed.Dots(solid.name, Marker.TRIANGLE_LIST, 1.0, corners, colours, solid.link)


def _film(plan: Plan) -> packed.Dots:
    """One dot for each cell of a grid, on the report's colour scale."""
    surface, films = plan.film_model.surface, plan.films
    points, film_um = surface.points[films.counted], films.planned_um[films.counted]
    size_m = max(surface.spacing_m, np.sqrt(surface.area_m2[films.counted].sum() / MOST_DOTS))
    cells = np.floor((points - points.min(axis=0)) / size_m).astype(np.int64)
    _, chosen = np.unique(cells @ [1, 2**20, 2**40], return_index=True)
    scale = film_range([films.planned_um, films.constant_speed_um], films.counted)
    colours = film_colours(film_um[chosen], *scale)
    return packed.Dots("film", Marker.SPHERE_LIST, 1.5 * size_m, points[chosen], colours)


def _path(plan: Plan) -> packed.Dots:
    gun = plan.tool.gun.astype(bool)
    edges = np.flatnonzero(gun[1:] != gun[:-1])
    spread = np.linspace(0, len(gun) - 1, MOST_PATH_POINTS).astype(int)
    chosen = np.unique(np.r_[spread, edges, edges + 1])
    colours = np.where(gun[chosen, None], OPEN_RGB, SHUT_RGB)
    return packed.Dots("path", Marker.LINE_STRIP, LINE_M, plan.tool.xyz[chosen], colours)
