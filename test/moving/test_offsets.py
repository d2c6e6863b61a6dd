"""The mover's parts against closed forms: offsets, stations, joints and feasibility."""

import numpy as np
import pytest
from scenes import BEFORE_ROBOT, ROBOT, looking_down, make_job, raster, untimed
from scipy.spatial.transform import Rotation

from spray_planner.arrays import lengths, poses_from
from spray_planner.moving.feasibility import Feasibility
from spray_planner.moving.joints import JointSolver
from spray_planner.moving.offsets import EvenSpline, OffsetBounds, moved_poses
from spray_planner.moving.stations import Schedule, Stations


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    keys = {**ROBOT, "part.pose.xyz": BEFORE_ROBOT.tolist()}
    job = make_job(tmp_path_factory.mktemp("job"), **keys)
    geometry, timer = untimed(job, looking_down(raster().xyz + BEFORE_ROBOT))
    return geometry, timer.film_model


def feasibility(taught, first_contact=lambda joints: None):
    geometry, model = taught
    basis = EvenSpline.along(geometry.curve.length, 0.15)
    solver = JointSolver(geometry.mechanism, 0.25, False)
    return Feasibility(geometry, model, solver, first_contact, basis, 1e-3, False)


def nozzle_along(geometry):
    u = np.linspace(0, geometry.curve.length, 400)
    return geometry.mechanism.nozzle_poses(geometry.joint_spline(u))[:, :3, 3]


@pytest.mark.parametrize("seed", range(5))
def test_any_unknowns_keep_the_whole_path_within_its_bounds(seed):
    random, bounds = np.random.default_rng(seed), OffsetBounds(0.05, np.radians(15))
    basis = EvenSpline.along(3.0, 0.2)
    free = random.normal(size=(basis.size, 5)) * 10.0 ** (seed - 1)
    poses = poses_from(random.normal(size=(300, 3)), Rotation.random(300, seed).as_quat())
    offsets = basis.at(np.linspace(0, 3, 300)) @ bounds.offsets(free)
    moved = moved_poses(poses, poses[:, :3, :3], offsets)
    assert 0 < lengths((moved - poses)[:, :3, 3]).max() <= 0.05
    turn = Rotation.from_matrix(poses[:, :3, :3].transpose(0, 2, 1) @ moved[:, :3, :3]).as_rotvec()
    assert lengths(turn).max() <= np.radians(15)
    assert turn[:, 2] == pytest.approx(0, abs=1e-12)  # the fan is never rolled


def test_the_bounds_themselves_can_be_reached():
    offsets = OffsetBounds(0.05, 0.3).offsets(np.array([[0, np.pi / 2, 0, np.pi / 2, 0]]))
    [moved] = moved_poses(np.eye(4)[None], np.eye(3)[None], offsets)
    assert moved[:3, 3] == pytest.approx([0, 0.05, 0])
    assert Rotation.from_matrix(moved[:3, :3]).as_rotvec() == pytest.approx([0.3, 0, 0])


def test_touching_names_just_the_coefficients_that_move_a_place():
    basis, u = EvenSpline.along(3.0, 0.2), np.array([0.31, 2.17])
    assert np.array_equal(basis.touching(u), basis.at(u).toarray().any(axis=0))
    assert basis.touching(u, 0.2).sum() == basis.touching(u).sum() + 4


def test_stations_keep_the_cycle_and_the_open_time(taught):
    geometry = taught[0]
    u = geometry.curve.length * np.array([0, 0.113, 0.5, 0.771, 1])
    schedule = Schedule(u, np.array([0, 1, 4, 4.5, 7.0]), np.array([0, 1, 1, 0, 0], bool), 0 * u)
    stations = Stations.along(geometry, schedule)
    assert stations.dwell_s.sum() == pytest.approx(7)
    assert stations.dwell_s @ stations.gun == pytest.approx(3.5)


@pytest.mark.parametrize("free_roll", [False, True])
def test_the_joints_reach_a_moved_pose_in_the_same_posture(taught, free_roll):
    geometry = taught[0]
    arm, start = geometry.mechanism, geometry.joint_spline(np.linspace(0, 3, 40))
    solver, poses = JointSolver(arm, 0.25, free_roll), arm.nozzle_poses(start)
    offsets = np.random.default_rng(0).uniform(-1, 1, (40, 5)) * [0.03, 0.03, 0.03, 0.1, 0.1]
    wanted = moved_poses(poses, poses[:, :3, :3], offsets)
    joints = solver.solve(start, wanted)
    assert np.abs(arm.nozzle_poses(joints) - wanted)[:, :, 2 * free_roll :].max() < 1e-5
    assert np.abs(joints - start).max() < 0.4
    wanted[:, 0, 3] += 5
    assert solver.misses(solver.solve(start, wanted), wanted).min() > 1


def test_a_free_path_keeps_all_of_its_offsets(taught):
    check = feasibility(taught)
    moved = check.geometry(np.tile([0, 0, -0.03, 0, 0], (check.basis.size, 1)))
    shift = nozzle_along(moved) - nozzle_along(taught[0])
    assert np.abs(shift - [0, 0, 0.03]).max() < 1e-3


def test_only_the_place_that_would_collide_goes_back(taught):
    def under_a_beam(joints):
        xyz = taught[0].mechanism.nozzle_poses(joints)[:, :3, 3] - BEFORE_ROBOT
        hits = np.flatnonzero((xyz[:, 2] > 0.265) & (lengths(xyz[:, :2]) < 0.05))
        return float(hits[0]) if len(hits) else None

    check = feasibility(taught, under_a_beam)
    moved = check.geometry(np.tile([0, 0, -0.03, 0, 0], (check.basis.size, 1)))
    xyz = nozzle_along(moved) - BEFORE_ROBOT
    assert xyz[lengths(xyz[:, :2]) < 0.04, 2].max() <= 0.266
    assert xyz[np.abs(xyz[:, 1]) > 0.15, 2] == pytest.approx(0.28, abs=1e-3)


def test_the_nozzle_is_not_brought_under_half_its_stand_off(taught):
    check = feasibility(taught)
    moved = check.geometry(np.tile([0, 0, 0.15, 0, 0], (check.basis.size, 1)))
    assert 0.125 <= check.nearest(nozzle_along(moved))[0].min() < 0.2


def test_a_path_that_always_collides_gives_none(taught):
    check = feasibility(taught, lambda joints: 0.0)
    assert check.geometry(np.zeros((check.basis.size, 5))) is None
