"""Taught paths as they really are."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import (
    BEFORE_ROBOT,
    ROBOT,
    assert_runnable,
    densified,
    looking_down,
    make_job,
    raster,
    sheet,
)
from scipy.spatial.transform import Rotation

from spray_planner import InfeasibleError, InputError, Planner, TaughtPath

PATH = raster(poses_per_pass=5)


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return make_job(tmp_path_factory.mktemp("plate"))


@pytest.fixture(scope="module")
def clean(job):
    return Planner().plan(job, PATH)


def assert_same(plan, clean, within=1e-6):
    assert plan.figures.time_s == pytest.approx(clean.figures.time_s, rel=within)
    assert plan.figures.cv == pytest.approx(clean.figures.cv, rel=within, abs=within / 10)


def turned(path, about_z):
    frames = Rotation.from_quat(path.quat_xyzw) * Rotation.from_rotvec(np.outer(about_z, [0, 0, 1]))
    return replace(path, quat_xyzw=frames.as_quat())


def roll_range(plan):
    x_axis = Rotation.from_quat(plan.tool.quat_xyzw).apply([1, 0, 0])
    return np.ptp(np.unwrap(np.arctan2(x_axis[:, 1], x_axis[:, 0])))


def test_repeated_poses_change_nothing(job, clean):
    index = np.repeat(np.arange(25), np.random.default_rng(0).integers(1, 40, 25))
    assert_same(Planner().plan(job, looking_down(PATH.xyz[index])), clean)


@pytest.mark.parametrize(("tremor_m", "within"), [(1e-5, 1e-3), (5e-4, 0.02)])
def test_a_pause_with_a_trembling_hand_changes_little(job, clean, tremor_m, within):
    pause = PATH.xyz[7] + np.random.default_rng(0).normal(0, tremor_m, (3000, 3))
    path = looking_down(np.vstack([PATH.xyz[:8], pause, PATH.xyz[8:]]))
    assert_same(Planner().plan(job, path), clean, within)


def test_hand_tremor_is_smoothed_within_the_tolerance(tmp_path):
    job = make_job(tmp_path, part__pose__xyz=BEFORE_ROBOT.tolist(), **ROBOT)
    steady = densified(looking_down(PATH.xyz + BEFORE_ROBOT), 0.001)
    rng = np.random.default_rng(1)
    wobble = Rotation.from_rotvec(rng.normal(0, np.radians(0.3), steady.xyz.shape))
    path = TaughtPath(
        steady.xyz + rng.normal(0, 7e-4, steady.xyz.shape),
        (wobble * Rotation.from_quat(steady.quat_xyzw)).as_quat(),
    )
    plan = Planner().plan(job, path)
    assert_runnable(plan, path)
    assert_same(plan, Planner().plan(job, steady), 0.03)


def test_tremor_larger_than_the_tolerance_is_followed_within_the_limits(tmp_path):
    job = make_job(tmp_path, path__tolerance=0.001, film__target_um=None, objective="min_time")
    line = densified(looking_down([[-0.1, 0, 0.25], [0.1, 0, 0.25]]), 0.002)
    path = looking_down(line.xyz + np.random.default_rng(2).normal(0, 1e-3, line.xyz.shape))
    assert_runnable(Planner().plan(job, path), path)


@pytest.mark.parametrize("spacing", [1.0, 0.002])
def test_the_arm_stops_and_reverses_where_the_path_doubles_back(job, spacing):
    path = densified(looking_down([[-0.3, 0, 0.25], [0.3, 0, 0.25], [-0.1, 0, 0.25]]), spacing)
    plan = Planner().plan(job, path)
    assert_runnable(plan, path)
    tip, along = plan.tool.xyz[:, 0].argmax(), plan.tool.linear_m_s[:, 0]
    assert (along[1:tip] > 0).all()
    assert (along[tip + 1 : -1] < 0).all()
    assert np.abs(plan.tool.xyz[:, 1]).max() < 1e-9


def test_quaternion_signs_and_lengths_change_nothing(job, clean):
    rng = np.random.default_rng(3)
    factor = rng.choice([-1, 1], (25, 1)) * rng.uniform(0.97, 1.03, (25, 1))
    assert_same(Planner().plan(job, replace(PATH, quat_xyzw=PATH.quat_xyzw * factor)), clean)


@pytest.mark.parametrize("quat", [None, np.zeros((25, 4)), np.tile([0, 0, 0, 1.0], (25, 1))])
def test_positions_alone_are_aimed_at_the_part(job, clean, quat):
    plan = Planner().plan(job, TaughtPath(PATH.xyz, quat))
    assert_same(plan, clean, 0.01)
    assert any("aimed square at the part" in warning for warning in plan.warnings)


def test_the_aim_follows_a_curved_part(tmp_path):
    job = make_job(tmp_path, sheet((0.6, 0.4), lambda x, y: np.sqrt(0.36 - x**2) - 0.6, 40))
    angle = np.linspace(-0.35, 0.35, 15)
    plan = Planner().plan(
        job,
        TaughtPath(np.column_stack([np.sin(angle), 0 * angle, np.cos(angle)]) * 0.85 - [0, 0, 0.6]),
    )
    inward = [0, 0, -0.6] - plan.tool.xyz
    aim = Rotation.from_quat(plan.tool.quat_xyzw).apply([0, 0, 1])
    assert (np.sum(aim * inward, axis=1) / np.linalg.norm(inward, axis=1)).min() > np.cos(0.04)


def test_frames_that_turn_half_round_between_passes_spin_no_wrist(job, clean):
    plan = Planner().plan(job, turned(PATH, np.pi * (np.arange(25) // 5)))
    assert_same(plan, clean)
    assert roll_range(plan) < 1e-6


def test_frames_that_follow_the_travel_do_not_wind_the_wrist_up(job):
    heading = np.pi * (np.arange(25) // 5) + np.pi / 2 * (np.arange(25) % 5 == 4)
    assert roll_range(Planner().plan(job, turned(PATH, heading))) < 0.51 * np.pi + 0.1


def test_a_round_pattern_ignores_the_taught_roll(tmp_path):
    job = make_job(tmp_path, gun__size=[0.3, 0.3])
    spinning = turned(PATH, np.random.default_rng(4).uniform(-3, 3, 25))
    assert_same(Planner().plan(job, spinning), Planner().plan(job, PATH), 1e-3)


def test_poses_on_the_surface_need_their_option(job, tmp_path):
    outward = Rotation.from_euler("z", np.full((25, 1), np.pi)).as_quat()
    path = TaughtPath(raster(0.58, poses_per_pass=5, height=0).xyz, outward)
    with pytest.raises(InputError, match=r"lie on the part's surface.*path\.on_surface"):
        Planner().plan(job, path)
    lifted = Planner().plan(make_job(tmp_path, path__on_surface=True), path)
    assert_same(lifted, Planner().plan(job, raster(0.58, poses_per_pass=5)), 1e-4)


def test_poses_along_the_edge_are_known_to_be_on_the_surface(job):
    corner = Planner().booth(job).film_model.part.vertices.max(axis=0) + np.array([0.002, 0, 0])
    path = TaughtPath(np.array([corner, corner * [1, -1, 1]]), np.tile([0.0, 0, 1, 0], (2, 1)))
    with pytest.raises(InputError, match=r"lie on the part's surface.*path\.on_surface"):
        Planner().plan(job, path)


def test_a_gun_that_only_turns_is_planned(job):
    sweep = Rotation.from_euler("y", np.linspace(-0.7, 0.7, 9)[:, None]) * Rotation.from_quat(
        [1, 0, 0, 0]
    )
    path = TaughtPath(np.tile([0, 0, 0.25], (9, 1)), sweep.as_quat())
    plan = Planner().plan(job, path)
    assert_runnable(plan, path)
    assert plan.figures.cv < plan.constant_speed.cv
    assert plan.figures.mean_um == pytest.approx(25, rel=1e-4)


def test_two_passes_over_one_line_are_solved_although_p_is_singular(job):
    once = Planner().plan(job, looking_down([[-0.5, 0, 0.25], [0.5, 0, 0.25]]))
    twice = Planner().plan(job, looking_down([[-0.5, 0, 0.25], [0.5, 0, 0.25], [-0.5, 0, 0.25]]))
    assert twice.bound_cv == pytest.approx(once.bound_cv, rel=2e-3)


def with_nan():
    xyz = PATH.xyz.copy()
    xyz[7, 1] = np.nan
    return looking_down(xyz)


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (TaughtPath(np.empty((0, 3))), "is empty"),
        (looking_down([[0, 0, 0.25]]), "only one pose"),
        (looking_down([[0, 0, 0.25]] * 9), "does not move"),
        (with_nan(), "pose 7 .*NaN"),
        (
            replace(PATH, quat_xyzw=PATH.quat_xyzw * (np.arange(25) != 3)[:, None]),
            "pose 3 .* length 0",
        ),
        (looking_down(PATH.xyz * 1000), "likely in millimetres"),
        (
            looking_down(PATH.xyz + np.array([3, 0, 0])),
            "never sprays the part: the path lies between",
        ),
        (looking_down(PATH.xyz - [0, 0, 0.5]), r"\+Z, along which it sprays, points away"),
        (replace(PATH, gun=np.zeros(25)), "keeps the gun shut"),
        (TaughtPath(np.zeros((1_000_001, 3))), "1,000,001 poses are more than the limit"),
    ],
)
def test_a_bad_path_is_refused_with_its_cause(job, path, cause):
    with pytest.raises(InputError, match=cause):
        Planner().plan(job, path)


def test_inverted_normals_are_named(tmp_path):
    job = make_job(tmp_path, part__flip_normals=True, part__facing=None)
    with pytest.raises(InputError, match="normals are inverted"):
        Planner().plan(job, PATH)


def test_a_mesh_in_millimetres_is_refused_before_it_is_sampled(tmp_path):
    with pytest.raises(InputError, match="millimetres"):
        Planner().plan(make_job(tmp_path, sheet((600, 400))), PATH)


def test_a_nozzle_that_passes_through_the_part_is_refused(job):
    dive = looking_down([[-0.3, 0, 0.25], [0.2, 0, 0.25], [0.2, 0, -0.05]])
    with pytest.raises(InfeasibleError, match=r"collision near pose 2"):
        Planner().plan(job, dive)
