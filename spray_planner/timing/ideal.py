"""The paper's problems on plain matrices: the time on each piece is the only unknown.

`growth` is the paper's g, the mean film growth on each piece. `gram` is its P, dense or sparse:
the mean square film is τᵀPτ. `rows` are further demands (G, h), meaning Gτ ≤ h. Each function
returns the times τ.
"""

import warnings
from typing import Any

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array
from spray_planner.errors import InfeasibleError

Rows = tuple[Any, Array]

_MOST_DENSE = 300  # pieces; beyond this the sparse solver is faster
_RIDGE = 1e-9  # P is only semidefinite, which quadprog refuses


def constant_speed(growth: Array, mean: float) -> Array:
    """Equal times on pieces of equal length."""
    return np.full(len(growth), mean / growth.sum())


def minimum_time(growth: Array, mean: float) -> Array:
    """The closed form: all the time goes to the piece that paints fastest."""
    times = np.zeros(len(growth))
    times[growth.argmax()] = mean / growth.max()
    return times


def minimum_time_lp(growth: Array, mean: float | None, rows: Rows | None = None) -> Array:
    """The same problem as a linear program, which takes further demands."""
    from scipy.optimize import linprog

    demands = {} if rows is None else {"A_ub": rows[0], "b_ub": rows[1]}
    if mean is not None:
        demands |= {"A_eq": growth[None], "b_eq": [mean]}
    result = linprog(np.ones(len(growth)), **demands, method="highs")
    if not result.success:
        raise InfeasibleError(
            "no timing meets the film's demands, even at unlimited speed", code="film.infeasible"
        )
    return result.x


def minimum_variation(
    gram: Any,
    growth: Array,
    mean: float,
    max_time: float | None = None,
    *,
    least_times: Array | None = None,
    rows: Rows | None = None,
    solver: str | None = None,
) -> Array:
    """The most even film with this mean, in no more than `max_time`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the solvers that are not installed
        from qpsolvers import solve_qp

    if max_time is not None and max_time < mean / growth.max():
        raise InfeasibleError(
            f"max_time {max_time:g} s cannot be met: the least time that lays this film is "
            f"{mean / growth.max():.4g} s",
            code="film.infeasible",
        )
    size = len(growth)
    solver = solver or ("quadprog" if size <= _MOST_DENSE else "piqp")
    # The unknowns are multiples of the constant-speed time, so that every term is near 1.
    unit = mean / growth.sum()
    cost = gram * (size * (unit / mean) ** 2)
    left, right = np.empty((0, size)), np.empty(0)
    if max_time is not None:
        left, right = np.ones((1, size)), np.array([max_time / unit])
    if rows is not None:
        left, right = sp.vstack([sp.csr_matrix(left), rows[0] * unit]), np.r_[right, rows[1]]
    ridge = _RIDGE * cost.diagonal().max()
    if solver == "quadprog":
        matrix, cost = _dense, _dense(cost) + ridge * np.eye(size)
    else:
        matrix, cost = sp.csc_matrix, sp.csc_matrix(sp.csc_matrix(cost) + ridge * sp.identity(size))
    shares = solve_qp(
        cost,
        np.zeros(size),
        matrix(left) if len(right) else None,
        right if len(right) else None,
        matrix(growth[None] / growth.mean()),
        np.array([float(size)]),
        lb=np.zeros(size) if least_times is None else least_times / unit,
        solver=solver,
    )
    if shares is None:
        raise InfeasibleError(
            "no timing meets the film's demands, even at unlimited speed", code="film.infeasible"
        )
    return np.maximum(shares, 0) * unit


def _dense(matrix: Any) -> Array:
    return matrix.toarray() if sp.issparse(matrix) else matrix
