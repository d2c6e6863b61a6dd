"""Put the report together. The template escapes all text, the user's included."""

from __future__ import annotations

import base64
import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from plotly.offline import get_plotlyjs

from spray_planner import __version__
from spray_planner.arrays import Array, describe_point
from spray_planner.deposition.specification import film_window
from spray_planner.job.load import dump_job
from spray_planner.job.provenance import describe_pattern, provenance
from spray_planner.outputs.motion_tables import joints_csv, tool_csv
from spray_planner.outputs.pages import page_template
from spray_planner.outputs.picture import film_picture
from spray_planner.outputs.process_tables import burst_process, process_tables
from spray_planner.outputs.report import charts
from spray_planner.outputs.report.causes import REMEDIES, diagnose
from spray_planner.outputs.report.gauged import GaugeRows
from spray_planner.outputs.report.scenes import CAUSE_COLOURS, Scenes
from spray_planner.outputs.text import MET, NOT_MET, binding_limits, describe_strokes, verdict_lines

if TYPE_CHECKING:
    from spray_planner.deposition.figures import FilmFigures
    from spray_planner.job.schema import Job
    from spray_planner.planning.results.plan import Plan

TEMPLATE = Path(__file__).with_name("report.html")
WORTH_MOVING_CV = 0.015


def report_html(plan: Plan, simulated: tuple[FilmFigures, Array] | None = None) -> str:
    """The report. `simulated` holds the figures and the film, µm, that a run of the plan laid."""
    existing = plan.existing
    results = {
        **({"Existing program": (existing.figures, existing.film_um)} if existing else {}),
        "Constant speed": (plan.constant_speed, plan.films.constant_speed_um),
        **_before_moving(plan),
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
    picture = film_picture(
        plan.film_model, films_um, plan.films.counted, plan.films.unjudged, scenes.skin
    )
    return page_template(TEMPLATE, show=format, point=describe_point, area=_describe_area).render(
        plan=plan,
        checks=verdict_lines(plan),
        MET=MET,
        NOT_MET=NOT_MET,
        area_m2=plan.areas,
        rows=[(title, row, _share_in_window(plan, film)) for title, (row, film) in results.items()],
        diagnosis=diagnosis,
        remedies=REMEDIES,
        worth_moving=plan.moved is None and (plan.bound_cv or plan.figures.cv) > WORTH_MOVING_CV,
        cause_colours=CAUSE_COLOURS,
        binding=binding_limits(plan),
        process=process_tables(plan),
        burst_process=burst_process(plan),
        strokes=describe_strokes(plan.strokes),
        job_text=dump_job(_without_covariance(plan.job)),
        provenance=provenance(plan.job),
        pattern=describe_pattern(plan.job.gun),
        gauged=GaugeRows.of(plan),
        fingerprint=_fingerprint(plan),
        version=__version__,
        picture=base64.b64encode(picture).decode(),
        figures={name: json.loads(figure.to_json()) for name, figure in figures.items()},
        plotly=get_plotlyjs(),
    )


def _without_covariance(job: Job) -> Job:
    """It is a page of numbers that no reader can use."""
    departures = job.departures.model_copy(update={"covariance": None})
    return job.model_copy(update={"departures": departures})


def _before_moving(plan: Plan) -> dict[str, tuple[FilmFigures, Array]]:
    moved = plan.moved
    if moved is None or moved.unmoved is None or moved.unmoved_um is None:
        return {}
    return {"Timing alone": (moved.unmoved, moved.unmoved_um)}


def _share_in_window(plan: Plan, film_um: Array) -> float:
    """Of the counted area. Rounded down to 0.1%, so that 100% means all of it."""
    (low_um, high_um), counted = (
        film_window(plan.job.film, plan.film_model.surface),
        plan.films.counted,
    )
    outside = ((film_um < low_um) | (film_um > high_um))[counted]
    return float(
        1
        - np.ceil(1000 * np.average(outside, weights=plan.film_model.surface.area_m2[counted]))
        / 1000
    )


def _fingerprint(plan: Plan) -> tuple[str, str]:
    """The name and the SHA-256 of the motion's file, which tie a signature to that motion."""
    name, text = (
        ("joints.csv", joints_csv(plan.joints))
        if plan.joints
        else ("tool.csv", tool_csv(plan.tool))
    )
    return name, hashlib.sha256(text.encode()).hexdigest()


def _describe_area(area_m2: float) -> str:
    return f"{area_m2:.3f} m²" if area_m2 >= 0.1 else f"{area_m2 * 1e4:.1f} cm²"
