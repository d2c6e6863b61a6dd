"""A plan's coats, brushes and cost as tables of text, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spray_planner.planning.results.brushes import brush_changes
from spray_planner.planning.results.cost import PartCost, parts_per_cycle

if TYPE_CHECKING:
    from spray_planner.deposition.figures import FilmFigures
    from spray_planner.job.schema import Job
    from spray_planner.planning.results.plan import Plan

_COST_COLUMNS = {
    "time_s": ("time s", ".1f"),
    "paint_ml": ("paint ml", ".1f"),
    "overspray_ml": ("overspray ml", ".1f"),
    "voc_g": ("VOC g", ".1f"),
    "paint_cost": ("paint cost", ",.2f"),
    "booth_cost": ("booth cost", ",.2f"),
    "total_cost": ("total", ",.2f"),
}


class ProcessTable(NamedTuple):
    key: str
    title: str
    rows: list[list[str]]
    """The header, and then each row. The first column names them."""
    notes: list[str]
    """The first is for the terminal too."""


def process_tables(plan: Plan) -> list[ProcessTable]:
    """Those that the job has something for."""
    tables = (plan.coats, _coats), (plan.brushes, _brushes), (plan.costs, _cost)
    return [table(plan) for has, table in tables if has]


def cost_rows(job: Job, figures: Mapping[str, FilmFigures]) -> list[list[str]]:
    """One for each title, with the columns that the job has rates for."""
    costs = {title: vars(PartCost.of(job, each)) for title, each in figures.items()}
    keys = [key for key in _COST_COLUMNS if next(iter(costs.values()))[key] is not None]
    return [
        ["each part", *(_COST_COLUMNS[key][0] for key in keys)],
        *(
            [title, *(format(cost[key], _COST_COLUMNS[key][1]) for key in keys)]
            for title, cost in costs.items()
        ),
    ]


def burst_process(plan: Plan) -> dict[str, list[str]]:
    """The names of each burst's coat and brushes, by the column's title."""
    tool, found = plan.tool, {}
    spans = [slice(*np.searchsorted(tool.time_s, [b.start_s, b.end_s])) for b in plan.bursts]
    coats = dict(enumerate(plan.job.coats, 1))
    brushes = {each.number: name for name, each in plan.brushes.items()}
    for title, column, names in ("Coat", tool.coat, coats), ("Brush", tool.brush, brushes):
        if column is not None:
            found[title] = [
                ", ".join(names.get(n, str(n)) for n in dict.fromkeys(column[span].tolist()))
                for span in spans
            ]
    return found


def _coats(plan: Plan) -> ProcessTable:
    rows = [["coat", "target µm", "mean µm", "cv", "most wet µm", "paint ml", "from s", "to s"]]
    rows[0] += ["flash-off s", "wait s"]
    for name, coat in plan.coats.items():
        film = f"{coat.target_um:.3g}", f"{coat.mean_um:.2f}", f"{coat.cv:.4f}"
        amounts = coat.max_wet_um, coat.paint_ml, coat.start_s, coat.end_s, coat.flash_s
        cells = ("" if each is None else f"{each:.1f}" for each in (*amounts, coat.wait_s))
        rows.append([name, *film, *cells])
    notes = [
        "The flash-off is the least time that any place dries before the next coat reaches it.",
        "The arm stands still only for the wait, with the gun shut.",
    ]
    return ProcessTable("coats", "Coats", rows, notes)


def _brushes(plan: Plan) -> ProcessTable:
    rows = [["brush", "number", "flow ml/min", "open s", "paint ml"]]
    for name, each in plan.brushes.items():
        flow = f"{60 * plan.film_model.brush(each.number).flow_ml_s:.4g}"
        rows.append([name, str(each.number), flow, f"{each.open_s:.1f}", f"{each.paint_ml:.1f}"])
    count = len(brush_changes(plan.tool)[0])
    changes = {0: "never changes", 1: "changes once"}.get(count, f"changes {count} times")
    notes = [f"The brush {changes}.", "The robot's table must hold these brushes by these numbers."]
    return ProcessTable("brushes", "Brushes", rows, notes)


def _cost(plan: Plan) -> ProcessTable:
    figures = {"existing program": plan.existing.figures} if plan.existing else {}
    figures |= {"constant speed": plan.constant_speed, "planned": plan.figures}
    (title, other), own = next(iter(figures.items())), plan.costs["plan"]
    before = PartCost.of(plan.job, other)
    what, then, now, form = "cost", before.total_cost, own.total_cost, "{:,.2f}"
    if then is None or now is None:
        what, then, now, form = "paint", before.paint_ml, own.paint_ml, "{:.1f} ml"
    share = f" ({abs(now / then - 1):.0%})" if then else ""
    comparison = (
        f"A part's {what} is {form.format(abs(now - then))}{share} "
        f"{'less' if now <= then else 'more'} than {'with the' if plan.existing else 'at'} {title}"
    )
    if abs(other.mean_um / plan.figures.mean_um - 1) > 0.02:
        comparison += f", whose mean film is {other.mean_um:.1f} µm, not {plan.figures.mean_um:.1f}"
    notes = [
        f"{comparison}.",
        "Overspray is the paint that does not end on the counted area. Booth time is the cycle "
        "alone, without loading or the approach.",
    ]
    if (count := parts_per_cycle(plan.job)) > 1:
        notes.append(f"The cycle is shared between {count} parts.")
    return ProcessTable("cost", "Cost", cost_rows(plan.job, figures), notes)
