"""The trade-off of cycle time against variation, as a table and a plot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from spray_planner.outputs.motion_tables import csv_text
from spray_planner.outputs.picture import png

if TYPE_CHECKING:
    from spray_planner.planning.results.plan import Plan

_COST_COLOUR = "#d55e00"


def tradeoff_csv(plans: Sequence[Plan]) -> str:
    rows = [asdict(plan.figures) | {"bound_cv": plan.bound_cv} for plan in plans]
    for row, plan in zip(rows, plans, strict=True):
        cost = asdict(plan.costs["plan"]) if plan.costs else {}
        row |= {key: value for key, value in cost.items() if key not in row and value is not None}
    return csv_text(list(rows[0]), [list(row.values()) for row in rows])


def tradeoff_picture(plans: Sequence[Plan]) -> bytes:
    """A PNG of the plans, with constant speed as the baseline."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    times_s, cvs = zip(*((plan.figures.time_s, plan.figures.cv) for plan in plans), strict=True)
    axes.plot(times_s, cvs, "o-", label="planned, within the limits")
    steady = plans[-1].constant_speed
    axes.plot(steady.time_s, steady.cv, "s", color="0.45", label="constant speed, with no limits")
    axes.set(xlabel="cycle time, s", ylabel="variation of the film (cv)")
    axes.set_ylim(0, 1.1 * max(*cvs, steady.cv))
    axes.grid(color="0.9")
    totals = [plan.costs["plan"].total_cost if plan.costs else None for plan in plans]
    if None not in totals:
        money = axes.twinx()
        money.plot(times_s, np.array(totals), "^--", color=_COST_COLOUR, label="cost of a part")
        money.set_ylabel("cost of a part", color=_COST_COLOUR)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    return png(figure)
