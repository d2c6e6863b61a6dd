"""The distance across a face's strokes, which keeps them evenly spaced on a curved surface."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, lengths, unit
from spray_planner.coverage.structure.face import LevelField, Samples

_NEIGHBOURS = 10
_ROUNDS = 12
_ANCHOR = 1e-6  # it only holds the islands of a face in place
_FLAT = 0.999  # the length of the mean normal
_SAME_SHEET = 0.5  # cosine: a sheet's other side is no neighbour
_STRAY = 0.001  # of the area at either edge, which does not count for the width


def level_field(samples: Samples, axis: Array, spacing_m: float) -> LevelField:
    """The field whose level lines start as plane sections across the unit vector `axis`."""
    across_m = samples.points @ axis
    slope = unit(_in_surface(np.tile(axis, (len(across_m), 1)), samples.normals))
    if lengths(samples.mean_normal) < _FLAT and len(across_m) > _NEIGHBOURS:
        across_m, slope = _evened(samples, across_m)
    order = np.argsort(across_m)
    share = np.cumsum(samples.area_m2[order]) / samples.area_m2.sum()
    low, high = order[np.searchsorted(share, [_STRAY, 1 - _STRAY])]
    # A sample stands for a cell, so the edge lies beyond the last: by half of a full cell's side.
    low_m, high_m = (
        across_m[edge] + way * _half_side_m(samples, across_m, edge, spacing_m)
        for edge, way in ((low, -1), (high, 1))
    )
    return LevelField(across_m - low_m, slope, float(high_m - low_m))


def _half_side_m(samples: Samples, across_m: Array, edge: int, spacing_m: float) -> float:
    outermost = np.abs(across_m - across_m[edge]) < spacing_m / 8
    return float(min(np.median(samples.area_m2[outermost]) / spacing_m, spacing_m) / 2)


def _evened(samples: Samples, across_m: Array) -> tuple[Array, Array]:
    """In turn: take the field's slopes at unit length, and fit the field to them."""
    points, normals, count = samples.points, samples.normals, len(across_m)
    near = cKDTree(points).query(points, _NEIGHBOURS + 1)[1][:, 1:]
    steps = points[near] - points[:, None]
    joined = np.einsum("ki,kji->kj", normals, normals[near]) > _SAME_SHEET
    weight = joined / (lengths(steps) ** 2 + np.median(lengths(steps)) ** 2)
    moments = np.einsum("kj,kja,kjb->kab", weight, steps, steps)
    moments += normals[:, :, None] * normals[:, None] + 1e-3 * np.eye(3)
    to_slope = np.linalg.solve(moments, (weight[:, :, None] * steps).transpose(0, 2, 1))

    edge = np.arange(near.size)
    ends = np.r_[edge, edge], np.r_[near.ravel(), edge // _NEIGHBOURS]
    rise = sp.csr_matrix((np.repeat([1.0, -1.0], near.size), ends), (near.size, count))
    weighted, anchor = rise.T @ sp.diags(weight.ravel()), _ANCHOR * weight.max()
    factor = splu((weighted @ rise + anchor * sp.identity(count)).tocsc())
    for done in range(_ROUNDS + 1):
        slope = np.einsum("kaj,kj->ka", to_slope, across_m[near] - across_m[:, None])
        slope = unit(_in_surface(slope + np.einsum("kj,kja->ka", joined, slope[near]), normals))
        if done < _ROUNDS:
            wanted = np.einsum("kja,kja->kj", steps, slope[:, None] + slope[near]) / 2
            across_m = factor.solve(weighted @ wanted.ravel() + anchor * across_m)
    return across_m, slope


def _in_surface(vectors: Array, normals: Array) -> Array:
    return vectors - normals * np.einsum("ki,ki->k", vectors, normals)[:, None]
