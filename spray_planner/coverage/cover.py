"""The strokes that cover a part."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.coverage.candidates import Candidates, Reachable, as_held
from spray_planner.coverage.dwell import Weights
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.order import in_order
from spray_planner.coverage.selection import select_strokes
from spray_planner.coverage.slices import Slicer
from spray_planner.coverage.space import DistanceField, FreeSpace, Grid, part_axes
from spray_planner.coverage.touch_up import TouchUp
from spray_planner.coverage.unreached import require_a_view, unreached_areas
from spray_planner.coverage.views import survey
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.scene import Scene
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InfeasibleError
from spray_planner.part.sampling import painted_area_m2
from spray_planner.progress import Progress

# The choice needs only a coarse film: so many samples, and so many across the fan's depth.
_SAMPLES, _SAMPLES_PER_DEPTH = 5000, 3
# A raster at this pitch, in fan widths, is cut into so many pieces. The fit is cubic in them.
_USUAL_PITCH, _PIECES = 0.4, 450
_STEPS_PER_PIECE = 2, 12
_PAINT_WEIGHT = 0.002  # in squared cv, on as much paint again as ends on the part
_STROKE_S, _TRAVEL_S_M = 1.0, 0.1  # what a stroke's link and its length cost, as seconds of paint
_ARM_LINK = 4.0  # the factor on a link's cost for an arm, whose wrist must stop and turn
_CLEAR_WEIGHT = 30.0  # on a region that must stay clear, where a few percent of the film fails
_SPEED_SHARE = 0.9  # of the limit, as a stroke also has to speed up and slow down
_THIN = 0.5  # of the film: a place that misses more may be beyond the arm


class CoverGoal(NamedTuple):
    film_um: float | None
    max_speed_m_s: float
    clearance_m: float
    """From the nozzle to anything else."""


@dataclass(frozen=True, eq=False)
class Cover:
    strokes: list[Array]
    """Each K×4×4 nozzle poses, in the order in which they are run."""
    space: FreeSpace
    fan: Fan
    warnings: tuple[Diagnostic, ...]


def cover(
    fine: FilmModel,
    goal: CoverGoal,
    reachable: Reachable | None,
    start_xyz: Array | None,
    progress: Progress,
) -> Cover:
    """`reachable` tells the poses that the arm can take, and `start_xyz` is where its nozzle is."""
    part, occluders, fan = fine.part, fine.scene.occluders, Fan.of(fine.gun)
    area_m2 = painted_area_m2(part)
    spacing_m = min(np.sqrt(area_m2 / _SAMPLES), fan.depth_m / _SAMPLES_PER_DEPTH)
    scene = Scene(part, max(spacing_m, fine.surface.spacing_m), occluders)
    surface, triangles = scene.surface, part.vertices[part.faces]
    painted = triangles[part.to_paint]
    grid = Grid(part.vertices, part_axes(painted), fan.standoff_m)
    whole = DistanceField(grid, triangles)
    fixtures = np.empty((0, 3, 3)) if occluders is None else occluders.vertices[occluders.faces]
    space = FreeSpace(whole, fixtures, fan.nearest_m, goal.clearance_m)
    progress.tick(0.1)

    views = survey(scene, space, fan)
    # The inside of a large, closed vessel has views too, but no way leads to them.
    visible = surface.to_paint & ~scene.hidden(surface.to_paint) & ~scene.inner_wall
    wanted = surface.area_m2 * (visible & views.seen)
    require_a_view(surface, views, wanted > 0, reachable)
    aim_um = goal.film_um or 1.0
    root = np.sqrt((wanted + _CLEAR_WEIGHT * surface.area_m2 * surface.clear) / wanted.sum())
    steps = int(
        np.clip(area_m2 / (_USUAL_PITCH * fan.width_m * fan.step_m * _PIECES), *_STEPS_PER_PIECE)
    )
    model, scale = FilmModel(scene, fine.brushes), root / (aim_um * surface.relative)
    candidates = Candidates(model, space, fan, steps, scale, wanted, reachable)
    open_s = _PAINT_WEIGHT / (aim_um * (wanted @ surface.relative) / fan.dry_ml_s)
    speed = _SPEED_SHARE * goal.max_speed_m_s if goal.film_um else np.inf
    stroke_s = _STROKE_S * (_ARM_LINK if reachable else 1)
    weights = Weights(root * (wanted > 0), open_s, stroke_s * open_s, _TRAVEL_S_M * open_s, speed)
    slicer = Slicer(whole if part.to_paint.all() else DistanceField(grid, painted), fan)
    touch_up = TouchUp(surface, views, grid.axes, fan)
    selection = select_strokes(candidates, weights, slicer, touch_up, fan, progress)
    if not selection.strokes:
        cause = "lies within the arm's reach. Check part.pose" if reachable else "was found"
        raise InfeasibleError(
            f"no stroke over the painted faces {cause}.",
            code="path.no_strokes",
            where=Location(key="part.pose.xyz"),
        )
    strokes = [as_held(candidates.stroke(*stroke), fan) for stroke in selection.strokes]
    thin = (selection.residual > _THIN * weights.goal) & (wanted > 0)
    warnings = unreached_areas(surface, views, visible, thin, reachable)
    return Cover(in_order(strokes, fan.standoff_m, start_xyz), space, fan, warnings)
