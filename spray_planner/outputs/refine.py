"""Cut large triangles into small ones, so that colours on their vertices can show a film.

Every edge is cut into a power of two of equal parts, so neighbouring triangles still meet.
"""

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, lengths


def refine(
    triangles: Array, painted: Array, points: Array, edge_m: float, max_faces: int
) -> tuple[Array, Array]:
    """F×3×3 triangles and their flags, with the painted ones near `points` cut to about `edge_m`,
    or as finely as `max_faces` in all allows."""
    tree, budget = cKDTree(points, balanced_tree=False), max_faces - int((~painted).sum())
    while (cut := _cut(triangles[painted], tree, edge_m, budget)) is None:
        edge_m *= 1.5
    triangles = np.concatenate([cut[0], cut[1], triangles[~painted]])
    return triangles, np.arange(len(triangles)) < len(cut[0])


def _cut(todo: Array, tree: cKDTree, edge_m: float, budget: int) -> tuple[Array, Array] | None:
    """The small triangles and those far from every point; None if they are more than `budget`."""
    small, far = [todo[:0]], [todo[:0]]
    while len(todo):
        edges_m = lengths(np.roll(todo, -1, axis=1) - todo)
        longest_m = edges_m.max(axis=1)
        is_far = longest_m > 4 * edge_m
        is_far[is_far] = tree.query(todo[is_far].mean(axis=1))[0] > longest_m[is_far]
        # Bisection would shatter the slivers of a CAD export into far more faces than they need.
        narrow = ~is_far & (edges_m.min(axis=1) <= edge_m)
        wide = ~is_far & ~narrow
        needles = _starting_at(todo[narrow], edges_m[narrow].argmin(axis=1))
        sides_m = np.maximum(lengths(needles[:, :2] - needles[:, 2:]), edge_m)
        parts = 2 ** np.ceil(np.log2(sides_m / edge_m)).astype(int)
        budget -= int(is_far.sum()) + int(parts.sum()) - len(parts)
        if budget < 2 * wide.sum():
            return None
        far.append(todo[is_far])
        small.append(_ladders(needles, parts))
        a, b, c = _starting_at(todo[wide], edges_m[wide].argmax(axis=1)).transpose(1, 0, 2)
        middle = (a + b) / 2
        todo = np.concatenate([np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)])
    return np.concatenate(small), np.concatenate(far)


def _starting_at(triangles: Array, corner: Array) -> Array:
    order = (corner[:, None] + np.arange(3)) % 3
    return np.take_along_axis(triangles, order[:, :, None], axis=1)


def _ladders(needles: Array, parts: Array) -> Array:
    """Triangles that zigzag from each needle's short side, corners 0 and 1, to its tip.

    `parts` is F×2: the number of steps up the long side from corner 0, and from corner 1.
    """
    rungs = []
    for side in (0, 1):
        # One triangle per step. The last step up side 1 would have no area.
        steps = parts[:, side] - side
        face = np.repeat(np.arange(len(needles)), steps)
        step = np.arange(len(face)) - np.repeat(np.cumsum(steps) - steps, steps)
        mine, theirs = parts[face, side], parts[face, 1 - side]
        # Steps are taken in the order of where they end; side 0 goes first in a tie.
        reached = ((step + 1) * theirs - (1 - side)) // mine
        tip = needles[face, 2]
        own, other = needles[face, side] - tip, needles[face, 1 - side] - tip
        corners = [
            tip + own * (1 - step / mine)[:, None],
            tip + other * (1 - reached / theirs)[:, None],
            tip + own * (1 - (step + 1) / mine)[:, None],
        ]
        rungs.append(np.stack(corners[::-1] if side else corners, axis=1))
    return np.concatenate(rungs)
