"""A still picture of films on the part, side by side on one colour scale."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import mean_and_std
from spray_planner.outputs.colours import FILM_SCALE, UNJUDGED, film_range
from spray_planner.outputs.skin import Skin, face_normals, make_skin, vertex_normals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from spray_planner.deposition.film_model import FilmModel

MAX_PICTURE_FACES = 200_000
PANEL_INCHES = 4.2


def view_axes(film_model: FilmModel, counted: Array) -> Array:
    """Rows of right, up and towards the viewer, for the view that shows most of the coat."""
    surface = film_model.surface
    points, normals, area = (
        values[counted] for values in (surface.points, surface.normals, surface.area_m2)
    )
    towards = area @ normals / area.sum()
    if np.linalg.norm(towards) < 0.2:  # coated all round: face the broadest side
        towards = np.linalg.eigh((normals.T * area) @ normals)[1][:, -1]
        towards *= np.sign(towards.sum()) or 1
    towards /= np.linalg.norm(towards)
    # Upright where the part stands; as seen from the arm's base where it lies flat.
    right = np.cross([1, 0, 0] if abs(towards[2]) > 0.8 else [0, 0, 1], towards)
    right /= np.linalg.norm(right)
    # Then turned to the tightest frame, with a long part across the page.
    angles = np.radians(np.arange(-45, 135))[:, None]
    rights = np.cos(angles) * right + np.sin(angles) * np.cross(towards, right)
    widths, heights = np.ptp(points[:: 1 + len(points) // 5000] @ rights.T, axis=0).reshape(2, -1)
    best = np.argmin(widths * heights * (1 + 0.05 * np.abs(angles[:90, 0])))
    right = rights[best + 90 * (heights[best] > 1.4 * widths[best])]
    return np.array([right, np.cross(towards, right), towards])


def film_picture(
    film_model: FilmModel,
    films_um: Mapping[str, Array],
    counted: Array,
    unjudged: Array | None = None,
    skin: Skin | None = None,
    middle_um: float | None = None,
) -> bytes:
    """A PNG with a panel per title. Each film has one value per sample of the surface.

    With `middle_um`, the scale is widened until that lies in its middle.
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import TriMesh
    from matplotlib.colors import LinearSegmentedColormap, Normalize
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
    from matplotlib.tri import Triangulation

    skin = skin or make_skin(film_model, counted, MAX_PICTURE_FACES, unjudged)
    seen = skin.vertices @ view_axes(film_model, counted).T
    # Painted far to near. Faces that look at the viewer go on top of a thin sheet's back.
    normals = face_normals(seen[skin.faces])
    faces = skin.faces[np.lexsort([seen[skin.faces, 2].mean(axis=1), normals[:, 2] > 0])]
    mesh = Triangulation(seen[:, 0], seen[:, 1], faces)
    light = 0.7 + 0.3 * np.abs(vertex_normals(skin.faces, normals)[:, 2:])
    framed = seen[skin.coated | skin.unjudged if skin.coated.any() else slice(None), :2]
    margin = 0.03 * np.ptp(framed, axis=0).max()
    low, high = framed.min(axis=0) - margin, framed.max(axis=0) + margin
    aspect = (high - low)[1] / (high - low)[0]

    count, range_um = len(films_um), film_range(films_um.values(), counted)
    if middle_um:
        half_um = max(abs(each - middle_um) for each in range_um)
        range_um = middle_um - half_um, middle_um + half_um
    stacked = aspect < 0.4
    width = PANEL_INCHES * (2 if stacked else count)
    height = count * (width * aspect + 0.7) if stacked else PANEL_INCHES * aspect + 0.7
    figure = Figure(figsize=(width + 1, height), layout="constrained")
    panels = figure.subplots(*((count, 1) if stacked else (1, count)), squeeze=False).ravel()
    for panel, (title, film) in zip(panels, films_um.items(), strict=True):
        colours = skin.colours(film, range_um)
        panel.add_collection(TriMesh(mesh, facecolors=colours * light / 255), autolim=False)
        mean, std = mean_and_std(film[counted], film_model.surface.area_m2[counted])
        panel.set_title(f"{title}\n{mean:.1f} ± {std:.2f} µm", parse_math=False)
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        panel.set_axis_off()
    scale = ScalarMappable(Normalize(*range_um), LinearSegmentedColormap.from_list("", FILM_SCALE))
    figure.colorbar(scale, ax=panels.tolist(), label="dry film, µm", extend="both", shrink=0.85)
    if unjudged is not None and (area_m2 := film_model.surface.area_m2 @ unjudged):
        label = f"not judged: {area_m2:.3g} m² in a region's margin"
        figure.legend(handles=[Patch(color=UNJUDGED, label=label)], loc="outside lower center")
    return png(figure)


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return image.getvalue()
