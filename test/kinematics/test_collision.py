"""Collisions against closed forms and brute force."""

import numpy as np
import pytest
import trimesh

from spray_planner.arrays import lengths, transform
from spray_planner.errors import CancelledError
from spray_planner.kinematics.collision.checker import (
    CollisionChecker,
    nozzle_contact,
)
from spray_planner.kinematics.collision.fixtures import load_fixtures
from spray_planner.kinematics.collision.watch import RESOLUTION_M
from spray_planner.kinematics.model.load import load_arm
from spray_planner.progress import Progress

WALL = ([1, -2, -2], [0, 4, 0], [0, 0, 4])  # the plane x = 1


def collision(geometry, origin=""):
    return f"<collision><origin {origin}/><geometry>{geometry}</geometry></collision>"


def checker_of(rig, joints, part, clearance_m=0.005, extra="", **keys):
    robot = rig.settings(**keys)
    arm = load_arm(robot, rig.serial_urdf(joints, extra))
    return CollisionChecker(arm, part, robot, clearance_m, load_fixtures({}, robot, arm, part))


def slide(rig, shape=""):
    return [rig.joint("prismatic", "0 0 0", "1 0 0", shape=shape)]


@pytest.mark.parametrize("cuts", [1, 60])
@pytest.mark.parametrize("clearance_m", [0, 0.03])
def test_the_gun_cannot_pass_through_a_sheet_between_samples(rig, cuts, clearance_m):
    tcp = {"xyz": (0, 0, 0.2)}
    checker = checker_of(rig, slide(rig), rig.sheet(*WALL, cuts), clearance_m, tcp=tcp)
    contact = checker.first_contact(np.array([[-1.0], [0.0], [0.0], [2.0]]))
    touch = 1 - 0.1 - 0.2 - 0.015 - clearance_m
    assert contact.body == "the gun"
    assert 2 * (contact.index - 2) == pytest.approx(touch, abs=2 * RESOLUTION_M)
    assert contact.distance_m == pytest.approx(clearance_m, abs=2 * RESOLUTION_M)
    assert checker.first_contact(np.array([[-1], [touch - 0.001]])) is None
    assert checker.first_contact(np.array([[touch + 0.001]])).index == 0


@pytest.mark.parametrize(
    ("geometry", "origin", "reach_m"),
    [
        ('<box size="0.8 0.1 0.1"/>', "", 0.4),
        ('<sphere radius="0.2"/>', 'xyz="0.1 0.5 0"', 0.3),
        ('<cylinder radius="0.05" length="1"/>', 'rpy="0 1.570796 0"', 0.5),
        ('<mesh filename="package://cell/block.stl" scale="0.001 0.001 0.001"/>', "", 0.35),
        ('<mesh filename="file://FOLDER/block.stl" scale="1e-3 1 1"/>', 'xyz="0.1 0 0"', 0.45),
    ],
)
def test_a_link_touches_where_its_shape_ends(rig, tmp_path, geometry, origin, reach_m):
    (tmp_path / "cell").mkdir()
    trimesh.creation.box([700, 1, 1]).export(tmp_path / "cell/block.stl")
    shape = collision(geometry.replace("FOLDER", str(tmp_path / "cell")), origin)
    checker = checker_of(rig, slide(rig, shape), rig.sheet(*WALL, 20), package_paths=[tmp_path])
    contact = checker.first_contact(np.array([[0.0], [1.0]]))
    assert (contact.body, checker.warnings) == ("link l1", ())
    assert contact.index == pytest.approx(1 - reach_m - 0.005, abs=2 * RESOLUTION_M)


@pytest.mark.parametrize(
    ("geometry", "depth"),
    [
        ('<sphere radius="0.1"/>', lambda x: 0.1),
        ('<box size="0.2 0.1 0.3"/>', lambda x: np.abs(x) @ [0.1, 0.05, 0.15]),
        ('<cylinder radius="0.1" length="0.4"/>', lambda x: 0.1 * np.hypot(*x[:2]) + abs(x[2]) / 5),
        ('<capsule radius="0.1" length="0.4"/>', lambda x: 0.1 + abs(x[2]) / 5),
        ('<mesh filename="block.stl"/>', lambda x: np.abs(x) @ [0.1, 0.05, 0.15]),
    ],
)
def test_a_shape_meets_large_triangles_at_any_place_and_angle(rig, tmp_path, geometry, depth):
    trimesh.creation.box([0.2, 0.1, 0.3]).export(tmp_path / "block.stl")
    for y, z, *rpy in np.random.default_rng(0).uniform(-1.5, 1.5, (12, 5)):
        shape = collision(geometry, f'xyz="0.3 {y} {z}" rpy="{rpy[0]} {rpy[1]} {rpy[2]}"')
        checker = checker_of(rig, slide(rig, shape), rig.sheet(*WALL), package_paths=[tmp_path])
        touch = 0.7 - depth(transform(rpy=rpy)[0, :3]) - 0.005
        for start in (0, touch - 0.008):
            contact = checker.first_contact(np.array([[start], [start + 1]]))
            assert start + contact.index == pytest.approx(touch, abs=2 * RESOLUTION_M)


def test_a_swinging_link_meets_a_wall_that_both_ends_of_the_swing_clear(rig):
    ball = collision('<sphere radius="0.1"/>', 'xyz="1.2 0 0"')
    checker = checker_of(
        rig, [rig.joint("revolute", "0 0 0", "0 0 1", shape=ball)], rig.sheet(*WALL)
    )
    contact = checker.first_contact(np.array([[-2.0], [2.0]]))
    assert 4 * contact.index - 2 == pytest.approx(-np.arccos(0.895 / 1.2), abs=1e-3)


def test_random_motions_agree_with_dense_sampling(rig):
    rng, met = np.random.default_rng(0), 0
    arm = rig.arm_of(rig.rail_joints())
    low, high = np.array([0.3, -1, 0.6]), np.array([1.3, 1, 0.6])
    checker = checker_of(rig, rig.rail_joints(), rig.sheet(low, [1, 0, 0], [0, 2, 0], 30), 0.02)
    for _ in range(40):
        q, share = rng.uniform(-1.2, 1.2, (2, 7)), np.linspace(0, 1, 4000)
        poses = arm.nozzle_poses(q[0] + np.outer(share, q[1] - q[0]))
        # The gun is a rod from the last joint to the nozzle.
        xyz = poses[:, :3, 3] - np.linspace(0, 0.1, 21)[:, None, None] * poses[:, :3, 2]
        gap = lengths(xyz - np.clip(xyz, low, high)).min(axis=0) - 0.015
        contact = checker.first_contact(q)
        assert (gap[share < (contact.index if contact else 2)] >= 0.02 - 1e-6).all()
        if contact:
            assert np.interp(contact.index, share, gap) < 0.02 + 3 * RESOLUTION_M
            met += 1
    assert 5 < met < 35


def test_a_solid_box_round_the_whole_arm_is_left_out_and_named(rig):
    table = collision('<box size="9 9 9"/>')
    extra = f"""<link name="table">{table}</link><joint name="bolts" type="fixed">
        <parent link="base_link"/><child link="table"/></joint>"""
    checker = checker_of(rig, slide(rig), rig.sheet(*WALL), extra=extra)
    assert checker.first_contact(np.array([[0.0], [0.5]])) is None
    assert "the gun and link table" in "".join(map(str, checker.warnings))


def test_unchecked_links_are_named_with_the_reason(rig, tmp_path):
    (tmp_path / "broken.stl").write_text("not a mesh")
    joints = rig.six_joints()
    for joint in joints[3:]:
        joint.shape = collision('<sphere radius="0.1"/>')
    joints[0].shape = collision('<mesh filename="package://absent/l1.stl"/>')
    joints[1].shape = collision(f'<mesh filename="{tmp_path}/broken.stl"/>')
    extra = f"""<link name="finger">{joints[3].shape}</link><joint name="grip" type="continuous">
        <parent link="l6"/><child link="finger"/></joint>"""
    warnings = checker_of(rig, joints, rig.sheet(*WALL), extra=extra).warnings
    expected = [
        ("l1,", "not found"),
        ("l2,", "broken.stl"),
        ("link finger,", "outside"),
        ("l3,", "no "),
    ]
    for warning, words in zip(warnings, expected, strict=True):
        assert all(word in warning.text for word in words)


def test_a_bare_nozzle(rig):
    wall = rig.sheet(*WALL, 30)
    contact = nozzle_contact(wall, np.array([[0, 0, 0], [0, 1, 0], [2, 0.5, 1]]), 0.01)
    assert (contact.body, contact.index) == ("the nozzle", pytest.approx(1.495, abs=1e-3))
    assert nozzle_contact(wall, np.array([[0, 2.02, 0], [2, 2.02, 0]]), 0.01) is None


def test_a_check_can_be_cancelled_and_refuses_nan(rig):
    checker = checker_of(rig, slide(rig), rig.sheet(*WALL))
    with pytest.raises(CancelledError):
        checker.first_contact(np.zeros((2, 1)), Progress(cancelled=lambda: True))
    with pytest.raises(ValueError, match="finite"):
        checker.first_contact(np.array([[0], [np.nan]]))
