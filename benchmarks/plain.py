"""The plain way to P and the QP with speed bounds: cKDTree, NumPy and quadprog."""

import numpy as np
import scipy.sparse as sp
from qpsolvers import solve_qp
from scipy.spatial import cKDTree

from spray_planner.arrays import Array
from spray_planner.deposition.gun.gun import Gun
from spray_planner.part.sampling import Surface

_FARTHEST = 1.15  # stand-offs: the search reaches the pattern's rim at this depth


def rates(surface: Surface, gun: Gun, poses: Array) -> sp.csc_matrix:
    """The paper's A: film growth, µm/s, with a row per sample and a column per pose."""
    tree, h = cKDTree(surface.points), gun.standoff_m
    radius = np.hypot(_FARTHEST * max(gun.pattern.half_size_m), (_FARTHEST - 1) * h)
    rows, values = [], []
    for pose in poses:
        near = np.array(tree.query_ball_point(pose[:3, 3] + h * pose[:3, 2], radius), int)
        ray = surface.points[near] - pose[:3, 3]
        x, y, z = (ray @ pose[:3, :3]).T
        facing = np.maximum(-np.einsum("ij,ij->i", ray, surface.normals[near]), 0)
        rate = gun.pattern.rate_um_s(h * x / z, h * y / z) * h**2 * facing / z**3
        rows.append(near[rate > 0])
        values.append(rate[rate > 0])
    starts = np.r_[0, np.cumsum([len(column) for column in rows])]
    shape = (len(surface.points), len(poses))
    return sp.csc_matrix((np.concatenate(values), np.concatenate(rows), starts), shape)


def least_variation(
    surface: Surface, gun: Gun, poses: Array, mean_um: float, least_times: Array
) -> Array:
    """The times at the poses that lay the most even film of this mean."""
    matrix, weight = rates(surface, gun, poses), surface.area_m2 / surface.area_m2.sum()
    growth, gram = matrix.T @ weight, (matrix.T @ sp.diags(weight) @ matrix).toarray()
    size, unit = len(poses), mean_um / growth.sum()
    cost = gram * (size * (unit / mean_um) ** 2)
    cost += 1e-9 * cost.diagonal().max() * np.eye(size)
    demand = growth[None] / growth.mean(), np.array([float(size)])
    shares = solve_qp(
        cost, np.zeros(size), None, None, *demand, least_times / unit, solver="quadprog"
    )
    return shares * unit
