"""Array types and rigid transforms shared by every stage."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

Array = NDArray[Any]


def transform(xyz: Sequence[float] = (0, 0, 0), rpy: Sequence[float] = (0, 0, 0)) -> Array:
    """The 4×4 transform of a URDF-style origin: metres, and fixed-axis radians."""
    return poses_from(np.array([xyz], float), Rotation.from_euler("xyz", [rpy]).as_quat())[0]


def transformed(placement: Array, points: Array) -> Array:
    """K×3 points, moved by one 4×4 transform."""
    return np.asarray(points @ placement[:3, :3].T + placement[:3, 3])


def poses_from(xyz: Array, quat_xyzw: Array) -> Array:
    """K×4×4 transforms from K positions and K quaternions, which need not be unit."""
    poses = np.zeros((len(xyz), 4, 4))
    poses[:, :3, :3] = Rotation.from_quat(quat_xyzw).as_matrix()
    poses[:, :3, 3] = xyz
    poses[:, 3, 3] = 1
    return poses


def quaternions_of(poses: Array) -> Array:
    """K×4 quaternions (x, y, z, w) of K transforms, with no sign change between neighbours."""
    return same_hemisphere(Rotation.from_matrix(poses[:, :3, :3]).as_quat())


def same_hemisphere(quat: Array) -> Array:
    """The same rotations, each quaternion signed to lie next to the one before."""
    flips = np.where(np.einsum("ij,ij->i", quat[1:], quat[:-1]) < 0, -1.0, 1.0)
    return quat * np.cumprod(np.r_[1.0, flips])[:, None]


def lengths(vectors: Array) -> Array:
    """The Euclidean length of each vector along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def arc_lengths(points: Array) -> Array:
    """The distance along a polyline from its first point to each."""
    return np.r_[0.0, np.cumsum(lengths(np.diff(points, axis=0)))]


def onto_plane(vector: Array, normal: Array) -> Array:
    """One vector, less its component along a unit normal."""
    return np.asarray(vector - (vector @ normal) * normal)


def bounding_box(points: Array) -> Array:
    """2×3: the least and the greatest corner. By column, it is ten times as quick as by `axis`."""
    return np.array([(column.min(), column.max()) for column in points.reshape(-1, 3).T]).T


def unit(vectors: Array) -> Array:
    """Each vector along the last axis at length 1. One of no length stays so."""
    return vectors / np.maximum(lengths(vectors), 1e-12)[..., None]


def runs(values: Array) -> list[tuple[int, int]]:
    """The half-open index ranges over which `values` stays the same."""
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return [(edges[k], edges[k + 1]) for k in range(len(edges) - 1)]


def describe_point(xyz: Array) -> str:
    """A position as messages give it."""
    return "({:.3f}, {:.3f}, {:.3f}) m".format(*(np.round(xyz, 3) + 0.0))


def subdivided(edges: Array, parts: Array | int) -> Array:
    """The edges, with each interval cut into its number of equal parts."""
    count = np.broadcast_to(parts, len(edges) - 1)
    interval = np.repeat(np.arange(len(count)), count)
    place = np.arange(len(interval)) - (np.cumsum(count) - count)[interval]
    return np.r_[edges[interval] + place * (np.diff(edges) / count)[interval], edges[-1]]


def midpoints(edges: Array) -> Array:
    """The middle of each interval."""
    return (edges[1:] + edges[:-1]) / 2


def graded(at: Array, values: Array, slope: float) -> Array:
    """The largest function of `at` that is nowhere above `values` and no steeper than `slope`."""
    ramp = slope * at
    rising = np.minimum.accumulate(values - ramp) + ramp
    return np.minimum(rising, np.minimum.accumulate((values + ramp)[::-1])[::-1] - ramp)


def spaced_by(at: Array, spacing: Array, anchors: Array) -> Array:
    """Points that include the anchors, and lie no farther apart than `spacing`, given at `at`."""
    count = np.r_[0.0, np.cumsum(np.diff(at) * 2 / (spacing[1:] + spacing[:-1]))]
    marks = np.interp(anchors, at, count)
    parts = np.maximum(np.ceil(np.diff(marks) - 1e-6), 1).astype(int)
    points = np.interp(subdivided(marks, parts), count, at)
    points[np.r_[0, np.cumsum(parts)]] = anchors
    return points
