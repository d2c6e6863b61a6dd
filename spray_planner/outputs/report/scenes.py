"""The report's 3D views. A trace names its mesh in `meta`, so that the page holds each once."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from spray_planner.arrays import Array
from spray_planner.outputs.colours import BARE, FILM_SCALE, UNJUDGED, film_range
from spray_planner.outputs.picture import view_axes
from spray_planner.outputs.report.causes import REMEDIES, Diagnosis
from spray_planner.outputs.report.charts import top_speed
from spray_planner.outputs.skin import coarsened, make_skin
from spray_planner.trajectory.strokes import stroke_numbers

if TYPE_CHECKING:
    from spray_planner.planning.results.plan import Plan

MAX_FACES = 150_000
MAX_NUMBERED_STROKES = 100
MAX_PATH_POINTS = 20_000
CAUSE_COLOURS = dict(zip(REMEDIES, ("#5e3c99", "#d55e00", "#009e73", "#0072b2"), strict=True))
EVEN_COLOUR, FIXTURE_COLOUR = "#fbf7e6", "#6b7c93"
LIGHTING = {"ambient": 0.85, "diffuse": 0.25, "specular": 0.0, "fresnel": 0.0}
PAGE_PX, VIEW_PX = 960, 480
TAN_HALF_VIEW = np.tan(np.pi / 8)  # plotly's camera sees 45° from top to bottom


class Scenes:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.skin = make_skin(plan.film_model, plan.films.counted, MAX_FACES, plan.films.unjudged)
        self._axes = view_axes(plan.film_model, plan.films.counted)
        self._coat = plan.film_model.surface.points[plan.films.counted | plan.films.unjudged]
        coated, unjudged = self.skin.coated, self.skin.unjudged
        self._sides = {"coated": coated, "unjudged": unjudged, "bare": ~coated & ~unjudged}

    def meshes(self) -> go.Figure:
        """Not drawn: the geometry that the other figures' traces refer to."""
        traces = []
        for name, keep in self._sides.items():
            vertices, faces = self.skin.side(keep)
            columns = [*vertices.T.astype("f4"), *faces.T.astype("u4")]
            traces.append(go.Mesh3d(dict(zip("xyzijk", columns, strict=True)), name=name))
        return go.Figure(traces)

    def films(self, films_um: Mapping[str, Array]) -> go.Figure:
        """The films beside one another, or one above another where the part is long."""
        width_m, height_m = np.ptp(self._coat @ self._axes[:2].T, axis=0)
        count, stacked = len(films_um), height_m < 0.4 * width_m
        wide_px = PAGE_PX if stacked else PAGE_PX // count
        view_px = wide_px, int(np.clip(wide_px * height_m / width_m + 60, 180, VIEW_PX))
        low_um, high_um = film_range(films_um.values(), self._plan.films.counted)
        figure = _figure(view_px[1] * (count if stacked else 1))
        bar = {"title": "dry film, µm", "thickness": 16, "len": 0.9}
        figure.layout.coloraxis = {
            "colorscale": FILM_SCALE,
            "cmin": low_um,
            "cmax": high_um,
            "colorbar": bar,
        }
        for k, (title, film) in enumerate(films_um.items()):
            scene = f"scene{k + 1 if k else ''}"
            x = [0, 1] if stacked else [k / count, (k + 1) / count]
            y = [1 - (k + 1) / count, 1 - k / count] if stacked else [0, 1]
            figure.layout[scene] = self._scene(self._coat, view_px) | {"domain": {"x": x, "y": y}}
            figure.add_annotation(
                text=f"<b>{title}</b>",
                x=sum(x) / 2,
                y=y[1],
                xref="paper",
                yref="paper",
                xanchor="center",
                yanchor="top",
                showarrow=False,
            )
            self._add_part(
                figure,
                scene,
                intensity=self.skin.spread(film)[self.skin.coated],
                coloraxis="coloraxis",
                hovertemplate="<b>%{intensity:.1f} µm</b><br>"
                "(%{x:.3f}, %{y:.3f}, %{z:.3f}) m<extra></extra>",
            )
        return figure

    def causes(self, diagnosis: Diagnosis) -> go.Figure:
        figure = _figure(VIEW_PX)
        figure.layout.scene = self._scene(self._coat, (PAGE_PX, VIEW_PX))
        # One number per face, as blending two causes' numbers would show a third's colour.
        faces = self.skin.side(self.skin.coated)[1]
        departure = self.skin.spread(diagnosis.departure)[self.skin.coated][faces].mean(axis=1)
        cause = diagnosis.cause[self.skin.neighbours[faces[:, 0], 0]]
        marks = np.where(np.abs(departure) > diagnosis.marked_from, cause + 1, 0)
        self._add_part(
            figure,
            "scene",
            intensity=marks.astype("u1"),
            intensitymode="cell",
            colorscale=[EVEN_COLOUR, *CAUSE_COLOURS.values()],
            cmin=0,
            cmax=len(CAUSE_COLOURS),
            showscale=False,
            hovertemplate="(%{x:.3f}, %{y:.3f}, %{z:.3f}) m<extra></extra>",
        )
        figure.layout.scene.annotations = [
            _xyz(found.worst_at)
            | {"text": f"{found.name}: {found.worst_um:.1f} µm", "ax": 130, "ay": (-28, 28)[k % 2]}
            | {"arrowhead": 6, "bgcolor": "white", "bordercolor": CAUSE_COLOURS[found.name]}
            for k, found in enumerate(diagnosis.causes)
        ]
        return figure

    def path(self) -> go.Figure:
        """The nozzle's path over the part: wide where the gun is open, and thin where shut."""
        tool = self._plan.tool
        figure = _figure(VIEW_PX)
        # Perspective would enlarge the path, which is nearer, and overstate its overrun.
        subject = np.vstack([self._coat, tool.xyz])
        figure.layout.scene = self._scene(subject, (PAGE_PX, VIEW_PX), perspective=False)
        self._add_part(figure, "scene", color=EVEN_COLOUR, hoverinfo="skip")
        keep = np.arange(len(tool.gun)) % (1 + len(tool.gun) // MAX_PATH_POINTS) == 0
        keep[1:] |= tool.gun[1:] != tool.gun[:-1]
        keep[-1] = True
        xyz, time_s, gun = tool.xyz[keep], tool.time_s[keep], tool.gun[keep].astype(bool)
        stroke = stroke_numbers(tool)[keep]
        speed, top = tool.speed_m_s[keep].astype("f4"), top_speed(self._plan)
        figure.layout.coloraxis = {
            "colorscale": "Viridis",
            "cmin": 0,
            "cmax": top,
            "colorbar": {"title": "speed, m/s", "thickness": 16, "len": 0.7},
        }
        for name, state, width in (("gun open", True, 11), ("gun shut", False, 2.5)):
            segments = np.flatnonzero(gun[:-1] == state)
            if not len(segments):
                continue
            # Each run of segments: its points, then a gap.
            runs = np.split(segments, np.flatnonzero(np.diff(segments) > 1) + 1)
            index = np.concatenate([np.r_[run, run[-1] + 1, -1] for run in runs])
            points = np.where(index[:, None] < 0, np.nan, xyz[index]).astype("f4")
            figure.add_scatter3d(
                **dict(zip("xyz", points.T, strict=True)),
                name=name,
                mode="lines",
                line={"color": speed[index], "coloraxis": "coloraxis", "width": width},
                customdata=np.column_stack([time_s[index], speed[index], stroke[index]]).astype(
                    "f4"
                ),
                hovertemplate="stroke %{customdata[2]}: %{customdata[1]:.2f} m/s at "
                "%{customdata[0]:.2f} s",
            )
        self._add_numbers(figure)
        self._add_cell(figure)
        if moved := self._plan.moved:
            figure.add_scatter3d(
                **dict(zip("xyz", moved.taught_xyz[keep].T.astype("f4"), strict=True)),
                name="before moving" if moved.generated else "as taught",
                mode="lines",
                line={"color": "#b3261e", "width": 2.5, "dash": "dot"},
                hoverinfo="skip",
            )
        start = dict(zip("xyz", xyz[:1].T, strict=True))
        figure.add_scatter3d(
            **start, name="start", mode="markers", marker={"color": "black", "size": 4}
        )
        return figure

    def _add_numbers(self, figure: go.Figure) -> None:
        """Each stroke's, where its gun opens."""
        plan = self._plan
        starts_s = {each.stroke: each.start_s for each in plan.bursts[::-1]}
        xyz = plan.tool.xyz[np.searchsorted(plan.tool.time_s, list(starts_s.values()))]
        figure.add_scatter3d(
            **dict(zip("xyz", xyz.T.astype("f4"), strict=True)),
            name="stroke numbers",
            mode="text",
            text=list(map(str, starts_s)),
            textfont={"size": 14},
            hoverinfo="skip",
            visible=True if len(starts_s) <= MAX_NUMBERED_STROKES else "legendonly",
        )

    def _add_cell(self, figure: go.Figure) -> None:
        """The fixtures, as they stand to the part at the plan's start. The view cuts them off."""
        plan = self._plan
        start = None if plan.joints is None else plan.joints.position[0]
        for solid in plan.fixtures:
            mesh = coarsened(solid.by_part(plan.arm, start))
            columns = [*mesh.vertices.T.astype("f4"), *mesh.faces.T.astype("u4")]
            figure.add_mesh3d(
                **dict(zip("xyzijk", columns, strict=True)),
                name=html.escape(solid.name),  # plotly reads tags in a name
                color=FIXTURE_COLOUR,
                opacity=0.35,
                flatshading=True,
                showlegend=True,
                hoverinfo="name",
            )

    def _add_part(self, figure: go.Figure, scene: str, **colouring: Any) -> None:
        common = {"scene": scene, "lighting": LIGHTING}
        figure.add_mesh3d(meta="coated", **common, **colouring)
        if self.skin.unjudged.any():
            hover = "not judged: in a region's margin<extra></extra>"
            figure.add_mesh3d(meta="unjudged", color=UNJUDGED, hovertemplate=hover, **common)
        if self._sides["bare"].any():
            figure.add_mesh3d(meta="bare", color=BARE, hoverinfo="skip", flatshading=True, **common)

    def _scene(
        self, subject: Array, view_px: tuple[int, int], perspective: bool = True
    ) -> dict[str, Any]:
        """A scene true to scale, whose camera frames the points `subject`."""
        everything = np.vstack([self.skin.vertices, subject])
        seen = subject @ self._axes.T
        size_m = float(np.ptp(seen, axis=0).max())
        low, high = everything.min(axis=0) - 0.02 * size_m, everything.max(axis=0) + 0.02 * size_m
        middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
        across, up, depth = ((seen - middle) / size_m).T
        extent = np.maximum(np.abs(across) * view_px[1] / view_px[0], np.abs(up))
        distance = (1.18 * extent / TAN_HALF_VIEW + depth).max()
        if not perspective:  # that camera sees from -1 to 1, however far away it is
            size_m *= 1.18 * extent.max()
            distance = 2 * float(np.linalg.norm(high - low)) / size_m
        centre = (middle @ self._axes - (low + high) / 2) / size_m
        camera = {"center": centre, "eye": centre + distance * self._axes[2], "up": self._axes[1]}
        return {
            **{
                f"{axis}axis": {"visible": False, "showspikes": False, "range": [low[k], high[k]]}
                for k, axis in enumerate("xyz")
            },
            "aspectmode": "manual",
            "aspectratio": _xyz((high - low) / size_m),
            "camera": {name: _xyz(vector) for name, vector in camera.items()}
            | {"projection": {"type": "perspective" if perspective else "orthographic"}},
            "dragmode": "orbit",
        }


def _xyz(vector: Array) -> dict[str, float]:
    return dict(zip("xyz", vector.tolist(), strict=True))


def _figure(height_px: int) -> go.Figure:
    margin = {"l": 0, "r": 0, "t": 8, "b": 0}
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "top"}
    return go.Figure(
        layout={"height": height_px, "margin": margin, "legend": legend, "template": "none"}
    )
