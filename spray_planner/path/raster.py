"""A simple raster of parallel strokes over one side of a part, for users who have no path yet."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull, cKDTree

from spray_planner.arrays import Array, lengths, quaternions_of
from spray_planner.capacity import MAX_PIECES, require_within
from spray_planner.errors import InputError
from spray_planner.part.mesh import face_vectors
from spray_planner.part.part import Part
from spray_planner.part.rays import RayCaster
from spray_planner.path.taught import TaughtPath

Height = Callable[[Array], Array]
"""A smooth surface: its height over K×2 places."""

_RAYS_PER_SIDE = (60, 600)
_FITTED_POINTS = 700
_SMOOTHING = (0.03, 0.3, 3.0, 30.0, 1e9)  # the last leaves a plane
_NEAREST = 0.6  # of the stand-off: how close the nozzle may come to the part
_LEAST_ADVANCE = 0.25  # of the nozzle, as a share of its aim point's advance


@dataclass(frozen=True)
class Strokes:
    """The raster's dimensions, m."""

    standoff_m: float
    pitch_m: float
    """The most between neighbouring strokes, measured on the surface."""
    overrun_m: float
    """How far each stroke runs past the part."""


def broadest_side(part: Part) -> Array:
    """The unit direction in which an open sheet looks, or from which a solid shows the most."""
    vectors = face_vectors(part.vertices, part.faces)
    area, direction = lengths(vectors), vectors.sum(axis=0)
    if np.linalg.norm(direction) < 0.3 * area.sum():
        principal = np.linalg.eigh((vectors.T / area) @ vectors)[1].T
        candidates = np.vstack([np.eye(3)[::-1], principal])  # Z first, where sides are equal
        seen = np.abs(vectors @ candidates.T).sum(axis=0)
        direction = candidates[np.argmax(seen > 0.97 * seen.max())]
        direction = direction * np.sign(direction[np.abs(direction).argmax()])
    direction = direction / np.linalg.norm(direction)
    return np.round(direction) + 0.0 if np.abs(direction).max() > 0.995 else direction


def lay_raster(part: Part, facing: Array, strokes: Strokes) -> TaughtPath:
    """Strokes to and fro along the longer side of what `part.painted` shows from `facing`.

    They follow a smoothed copy of the surface, square to it, from edge to edge. The gun is shut
    between strokes, and a fan's long side lies across them.
    """
    assert part.painted is not None
    axes = _raster_axes(part.vertices[np.unique(part.faces[part.painted])], facing)
    local = Part(part.vertices @ axes.T, part.faces, part.painted)
    painted, seen = _survey(local, strokes)
    obstacles = cKDTree(np.vstack([seen, local.vertices]))
    rays = RayCaster(local)
    for smoothing in _SMOOTHING:
        height = _smooth_surface(painted, smoothing, strokes.pitch_m)
        places, gun = _stroke_places(painted, height, strokes)
        poses = _nozzle_poses(places, height, strokes.standoff_m)
        xyz = poses[:, :3, 3]
        # In a hollow tighter than the stand-off, the nozzle would run backwards.
        step = np.diff(places, axis=0)
        advance = np.einsum("ij,ij->i", np.diff(xyz[:, :2], axis=0), step) / lengths(step) ** 2
        if advance.min() > _LEAST_ADVANCE and _is_clear(xyz, obstacles, rays, strokes.standoff_m):
            break
    while not _is_clear(xyz, obstacles, rays, strokes.standoff_m):
        xyz[:, 2] += 0.1 * strokes.standoff_m
    poses[:, :3] = axes.T @ poses[:, :3]
    return TaughtPath(poses[:, :3, 3], quaternions_of(poses), gun)


def _raster_axes(points: Array, facing: Array) -> Array:
    """Rows along the strokes, across them and up: those of the smallest enclosing rectangle."""
    up = facing / np.linalg.norm(facing)
    first = np.cross(np.eye(3)[np.abs(up).argmin()], up)
    plane = np.array([first, np.cross(up, first)]) / np.linalg.norm(first)
    flat = points @ plane.T
    hull = flat[ConvexHull(flat, qhull_options="QJ").vertices]
    edges = np.diff(hull, axis=0, append=hull[:1])
    angle = np.r_[0, np.arctan2(edges[:, 1], edges[:, 0])[:: len(edges) // 360 + 1]]
    along = np.column_stack([np.cos(angle), np.sin(angle)])
    across = along @ [[0, 1], [-1, 0]]
    length, width = (np.ptp(hull @ each.T, axis=0) for each in (along, across))
    best = np.argmax(length * width <= 1.02 * (length * width).min())
    stroke = (along if length[best] >= width[best] else across)[best] @ plane
    stroke *= np.sign(stroke[np.abs(stroke).argmax()])
    return np.array([stroke, np.cross(up, stroke), up])


def _survey(part: Part, strokes: Strokes) -> tuple[Array, Array]:
    """Looking down on a part in raster axes: points of its painted side, and of all that shows."""
    corners = part.vertices[np.unique(part.faces[part.painted])]
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    travel = (size[0] + 2 * strokes.overrun_m) * (size[1] / strokes.pitch_m + 1)
    advice = f"The part is {size.max():.3g} m long; if it is in millimetres, give --scale 0.001."
    require_within(travel / strokes.pitch_m * 3, MAX_PIECES, "poses of a raster", advice)
    counts = np.clip(size[:2] / strokes.pitch_m * 8, *_RAYS_PER_SIDE).astype(int)
    x, y = np.meshgrid(*(low[k] + size[k] * (np.arange(n) + 0.5) / n for k, n in enumerate(counts)))
    start = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, part.vertices[:, 2].max() + 1)])
    down = np.tile([0.0, 0.0, -1.0], (len(start), 1))
    to_any = RayCaster(part).first_hit(start, down)[0]
    to_painted = RayCaster(Part(part.vertices, part.faces[part.painted])).first_hit(start, down)[0]
    met = np.isfinite(to_any)
    visible = met & (to_painted <= to_any + 1e-4)
    if visible.sum() < 10:
        raise InputError(
            "the faces to paint are hidden from that side. Give another --facing.",
            code="part.facing",
        )
    start[met, 2] -= to_any[met]
    return start[visible], start[met]


def _smooth_surface(points: Array, smoothing: float, scale_m: float) -> Height:
    """A thin-plate spline, which spans holes and runs on straight past the edges."""
    low, size = points[:, :2].min(axis=0), np.ptp(points[:, :2], axis=0) + 1e-9
    counts = np.clip(np.sqrt(_FITTED_POINTS * size / size[::-1]), 3, _FITTED_POINTS / 3).astype(int)
    cell = np.floor((points[:, :2] - low) / size * counts * 0.9999) @ [counts[1], 1]
    _, group, members = np.unique(cell, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(group, each) / members for each in points.T])
    # Weighted by the cells' area, the smoothing length depends on the pitch and not on the count.
    weight = smoothing * scale_m**2 / np.prod(size / counts)
    spline = RBFInterpolator(means[:, :2] / scale_m, means[:, 2], smoothing=weight)
    return lambda places: spline(places / scale_m)


def _slopes(places: Array, height: Height) -> Array:
    nudges = 1e-3 * np.eye(2)
    return np.column_stack([(height(places + d) - height(places - d)) / 2e-3 for d in nudges])


def _stroke_levels(points: Array, height: Height, pitch_m: float) -> Array:
    """Where the strokes lie across the part: the first and last on its edges, evenly between."""
    level = np.linspace(points[:, 1].min(), points[:, 1].max(), 101)
    some = points[np.argsort(points[:, 1], kind="stable")][:: len(points) // 2000 + 1]
    stretch = np.hypot(1, _slopes(some[:, :2], height)[:, 1])
    rows, row = np.unique(some[:, 1], return_inverse=True)
    stretch = np.interp(level, rows, np.bincount(row, stretch) / np.bincount(row))
    arc = np.r_[0, np.cumsum(np.diff(level) * (stretch[1:] + stretch[:-1]) / 2)]
    if arc[-1] < pitch_m / 2:
        return level[[50]]
    return np.interp(np.linspace(0, arc[-1], math.ceil(arc[-1] / pitch_m) + 1), arc, level)


def _stroke_places(points: Array, height: Height, strokes: Strokes) -> tuple[Array, Array]:
    """K×2 places at which the gun aims in turn, and whether it is open from each to the next."""
    spans = []
    for level in _stroke_levels(points, height, strokes.pitch_m):
        beside = points[np.abs(points[:, 1] - level) <= strokes.pitch_m, 0]
        if len(beside):
            spans.append((level, beside.min(), beside.max()))
    places, gun = [], []
    for k, (level, low, high) in enumerate(spans):
        # Two strokes end together where they are joined, so that the turn is clear of the part.
        before, after = spans[max(k - 1, 0)], spans[min(k + 1, len(spans) - 1)]
        at_low, at_high = (after, before) if k % 2 else (before, after)
        ends = min(low, at_low[1]) - strokes.overrun_m, max(high, at_high[2]) + strokes.overrun_m
        along = np.linspace(*ends, math.ceil(3 * (ends[1] - ends[0]) / strokes.pitch_m) + 1)
        places += [(x, level) for x in (along[::-1] if k % 2 else along)]
        gun += [True] * (len(along) - 1) + [False]
    return np.array(places), np.array(gun)


def _nozzle_poses(places: Array, height: Height, standoff_m: float) -> Array:
    slope, ones = _slopes(places, height), np.ones(len(places))
    aim = np.column_stack([slope, -ones])
    along = np.column_stack([ones, 0 * ones, slope[:, 0]])
    aim, along = aim / lengths(aim)[:, None], along / lengths(along)[:, None]
    xyz = np.column_stack([places, height(places)]) - standoff_m * aim
    poses = np.tile(np.eye(4), (len(places), 1, 1))
    poses[:, :3] = np.stack([along, np.cross(aim, along), aim, xyz], axis=2)
    return poses


def _is_clear(xyz: Array, obstacles: cKDTree, rays: RayCaster, standoff_m: float) -> bool:
    """Whether the nozzle keeps its distance from the part, and never passes through it."""
    dense = np.linspace(xyz[:-1], xyz[1:], 4).reshape(-1, 3)
    near = obstacles.query(dense, distance_upper_bound=_NEAREST * standoff_m)[0]
    return bool(np.isinf(near).all() and not rays.blocked(xyz[:-1], xyz[1:]).any())
