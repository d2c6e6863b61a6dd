"""Joint paths: the branch, spare joints, singularities, and the reasons for a refusal."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import BSpline

from spray_planner.errors import CancelledError, InfeasibleError, InputError
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.inverse import ik
from spray_planner.kinematics.inverse.follow import follow_path
from spray_planner.kinematics.inverse.tracking import make_task
from spray_planner.kinematics.model.load import load_arm
from spray_planner.kinematics.warm import warm_up
from spray_planner.progress import Progress

AIM = slice(2, 3)  # the column of a pose that a roll leaves alone


@pytest.fixture(scope="module")
def arm(rig):
    return rig.arm_of(rig.six_joints())


def random_motion(arm, seed):
    """Smooth and within range, but heedless of singularities."""
    rng = np.random.default_rng(seed)
    low, high = np.maximum(arm.lower, -3), np.minimum(arm.upper, 3)
    stops = rng.uniform(low, high) + rng.normal(0, 0.5, (4, len(low))).cumsum(axis=0)
    return BSpline([0] * 4 + [2] * 4, np.clip(stops, low, high), 3)


def past_the_wrist(rig, arm, miss_rad):
    return rig.curve_through(lambda u: arm.nozzle_poses(rig.wrist_pass(u, miss_rad)))


@pytest.mark.parametrize("free_roll", [False, True])
def test_real_arms_follow_whatever_they_can_trace(rig, real_robot, free_roll):
    arm = load_arm(real_robot)
    for seed in range(8):
        motion = random_motion(arm, seed)
        curve = rig.curve_through(lambda u, motion=motion: arm.nozzle_poses(motion(u)), 2)
        path = follow_path(arm, curve, free_roll=free_roll)
        rig.held_to(arm, curve, path, AIM if free_roll else slice(0, 3))


@pytest.mark.parametrize("kind", ["rail", "seven", "five", "three", "scara"])
@pytest.mark.parametrize("free_roll", [False, True])
def test_more_or_fewer_than_six_joints(rig, kind, free_roll):
    scara = [rig.joint("revolute", f"{x} 0 0", "0 0 1") for x in (0, 0.5, 0.4)]
    joints = {
        "rail": rig.rail_joints(),
        "seven": rig.seven_joints(),
        "five": rig.six_joints()[:5],
        "three": rig.six_joints()[:3],
        "scara": [*scara, rig.joint("prismatic", "0 0 0", "0 0 1", 0, 0.5)],
    }
    arm = rig.arm_of(joints[kind])
    for seed in range(6):
        motion = random_motion(arm, seed)
        curve = rig.curve_through(lambda u, motion=motion: arm.nozzle_poses(motion(u)), 2)
        path = follow_path(arm, curve, free_roll=free_roll)
        rig.held_to(arm, curve, path, AIM if free_roll else slice(0, 3))


def test_a_known_motion_comes_back_with_its_derivatives(rig, arm):
    stops = [[0, 0.2, 0.1, 0.3, 0.8, 0], [0.4, 0.5, -0.2, 0, 1.2, 0.5], [1, 0.4, 0, 0.5, 1, 2]]
    motion = BSpline([0, 0, 0, 1, 1, 1], np.array(stops), 2)
    curve = rig.curve_through(lambda u: arm.nozzle_poses(motion(u)))
    u, *found = rig.held_to(arm, curve, follow_path(arm, curve))
    for order, tolerance in enumerate([1e-5, 2e-3, 0.2]):
        np.testing.assert_allclose(found[order], motion(u, order), atol=tolerance)


@pytest.mark.parametrize(
    "start",
    [
        [0, 0.3, -0.6, 0.2, 1, 0.1],
        [0, 0.3, -0.6, 0.2 - np.pi, -1, 0.1 + np.pi],
        [0, 0.3, -0.6, 0.2, 1, 0.1 - 2 * np.pi],
        [0, 1.2, -2.4, 0.2, 1, 0.1],
    ],
)
def test_the_nearest_branch_is_taken_every_time(rig, arm, start):
    curve = rig.curve_of_joints(arm, start, np.add(start, 0.15))
    first, again = (follow_path(arm, curve, near=np.add(start, 0.2)) for _ in range(2))
    np.testing.assert_allclose(first.spline(0), start, atol=1e-4)
    np.testing.assert_array_equal(first.spline.c, again.spline.c)


def test_the_start_is_a_whole_turn_away_where_only_that_completes(rig, arm):
    curve = rig.curve_of_joints(arm, [0, 0.3, 0, 0, 1, 0.5], [0.5, 0.3, 0, 0, 1, 12], length=4)
    _, q, _, _ = rig.held_to(arm, curve, follow_path(arm, curve))
    np.testing.assert_allclose(q[[0, -1], 5], np.array([0.5, 12]) - 2 * np.pi, atol=1e-4)


@pytest.mark.parametrize("turns", [0, 3])
def test_a_continuous_joint_does_not_wrap(rig, turns):
    joints = rig.six_joints()
    joints[0].kind = "continuous"
    arm, start = rig.arm_of(joints), np.array([2.5 + 2 * np.pi * turns, 0.3, 0, 0, 1, 0])
    curve = rig.curve_of_joints(arm, start, start + 8 * np.eye(6)[0], length=8)
    u, q, _, _ = rig.held_to(arm, curve, follow_path(arm, curve, near=start))
    np.testing.assert_allclose(q[:, 0], start[0] + u, atol=1e-4)


def test_a_half_turn_is_used_only_where_the_taught_roll_fails(rig):
    joints = rig.six_joints()
    joints[3].lower, joints[3].upper, joints[5].lower, joints[5].upper = -1, 1, -2, 2
    arm, near = rig.arm_of(joints), np.array([0, 0.3, 0, 0, 1, -1.5])
    fits, too_far = (
        rig.curve_of_joints(arm, [0, 0.3, 0, 0, 1, 1.5], [0.3, 0.3, 0, 0, 1, end])
        for end in (1.9, 3)
    )
    assert follow_path(arm, fits, half_turn=True, near=near).spline(0)[5] == pytest.approx(
        1.5, 1e-3
    )
    with pytest.raises(InfeasibleError, match="j6 leaves its range"):
        follow_path(arm, too_far)
    _, q, _, _ = rig.held_to(arm, too_far, follow_path(arm, too_far, half_turn=True), AIM)
    assert q[0, 5] == pytest.approx(1.5 - np.pi, abs=1e-4)


def test_the_free_roll_keeps_a_joint_from_its_limit(rig):
    joints = rig.six_joints()
    joints[5].lower, joints[5].upper = -1, 1
    arm = rig.arm_of(joints)
    curve = rig.curve_of_joints(arm, [0, 0.3, 0, 0, 1, 0], [1, 0.3, 0, 0, 1, 9], length=3)
    path = follow_path(arm, curve, free_roll=True, near=np.array([0, 0.3, 0, 0, 1, 0.98]))
    u, q, _, bend = rig.held_to(arm, curve, path, AIM)
    assert np.abs(q[u > 1, 5]).max() < 0.7
    assert np.abs(bend).max() < 20


def test_the_free_roll_eases_an_angled_gun_past_the_wrist_singularity(rig):
    arm = rig.arm_of(rig.six_joints(), tcp={"xyz": (0, 0, 0.1), "rpy": (0, 0.8, 0)})
    curve = past_the_wrist(rig, arm, 0.01)
    assert np.abs(rig.held_to(arm, curve, follow_path(arm, curve))[2]).max() > 100
    path = follow_path(arm, curve, free_roll=True)
    rate = rig.held_to(arm, curve, path, AIM)[2]
    assert np.abs(rate).max() < 6 and not path.warnings


def test_a_rail_carries_the_arm_smoothly_along_a_long_part(rig):
    arm, curve = rig.arm_of(rig.rail_joints()), rig.line([1, -3.5, 0.3], [1, 3.5, 0.3])
    _, q, rate, bend = rig.held_to(arm, curve, follow_path(arm, curve))
    assert np.ptp(q[:, 0]) > 4.5 and np.abs(rate).max() < 2 and np.abs(bend).max() < 5


def test_spare_joints_drift_up_the_true_gradient_of_manipulability(rig):
    arm = rig.arm_of(rig.seven_joints())
    task = make_task(arm, rig.line([1, 0, 0], [1, 1, 0]), free_roll=False)
    q = np.array([[0.1, 0.5, 0.4, -0.3, 0.2, 0.6, 0.1]] * 2)

    def jacobian(at):
        return arm.nozzle_twists(np.tile(at, (7, 1)), np.eye(7)).T

    def dexterity(at):
        return np.log(np.linalg.det(jacobian(at) @ jacobian(at).T)) / 2

    null = np.linalg.svd(jacobian(q[0]))[2][-1]
    slope = (dexterity(q[0] + 1e-6 * null) - dexterity(q[0] - 1e-6 * null)) / 2e-6
    ik.track(task, np.array([0, 1e-3]), arm.nozzle_poses(q), q, ik.scratch_for(task))
    np.testing.assert_allclose((q[1] - q[0]) / 1e-3, 0.5 * slope * null, atol=2e-3)


@pytest.mark.parametrize(("miss_rad", "most_bend"), [(0, 0.5), (1e-4, 30), (4e-4, 150)])
def test_through_the_wrist_singularity_the_joints_carry_on(rig, arm, miss_rad, most_bend):
    curve = past_the_wrist(rig, arm, miss_rad)
    path = follow_path(arm, curve)
    _, q, rate, bend = rig.held_to(arm, curve, path)
    assert q[0, 4] * q[-1, 4] < 0 and not path.warnings
    assert np.abs(rate).max() < 2 and np.abs(bend).max() < most_bend


@pytest.mark.parametrize("miss_rad", [1e-3, 3e-3, 0.02])
def test_near_the_wrist_singularity_the_wrist_swings_round_with_a_warning(rig, arm, miss_rad):
    curve = past_the_wrist(rig, arm, miss_rad)
    path = follow_path(arm, curve)
    _, q, _, _ = rig.held_to(arm, curve, path)
    assert np.ptp(q[:, 3]) == pytest.approx(np.pi, abs=0.1)
    assert np.abs(np.diff(q, axis=0)).max() < 0.05  # the knots resolve the swing
    assert re.search("singularity near pose 5 .*j[46]", path.warnings[0].text)


@pytest.mark.parametrize("free_roll", [False, True])
@pytest.mark.parametrize("miss_rad", [1e-3, 0.02])
def test_room_to_tilt_spares_the_wrist_its_swing(rig, arm, miss_rad, free_roll):
    curve = replace(past_the_wrist(rig, arm, miss_rad), spare_tilt_rad=np.full(11, 0.047))
    path = follow_path(arm, curve, free_roll=free_roll)
    _, _, rate, bend = rig.held_to(arm, replace(curve, slack_rad=1.2 * miss_rad), path, AIM)
    assert np.abs(rate).max() < 2 and np.abs(bend).max() < 30 and not path.warnings


def test_the_nozzle_tilts_only_where_there_is_room(rig, arm):
    curve, spare_tilt_rad = past_the_wrist(rig, arm, 0.01), np.full(11, 0.047)
    spare_tilt_rad[5] = 0.005
    path = follow_path(arm, replace(curve, spare_tilt_rad=spare_tilt_rad))
    assert np.abs(rig.held_to(arm, curve, path)[2]).max() > 100 and path.warnings


def test_a_comfortable_branch_beats_a_nearer_one_that_must_crawl(rig):
    joints = rig.six_joints()
    joints[1].upper, joints[2].lower = 3, -4.5  # the elbow may now point down
    arm = rig.arm_of(joints)
    path = follow_path(arm, curve := past_the_wrist(rig, arm, 0.01))
    _, q, rate, _ = rig.held_to(arm, curve, path)
    assert np.abs(rate).max() < 5 and not path.warnings and abs(q[0, 2]) > 2


@pytest.mark.parametrize(
    "stops",
    [
        ([0, 0.5, 0, 1, 0, 0], [0.5, 0.9, 0, 1, 1, 0]),
        ([0, 0.5, 0, 1, 1, 0], [0.5, 0.9, 0, 1, 0, 0]),
        ([0, 0.5, 0, 1, 0, 0], [0.5, 0.9, 0, 1, 0, 1]),
        ([0, 0.5, -np.pi / 2, 0, 1, 0], [0.5, 0.9, -1, 0, 1, 0]),
        ([0, 0.5, -1, 0, 1, 0], [0.5, 0.9, -2, 0, 1, 0]),
        ([0, -0.3, -1.5, 0, 1, 0], [0, 0.3, -1.2, 0, 1, 0]),
    ],
    ids=["from wrist", "to wrist", "along wrist", "from elbow", "through elbow", "shoulder"],
)
def test_paths_that_touch_a_singularity_need_no_fast_joint(rig, arm, stops):
    curve = rig.curve_of_joints(arm, *stops)
    _, _, rate, bend = rig.held_to(arm, curve, follow_path(arm, curve))
    assert np.abs(rate).max() < 2 and np.abs(bend).max() < 150


def test_the_elbow_passes_full_stretch_where_turning_back_would_break_a_limit(rig, arm):
    curve = rig.curve_of_joints(arm, [0, 1.2, -1, 0, 1, 0], [0.3, 1.2, -2.4, 0, -0.1, 0])
    joints = rig.six_joints()
    joints[1].lower = 1
    narrow = rig.arm_of(joints)
    _, q, _, _ = rig.held_to(narrow, curve, follow_path(narrow, curve))
    np.testing.assert_allclose(q[[0, -1], 2], [-1, -2.4], atol=1e-3)


def test_the_wrist_turns_while_it_is_straight_to_face_the_way_out(rig, arm):
    def poses_at(u):
        q = np.zeros((len(u), 6))
        q[:, 0], q[:, 1], q[:, 4] = u / 2, 0.3, 20 * np.maximum(np.abs(u - 0.5) - 0.1, 0) ** 3
        q[:, 3] = np.pi / 2 * (u > 0.5)
        q[:, 5] = -q[:, 3]
        return arm.nozzle_poses(q)

    curve = rig.curve_through(poses_at)
    assert np.abs(rig.held_to(arm, curve, follow_path(arm, curve))[2]).max() < 15


def test_out_of_reach_gives_the_pose_and_the_distance(rig, arm):
    with pytest.raises(InfeasibleError, match=r"reach near pose 10 .*first.*pose [67]") as error:
        follow_path(arm, rig.line([1, 0, 0.4], [2, 0, 0.4]))
    assert float(re.search(r"by (\S+) mm", str(error.value))[1]) == pytest.approx(400, abs=10)
    with pytest.raises(InfeasibleError, match="millimetres"):
        follow_path(arm, rig.line([1000, 0, 400], [1002, 0, 400]))


def test_a_joint_range_gives_the_joint_the_value_and_the_limit(rig, arm):
    curve = rig.curve_of_joints(arm, [-2, 0.5, 0, 0, 1, 0], [5, 0.5, 0, 0, 1, 0], length=5)
    with pytest.raises(InfeasibleError, match=r"j1 leaves.*pose 7 .*5\.000 rad.*is 3\.000 rad"):
        follow_path(arm, curve)
    curve = rig.curve_of_joints(arm, [0, 0, 1.3, 0, 1, 0], [0.5, 0, 1, 0, 1, 0])
    with pytest.raises(InfeasibleError, match=r"j3 leaves.*pose 0 .*1\.300 rad.*is 1\.200 rad"):
        follow_path(arm, curve)


def test_a_wrist_that_cannot_swing_round_names_the_singularity(rig):
    joints = rig.six_joints()
    joints[1].upper, joints[3].lower, joints[3].upper = 1, -1.5, 1.5
    arm = rig.arm_of(joints)
    with pytest.raises(InfeasibleError, match=r"j4 .*near pose 5 .*singularity"):
        follow_path(arm, past_the_wrist(rig, arm, 0.005))


def test_too_few_joints_for_the_path_are_named_as_the_cause(rig):
    with pytest.raises(InfeasibleError, match="With 3 joints"):
        follow_path(rig.arm_of(rig.six_joints()[:3]), rig.line([1, 0, 0.4], [1, 0.5, 0.4]))


def test_a_branch_that_collides_is_passed_over_and_a_path_that_does_is_refused(rig):
    joints = rig.six_joints()
    joints[1].upper = joints[4].upper = 2.5
    joints[2].shape = '<collision><geometry><sphere radius="0.1"/></geometry></collision>'
    arm, curve = rig.arm_of(joints), rig.line([1.4, -0.2, 0.7], [1.4, 0.2, 0.7])

    def follow(*sheet):
        checker = CollisionChecker(arm, rig.sheet(*sheet), rig.settings(), 0.005)
        return follow_path(arm, curve, checker=checker)

    assert follow_path(arm, curve).spline(0)[2] > -np.pi / 2
    assert follow([0, -1, 1], [1, 0, 0], [0, 2, 0]).spline(0)[2] < -np.pi / 2  # elbow down
    with pytest.raises(InfeasibleError, match=r"collision near pose 7 .*the gun"):
        follow([1.3, 0.1, 0], [1, 0, 0], [0, 0, 2])


def test_following_can_be_cancelled_and_refuses_a_state_of_nan(rig, arm):
    curve, ticks = rig.line([1, 0, 0.4], [1, 0.5, 0.4]), iter([False, True])
    with pytest.raises(CancelledError):
        follow_path(arm, curve, progress=Progress(cancelled=lambda: next(ticks)))
    with pytest.raises(InputError, match="finite"):
        follow_path(arm, curve, near=np.full(6, np.nan))


def test_warming_up_compiles_all_that_a_real_arm_needs(rig):
    warm_up()
    follow_path(rig.arm_of(rig.rail_joints()), rig.line([1, 0, 0.4], [1, 1, 0.4]), free_roll=True)
    assert len(ik.track.signatures) == 1
