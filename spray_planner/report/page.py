"""Put the report together. The template escapes all text, the user's included."""

from __future__ import annotations

import base64
import json
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
from plotly.offline import get_plotlyjs

from spray_planner import __version__
from spray_planner.arrays import Array, describe_point
from spray_planner.job.load import dump_job
from spray_planner.outputs.picture import film_picture
from spray_planner.outputs.text import FIGURE_COLUMNS, binding_limits, figure_cells
from spray_planner.planning.verdict import verdict
from spray_planner.report import charts
from spray_planner.report.causes import REMEDIES, diagnose
from spray_planner.report.scenes import CAUSE_COLOURS, Scenes

if TYPE_CHECKING:
    from spray_planner.deposition.figures import FilmFigures
    from spray_planner.planning.plan import Plan

TEMPLATE = Path(__file__).with_name("report.html")


def report_html(plan: Plan, simulated: tuple[FilmFigures, Array] | None = None) -> str:
    """The report. `simulated` holds the figures and the film, µm, that a run of the plan laid."""
    results = {
        "Constant speed": (plan.constant_speed, plan.films.constant_speed_um),
        "Planned": (plan.figures, plan.films.planned_um),
    } | ({"Simulated": simulated} if simulated else {})
    films_um = {title: film for title, (_, film) in results.items()}
    scenes, diagnosis = Scenes(plan), diagnose(plan)
    figures = {
        "meshes": scenes.meshes(),
        "films": scenes.films(films_um),
        "causes": scenes.causes(diagnosis),
        "path": scenes.path(),
        "histogram": charts.histogram(plan, films_um),
        "motion": charts.motion(plan),
    }
    picture = film_picture(plan.booth, films_um, plan.films.counted, scenes.skin)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"show": format, "point": describe_point, "area": _describe_area}
    return environment.from_string(TEMPLATE.read_text("utf-8")).render(
        plan=plan,
        findings=verdict(plan),
        area_m2=plan.summary()["area_m2"],
        columns=[title for title, _ in FIGURE_COLUMNS.values()],
        rows={title: figure_cells(row) for title, (row, _) in results.items()},
        diagnosis=diagnosis,
        remedies=REMEDIES,
        cause_colours=CAUSE_COLOURS,
        binding=binding_limits(plan),
        job_text=dump_job(plan.job),
        version=__version__,
        picture=base64.b64encode(picture).decode(),
        figures={name: json.loads(figure.to_json()) for name, figure in figures.items()},
        plotly=get_plotlyjs(),
    )


def _describe_area(area_m2: float) -> str:
    return f"{area_m2:.3f} m²" if area_m2 >= 0.01 else f"{area_m2 * 1e4:.1f} cm²"
