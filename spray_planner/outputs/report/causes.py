"""Why a film is uneven where it is: a cause for each sample, from the geometry around it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, arc_lengths, lengths, poses_from

if TYPE_CHECKING:
    from spray_planner.planning.results.plan import Plan

# A sample gets the first of these that applies. The remedies are changes to the path or the gun.
REMEDIES = {
    "Shadow": "Something hides this area from the gun. Add a pass that sees it, or tilt the gun.",
    "Uncovered edge": "No pass runs beyond this area. Add one along the edge, or overrun further.",
    "Slope": "The surface is turned away from the spray. Aim the gun square to it.",
    "Pass spacing": "Neighbouring passes do not add up evenly. Space them closer and more evenly.",
}
SHADOW, EDGE, SLOPE, SPACING = range(4)

EXPLAINS = 0.5  # a cause must account for this share of the missing film
NOTICEABLE = 0.02  # the least departure from the usual film that is marked on the part
LEAST_SHARE = 0.005  # a smaller cause is not listed
AIMS_PER_WIDTH = 4
NEAREST_AIMS = 16
LOOK_BEYOND_WIDTHS = (0.4, 0.8, 1.6, 3.2)


@dataclass(frozen=True)
class Cause:
    name: str
    share: float
    """Of the squared departure from the usual film."""
    area_m2: float
    """Where it is noticeable."""
    worst_at: Array
    worst_um: float


@dataclass(frozen=True, eq=False)
class Diagnosis:
    causes: list[Cause]
    """Largest first."""
    cause: Array
    """Per sample, an index into REMEDIES."""
    departure: Array
    """Per sample, from the usual film, as a share of it."""
    marked_from: float
    """The least departure that is marked on the part."""


def diagnose(plan: Plan) -> Diagnosis:
    """Attribute the unevenness of the best film that timing can lay, or else of the plan's."""
    surface, films = plan.film_model.surface, plan.films
    film = films.planned_um if films.bound_um is None else films.bound_um
    actual_um, film = film, film / surface.relative
    # From the median, not the mean: a bare patch must not make all the rest look too thick.
    usual = float(np.median(film[films.coatable if films.coatable.any() else films.counted]))
    departure = np.where(films.counted, film / (usual or 1) - 1, 0)
    squares = surface.area_m2 * departure**2
    marked_from = max(NOTICEABLE, float(np.median(np.abs(departure[films.counted]))))

    beyond, cosine = _place_among_passes(plan)
    missing = np.where(departure < 0, -EXPLAINS * departure, np.inf)
    cause = np.select(
        [_share_hidden(plan) >= missing, beyond, 1 - cosine >= missing],
        [SHADOW, EDGE, SLOPE],
        SPACING,
    )
    marked = np.abs(departure) > marked_from
    causes = []
    for index, name in enumerate(REMEDIES):
        if squares[cause == index].sum() > LEAST_SHARE * squares.sum():
            worst = np.where(cause == index, np.abs(departure), 0).argmax()
            share = float(squares[cause == index].sum() / squares.sum())
            area_m2 = float(surface.area_m2[marked & (cause == index)].sum())
            causes.append(
                Cause(name, share, area_m2, surface.points[worst], float(actual_um[worst]))
            )
    causes.sort(key=lambda found: -found.share)
    return Diagnosis(causes, cause, departure, marked_from)


def _share_hidden(plan: Plan) -> Array:
    """The share of the paint sent to each sample that the part stops on the way."""
    film_model, tool = plan.film_model, plan.tool
    if not plan.films.shadowed.any():
        return np.zeros(len(film_model.surface.points))
    poses, dwell_s = poses_from(tool.xyz, tool.quat_xyzw), tool.open_s
    sent = replace(film_model, shadow_stride=None).lay(poses, dwell_s, tool.brush)
    return (sent - film_model.lay(poses, dwell_s, tool.brush)) / np.maximum(sent, 1e-12)


def _place_among_passes(plan: Plan) -> tuple[Array, Array]:
    """Per sample: whether it lies beyond the passes, and the cosine of the spray's incidence."""
    surface, pattern = plan.film_model.surface, plan.film_model.gun.pattern
    longest_m = 2 * max(pattern.half_size_m)
    width_m = min(longest_m, 4 * pattern.width_m)
    aims, axes = _aim_points(plan, width_m / AIMS_PER_WIDTH)
    tree = cKDTree(aims)
    distance_m, near = tree.query(surface.points, list(range(1, min(NEAREST_AIMS, len(aims)) + 1)))
    weights = np.exp((distance_m[:, :1] ** 2 - distance_m**2) / (width_m / 2) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)

    def local_mean(values: Array) -> Array:
        return np.column_stack([(weights * column[near]).sum(axis=1) for column in values.T])

    axis = local_mean(axes)
    axis /= np.maximum(lengths(axis), 1e-12)[:, None]
    # Look across the spray, away from where most of the paint comes from, for another pass.
    outward = surface.points - local_mean(aims)
    depth_m = np.einsum("ij,ij->i", outward, axis)[:, None]
    outward -= depth_m * axis
    outward /= np.maximum(lengths(outward), 1e-12)[:, None]
    level = surface.points - depth_m * axis
    beyond = np.ones(len(outward), bool)
    for widths in LOOK_BEYOND_WIDTHS:
        probes = level[beyond] + widths * width_m * outward[beyond]
        beyond[beyond] = tree.query(probes)[0] > 0.5 * widths * width_m
    return beyond, -np.einsum("ij,ij->i", axis, surface.normals)


def _aim_points(plan: Plan, step_m: float) -> tuple[Array, Array]:
    """Evenly spaced points at the stand-off along the whole path, and the spray's axis at each."""
    tool = plan.tool
    axes = poses_from(tool.xyz, tool.quat_xyzw)[:, :3, 2]
    aims = tool.xyz + plan.film_model.gun.standoff_m * axes
    along_m = arc_lengths(aims)
    at_m = np.linspace(0, along_m[-1], int(along_m[-1] / step_m) + 2)
    both = np.column_stack([np.interp(at_m, along_m, c) for c in np.hstack([aims, axes]).T])
    return both[:, :3], both[:, 3:]
