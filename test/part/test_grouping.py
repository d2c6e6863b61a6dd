import numpy as np
import pytest

from spray_planner.part.grouping import grouped


@pytest.mark.parametrize("count", [0, 1, 2, 7, 5000])
@pytest.mark.parametrize("spread", [3, 1000, 2**62])
def test_it_agrees_with_numpy(count, spread):
    keys = np.random.default_rng(count).integers(-spread, spread, count).repeat(count % 3 + 1)
    assert all(map(np.array_equal, grouped(keys), np.unique(keys, return_inverse=True)))
