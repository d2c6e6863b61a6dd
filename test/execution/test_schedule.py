import numpy as np
import pytest

from spray_planner.execution.gun.schedule import GunSchedule
from spray_planner.trajectory.spline import Trajectory


def trigger(gun):
    zeros = np.zeros((4, 1))
    return GunSchedule(
        Trajectory(("a",), np.arange(4.0), zeros, zeros, zeros, np.array(gun)), 0.1, 0.04
    )


@pytest.mark.parametrize("rate", [1.0, 0.5])
def test_each_edge_is_early_by_its_own_delay_in_real_time(rate):
    gun = trigger([False, True, False, False])
    assert gun.advance(0.0, rate) == pytest.approx(1 / rate - 0.1)
    assert not gun.open
    assert gun.advance(1 - 0.099 * rate, rate) == pytest.approx(1 / rate + 0.099 - 0.04)
    assert gun.open
    gun.advance(2 - 0.039 * rate, rate)
    assert not gun.open


def test_a_step_back_does_not_make_it_chatter():
    gun = trigger([False, True, False, False])
    gun.advance(0.95, 1.0)
    gun.advance(0.85, 1.0)
    assert gun.open


def test_it_shuts_at_the_end_whatever_the_last_point_says():
    gun = trigger([True] * 4)
    assert gun.advance(3.0, 1.0) == np.inf
    assert not gun.open
