"""A plan's output folder."""

from __future__ import annotations

import json
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spray_planner.files.atomic import replace_files
from spray_planner.outputs.colours import film_range
from spray_planner.outputs.motion_tables import joints_csv, planned_path_csv, tool_csv
from spray_planner.outputs.ply import film_ply
from spray_planner.outputs.skin import make_skin

if TYPE_CHECKING:
    from spray_planner.arrays import Array
    from spray_planner.deposition.figures import FilmFigures
    from spray_planner.planning.results.plan import Plan

MAX_PLY_FACES = 600_000
PATH_TABLE = "planned_path.csv"


def write_plan(
    plan: Plan,
    folder: str | Path,
    report: bool = True,
    simulated: tuple[FilmFigures, Array] | None = None,
) -> list[Path]:
    """Replace the plan in `folder`, all of it or none, and return the files written.

    An earlier plan's file is removed where this one has none of that name. `simulated` holds the
    figures and the film, µm per sample, that a run of the plan laid.
    """
    files, source = plan_files(plan, report, simulated), plan.job.path.file
    if source and source.resolve() == Path(folder, PATH_TABLE).resolve():  # it is the user's now
        files[f"next_{PATH_TABLE}"] = files.pop(PATH_TABLE)
    replace_files(Path(folder), files)
    return [Path(folder) / name for name, content in files.items() if content is not None]


def plan_files(
    plan: Plan, report: bool = True, simulated: tuple[FilmFigures, Array] | None = None
) -> dict[str, bytes | str | None]:
    """The content of each output file by name; None for one that this plan does not have."""
    films = {"film_um": plan.films.planned_um, "constant_speed_um": plan.films.constant_speed_um}
    if simulated:
        films["simulated_um"] = simulated[1]
    html = None
    if report:
        from spray_planner.outputs.report.page import report_html

        html = report_html(plan, simulated)

    def ply() -> bytes:
        skin = make_skin(plan.film_model, plan.films.counted, MAX_PLY_FACES, plan.films.unjudged)
        return film_ply(skin, films, film_range(films.values(), plan.films.counted))

    with ThreadPoolExecutor(1) as pool:
        coloured = pool.submit(ply)
        table = planned_path_csv(plan.tool, plan.job) if plan.moved or plan.generated else None
        return {
            "summary.json": summary_json(plan, simulated[0] if simulated else None),
            "joints.csv": joints_csv(plan.joints) if plan.joints else None,
            "tool.csv": tool_csv(plan.tool),
            PATH_TABLE: table,
            "film.ply": coloured.result(),
            "report.html": html,
        }


def summary_json(plan: Plan, simulated: FilmFigures | None = None) -> str:
    """The text of summary.json."""
    summary = plan.summary() | ({"simulated": asdict(simulated)} if simulated else {})
    return json.dumps(_plain(summary), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    """The value in JSON's types. JSON has no infinity or NaN: they become null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
