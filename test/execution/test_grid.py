import tracemalloc

import numpy as np
import pytest

from spray_planner.execution.following.grid import CommandGrid
from spray_planner.trajectory.joining import gun_shut


def moves_and_waits(*durations_s):
    """A move of one radian, a wait, a move, and so on."""
    position = (np.arange(len(durations_s) + 1) + 1) // 2
    return gun_shut(("a", "b"), np.r_[0, np.cumsum(durations_s)], np.outer(position, [1.0, -0.5]))


@pytest.mark.parametrize("durations_s", [(1,), (1, 2.5), (0.7, 3.333, 1.1, 0.2, 0.9, 1.001, 2)])
def test_the_corners_are_the_commands_own_through_its_waits(durations_s):
    command = moves_and_waits(*durations_s)
    grid = CommandGrid(command)
    expected = command.sample(np.arange(grid.count + 1) * grid.cell_s)[0]
    assert np.abs(grid.corners(0, grid.count) - expected).max() < 1e-12
    assert grid.travel(0, command.duration_s) == pytest.approx(command.position[-1, 0])


def test_a_wait_of_hours_is_stored_once():
    tracemalloc.start()
    grid = CommandGrid(moves_and_waits(1, 7200, 1))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1e6
    assert grid.travel(2, 7000) == 0 and grid.travel(2, 7202) == pytest.approx(1)
