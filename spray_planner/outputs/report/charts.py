"""The report's 2D charts: the film's histogram, and the motion against its limits."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.subplots import make_subplots

from spray_planner.arrays import Array, lengths, runs, subdivided
from spray_planner.deposition.specification import RULE_SHARE

if TYPE_CHECKING:
    from spray_planner.planning.results.plan import Plan

FILM_COLOURS = ("#8a8f98", "#0072b2", "#d55e00")
LIMIT_LINE = {"color": "#b3261e", "dash": "dash", "width": 1.5}
WINDOW_COLOUR = "#1b7f3b"
BINS = 80
MAX_CURVE_POINTS = 2_500
POINTS_PER_SEGMENT = 4
PANEL_PX = 175

Panel = tuple[str, Array, Mapping[str, Array], tuple[float, ...]]
"""A title, the times, the curves by name, and the heights of the limits."""


def histogram(plan: Plan, films_um: Mapping[str, Array]) -> go.Figure:
    """The share of the area at each thickness, with the job's demands."""
    counted, wanted = plan.films.counted, plan.job.film
    area_m2 = plan.film_model.surface.area_m2[counted]
    demands = {
        "least": wanted.min_um,
        "floor": wanted.rule and RULE_SHARE[wanted.rule] * (wanted.nominal_um or 0),
        "nominal": wanted.nominal_um,
        "target": wanted.target_um,
        "most": wanted.max_um,
    }
    marks = {name: value for name, value in demands.items() if value}
    ends = [
        *marks.values(),
        *(end for film in films_um.values() for end in (film[counted].min(), film[counted].max())),
    ]
    pad = 0.04 * max(np.ptp(ends), 0.1 * max(ends), 1e-9)
    edges = _bin_edges(max(min(ends) - pad, 0), max(ends) + pad, sorted(marks.values()))
    figure = go.Figure(layout=_layout(340) | {"barmode": "overlay", "bargap": 0})
    for (title, film), colour in zip(films_um.items(), FILM_COLOURS, strict=False):
        figure.add_bar(
            x=(edges[1:] + edges[:-1]) / 2,
            y=100 * np.histogram(film[counted], edges, weights=area_m2)[0] / area_m2.sum(),
            name=title,
            marker={"color": colour, "opacity": 0.65},
            hovertemplate="%{y:.2f}% of the area at %{x:.1f} µm",
        )
    if wanted.min_um or wanted.max_um:
        low, high = wanted.min_um or edges[0], wanted.max_um or edges[-1]
        figure.add_vrect(
            low, high, fillcolor=WINDOW_COLOUR, opacity=0.08, line_width=0, layer="below"
        )
    for name, value in marks.items():
        figure.add_vline(
            value,
            line={"color": WINDOW_COLOUR, "dash": "dash", "width": 1.5},
            annotation={"text": f"{name} {value:g}", "font_color": WINDOW_COLOUR},
            annotation_position="top",
        )
    figure.update_xaxes(title="dry film, µm", range=[edges[0], edges[-1]])
    return figure.update_yaxes(title="share of the area, %")


def _bin_edges(low: float, high: float, marks: list[float]) -> Array:
    """Even bins with the outer marks on edges, so that no bar seems to cross a limit it keeps."""
    width, first = (high - low) / BINS, marks[0] if marks else low
    if marks and (span := marks[-1] - first) > width:
        width = span / round(span / width)
    steps = np.arange(np.floor((low - first) / width), np.ceil((high - first) / width) + 1)
    return first + width * steps


def motion(plan: Plan) -> go.Figure:
    """A panel per kind of limit, on one time axis. The gun is shut in the grey bands."""
    panels = _nozzle_panels(plan) + _joint_panels(plan)
    figure = make_subplots(
        len(panels),
        shared_xaxes=True,
        subplot_titles=[panel[0] for panel in panels],
        vertical_spacing=0.24 / len(panels),
    )
    colours = {"nozzle": FILM_COLOURS[1]}
    for row, (_, time_s, curves, limits) in enumerate(panels, 1):
        for name, values in curves.items():
            first = name not in colours
            colours.setdefault(name, qualitative.D3[(len(colours) - 1) % len(qualitative.D3)])
            keep = _extremes(values)
            figure.add_scatter(
                x=time_s[keep].astype("f4"),
                y=values[keep].astype("f4"),
                name=html.escape(name, quote=False),  # plotly reads tags in a name
                legendgroup=str(list(colours).index(name)),
                showlegend=first,
                mode="lines",
                line={"color": colours[name], "width": 1.3},
                row=row,
                col=1,
            )
        for limit in limits:
            figure.add_hline(limit, line=LIMIT_LINE, opacity=1, row=row, col=1)
    tool = plan.tool
    shut = [
        {"type": "rect", "x0": tool.time_s[start], "x1": tool.time_s[end], "y0": 0, "y1": 1}
        | {"yref": "paper", "fillcolor": "rgba(0,0,0,0.07)", "line_width": 0, "layer": "below"}
        for start, end in runs(tool.gun[:-1])
        if not tool.gun[start]
    ]
    figure.layout.shapes = [*figure.layout.shapes, *shut]
    figure.update_layout(_layout(PANEL_PX * len(panels) + 110))
    figure.update_annotations(x=0, xanchor="left", font_size=13)
    figure.update_yaxes(rangemode="tozero", hoverformat=".3g")
    if plan.job.ideal:
        figure.update_yaxes(range=[0, 1.2 * top_speed(plan)])
    return figure.update_xaxes(title="time, s", row=len(panels))


def top_speed(plan: Plan) -> float:
    """The top of a scale of speeds, m/s. An ideal plan skips pieces, at no finite speed."""
    tool = plan.tool
    if not plan.job.ideal:
        return float(tool.speed_m_s.max())
    moments_s = np.linspace(tool.time_s[0], tool.time_s[-1], 1000, endpoint=False)
    held = tool.speed_m_s[np.searchsorted(tool.time_s, moments_s, side="right") - 1]
    return float(np.percentile(held, 99))


def _nozzle_panels(plan: Plan) -> list[Panel]:
    tool, limits = plan.tool, plan.job.limits
    speed = {"nozzle": np.where(np.isfinite(tool.speed_m_s), tool.speed_m_s, np.nan)}
    if plan.job.ideal:
        return [("Nozzle speed, m/s", tool.time_s, speed, ())]
    acceleration = lengths(np.diff(tool.linear_m_s, axis=0)) / np.diff(tool.time_s)
    return [
        ("Nozzle speed, m/s", tool.time_s, speed, (limits.max_speed,)),
        (
            "Nozzle acceleration, m/s²",
            (tool.time_s[1:] + tool.time_s[:-1]) / 2,
            {"nozzle": acceleration},
            (limits.max_acceleration,),
        ),
    ]


def _joint_panels(plan: Plan) -> list[Panel]:
    arm, joints = plan.arm, plan.joints
    if arm is None or joints is None:
        return []
    time_s = subdivided(joints.time_s, np.full(len(joints.time_s) - 1, POINTS_PER_SEGMENT))
    position, velocity, acceleration = joints.sample(time_s)
    jerk = np.gradient(acceleration, time_s, axis=0)
    panels: list[Panel] = []
    for title, amount, limit, lines in (
        ("Joint velocity, % of the limit", np.abs(velocity), arm.max_velocity, (100,)),
        ("Joint acceleration, % of the limit", np.abs(acceleration), arm.max_acceleration, (100,)),
        ("Joint jerk, % of the limit", np.abs(jerk), arm.max_jerk, (100,)),
        ("Joint position, % of the range", position - arm.lower, arm.upper - arm.lower, (0, 100)),
    ):
        curves = {
            name: 100 * amount[:, k] / limit[k]
            for k, name in enumerate(joints.names)
            if 0 < limit[k] < np.inf
        }
        if curves:
            panels.append((title, time_s, curves, lines))
    return panels


def _extremes(values: Array) -> Array:
    """Indices that thin a long curve and keep its peaks and troughs."""
    size = -(-2 * len(values) // MAX_CURVE_POINTS)
    buckets = np.pad(np.nan_to_num(values), (0, -len(values) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(buckets))
    return np.unique(np.r_[0, starts + buckets.argmin(1), starts + buckets.argmax(1)])


def _layout(height_px: int) -> dict[str, Any]:
    return {
        "template": "plotly_white",
        "height": height_px,
        "margin": {"l": 55, "r": 10, "t": 65, "b": 45},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"},
    }
