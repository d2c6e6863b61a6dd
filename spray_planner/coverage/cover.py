"""The strokes that cover a part."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, unit
from spray_planner.coverage.arm import ArmReach
from spray_planner.coverage.choice.brushes import (
    price_weights,
    second_price,
    shortlist,
    suited_first,
)
from spray_planner.coverage.choice.candidates import Sprayer
from spray_planner.coverage.choice.dwell import Prices
from spray_planner.coverage.choice.layout import StrokeLayout
from spray_planner.coverage.choice.offers import NARROW, first_shapes, shapes_between
from spray_planner.coverage.choice.search import StrokeSearch
from spray_planner.coverage.choice.touch_up import TouchUp
from spray_planner.coverage.fan import Fan, fans_of
from spray_planner.coverage.order import FacePass, Stage, in_order
from spray_planner.coverage.space import FreeSpace, free_space
from spray_planner.coverage.strokes import Stroke
from spray_planner.coverage.structure.face import Face, Samples
from spray_planner.coverage.structure.faces import FaceFinder
from spray_planner.coverage.structure.raster import RasterMaker, RasterShape
from spray_planner.coverage.unreached import require_postures, require_views, unreached_areas
from spray_planner.coverage.views import Views, spread_over, survey
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.scene import Scene
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InfeasibleError
from spray_planner.job.shop import ShopLimits
from spray_planner.kinematics.inverse.reach import Workspace
from spray_planner.part.sampling import Surface, painted_area_m2
from spray_planner.progress import Progress

# The choice needs only a coarse film: about so many samples, within these spacings in fan widths,
# and so many across the fan's depth.
_SAMPLES, _SPACINGS, _SAMPLES_PER_DEPTH = 4000, (1 / 16, 1 / 8), 3
# A raster at this pitch, in fan widths, is cut into so many pieces. A fit is quadratic in them.
_USUAL_PITCH, _PIECES, _LEAST_STEPS = 0.4, 300, 4
_PAINT_PRICE = 0.05  # in cv, of as much paint again as ends on the part
_LEAST_AREA = 3.0  # squared fan widths: a smaller part takes as much paint, and is worth as much
# What a stroke's trigger and link cost, as a length of usual stroke: so many fan widths, and so
# many times the shortest stroke that the shop allows. Loosening those limits buys more strokes.
_STROKE_WIDTHS, _STROKE_LENGTHS = 0.3, 1.2
_CLEAR_WEIGHT = 30.0  # on a region that must stay clear, where a few percent of the film fails
_SPEED_SHARE = 0.9  # of the limit and of the band, as a stroke also has to speed up and slow down
_WIDEST_BAND = 30.0
_BURST_SPARE = 1.1  # for smoothing and for moving the path
_THIN = 0.85  # of the film: a place that misses more may be beyond the arm
_BLOCKED = 0.3  # of a face that cannot be sprayed square
_PROBES = 150
_FEWEST_BETWEEN = 3  # strokes: fewer on a face are placed by its edges


Rasters = dict[bytes, RasterShape]
"""Each face's raster, by the bytes of its `index`."""


class CoverGoal(NamedTuple):
    film_um: float | None
    max_speed_m_s: float
    clearance_m: float
    """From the nozzle to anything else."""
    shop: ShopLimits
    direction: tuple[float, float, float] | None = None
    """That along which strokes should run, where no region has its own."""
    brushes: tuple[int, ...] = (0,)
    """The numbers of those to choose from."""
    earlier: Rasters | None = None
    """Those of the coat before, if the strokes are to lie between its."""
    changes_brush: bool = True
    """False for a gun that never shuts. It gets the widest."""


@dataclass(frozen=True, eq=False)
class Cover:
    strokes: list[Stroke]
    """In the order in which they are run."""
    space: FreeSpace
    fan: Fan
    """The widest."""
    arm: ArmReach | None
    rasters: Rasters
    warnings: tuple[Diagnostic, ...]


def cover(
    fine: FilmModel,
    goal: CoverGoal,
    reach: Workspace | None,
    near: Array | None,
    progress: Progress,
) -> Cover:
    """With an arm, `reach` tells what it can do, and `near` are the joints at which it waits."""
    fans = shortlist(fans_of(fine, goal.brushes), goal.film_um, goal.max_speed_m_s)
    fans = fans if goal.changes_brush else fans[:1]
    fan, scene = fans[0], _coarse_scene(fine, fans)
    own = replace(fan, standoff_m=fine.gun.standoff_m)  # it says how near the nozzle may come
    surface, space = scene.surface, free_space(scene, own, goal.clearance_m)
    progress.tick(0.05)
    views = survey(scene, space, fan)
    visible = visible_samples(scene)
    wanted_m2 = surface.area_m2 * (visible & views.seen)
    require_views(wanted_m2)
    aim_um = goal.film_um or fan.dry_ml_s / (_USUAL_PITCH * fan.width_m * goal.max_speed_m_s / 2)
    prices = _prices(fans, goal, aim_um, float(wanted_m2 @ surface.relative))
    arm = None
    if reach is not None and near is not None:
        probes = views.poses(surface, spread_over(wanted_m2, _PROBES))
        arm = ArmReach(reach, reach.postures(probes, near), prices.usual_m_s)
        require_postures(arm, surface, wanted_m2)

    directions = _directions(surface, goal)
    faces = _faces(scene, space, fan, wanted_m2 > 0, directions)
    shapes = {face: _first_shapes(face, fans, views, aim_um, goal) for face in faces}
    between = _between(faces, goal.earlier or {}, [each.brush for each in fans])
    progress.tick(0.15)

    root = np.sqrt((wanted_m2 + _CLEAR_WEIGHT * surface.area_m2 * surface.clear) / wanted_m2.sum())
    steps = max(
        round(wanted_m2.sum() / (_USUAL_PITCH * fan.width_m * fan.step_m * _PIECES)), _LEAST_STEPS
    )
    model = FilmModel(scene, fine.brushes, numbers=fine.numbers)
    scale, burst_m = root / (aim_um * surface.relative), prices.min_burst_m
    layout, makers, sprayers = StrokeLayout(root * (wanted_m2 > 0), prices), {}, {}
    for each in fans:
        own_steps, price = max(round(steps * fan.step_m / each.step_m), 1), second_price(each, fans)
        makers[each.brush] = RasterMaker(each, space, surface.spacing_m, burst_m)
        sprayers[each.brush] = Sprayer(
            model, space, each, scale, own_steps, burst_m, progress, price
        )
    touch_up = TouchUp(surface, views, space.grid.axes, fans, directions, burst_m)
    most_m_s = _SPEED_SHARE * goal.max_speed_m_s
    search = StrokeSearch(layout, makers, sprayers, touch_up, arm, most_m_s, progress)
    search.run(shapes | between, between)

    strokes = in_order(_passes(layout, fans, arm is not None), fan.standoff_m, arm)
    thin = (layout.residual > _THIN * layout.goal) & (wanted_m2 > 0)
    warnings = unreached_areas(surface, views, visible, thin, reach)
    rasters = {face.index.tobytes(): shape for face, shape in search.rasters.items()}
    return Cover(strokes, space, fan, arm, rasters, warnings)


def _coarse_scene(fine: FilmModel, fans: list[Fan]) -> Scene:
    finest = replace(fans[0], depth_m=min(each.depth_m for each in fans))
    scene = Scene(fine.part, coarse_spacing_m(fine, finest), fine.scene.occluders)
    if (make_up := fine.surface.make_up) is None:
        return scene
    return scene.making_up(
        make_up[fine.surface.nearest(scene.surface.points, scene.surface.normals)]
    )


def _first_shapes(
    face: Face, fans: list[Fan], views: Views, aim_um: float, goal: CoverGoal
) -> list[RasterShape]:
    shapes, blocked = [], _blocked(face, views)
    for fan in suited_first(fans, face):
        least_m = fan.dry_ml_s / (aim_um * _SPEED_SHARE * goal.max_speed_m_s)
        shapes += first_shapes(face, fan, 2 * _PAINT_PRICE, least_m, blocked)
    return shapes


def _between(
    faces: list[Face], earlier: Rasters, brushes: list[int]
) -> dict[Face, list[RasterShape]]:
    """The shapes for each face on which the earlier coat has strokes to lie between."""
    shapes = ((face, earlier.get(face.index.tobytes())) for face in faces)
    return {
        face: shapes_between(shape, face)
        for face, shape in shapes
        if shape and shape.spacing.rows >= _FEWEST_BETWEEN and shape.brush in brushes
    }


def coarse_spacing_m(fine: FilmModel, fan: Fan) -> float:
    """Between samples that are just fine enough to choose strokes by."""
    spacing_m = np.clip(
        np.sqrt(painted_area_m2(fine.part) / _SAMPLES), *np.multiply(_SPACINGS, fan.width_m)
    )
    spacing_m = min(float(spacing_m), fan.depth_m / _SAMPLES_PER_DEPTH)
    return max(spacing_m, fine.surface.spacing_m)


def visible_samples(scene: Scene) -> Array:
    """Those to paint. The inside of a large, closed vessel has views, but no way leads to them."""
    to_paint = scene.surface.to_paint
    return to_paint & ~scene.hidden(to_paint) & ~scene.inner_wall


def _prices(fans: list[Fan], goal: CoverGoal, aim_um: float, area_m2: float) -> Prices:
    fan, shop, most_m_s = fans[0], goal.shop, _SPEED_SHARE * goal.max_speed_m_s
    usual_m_s = min(fan.dry_ml_s / (aim_um * _USUAL_PITCH * fan.width_m), most_m_s)
    open_s = _PAINT_PRICE * fan.dry_ml_s / (aim_um * max(area_m2, _LEAST_AREA * fan.width_m**2))
    stroke_m = _STROKE_WIDTHS * fan.width_m + _STROKE_LENGTHS * (
        shop.min_burst_m + 2 * shop.run_up_m
    )
    ratio = min(_SPEED_SHARE * (shop.speed_ratio or np.inf), _WIDEST_BAND)
    fastest_m_s = min(usual_m_s * ratio**0.55, most_m_s)
    speeds = usual_m_s, fastest_m_s / ratio, fastest_m_s
    for_paint, for_strokes = price_weights(fans)
    costs = for_paint * open_s, for_strokes * (open_s * stroke_m / usual_m_s)
    return Prices(*costs, *speeds, _BURST_SPARE * shop.min_burst_m)


def _directions(surface: Surface, goal: CoverGoal) -> Array:
    """M×3: the unit vector along which each sample's strokes should run, or zeros."""
    own = [each.settings.stroke_direction for each in surface.regions]
    given = [each or goal.direction or (0, 0, 0) for each in (*own, None)]
    return unit(np.array(given, float))[surface.region]


def _faces(
    scene: Scene, space: FreeSpace, fan: Fan, wanted: Array, directions: Array
) -> list[Face]:
    """The largest first. No face has two directions."""
    surface, faces = scene.surface, []
    finder = FaceFinder(fan.width_m, surface.spacing_m, space.grid.axes, bool(scene.part.copies))
    samples = Samples(surface.points, surface.normals, surface.area_m2)
    for direction in np.unique(directions[wanted], axis=0):
        index = np.flatnonzero(wanted & (directions == direction).all(axis=1))
        faces += finder.faces(samples, index, direction if direction.any() else None)
    return sorted(faces, key=lambda face: -face.area_m2)


def _blocked(face: Face, views: Views) -> bool:
    squarest = (face.samples.normals @ views.directions.T).argmax(axis=1)
    return bool(np.mean(views.range_m[face.index, squarest] == 0) > _BLOCKED)


def _passes(layout: StrokeLayout, fans: list[Fan], has_arm: bool) -> list[FacePass]:
    passes, by_brush = [], {fan.brush: fan for fan in fans}
    for place, placed in layout.placed.items():
        fan = by_brush[placed.candidate.brush]
        rows = [(row, fan.as_held(poses)) for row, poses in placed.candidate.cut(placed.on)]
        stage = Stage.TOUCH_UP
        if place.face:
            stage = Stage.EDGE if place.face.width_m <= NARROW * fans[0].width_m else Stage.FACE
        if rows:
            passes.append(FacePass(stage, place.posture, fan.brush, rows))
    if not passes:
        cause = "lies within the arm's reach. Check part.pose" if has_arm else "was found"
        raise InfeasibleError(
            f"no stroke over the painted faces {cause}.",
            code="path.no_strokes",
            where=Location(key="part.pose.xyz"),
        )
    return passes
