"""Demands on three consecutive unknowns, as every limit of the motion is, and their products."""

from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel


class Rows(NamedTuple):
    """R demands, each on three consecutive unknowns x: linear·x + constant ≤ (cubed·x)³.

    The Q rows that `quartic` lists read linear·x + sign·(squared·x)²/(cubed·x) ≤ (cubed·x)⁴.
    """

    first: Array
    linear: Array
    constant: Array
    cubed: Array
    quartic: Array = np.empty(0, np.int64)
    squared: Array = np.empty((0, 3))
    sign: Array = np.empty(0)

    def slack(self, x: Array) -> Array:
        return linearised(self, x)[0]

    def plus(self, other: "Rows") -> "Rows":
        other = other._replace(quartic=other.quartic + len(self.first))
        return Rows(*map(np.concatenate, zip(self, other, strict=True)))


def linear_rows(first: Array, linear: Array, constant: Array) -> Rows:
    """Rows that read linear·x + constant ≤ 0."""
    return Rows(first, linear, constant, np.zeros_like(linear))


def floor_rows(least: Array) -> Rows:
    """Rows that read x ≥ least."""
    unknown = np.arange(len(least))
    first = np.minimum(unknown, len(least) - 3)
    return linear_rows(first, -np.eye(3)[unknown - first], least)


def linearised(rows: Rows, x: Array) -> tuple[Array, Array]:
    """Each row's slack at x, and R×3 rates at which the unknowns use it up."""
    slack, jacobian = np.empty(len(rows.first)), np.empty((len(rows.first), 3))
    linearise(rows, x, slack, jacobian)
    return slack, jacobian


def add_curvature(diagonals: Array, rows: Rows, x: Array, dual: Array) -> None:
    """Add the Hessians, times their duals, of the terms by which quartic rows are convex."""
    own, squared = rows.quartic[rows.sign > 0], rows.squared[rows.sign > 0]
    near, cubed = x[rows.first[own, None] + np.arange(3)], rows.cubed[own]
    root = np.einsum("qk,qk->q", cubed, near)
    way = squared - cubed * (np.einsum("qk,qk->q", squared, near) / root)[:, None]
    add_normal_matrix(diagonals, rows.first[own], way, 2 * dual[own] / root)


@kernel
def linearise(rows: Rows, x: Array, slack: Array, jacobian: Array) -> None:
    """`linearised`, into these arrays."""
    first, linear, constant, cubed, quartic, squared, sign = rows
    for row in range(len(first)):
        at, root, used = np.uint64(first[row]), 0.0, constant[row]
        for k in range(3):
            root += cubed[row, k] * x[at + np.uint64(k)]
            used += linear[row, k] * x[at + np.uint64(k)]
        slack[row] = root * root * root - used
        for k in range(3):
            jacobian[row, k] = linear[row, k] - 3 * root * root * cubed[row, k]
    for q in range(len(quartic)):
        row, root, used, slope = quartic[q], 0.0, 0.0, 0.0
        for k in range(3):
            root += cubed[row, k] * x[first[row] + k]
            used += linear[row, k] * x[first[row] + k]
            slope += squared[q, k] * x[first[row] + k]
        rate = sign[q] * slope / root
        slack[row] = root**4 - used - rate * slope if root > 0 else -1.0
        for k in range(3):
            by_root = (rate * slope / root + 4 * root**3) * cubed[row, k]
            jacobian[row, k] = linear[row, k] + 2 * rate * squared[q, k] - by_root


@kernel
def add_normal_matrix(diagonals: Array, first: Array, jacobian: Array, weight: Array) -> None:
    """Add Jᵀ diag(weight) J to a matrix whose entry (i, i + k) is `diagonals[i, k]`."""
    aa = ab = ac = bb = bc = cc = 0.0
    for row in range(len(first)):
        at, w = first[row], weight[row]
        a, b, c = jacobian[row, 0], jacobian[row, 1], jacobian[row, 2]
        aa, ab, ac = aa + w * a * a, ab + w * a * b, ac + w * a * c
        bb, bc, cc = bb + w * b * b, bc + w * b * c, cc + w * c * c
        # Rows on the same unknowns come together, and are summed before they go to memory.
        if row + 1 == len(first) or first[row + 1] != at:
            diagonals[at, 0] += aa
            diagonals[at, 1] += ab
            diagonals[at, 2] += ac
            diagonals[at + 1, 0] += bb
            diagonals[at + 1, 1] += bc
            diagonals[at + 2, 0] += cc
            aa = ab = ac = bb = bc = cc = 0.0


@kernel
def subtract_product(slack: Array, first: Array, jacobian: Array, dx: Array) -> None:
    """Subtract J·dx from the first R slacks."""
    for row in range(len(first)):
        at, used = np.uint64(first[row]), 0.0
        for k in range(3):
            used += jacobian[row, k] * dx[at + np.uint64(k)]
        slack[row] -= used


@kernel
def subtract_transposed(right: Array, first: Array, jacobian: Array, force: Array) -> None:
    """Subtract Jᵀ times the first R forces."""
    a = b = c = 0.0
    for row in range(len(first)):
        at, push = first[row], force[row]
        a, b, c = (
            a + jacobian[row, 0] * push,
            b + jacobian[row, 1] * push,
            c + jacobian[row, 2] * push,
        )
        if row + 1 == len(first) or first[row + 1] != at:
            right[at] -= a
            right[at + 1] -= b
            right[at + 2] -= c
            a = b = c = 0.0
