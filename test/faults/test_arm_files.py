"""URDF and limit files: what they state is used, or named."""

import numpy as np
import pytest

from spray_planner import InfeasibleError, InputError
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.kinematics.model.load import load_arm


def test_soft_limits_hold(fault_plan):
    with pytest.raises(InfeasibleError, match="j1 leaves its range"):
        fault_plan("soft_limits")


def test_ros2_control_limits_hold(fault_job, fault_plan):
    arm = load_arm(fault_job("ros2_control_limits").robot)
    assert (arm.lower[0], arm.upper[0], arm.max_velocity[0]) == (-0.1, 0.1, 0.2)
    with pytest.raises(InfeasibleError, match="joint_1 leaves its range"):
        fault_plan("ros2_control_limits")


@pytest.mark.parametrize(
    ("file", "message", "slip", "remedy", "velocity"),
    [
        ("typo", "mean 'default_velocity_scaling_factor'", "scaling:", "scaling_factor:", 0.115),
        ("repeated", "line 8: .*max_velocity is given twice", "max_velocity: 2.5", "", 0.5),
        ("degrees", "probably in degrees.*'!degrees 175'", "175", "!degrees 175", 2.1),
    ],
)
def test_a_slip_in_a_limits_file_is_refused_and_its_remedy_works(
    fault_job, tmp_path, file, message, slip, remedy, velocity
):
    robot = fault_job("joint_limits_silent", {"robot.joint_limits": f"{file}.yaml"}).robot
    with pytest.raises(InputError, match=message):
        load_arm(robot)
    mended = tmp_path / "limits.yaml"
    mended.write_text(robot.joint_limits.read_text().replace(slip, remedy))
    arm = load_arm(robot.model_copy(update={"joint_limits": mended}))
    assert arm.max_velocity[0] == pytest.approx(velocity)


def test_namespaces_change_nothing(fault_job, fault_plan):
    plan = fault_plan("urdf_namespace")
    assert plan.figures.cv == pytest.approx(0.0051, abs=3e-4)
    assert plan.figures.time_s == pytest.approx(16.64, rel=0.02)
    for file in "prefix.urdf", "good.urdf":
        arm = load_arm(fault_job("urdf_namespace", {"robot.urdf": file}).robot)
        q = plan.joints.position
        assert np.array_equal(arm.nozzle_poses(q), plan.arm.nozzle_poses(q)) and not arm.warnings


def test_xml_that_only_ros_takes_is_read(faults):
    text = (faults / "urdf_namespace/good.urdf").read_text()
    text = "<!-- first -- of all -->\n" + text.replace('<robot name="', '<robot name="R&D ')
    assert len(load_arm(RobotSettings(), text).names) == 6


def test_a_refusal_shows_the_assumed_velocity(fault_plan):
    with pytest.raises(InfeasibleError, match=r"No velocity limit is given.*0\.5 rad/s"):
        fault_plan("zero_velocity_unnamed")


def test_a_joint_named_as_a_formula_is_refused(fault_job):
    with pytest.raises(InputError, match=r"joint '=1\+1' .* formula\. Rename it"):
        load_arm(fault_job("csv_formula").robot)


def test_public_arms_are_read_with_no_warning(shared):
    for file in sorted(shared.glob("data/urdf/*.urdf")):
        tool_link = "link_t" if file.stem == "mh5" else "tool0"
        robot = RobotSettings(urdf=file, tool_link=tool_link, max_joint_acceleration=10)
        assert not load_arm(robot).warnings, file


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("tcp_frame_in_urdf", "collision near pose 0 .* the gun"),
        ("gun_visual_only", "collision near .* link gunbody"),
        ("wrong_joint_blamed", r"j6 leaves its range.*-630\.0°.*-350\.0°"),
    ],
)
def test_the_refusal_names_the_right_body_or_joint(fault_plan, case, message):
    with pytest.raises(InfeasibleError, match=message):
        fault_plan(case)


def test_the_posture_nearest_home_is_kept(fault_plan):
    assert fault_plan("elbow_flip").joints.position[0, 1:3] == pytest.approx([0.02, 0.34], abs=0.02)


def test_the_gun_leans_within_its_tolerance_before_a_path_is_refused(fault_plan):
    assert fault_plan("wall_j4_refused").figures.cv < 0.022
