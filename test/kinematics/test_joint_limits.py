"""Joint limits from the URDF, the job and a MoveIt joint_limits.yaml."""

import numpy as np
import pytest

from spray_planner.errors import InputError
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.kinematics.model.load import load_arm


@pytest.fixture
def with_file(rig, tmp_path):
    def load(text):
        (tmp_path / "joint_limits.yaml").write_text(text)
        return rig.arm_of(rig.six_joints(), joint_limits=tmp_path / "joint_limits.yaml")

    return load


def test_missing_limits_are_assumed_with_a_warning(rig):
    urdf = rig.serial_urdf(rig.six_joints()).replace('velocity="3"', 'velocity="0"', 1)
    arm = load_arm(RobotSettings(), urdf)
    assert arm.max_velocity.tolist() == [0.5, 3, 3, 3, 3, 3]
    assert arm.max_acceleration.tolist() == [3] * 6
    assert "No velocity limit is given for j1," in arm.warnings[0].text
    assert "robot.max_joint_acceleration" in arm.warnings[1].text


def test_the_file_tightens_and_a_false_flag_disables_its_value(with_file):
    arm = with_file("""
joint_limits:
  j1: {max_velocity: 2, has_acceleration_limits: true, max_acceleration: 5e0}
  j2: {has_velocity_limits: false, max_velocity: 0, has_acceleration_limits: false,
       max_acceleration: 0, has_jerk_limits: false, max_jerk: 0}
  j3: {min_position: -1, max_position: 0.5, max_deceleration: -4}
""")
    assert arm.max_velocity[:3].tolist() == [2, 3, 3]
    assert arm.max_acceleration[:3].tolist() == [5, 10, 4]
    assert (arm.lower[2], arm.upper[2]) == (-1, 0.5)
    assert not arm.warnings


def test_jerk_is_taken_and_scaling_and_unknown_joints_are_reported(with_file):
    arm = with_file("""
default_velocity_scaling_factor: 0.1
default_acceleration_scaling_factor: 0.5
joint_limits: {j1: {max_velocity: 2, max_jerk: 100}, j_2: {max_velocity: 1}}
""")
    np.testing.assert_allclose(arm.max_velocity[:2], [0.2, 0.3])
    np.testing.assert_allclose(arm.max_acceleration, 5)
    assert arm.max_jerk[:2].tolist() == [100, np.inf]
    for words in "lacks: j_2", "10% of its velocity", "50% of its acceleration":
        assert any(words in warning.text for warning in arm.warnings)


def test_degrees_in_a_ros_parameter_file(with_file):
    arm = with_file("""
/**:
  ros__parameters:
    joint_limits:
      j1:
        has_effort_limits: true
        max_effort: 150.0
        has_position_limits: true
        max_position: !degrees  90.0
        min_position: !degrees -45.0
        max_velocity: !degrees  90.0
""")
    found = [arm.lower[0], arm.upper[0], arm.max_velocity[0]]
    np.testing.assert_allclose(found, [-np.pi / 4, np.pi / 2, np.pi / 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("j1: {max_velocity: 1}", "no 'joint_limits'"),
        ("joint_limits: {left_j1: {max_velocity: 1}}", "none of the arm's joints"),
        ("joint_limits: {j1: {max_velocity: fast}}", "j1.max_velocity is 'fast'"),
        ("joint_limits: {j1: {max_velocity: 0}}", "has_velocity_limits to false"),
        ("joint_limits: {j1: {max_acceleraton: 1}}", "Did you mean 'max_acceleration'"),
        ("joint_limits: {j1: {min_position: 4}}", "j1: the range from 4 to 3 is empty"),
        ("joint_limits: {j1: {velocity: 1}}", "Did you mean 'max_velocity'"),
        ("joint_limits: {j1: {max_position: 170}}", "probably in degrees.*'!degrees 170'"),
        ("joint_limits: {j1: {}}\nj2: {max_velocity: 1}", "j2.max_velocity is not under a joint"),
        ("joint_limits: {j1: {}}\nmax_velocity_scaling_factor: 1", "'default_velocity_scaling_f"),
        ("joint_limits: {j1: 3}", "j1 must be a map"),
        ("joint_limits: {j1: {}}\ndefault_velocity_scaling_factor: 50", "at most 1"),
        ("joint_limits: {j1: [}", "line 1: not valid YAML"),
    ],
)
def test_a_faulty_file_is_refused_with_the_place(with_file, text, message):
    with pytest.raises(InputError, match=f"joint_limits.yaml.*{message}"):
        with_file(text)


def test_a_mimic_joints_limits_bind_its_driver(rig):
    mimic = '<mimic joint="j1" multiplier="-2" offset="0.4"/>'
    leader = rig.joint("revolute", "0 0 0", "0 0 1")
    arm = rig.arm_of([leader, rig.joint("revolute", "1 0 0", "0 0 1", -1, 2, mimic)])
    np.testing.assert_allclose([arm.lower, arm.upper, arm.max_velocity], [[-0.8], [0.7], [1.5]])


def test_a_file_never_loosens_a_limit_and_says_so(with_file):
    arm = with_file("""
joint_limits:
  j1: {max_velocity: 6, max_position: 4, max_acceleration: 20}
  j2: {max_velocity: 3.001, has_soft_limits: true, soft_lower_limit: -1, k_position: 10}
""")
    assert (arm.max_velocity[:2].tolist(), arm.upper[0], arm.max_acceleration[0]) == ([3, 3], 3, 10)
    assert arm.lower[1] == -1
    urdf, job = map(str, arm.warnings)
    assert "<limit> is tighter, and holds in place of: j1.max_position, j1.max_velocity." in urdf
    assert "robot.max_joint_acceleration is tighter" in job


def test_every_section_of_a_file_is_used_or_named(with_file):
    arm = with_file("""
cartesian_limits: {max_trans_vel: 1}
left: {joint_limits: {j1: {max_velocity: 1, colour: red}}}
right: {joint_limits: {j2: {max_velocity: 2}, j3: {has_velocity_limits: false, max_velocity: 1}}}
""")
    assert arm.max_velocity[:3].tolist() == [1, 2, 3]
    for words in "max_trans_vel. The nozzle's", "j1.colour", "false: j3.max_velocity":
        assert sum(words in warning.text for warning in arm.warnings) == 1


def one_joint(inside, after="", kind="revolute", **keys):
    urdf = (
        f'<robot><link name="base_link"/><link name="tool0"/><joint name="j" type="{kind}">'
        f'<parent link="base_link"/><child link="tool0"/>{inside}</joint>{after}</robot>'
    )
    return load_arm(RobotSettings(max_joint_acceleration=10, **keys), urdf)


def control(name, low, high, switch=""):
    return (
        f'<ros2_control><joint name="j"><command_interface name="{name}">{switch}<param name="min">'
        f'{low}</param><param name="max">{high}</param></command_interface></joint></ros2_control>'
    )


LIMIT = '<limit lower="-2" upper="2" velocity="3"/>'
SOFT = '<safety_controller soft_lower_limit="{}" soft_upper_limit="{}"/>'


@pytest.mark.parametrize(
    ("inside", "after", "expected", "warning"),
    [
        (SOFT.format(-1, 5), "", [-1, 2, 3, 10], None),
        (SOFT.format(0, 0), "", [-2, 2, 3, 10], None),
        ('<limit lower="-3" upper="1" deceleration="4"/>', "", [-2, 1, 3, 4], None),
        ("", control("velocity", -1, 2) + control("acceleration", -6, 5), [-2, 2, 1, 5], None),
        ("", control("position", -1, 1, '<limits enable="false"/>'), [-2, 2, 3, 10], None),
        ("", control("position", "{-2*pi}", 1), [-2, 1, 3, 10], "'{-2*pi}' in <ros2_control>"),
        ("<backlash/>", "", [-2, 2, 3, 10], "not used: <backlash>"),
        ('<origin rpy="0 90 0"/>', "", [-2, 2, 3, 10], "Were degrees meant?"),
        ('<origin xyz="0 0 450"/>', "", [-2, 2, 3, 10], "Were millimetres meant?"),
    ],
)
def test_the_tightest_limit_in_the_urdf_holds(inside, after, expected, warning):
    arm = one_joint(LIMIT + inside, after)
    assert np.r_[arm.lower, arm.upper, arm.max_velocity, arm.max_acceleration].tolist() == expected
    assert [warning in each.text for each in arm.warnings] == [True] * bool(warning)


def test_a_urdfs_doubtful_limits_are_named():
    turning = one_joint(LIMIT, kind="continuous")
    assert turning.upper[0] == 2 and "remove lower and upper" in turning.warnings[0].text
    degrees = one_joint('<limit lower="-170" upper="170" velocity="120"/>')
    assert "lower -170, upper 170, velocity 120, taken as radians" in degrees.warnings[0].text


def test_a_file_gives_the_range_that_a_urdf_lacks(tmp_path):
    file = tmp_path / "limits.yaml"
    file.write_text("joint_limits: {j: {min_position: -1, max_position: 2, max_velocity: 1}}")
    arm = one_joint("", joint_limits=file)
    assert (arm.lower[0], arm.upper[0], arm.warnings) == (-1, 2, ())


def test_an_origin_may_be_a_quaternion():
    arm = one_joint(LIMIT + '<origin quat_xyzw="0 0.5 0 0.5"/>')
    np.testing.assert_allclose(arm.nozzle_poses([[0]])[0, :3, 2], [1, 0, 0], atol=1e-7)


@pytest.mark.parametrize(
    ("inside", "message"),
    [
        (LIMIT.replace("velocity", "max_velocity"), "'max_velocity'. Did you mean 'velocity'"),
        (LIMIT + '<orgin xyz="0 0 1"/>', "<orgin>. Did you mean 'origin'"),
        (LIMIT + '<axis xyz="0 0 1"/><axis xyz="0 1 0"/>', "two <axis> that differ"),
        (LIMIT + SOFT.format(3, 4), "come from the URDF's <safety_controller> and"),
    ],
)
def test_a_slip_in_a_joint_is_refused(inside, message):
    with pytest.raises(InputError, match=message):
        one_joint(inside)
