"""The coats' outcomes as one."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spray_planner.deposition.figures import NO_PAINT
from spray_planner.deposition.wetting import Wetting
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.kinematics.model.arm import Arm
from spray_planner.path.brushes import brush_ahead
from spray_planner.planning.results.outcome import Baseline, LaidCoat, Outcome, PathChange
from spray_planner.trajectory.build import tool_motion
from spray_planner.trajectory.check import Stretch, require_runnable
from spray_planner.trajectory.joining import followed_by
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.strokes import stroke_numbers


class PlannedCoat(NamedTuple):
    name: str
    outcome: Outcome
    lead_in: list[Trajectory]
    """The moves from the end of the coat before."""
    start_s: float
    wetting: Wetting
    """On the whole motion's clock."""
    flash_s: float


def as_one(coats: list[PlannedCoat], limits: LimitSettings) -> Outcome:
    """The moves between two coats count to the first. The whole is checked once more."""
    first, outcomes = coats[0].outcome, [coat.outcome for coat in coats]
    mechanism, parts, binding = first.path.mechanism, list[Trajectory](), list[Stretch]()
    stroke, unmoved_xyz, strokes = list[int](), list[np.ndarray](), 0
    for number, coat in enumerate(coats, 1):
        points, tool, moved = coat.outcome.points, coat.outcome.tool, coat.outcome.moved
        parts += [*coat.lead_in, replace(points, coat=np.full(len(points.time_s), number))]
        for move in coat.lead_in:
            stroke += [strokes] * (len(move.time_s) - 1)
            unmoved_xyz.append(mechanism.nozzle_poses(move.position[:-1])[:, :3, 3])
        kept = slice(None if number == len(coats) else -1)
        own = stroke_numbers(tool)
        offset = max(strokes + 1 - own.min(), 0)
        stroke += (own[kept] + offset).tolist()
        unmoved_xyz.append((moved.taught_xyz if moved else tool.xyz)[kept])
        binding += [_in_coat(each, coat, offset) for each in coat.outcome.binding]
        strokes = own.max() + offset
    whole = followed_by(*parts)
    whole = replace(whole, time_s=whole.time_s.round(9))
    if whole.brush is not None:
        whole = replace(whole, brush=brush_ahead(whole.brush, whole.gun))
    between_s = whole.duration_s - sum(each.points.duration_s for each in outcomes)
    baselines = [each.taught_baseline or each.baseline for each in outcomes]
    return Outcome(
        replace(tool_motion(whole, mechanism), stroke=np.array(stroke)),
        np.sum([each.film_um for each in outcomes], axis=0),
        _baseline(outcomes, [each.baseline for each in outcomes], between_s),
        np.any([each.shadowed for each in outcomes], axis=0),
        sum(each.pieces for each in outcomes),
        joints=whole if isinstance(mechanism, Arm) else None,
        bound_um=first.bound_um if len(coats) == 1 else None,
        paint_saved_ml=sum(each.paint_saved_ml for each in outcomes),
        limit_use=require_runnable(whole, mechanism, limits).largest(),
        binding=tuple(binding),
        moved=_moved(outcomes, np.vstack(unmoved_xyz)),
        taught_baseline=_baseline(outcomes, baselines, between_s),
        shop=min((each.shop for each in outcomes), key=lambda shop: shop.min_burst_m),
        coats=tuple(LaidCoat(coat.wetting, coat.flash_s) for coat in coats),
    )


def _in_coat(stretch: Stretch, coat: PlannedCoat, strokes_before: int) -> Stretch:
    where = re.sub(r"(?<=stroke )\d+", lambda n: str(int(n[0]) + strokes_before), stretch.where)
    times_s = stretch.start_s + coat.start_s, stretch.end_s + coat.start_s
    return Stretch(stretch.limit, *times_s, where)


def _baseline(outcomes: list[Outcome], own: list[Baseline], between_s: float) -> Baseline:
    """Each coat at the one speed that lays as much as its plan does."""
    slowness = np.array(
        [
            each.film_um.sum() / steady.film_um.sum()
            for each, steady in zip(outcomes, own, strict=True)
        ]
    )
    return Baseline(
        slowness @ np.array([each.film_um for each in own]),
        float(slowness @ [each.travel_m for each in own]),
        sum((each.paint * factor for each, factor in zip(own, slowness, strict=True)), NO_PAINT),
        between_s + sum(each.rest_s for each in own),
    )


def _moved(outcomes: list[Outcome], unmoved_xyz: np.ndarray) -> PathChange | None:
    """Later coats make up for the moved ones, so there is no whole plan with timing alone."""
    changes = [each.moved for each in outcomes if each.moved]
    if len(outcomes) == 1 or not changes:
        return outcomes[0].moved
    return PathChange(
        unmoved_xyz,
        None,
        None,
        max(each.largest_shift_m for each in changes),
        max(each.largest_tilt_deg for each in changes),
        all(each.generated for each in changes),
    )
