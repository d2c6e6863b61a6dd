"""The paper's two models of film growth, on a square grid over its plate, with the gun 1 above.

Both formulations use these. `cells` are the grid's coordinates along either side, and `xy` holds
N positions of the gun.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev

from spray_planner.arrays import Array
from spray_planner.compiled import kernel

INNER_ANGLE, OUTER_ANGLE = 0.5, 0.8  # the paper prints them the other way round
REACH = float(np.tan(OUTER_ANGLE))

Pullback = Callable[[Array], Array]


class Model(Protocol):
    name: str

    def matrices(self, xy: Array, cells: Array) -> tuple[Array, Array]:
        """The paper's P and g."""

    def film(self, xy: Array, cells: Array) -> tuple[Array, Pullback]:
        """The film of unit time at each position, and a function that takes a weight per cell
        to the N×2 gradient of the weighted film with respect to `xy`."""


class Cauchy:
    """The infinite range model, 1 / ((1 + x²)(1 + y²)). Its integrals separate by axis."""

    name = "Cauchy"

    def matrices(self, xy: Array, cells: Array) -> tuple[Array, Array]:
        along_x, along_y = 1 / (1 + (cells - xy.T[:, :, None]) ** 2)
        gram = (along_x @ along_x.T) * (along_y @ along_y.T) / len(cells) ** 2
        return gram, along_x.mean(axis=1) * along_y.mean(axis=1)

    def film(self, xy: Array, cells: Array) -> tuple[Array, Pullback]:
        offset = cells - xy.T[:, :, None]
        rate = 1 / (1 + offset**2)

        def pullback(weight: Array) -> Array:
            other_axis = np.array([rate[1] @ weight.T, rate[0] @ weight])
            return (2 * offset * rate**2 * other_axis).sum(axis=2).T

        return rate[0].T @ rate[1], pullback


def cone_rate(radius: Array) -> tuple[Array, Array]:
    """Equation 58 at a distance from the axis, and its derivative by that distance."""
    width = OUTER_ANGLE - INNER_ANGLE
    phase = np.pi * np.clip((np.arctan(radius) - INNER_ANGLE) / width, 0, 1)
    return (1 + np.cos(phase)) / 2, -np.pi / (2 * width) * np.sin(phase) / (1 + radius**2)


class Cone:
    """The finite range model. Only the window of cells under the gun is visited."""

    name = "cone"

    def matrices(self, xy: Array, cells: Array) -> tuple[Array, Array]:
        first, size = _windows(xy, cells)
        return _cone_matrices(xy, cells, first, size)

    def film(self, xy: Array, cells: Array) -> tuple[Array, Pullback]:
        first, size = _windows(xy, cells)
        index = first[:, :, None] + np.arange(size)
        offset = cells[index] - xy[:, :, None]
        dx, dy = offset[:, 0, :, None], offset[:, 1, None, :]
        radius = np.sqrt(dx**2 + dy**2)
        rate, slope = cone_rate(radius)
        cell = index[:, 0, :, None] * len(cells) + index[:, 1, None, :]

        def pullback(weight: Array) -> Array:
            pull = -weight.ravel()[cell] * slope / np.maximum(radius, 1e-9)
            return np.column_stack([(pull * dx).sum(axis=(1, 2)), (pull * dy).sum(axis=(1, 2))])

        film = np.bincount(cell.ravel(), rate.ravel(), len(cells) ** 2)
        return film.reshape(len(cells), -1), pullback


def _windows(xy: Array, cells: Array) -> tuple[Array, int]:
    """The N×2 first cells, and the side in cells, of squares on the plate that hold the spray."""
    size = min(int(2 * REACH / (cells[1] - cells[0])) + 1, len(cells))
    return np.minimum(np.searchsorted(cells, xy - REACH), len(cells) - size), size


# The cone's flank as a polynomial in the squared radius, scaled to -1..1. It is within 1e-8 of
# equation 58 and vectorises, which an arctangent and a cosine do not.
_FLANK_MIDDLE = (REACH**2 + np.tan(INNER_ANGLE) ** 2) / 2
_FLANK_HALF = REACH**2 - _FLANK_MIDDLE
_DEGREE = 14
_NODES = chebyshev.chebpts1(_DEGREE + 1)
_FLANK = chebyshev.cheb2poly(
    chebyshev.chebfit(_NODES, cone_rate(np.sqrt(_FLANK_MIDDLE + _FLANK_HALF * _NODES))[0], _DEGREE)
)


@kernel
def _cone_matrices(xy: Array, cells: Array, first: Array, size: int) -> tuple[Array, Array]:
    count = len(xy)
    rates, gram, growth = np.empty((count, size, size)), np.zeros((count, count)), np.zeros(count)
    for i in range(count):
        across = ((cells[first[i, 1] :][:size] - xy[i, 1]) ** 2 - _FLANK_MIDDLE) / _FLANK_HALF
        for u in range(size):
            along, row = (cells[first[i, 0] + u] - xy[i, 0]) ** 2 / _FLANK_HALF, rates[i, u]
            for v in range(size):
                at, rate = max(along + across[v], -1.0), 0.0
                for k in range(_DEGREE + 1):
                    rate = rate * at + _FLANK[_DEGREE - k]
                row[v] = rate if at < 1 else 0.0
        growth[i] = rates[i].sum()
        for j in range(i + 1):
            du, dv = first[i, 0] - first[j, 0], first[i, 1] - first[j, 1]
            if abs(dv) >= size:
                continue
            total = 0.0
            for u in range(max(0, -du), min(size, size - du)):
                mine, theirs = rates[i, u, max(0, -dv) :], rates[j, u + du, max(0, dv) :]
                for v in range(size - abs(dv)):
                    total += mine[v] * theirs[v]
            gram[i, j] = gram[j, i] = total
    return gram / len(cells) ** 2, growth / len(cells) ** 2


CAUCHY, CONE = Cauchy(), Cone()
