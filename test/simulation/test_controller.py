import numpy as np
import pytest
from scipy.interpolate import BPoly

from spray_planner.simulation.controller import Controller, Point, Request

NAMES, ZERO = ("a", "b"), np.zeros(2)
GOOD = [Point(0, [0, 0]), Point(1, [1, 2])]


def started(points, names=NAMES, stamp_s=0.0, position=ZERO, velocity=ZERO, continuous=(0, 0)):
    controller = Controller(NAMES, np.array(continuous, bool), np.array(position, float))
    request = Request(names, points, stamp_s)
    assert controller.objection(request, 10.0) is None
    controller.start(request, 10.0, np.array(position, float), np.array(velocity, float))
    return controller


def after(controller, step_s):
    controller.advance(step_s)
    return controller.position


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (Request(["a"], [Point(1, [0])]), "names 1 joints"),
        (Request([], GOOD), "names 0 joints"),
        (Request(["a", "c"], GOOD), "no joint c"),
        (Request(NAMES, []), "no points"),
        (Request(NAMES, [Point(1, [0, 0], [5e-5, 0])]), "last point has a velocity"),
        (Request(NAMES, GOOD, stamp_s=8.9), "ends in the past"),
        (Request(NAMES, [Point(1, [0, 0]), Point(1, [1, 1])]), "strictly increase"),
        (Request(NAMES, [Point(1, [0])]), "one value per joint"),
        (Request(NAMES, [Point(1, [0, 0], [0])]), "one value per joint"),
        (Request(NAMES, [Point(1, [0, 0], [0, 0], [0])]), "one value per joint"),
        (Request(NAMES, [Point(1, [0, 0], effort=[1, 1])]), "effort"),
    ],
)
def test_rejections(request_, cause):
    assert cause in Controller(NAMES, ZERO > 0, ZERO).objection(request_, 10.0)


def test_nan_and_far_positions_pass_as_on_the_real_controller():
    assert started([Point(1, [np.nan, 1e3], [1e-8, 0])]).running


@pytest.mark.parametrize("fields", [1, 2, 3])
def test_interpolation_is_by_the_fields_given(fields):
    ends = np.array([[[0, 1], [1, -1], [2, 0.5]], [[1, 3], [0, 0], [-1, 4]]], float)[:, :fields]
    controller = started([Point(0, *ends[0]), Point(2, *ends[1])])
    expected = BPoly.from_derivatives([0, 2], ends)(0.7)
    assert after(controller, 0.7) == pytest.approx(expected)


def test_accelerations_without_velocities_command_zero():
    points = [Point(0, [1, 1], (), [0, 0]), Point(1, [2, 2], (), [0, 0])]
    assert after(started(points), 0.5).tolist() == [0, 0]


def test_joint_order_is_free_and_the_last_point_is_kept():
    controller = started(GOOD, names=("b", "a"))
    assert after(controller, 5).tolist() == [2, 1]
    assert not controller.running


def test_a_first_point_at_time_zero_is_a_step():
    assert started(GOOD, position=[0.3, 0]).position.tolist() == [0, 0]


def test_the_lead_in_starts_from_the_measured_state():
    controller = started([Point(1, [1, 0], [0, 0])], position=[0.2, 0], velocity=[0.5, 0])
    expected = BPoly.from_derivatives([0, 1], [[0.2, 0.5], [1, 0]])(0.25)
    assert after(controller, 0.25)[0] == pytest.approx(expected)


def test_a_future_stamp_lengthens_the_lead_in_and_a_past_one_jumps_in():
    assert after(started([Point(1, [1, 0])], stamp_s=11), 0.5)[0] == pytest.approx(0.25)
    assert started(GOOD, stamp_s=9.5).position == pytest.approx([0.5, 1])


def test_a_continuous_joint_leads_in_the_short_way():
    controller = started([Point(1, [3, 3])], position=[-3, -3], continuous=(1, 0))
    assert after(controller, 0.5) == pytest.approx([np.pi, 0])
