"""What each brush does in a plan, and whether the gun has the time to change between them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spray_planner.arrays import Array, describe_point
from spray_planner.deposition.specification import Check
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.trajectory.tool import ToolMotion

if TYPE_CHECKING:
    from spray_planner.planning.results.plan import Plan

_ROUNDING_S = 0.0015


@dataclass(frozen=True)
class BrushFigures:
    number: int
    open_s: float
    paint_ml: float


def brush_figures(plan: Plan) -> dict[str, BrushFigures]:
    """Of each brush that the job has; and of the gun as it is, if the path sprays with that."""
    found, tool = {}, plan.tool
    for brush in plan.job.brush_table if tool.brush is not None else ():
        open_s = tool.open_s * (tool.brush == brush.number)
        if brush.number or open_s.any():
            paint_ml = plan.film_model.paint(open_s, tool.brush).wet_ml
            found[brush.name or "(gun)"] = BrushFigures(brush.number, float(open_s.sum()), paint_ml)
    return found


def brush_changes(tool: ToolMotion) -> tuple[Array, Array]:
    """The point at which each new brush first sprays, and how long the gun was shut before."""
    spraying = np.flatnonzero(tool.gun)
    changes = np.flatnonzero(np.diff(spraying * 0 if tool.brush is None else tool.brush[spraying]))
    first = spraying[changes + 1]
    return first, tool.time_s[first] - tool.time_s[spraying[changes] + 1]


def brush_checks(plan: Plan) -> Iterator[Check]:
    """Of the changes that have their time. `rushed_changes` tells of the others."""
    at, pause_s = brush_changes(plan.tool)
    if len(at) and pause_s.min() >= (need_s := plan.job.gun.brush_change_time) - _ROUNDING_S:
        text = (
            f"The brush changes {'once' if len(at) == 1 else f'{len(at)} times'}, with the gun "
            f"shut for {pause_s.min():.2f} s or more; a change takes {need_s:g} s."
        )
        yield Check("brush.change_time", text, True, Location(key="gun.brush_change_time"))


def rushed_changes(plan: Plan) -> Iterator[Diagnostic]:
    tool, need_s = plan.tool, plan.job.gun.brush_change_time
    at, pause_s = brush_changes(tool)
    if len(rushed := at[pause_s < need_s - _ROUNDING_S]):
        text = (
            f"The path changes its brush while it sprays, {len(rushed)} of {len(at)} times, first "
            f"at {describe_point(tool.xyz[rushed[0]])}. The film figures take that as sudden; a "
            f"real gun blends the two brushes for {need_s:g} s."
        )
        where = Location.at(tool.xyz[rushed[0]], time_s=tool.time_s[rushed[0]])
        yield Diagnostic("brush.changes_open", text, where)
