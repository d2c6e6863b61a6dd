"""Postures, against the closed form of an arm with a spherical wrist."""

import numpy as np
import pytest
from scenes import ROBOT, make_job
from strokes import line

from spray_planner.kinematics.inverse.posture import PostureTest
from spray_planner.kinematics.inverse.reach import Workspace
from spray_planner.kinematics.model.load import job_arm


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    return job_arm(make_job(tmp_path_factory.mktemp("arm"), **ROBOT))


def sides(arm, q):
    """K×3: the wrist's centre before the base's axis, the elbow's bend, and the wrist's."""
    shoulder, elbow, wrist = (
        arm.link_poses(arm.tree.joints[arm.names[k]].child, q)[:, :3, 3] for k in (1, 2, 4)
    )
    ahead = np.column_stack([np.cos(q[:, 0]), np.sin(q[:, 0]), 0 * q[:, 0]])
    bend = np.einsum(
        "ki,ki->k", np.cross(elbow - shoulder, wrist - elbow), np.cross([0, 0, 1], ahead)
    )
    return np.column_stack([np.einsum("ki,ki->k", wrist, ahead), bend, np.sin(q[:, 4])])


def test_joints_are_in_one_posture_only_if_shoulder_elbow_and_wrist_all_agree(arm):
    q = np.random.default_rng(0).uniform(arm.lower, arm.upper, (2000, 6))
    q = q[(np.abs(sides(arm, q)) > 0.1).all(axis=1)]
    agree = (sides(arm, q) * sides(arm, arm.home[None]) > 0).all(axis=1)
    same = PostureTest(arm).same(q, arm.home)
    assert agree.sum() > 100 and not same[~agree].any() and same[agree].mean() > 0.97


def test_a_change_is_found_where_the_wrist_goes_straight(arm):
    q = np.tile(arm.home, (20, 1))
    q[:, 4] = np.linspace(0.95, -0.95, 20)
    assert PostureTest(arm).changes(q).tolist() == [10]


@pytest.mark.parametrize("wrist", [1.0, -1.0])
def test_the_posture_to_paint_in_is_the_arms_own_where_that_reaches_as_much(arm, wrist):
    reach, stroke = Workspace(arm, None, half_turn=True), line([1.1, -0.3, 0.6], [1.1, 0.3, 0.6])
    near = np.array([0, 0, 0, np.pi * (wrist < 0), wrist, 0])
    first, *others = reach.postures(stroke, near)
    assert others and first.reached.all() and first.reference[4] * wrist > 0
    for course in reach.whole_courses(stroke, first, near):
        assert arm.nozzle_poses(course.q)[:, :3, 2:] == pytest.approx(stroke[:, :3, 2:], abs=2e-3)
        assert (course.q[:, 4] * wrist > 0).all()


def test_a_stroke_is_in_reach_as_far_as_the_arm_goes_and_only_if_it_is_quick_enough(arm):
    reach, stroke = Workspace(arm, None), line([1.0, 0, 0.6], [3.0, 0, 0.6], 101)
    posture = reach.postures(stroke, arm.home)[0]
    steps = reach.along(stroke, posture, 0.2)
    assert steps[:10].all() and (np.diff(steps * 1) <= 0).all()
    assert abs(steps.sum() - reach.anywhere(stroke).sum()) <= 4
    assert not reach.along(stroke, posture, 20.0).any()
