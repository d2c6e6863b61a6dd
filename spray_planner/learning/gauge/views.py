"""Views of the part that between them show every gauge point, and the order in which to gauge."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from spray_planner.arrays import Array, lengths, onto_plane, unit
from spray_planner.deposition.scene import Scene
from spray_planner.outputs.picture import png

_LEAST_COSINE = 0.45
_SQUARE_BONUS = 4.0  # a view along an axis can be measured off with a tape
_SECTION_M = 0.07  # a section lies this far in front of its point, within the probe's room
_PIXELS = 700
_MARGIN = 0.06


@dataclass(frozen=True, eq=False)
class PartView:
    """Without perspective."""

    axes: Array
    """Rows of right, up and towards the viewer, in the plan's frame."""
    shown: Array
    """The points in it, in reading order."""
    corner_m: Array
    size_m: Array
    """The part's extent along `axes`."""
    square: bool
    """Whether it looks along one of the part's axes, so that it can be measured off."""
    section_m: float | None = None
    """Along the third axis: all that is nearer to the viewer is cut away."""

    def place_mm(self, points: Array) -> Array:
        """K×2: from the part's left edge and its lower edge in this view."""
        return np.asarray(1e3 * (points @ self.axes.T - self.corner_m)[:, :2])

    @property
    def title(self) -> str:
        side = _sides(self.axes[2]).replace("+Z", "above").replace("-Z", "below")
        return f"From {side}{', cut open' if self.section_m is not None else ''}"


def views_of(scene: Scene, turn: Array, points: Array, normals: Array) -> list[PartView]:
    """`turn` is the rotation of the part's own axes, along which it is best seen."""
    steps = np.array([each for each in product((-1, 0, 1), repeat=3) if any(each)], float)
    directions, starts = unit(steps) @ turn.T, points + 1e-3 * normals
    cosine = directions @ normals.T
    seen = (cosine > _LEAST_COSINE) & [scene.rays.escapes(starts, each) for each in directions]
    worth = seen * cosine * np.where(lengths(steps) == 1, _SQUARE_BONUS, 1)[:, None]
    left, picked = seen.any(axis=0), []
    while left.any():
        picked.append(int(np.argmax(worth @ left)))
        left &= ~seen[picked[-1]]
    best = worth[picked].argmax(axis=0) if picked else np.zeros(len(points), int)
    best[~seen.any(axis=0)] = -1
    views = [
        _view(scene, turn, directions[direction], points, np.flatnonzero(best == k))
        for k, direction in enumerate(picked)
        if (best == k).any()
    ]
    for row in np.flatnonzero(best < 0):
        section_m = float(points[row] @ normals[row]) + _SECTION_M
        views.append(_view(scene, turn, normals[row], points, np.array([row]), section_m))
    return views


def view_picture(scene: Scene, view: PartView, points: Array, numbers: Array) -> bytes:
    """A PNG of the part, with scales in mm, and these points marked by their numbers."""
    from matplotlib.figure import Figure

    margin_m = _MARGIN * view.size_m[:2].max()
    width_m, height_m = view.size_m[:2] + 2 * margin_m
    inches = min((6.4 if width_m > 3 * height_m else 3.6) / width_m, 3.3 / height_m) * np.array(
        [width_m, height_m]
    )
    figure = Figure(figsize=(max(inches[0], 1.2) + 0.7, inches[1] + 0.6), layout="constrained")
    axes = figure.subplots()
    extent = 1e3 * (np.array([0, width_m, 0, height_m]) - margin_m)
    image = _shaded(scene, view, margin_m)
    axes.imshow(image, "gray", vmin=0, vmax=1, origin="lower", extent=tuple(extent))
    axes.set(
        xlabel=f"across, mm, to {_sides(view.axes[0])}", ylabel=f"up, mm, to {_sides(view.axes[1])}"
    )
    axes.grid(color="#3b6ea5", alpha=0.2, linewidth=0.5)
    if not view.square:
        axes.set_axis_off()
    place_mm = view.place_mm(points)
    axes.plot(*place_mm.T, "+", color="#b3261e", markersize=9, markeredgewidth=1.6, zorder=4)
    label = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0.5}
    for number, place in zip(numbers, place_mm, strict=True):
        # On the side that is away from the other points.
        apart_mm = place - place_mm
        right, up = (apart_mm / (lengths(apart_mm)[:, None] ** 3 + 1)).sum(axis=0) >= 0
        sides: dict[str, Any] = {
            "ha": "left" if right else "right",
            "va": "bottom" if up else "top",
        }
        offset = 10 * right - 5, 10 * up - 5
        style: dict[str, Any] = {"textcoords": "offset points", "weight": "bold", "bbox": label}
        axes.annotate(str(number), place, offset, **style, **sides)
    return png(figure)


def _sides(direction: Array) -> str:
    near = [k for k in range(3) if abs(direction[k]) > 0.4]
    return ", ".join(f"{'+' if direction[k] > 0 else '-'}{'XYZ'[k]}" for k in near)


def _view(
    scene: Scene,
    turn: Array,
    towards: Array,
    points: Array,
    rows: Array,
    section_m: float | None = None,
) -> PartView:
    # Upright where the part stands; as seen from the arm's base where it lies flat.
    wanted = np.array([1.0, 0, 0] if abs(towards[2]) > 0.9 else [0, 0, 1.0])
    upright = np.array([onto_plane(axis, towards) for axis in (*turn.T, *-turn.T)])
    up = unit(upright[np.argmax(upright @ wanted)])
    axes = np.array([np.cross(up, towards), up, towards])
    seen = scene.part.vertices @ axes.T
    size_m, (across, high) = np.ptp(seen, axis=0), (points[rows] @ axes[:2].T).T
    square = bool(np.abs(towards @ turn).max() > 0.999)
    bands = max(round(np.sqrt(len(rows) * size_m[1] / max(size_m[0], 1e-9)) / 1.3), 1)
    band = np.floor((high.max() - high) / (np.ptp(high) + 1e-6) * bands)
    return PartView(
        axes, rows[np.lexsort([across, band])], seen.min(axis=0), size_m, square, section_m
    )


def _shaded(scene: Scene, view: PartView, margin_m: float) -> Array:
    """Greys from 0 to 1, with the lowest row first, and a dark line at each edge."""
    pixel_m = (view.size_m[:2].max() + 2 * margin_m) / _PIXELS
    across, up = np.meshgrid(
        *(np.arange(pixel_m / 2 - margin_m, size + margin_m, pixel_m) for size in view.size_m[:2])
    )
    front_m = view.size_m[2] + 0.01 if view.section_m is None else view.section_m - view.corner_m[2]
    grid = np.column_stack([across.ravel(), up.ravel(), np.full(across.size, front_m)])
    starts = (grid + view.corner_m) @ view.axes
    face, depth_m = scene.rays.first_face(starts, np.broadcast_to(-view.axes[2], starts.shape))
    met = (face >= 0).reshape(across.shape)
    normals = (unit(scene.part.area_vectors[face]) @ view.axes.T).reshape(*met.shape, 3)
    normals *= (np.sign(normals[..., 2]) * met)[..., None]
    depth_m = np.where(met, depth_m.reshape(met.shape), 2 * front_m + 1)
    light = np.clip(normals @ unit(np.array([-0.3, 0.45, 1.0])), 0, 1)
    image = np.where(met, 0.5 + 0.42 * light - 0.12 * np.minimum(depth_m / front_m, 1), 1.0)
    for axis in (0, 1):
        step_m, bend = (
            np.diff(each, axis=axis, append=each.take([-1], axis)) for each in (depth_m, normals)
        )
        sloping = np.abs(step_m) * normals[..., 2] < 2 * pixel_m
        sloping &= met & np.roll(met, -1, axis)
        image[((np.abs(step_m) > 5 * pixel_m) & ~sloping) | (lengths(bend) > 0.6)] = 0.25
    return image
