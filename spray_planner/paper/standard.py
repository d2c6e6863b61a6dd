"""The standard formulation: the gun's places at even time steps, by a nonlinear program.

The time step follows from the mean film (equation 28), which leaves only bounds on the places.
L-BFGS-B solves that with analytic gradients, as the paper's quasi-Newton routine did without.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from spray_planner.arrays import Array
from spray_planner.paper.appendix import (
    LEG,
    LENGTH,
    MEAN_FILM,
    PIECES,
    PaperResult,
    centres,
    path_at,
)
from spray_planner.paper.models import Model

Cost = Callable[[Array, Model, Array], tuple[float, Array]]


def variation(arc_length: Array, model: Model, cells: Array) -> tuple[float, Array]:
    """Equation 44 at the mean film, and its gradient."""
    xy, tangent = path_at(arc_length)
    film, pullback = model.film(xy, cells)
    mean, square = film.mean(), np.vdot(film, film) / film.size
    step = MEAN_FILM / mean
    gradient = pullback(film - square / mean) * (2 * step**2 / film.size)
    return step**2 * square - MEAN_FILM**2, (gradient * tangent).sum(axis=1)


def painting_time(arc_length: Array, model: Model, cells: Array) -> tuple[float, Array]:
    """Equation 29, and its gradient."""
    xy, tangent = path_at(arc_length)
    film, pullback = model.film(xy, cells)
    time = len(xy) * MEAN_FILM / film.mean()
    gradient = pullback(np.ones_like(film)) * (-time / film.sum())
    return time, (gradient * tangent).sum(axis=1)


def minimum_variation(model: Model, cells: Array) -> PaperResult:
    """The local optimum that is reached from constant speed, which is the paper's start."""
    return _solve(variation, centres(LENGTH, PIECES), model, cells)


def minimum_time(model: Model, cells: Array) -> PaperResult:
    """Each pass has a local optimum, so the search starts from a gun at rest on each in turn."""
    found = [_solve(painting_time, np.full(PIECES, leg * LEG), model, cells) for leg in range(4)]
    best = min(found, key=lambda solution: solution.time)
    return replace(best, evaluations=sum(solution.evaluations for solution in found))


def _solve(cost: Cost, start: Array, model: Model, cells: Array) -> PaperResult:
    bounds = [(0, LENGTH)] * len(start)
    result = minimize(cost, start, (model, cells), "L-BFGS-B", jac=True, bounds=bounds)
    film = model.film(path_at(result.x)[0], cells)[0]
    step = MEAN_FILM / film.mean()
    return PaperResult(
        result.x, np.full(len(start), step), float(film.var() * step**2), result.nfev
    )
