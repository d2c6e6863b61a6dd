"""The space round a part, and the fan, views and links in it, against closed forms."""

import numpy as np
import pytest
import trimesh
from scenes import DRY_ML_S, film_model_of, joined, make_job, sheet
from scipy.spatial.transform import Rotation
from strokes import DOWN, X, line, space_round

from spray_planner.arrays import lengths, runs
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.links import Linker
from spray_planner.coverage.space import DistanceField, Grid, part_axes
from spray_planner.coverage.strokes import evenly_stepped, run_ups, stroke_poses, stroke_waypoints
from spray_planner.coverage.unreached import unreached_areas
from spray_planner.coverage.views import survey
from spray_planner.deposition.gun.build import make_gun
from spray_planner.part.part import Part


def from_box(xyz, size):
    return lengths(np.maximum(np.abs(xyz) - np.divide(size, 2), 0))


@pytest.mark.parametrize("size", [[0.16, 0.3], [0.3, 0.16]])
def test_the_fan_lies_across_the_stroke_however_the_gun_is_mounted(tmp_path, size):
    fan = Fan.of(make_gun(make_job(tmp_path, gun__size=size).gun))
    # The stripe of a beta 2.5 fan goes as (1 − t²)², which is 2% of its peak at t = 0.927.
    assert (fan.depth_m, fan.width_m) == pytest.approx((0.148, 0.278), rel=0.03)
    assert fan.dry_ml_s == pytest.approx(DRY_ML_S, rel=0.01)
    long_side = fan.as_held(line([0, 0, 0], X))[:, :3, int(np.argmax(size))]
    assert long_side @ X == pytest.approx(0)


@pytest.mark.parametrize("seed", range(4))
def test_a_turned_box_gets_its_own_axes_and_its_distances(seed):
    size, turn = [0.9, 0.5, 0.2], Rotation.random(random_state=seed).as_matrix()
    triangles = trimesh.creation.box(size).triangles @ turn.T
    axes = part_axes(triangles)
    assert np.abs(axes @ turn) == pytest.approx(np.eye(3), abs=1e-6)
    field = DistanceField(Grid(triangles.reshape(-1, 3), axes, 0.25), triangles)
    local = np.random.default_rng(seed).uniform(-0.5, 0.5, (500, 3))
    local = local[from_box(local, size) > 0.1]
    assert np.abs(field.at(local @ turn.T) - from_box(local, size)).max() < 0.6 * field.grid.cell_m


def test_the_nozzle_keeps_off_the_part_and_the_fixtures(fan):
    post = trimesh.creation.box([0.05, 0.05, 0.05]).triangles + np.array([0.3, 0, 0.25])
    part = sheet((1, 1))
    space = space_round(part.vertices[part.faces], fan, post)
    free, low, at_post = np.array([[-0.2, 0, 0.25], [-0.2, 0, 0.12], [0.3, 0.05, 0.25]])[:, None]
    assert space.clearance_m(free) == pytest.approx(0.25 - fan.nearest_m, abs=0.01)
    assert space.clearance_m(low) < 0 < space.link_clearance_m(low)
    assert max(space.clearance_m(at_post), space.link_clearance_m(at_post)) < 0


def test_a_swinging_gun_is_stepped_by_its_spot():
    angle = np.linspace(-0.5, 0.5, 50)
    aim = np.column_stack([np.sin(angle), 0 * angle, -np.cos(angle)])
    poses = evenly_stepped(stroke_poses(0 * aim, aim, X), 0.25, 0.02)
    assert lengths(np.diff(0.25 * poses[:, :3, 2], axis=0)) == pytest.approx(0.25 / 13, rel=0.01)
    assert np.linalg.det(poses) == pytest.approx(1)


def linked(space, fan, symmetry, strokes):
    sections = [stroke_waypoints(each, k, symmetry) for k, each in enumerate(strokes, 1)]
    return Linker(space, fan, symmetry).joined(sections)


def test_a_run_up_goes_straight_on_as_far_as_there_is_space(fan):
    wall = trimesh.creation.box([0.02, 1, 1]).triangles + np.array([0.45, 0, 0.3])
    part = sheet((1, 1))
    space = space_round(part.vertices[part.faces], fan, wall)
    ahead, behind = run_ups(line([0, 0, 0.25], [0.3, 0, 0.25]), 0.2, space, fan)
    assert ahead[0, :3, 3] == pytest.approx([-0.2, 0, 0.25]) and (np.diff(ahead[:, 0, 3]) > 0).all()
    assert 0.3 < behind[-1, 0, 3] < 0.42


def test_a_link_goes_round_the_part_with_the_gun_shut(fan):
    size = [0.8, 0.8, 0.1]
    space = space_round(trimesh.creation.box(size).triangles, fan)
    over, under = line([-0.2, 0, 0.3], [0, 0, 0.3]), line([0, 0, -0.3], [-0.2, 0, -0.3], aim=-DOWN)
    path = linked(space, fan, "half_turn", [over, under])
    assert from_box(path.xyz, size).min() > 0.06
    assert [end - start for start, end in runs(path.gun) if path.gun[start]] == [20, 20]
    assert np.unique(path.stroke).tolist() == [1, 2] and (np.diff(path.stroke) >= 0).all()
    assert lengths(np.diff(path.xyz, axis=0)).max() < fan.step_m


@pytest.mark.parametrize(("symmetry", "turned"), [("half_turn", 0), ("none", np.pi)])
def test_a_symmetric_fan_is_not_spun_between_passes(plate, fan, symmetry, turned):
    passes = [line([0, 0, 0.25], [0.4, 0, 0.25]), line([0.4, 0.1, 0.25], [0, 0.1, 0.25])]
    turns = Rotation.from_quat(linked(plate[1], fan, symmetry, passes).quat_xyzw)
    assert (turns[0].inv() * turns[-1]).magnitude() == pytest.approx(turned, abs=1e-6)


def test_a_floor_under_a_low_roof_has_no_view_and_is_reported(gun, fan):
    roof = sheet((0.6, 0.8), lambda x, y: 0 * x + 0.01)
    part = joined(sheet((1.2, 0.8)), Part(roof.vertices + 0.3 * X, roof.faces, roof.painted))
    scene = film_model_of(part, gun, 0.04).scene
    views = survey(scene, space_round(part.vertices[part.faces], fan), fan)
    x, y, z = scene.surface.points.T
    under = (z < 0.005) & (x > 0.1) & (x < 0.5) & (np.abs(y) < 0.3)
    assert not views.seen[under].any() and views.enclosed[under].all()
    assert views.seen[(x < -0.05) | (z > 0.008)].all()
    everywhere = np.ones(len(x), bool)
    [warning] = unreached_areas(scene.surface, views, everywhere, ~everywhere, None)
    assert "hides it from every side" in warning.text and warning.where.point_m[0] > 0
