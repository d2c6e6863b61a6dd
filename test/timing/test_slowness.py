import numpy as np
import pytest

from spray_planner.arrays import subdivided
from spray_planner.timing.slowness import Slowness

RNG = np.random.default_rng(0)
BASIS = Slowness(np.r_[0, np.cumsum(RNG.uniform(0.1, 1, 12))])
X = RNG.uniform(1, 2, BASIS.size)


def test_the_weights_are_scipys_spline():
    w = subdivided(BASIS.nodes, 5)
    piece = BASIS.piece_at(w)
    for order, weights in enumerate(BASIS.weights(w, piece)):
        ours = (weights * X[piece[:, None] + np.arange(3)]).sum(axis=1)
        assert ours == pytest.approx(BASIS.spline(X)(w, order))


def test_the_times_are_its_integral():
    edges, clock = subdivided(BASIS.nodes, 3), BASIS.spline(X).antiderivative()
    assert BASIS.times(edges) @ X == pytest.approx(np.diff(clock(edges)))
    assert BASIS.duration @ X == pytest.approx(clock(edges[-1]) - clock(0))
