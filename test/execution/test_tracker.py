import numpy as np
import pytest

from spray_planner.execution.following.tracker import Tracker
from spray_planner.execution.states.state import ArmState
from spray_planner.trajectory.spline import Trajectory

TIME_S = np.linspace(0, 6, 601)
SHAPES = {
    "doubling back": lambda t: np.column_stack([0.5 * (1 - np.cos(np.pi * t)), 0 * t]),
    "figure of eight": lambda t: 0.4 * np.column_stack([np.sin(np.pi * t), np.sin(2 * np.pi * t)]),
    "laps": lambda t: 0.2 * np.column_stack([np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)]),
}


def command_of(shape):
    q = shape(TIME_S)
    v = np.gradient(q, TIME_S, axis=0)
    return Trajectory(("a", "b"), TIME_S, q, v, np.gradient(v, TIME_S, axis=0), TIME_S < 0)


def track(shape, progress_s, period_s, noise=0.0, continuous=(False, False), sensor=None):
    random, measured = np.random.default_rng(1), shape(progress_s)
    measured = (sensor(measured) if sensor else measured) + random.normal(0, noise, measured.shape)
    tracker = Tracker(command_of(shape), np.array(continuous), ArmState(0, measured[0], None))
    found = []
    for k, position in enumerate(measured[1:], 1):
        tracker.update(ArmState(k * period_s, position, None))
        found.append((tracker.progress_s, tracker.rate))
    return np.array(found).T


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("rate", "period_s"), [(1, 0.002), (1, 0.04), (0.5, 0.008), (0.1, 0.02)])
def test_progress_is_found_where_positions_repeat(shape, rate, period_s):
    truth_s = np.arange(0, 5.9, rate * period_s)
    found_s, found_rate = track(SHAPES[shape], truth_s, period_s, noise=1e-4)
    assert np.abs(found_s - truth_s[1:]).max() < 0.04
    assert np.median(np.abs(found_s - truth_s[1:])) < 0.001
    assert np.median(found_rate) == pytest.approx(rate, rel=0.02)


@pytest.mark.parametrize("pause_at_s", [0.5, 0.93, 1.0, 1.07])
def test_a_long_pause_beside_a_reversal_is_not_taken_for_progress(pause_at_s):
    rate = np.r_[np.ones(round(pause_at_s / 0.01)), np.zeros(500), np.ones(300)]
    truth_s = np.r_[0, np.cumsum(rate) * 0.01]
    found_s, _ = track(SHAPES["doubling back"], truth_s, 0.01, noise=1e-4)
    assert np.abs(found_s - truth_s[1:]).max() < 0.16  # the mirror image, at worst
    assert np.abs(found_s - truth_s[1:])[-250:].max() < 0.03


def test_a_continuous_joint_may_be_reported_wrapped():
    def shape(t):
        return np.column_stack([2 * t, 0 * t])

    def wrapped(q):
        return (q + np.pi) % (2 * np.pi) - np.pi

    truth_s = np.arange(0, 5.9, 0.01)
    found_s, _ = track(shape, truth_s, 0.01, continuous=(True, False), sensor=wrapped)
    assert found_s == pytest.approx(truth_s[1:], abs=1e-6)
