"""Whole plans for real and awkward arms, and the fastest traversal against toppra's."""

import json
import subprocess
import sys

import numpy as np
import pytest
import toppra
import trimesh
import yaml
from scenes import untimed
from scipy.spatial import cKDTree

from spray_planner.arrays import lengths, quaternions_of, subdivided
from spray_planner.errors import InfeasibleError
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.job.load import load_job
from spray_planner.kinematics.model.load import load_arm
from spray_planner.outputs.write import write_plan
from spray_planner.path.readers.table import write_path
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.planner import Planner

FAN, ROUND = [0.12, 0.25], [0.2, 0.2]


def write_job(folder, robot, poses, plate, size=FAN):
    """A job file that sprays the Part `plate` from `poses`."""
    trimesh.Trimesh(plate.vertices, plate.faces).export(folder / "part.stl")
    write_path(folder / "path.csv", TaughtPath(poses[:, :3, 3], quaternions_of(poses)))
    gun = {"model": "beta", "standoff": 0.2, "size": size, "beta": [2, 2], "flow_ml_min": 60}
    normal = trimesh.Trimesh(plate.vertices, plate.faces).face_normals[0]
    job = {
        "part": {"mesh": "part.stl", "facing": normal.tolist()},
        "path": {"file": "path.csv", "tolerance": 0.005, "tolerance_deg": 3},
        "gun": {**gun, "solids": 0.4, "transfer_efficiency": 0.7},
        "film": {"target_um": 20},
        "limits": {"max_speed": 1.0, "max_acceleration": 4.0},
        "robot": robot.model_dump(mode="json", exclude_none=True),
    }
    (folder / "job.yaml").write_text(yaml.safe_dump(job))
    return folder / "job.yaml"


def plate_before(rig, pose, side_m=0.16):
    x, y, aim, at = pose[:3].T
    return rig.sheet(at + 0.2 * aim - side_m * (x + y) / 2, side_m * y, side_m * x)


def robot_file(rig, folder, joints, **keys):
    (folder / "arm.urdf").write_text(rig.serial_urdf(joints))
    return rig.settings(urdf=folder / "arm.urdf", **keys)


def assert_runs(plan, taught):
    """Every limit holds between the points, and the nozzle passes each taught pose."""
    arm, joints = plan.arm, plan.joints
    for interpolation in "cubic", "quintic":
        q, speed, acceleration = joints.sample(subdivided(joints.time_s, 16), interpolation)
        assert (q >= arm.lower - 1e-6).all() and (q <= arm.upper + 1e-6).all()
        assert (np.abs(speed) <= 1.001 * arm.max_velocity).all()
        assert (np.abs(acceleration) <= 1.005 * arm.max_acceleration).all()
    poses = arm.nozzle_poses(q)
    aimed = [np.hstack([p[:, :3, 3] / 0.005, p[:, :3, 2] / np.radians(3)]) for p in (poses, taught)]
    assert cKDTree(aimed[0]).query(aimed[1], p=np.inf)[0].max() < 1.2
    return q


@pytest.mark.slow
@pytest.mark.parametrize("size", [FAN, ROUND], ids=["fan", "round"])
def test_every_real_arm_paints_a_plate(rig, shared, real_robot, tmp_path, size):
    reach = lengths(load_arm(real_robot).chain.origins[2:-1, :3, 3]).sum()
    x, y = np.meshgrid([0.5, 0.6, 0.7], np.linspace(-0.25, 0.25, 6), indexing="ij")
    y[1] *= -1
    poses = np.tile(np.diag([1.0, -1, -1, 1]), (x.size, 1, 1))
    poses[:, :3, 3] = reach * np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 0.15)])
    plate = rig.sheet(poses[0, :3, 3] - [0, 0, 0.2], [0.2 * reach, 0, 0], [0, 0.5 * reach, 0])
    file = write_job(tmp_path, real_robot, poses, plate, size)
    plan = Planner().plan(load_job(file))
    assert_runs(plan, poses)
    assert any("Not checked for collisions" in warning for warning in plan.warnings)
    if size == FAN and real_robot.urdf.stem in ("irb5400", "ur3e"):  # it takes seconds each
        write_plan(plan, tmp_path / "out", report=False)
        command = [sys.executable, shared / "tools/referee.py", file, tmp_path / "out"]
        verdict = subprocess.run(command, capture_output=True, text=True, check=False)
        faults = json.loads(verdict.stdout)["faults"]
        if plan.figures.mean_um < 19:  # a long arm's passes leave half of the plate bare
            assert faults.pop().startswith("mean is") and "cannot coat" in " ".join(plan.warnings)
        assert faults == []


@pytest.mark.parametrize("size", [FAN, ROUND], ids=["fan", "round"])
@pytest.mark.parametrize(("joints", "half_m"), [("rail_joints", 3), ("seven_joints", 0.8)])
def test_seven_joints(rig, tmp_path, joints, half_m, size):
    curve = rig.line([1, -half_m, 0.4], [1, half_m, 0.4])
    poses = curve.poses(curve.pose_u)
    plate = rig.sheet([0.9, -half_m, 0.2], [0.2, 0, 0], [0, 2 * half_m, 0])
    robot = robot_file(rig, tmp_path, getattr(rig, joints)())
    plan = Planner().plan(load_job(write_job(tmp_path, robot, poses, plate, size)))
    assert assert_runs(plan, poses).shape[1] == 7


@pytest.mark.parametrize("size", [FAN, ROUND], ids=["fan", "round"])
@pytest.mark.parametrize("miss_rad", [0, 3e-4, 1e-3, 3e-3, 0.01, 0.05])
def test_near_and_through_the_wrist_singularity(rig, tmp_path, miss_rad, size):
    robot = robot_file(rig, tmp_path, rig.six_joints())
    poses = load_arm(robot).nozzle_poses(rig.wrist_pass(np.linspace(0, 1, 31), miss_rad))
    file = write_job(tmp_path, robot, poses, plate_before(rig, poses[15]), size)
    plan = Planner().plan(load_job(file))
    q = assert_runs(plan, poses)
    if miss_rad == 0:
        assert np.ptp(q[:, 3]) < 0.5


@pytest.mark.parametrize("short_m", [0.02, 1e-3, 0])
def test_out_to_full_stretch_and_back(rig, tmp_path, short_m):
    poses = np.tile(np.diag([1.0, -1, -1, 1]), (41, 1, 1))
    y = np.linspace(-0.4, 0.4, 41)
    poses[:, :3, 3] = np.column_stack([1.6 - short_m - y**2, y, np.full(41, 0.4)])
    robot = robot_file(rig, tmp_path, rig.six_joints())
    file = write_job(tmp_path, robot, poses, plate_before(rig, poses[20]))
    q = assert_runs(Planner().plan(load_job(file)), poses)
    assert np.abs(q[:, 2] + np.pi / 2).min() < 0.35


def test_a_continuous_joint_crosses_pi_from_where_the_arm_stands(rig, tmp_path):
    joints = rig.six_joints()
    joints[0].kind = "continuous"
    robot, q = robot_file(rig, tmp_path, joints), np.tile([0, 0.3, 0, 0, 1.27, 0], (21, 1))
    q[:, 0] = 2 * np.pi + np.linspace(2.5, 3.8, 21)
    poses = load_arm(robot).nozzle_poses(q)
    job = load_job(write_job(tmp_path, robot, poses, plate_before(rig, poses[10])))
    plan = Planner().plan(job, start={f"j{k + 1}": value for k, value in enumerate(q[0])})
    np.testing.assert_allclose(assert_runs(plan, poses)[[0, -1]], q[[0, -1]], atol=0.05)


def test_a_stroke_through_a_flange_is_refused(rig, tmp_path):
    curve = rig.line([1, -0.4, 0.4], [1, 0.4, 0.4])
    plate = rig.sheet([0.9, -0.4, 0.2], [0.2, 0, 0], [0, 0.8, 0], 8)
    plate.vertices[plate.vertices[:, 1] > 0.39, 1:] = 0.3, 0.45
    robot = robot_file(rig, tmp_path, rig.six_joints())
    job = load_job(write_job(tmp_path, robot, curve.poses(curve.pose_u), plate))
    with pytest.raises(InfeasibleError, match=r"collision near pose [89] .*the gun"):
        Planner().plan(job)


def toppra_duration_s(arm, spline):
    class Path(toppra.interpolator.AbstractGeometricPath):
        dof, path_interval = len(arm.names), spline.t[[0, -1]]

        def __call__(self, u, order=0):
            return spline(u, order)

    limits = [
        toppra.constraint.JointVelocityConstraint(arm.max_velocity),
        toppra.constraint.JointAccelerationConstraint(arm.max_acceleration),
    ]
    u = subdivided(np.unique(spline.t), 24)
    solver = toppra.algorithm.TOPPRA(limits, Path(), gridpoints=u)
    speed = solver.compute_parameterization(0, 0)[1]
    return float(np.sum(2 * np.diff(u) / (speed[1:] + speed[:-1])))


@pytest.mark.parametrize("name", ["example", "ridged_panel", "long_beam", "fuselage"])
def test_the_fastest_traversal_is_within_five_percent_of_toppra(request, name):
    file = EXAMPLE_JOB
    if name != "example":
        file = request.getfixturevalue("shared") / "data/jobs" / name / "job.yaml"
    no_film = {f"film.{key}": None for key in ("target_um", "min_um", "max_um")}
    no_nozzle_limits = {"limits.max_speed": 100, "limits.max_acceleration": 1e4}
    job = load_job(file, {"objective": "min_time", **no_film, **no_nozzle_limits})
    plan = Planner().plan(job)

    geometry, _ = untimed(job)
    ratio = plan.joints.duration_s / toppra_duration_s(plan.arm, geometry.joint_spline)
    print(f"{name}: {plan.joints.duration_s:.3f} s, {ratio:.4f} of toppra's")
    assert 0.99 < ratio < 1.05
