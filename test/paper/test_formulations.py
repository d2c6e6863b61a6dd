"""Both formulations against brute force, finite differences and Theorem 1."""

import numpy as np
import pytest

from spray_planner.paper import alternate, standard
from spray_planner.paper.appendix import LENGTH, PIECES, SIDE, centres, path_at
from spray_planner.paper.models import CAUCHY, CONE

CELLS = centres(SIDE, 41)
both_models = pytest.mark.parametrize("model", [CAUCHY, CONE], ids=lambda model: model.name)


def rates(model, arc_length):
    """A row per place and a column per cell, straight from the formulas."""
    x, y = (axis.ravel() for axis in np.meshgrid(CELLS, CELLS, indexing="ij"))
    gun = path_at(np.atleast_1d(arc_length))[0]
    dx, dy = x - gun[:, :1], y - gun[:, 1:]
    if model is CAUCHY:
        return 1 / ((1 + dx**2) * (1 + dy**2))
    angle = np.arctan(np.hypot(dx, dy))
    return np.select([angle < 0.5, angle < 0.8], [1, (1 + np.cos(np.pi * (angle - 0.5) / 0.3)) / 2])


@both_models
def test_matrices_and_film_equal_brute_force(model):
    places = np.random.default_rng(0).uniform(0, LENGTH, 60)
    plain, xy = rates(model, places), path_at(places)[0]
    gram, growth = model.matrices(xy, CELLS)
    np.testing.assert_allclose(gram, plain @ plain.T / CELLS.size**2, atol=1e-7)
    np.testing.assert_allclose(growth, plain.mean(axis=1), atol=1e-7)
    np.testing.assert_allclose(model.film(xy, CELLS)[0].ravel(), plain.sum(axis=0), atol=1e-12)


@both_models
@pytest.mark.parametrize("cost", [standard.variation, standard.painting_time])
def test_gradients_equal_finite_differences(model, cost):
    places = np.random.default_rng(1).uniform(0.1, LENGTH - 0.1, 30)
    slopes = [
        (cost(places + step, model, CELLS)[0] - cost(places - step, model, CELLS)[0]) / 2e-6
        for step in 1e-6 * np.eye(len(places))
    ]
    np.testing.assert_allclose(cost(places, model, CELLS)[1], slopes, rtol=1e-4, atol=1e-7)


@both_models
@pytest.mark.parametrize("formulation", [standard, alternate])
def test_a_solution_lays_the_film_that_it_claims(model, formulation):
    for solution in (
        formulation.minimum_time(model, CELLS),
        formulation.minimum_variation(model, CELLS),
    ):
        film = solution.times @ rates(model, solution.arc_length)
        assert film.mean() == pytest.approx(1, rel=1e-6)
        assert film.var() == pytest.approx(solution.variation, rel=1e-4)


@both_models
def test_the_lp_finds_the_closed_form(model):
    growth = rates(model, centres(LENGTH, PIECES)).mean(axis=1)
    assert alternate.minimum_time(model, CELLS).time == pytest.approx(1 / growth.max(), rel=1e-6)


@both_models
def test_theorem_1_a_profile_that_doubles_back_has_a_monotone_twin(model):
    def profile(t):
        return LENGTH * (t + 0.2 * np.sin(4 * np.pi * t))

    t = centres(1, 400_000)
    assert (np.diff(profile(t)) < 0).mean() > 0.3
    film = rates(model, profile(centres(1, 1500))).mean(axis=0)

    # Equation 16: the twin spends on each piece the time of all the original's visits to it.
    times = np.histogram(profile(t), 700, (0, LENGTH))[0] / len(t)
    places = centres(LENGTH, 700)
    np.testing.assert_allclose(times @ rates(model, places), film, atol=3e-3 * film.max())
    gram, growth = model.matrices(path_at(places)[0], CELLS)
    assert growth @ times == pytest.approx(film.mean(), rel=1e-3)
    assert times @ gram @ times == pytest.approx((film**2).mean(), rel=2e-3)
