"""Each step of making a path, against closed forms and plain searches."""

from itertools import pairwise, permutations, product
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
import trimesh
from scenes import DRY_ML_S, film_model_of, joined, make_job, sheet
from scipy.optimize import nnls
from scipy.spatial.transform import Rotation

from spray_planner import InfeasibleError
from spray_planner.arrays import lengths
from spray_planner.coverage.candidates import Candidates, as_held, stretches
from spray_planner.coverage.cover import CoverGoal, cover
from spray_planner.coverage.dwell import DwellFit, Weights, _nonnegative
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.links import Linker
from spray_planner.coverage.order import in_order
from spray_planner.coverage.slices import Slicer
from spray_planner.coverage.space import DistanceField, FreeSpace, Grid, part_axes
from spray_planner.coverage.strokes import evenly_stepped, stroke_poses, varied
from spray_planner.coverage.touch_up import TouchUp
from spray_planner.coverage.unreached import unreached_areas
from spray_planner.coverage.views import survey
from spray_planner.deposition.gun.build import make_gun
from spray_planner.part.part import Part
from spray_planner.progress import Progress

NO_FIXTURES = np.empty((0, 3, 3))
DOWN, X = np.array([0, 0, -1.0]), np.array([1.0, 0, 0])


@pytest.fixture(scope="module")
def gun(tmp_path_factory):
    return make_gun(make_job(tmp_path_factory.mktemp("gun")).gun)


@pytest.fixture(scope="module")
def fan(gun):
    return Fan.of(gun)


def space_round(triangles, fan, fixtures=NO_FIXTURES):
    grid = Grid(triangles.reshape(-1, 3), np.eye(3), fan.standoff_m)
    return FreeSpace(DistanceField(grid, triangles), fixtures, fan.nearest_m, 0.02)


@pytest.fixture(scope="module")
def plate(gun, fan):
    model = film_model_of(sheet((1.0, 0.8)), gun, 0.02)
    return model, space_round(model.part.vertices[model.part.faces], fan)


def line(start, end, count=21, aim=DOWN):
    return stroke_poses(np.linspace(start, end, count), aim, np.subtract(end, start))


def from_box(xyz, size):
    return lengths(np.maximum(np.abs(xyz) - np.divide(size, 2), 0))


@pytest.mark.parametrize("size", [[0.16, 0.3], [0.3, 0.16]])
def test_the_fan_lies_across_the_stroke_however_the_gun_is_mounted(tmp_path, size):
    fan = Fan.of(make_gun(make_job(tmp_path, gun__size=size).gun))
    # The stripe of a beta 2.5 fan goes as (1 − t²)², which is 2% of its peak at t = 0.927.
    assert (fan.depth_m, fan.width_m) == pytest.approx((0.148, 0.278), rel=0.03)
    assert fan.dry_ml_s == pytest.approx(DRY_ML_S, rel=0.01)
    long_side = as_held(line([0, 0, 0], X), fan)[:, :3, int(np.argmax(size))]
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


@pytest.mark.parametrize("axis", range(3))
def test_slices_of_a_ball_are_evenly_spaced_rings_that_aim_at_its_centre(fan, axis):
    space = space_round(trimesh.creation.icosphere(3, 0.2).triangles, fan)
    rings = [ring for rings in Slicer(space.part, fan).across(axis, 0.12) for ring in rings]
    poses = np.concatenate(rings)
    xyz = poses[:, :3, 3]
    assert lengths(xyz) == pytest.approx(0.45, abs=0.015)
    assert (np.einsum("ki,ki->k", poses[:, :3, 2], -xyz) / lengths(xyz)).min() > 0.995
    latitudes = [np.arcsin(ring[0, axis, 3] / 0.45) for ring in rings]
    assert len(rings) >= 7 and 0.45 * np.diff(latitudes) == pytest.approx(0.12, rel=0.15)
    for ring in rings:
        steps = np.diff(ring[:, :3, 3], axis=0)
        assert (np.einsum("ki,ki->k", steps, ring[1:, :3, 0]) > 0.9 * lengths(steps)).all()


def test_a_swinging_gun_is_stepped_by_its_spot():
    angle = np.linspace(-0.5, 0.5, 50)
    aim = np.column_stack([np.sin(angle), 0 * angle, -np.cos(angle)])
    poses = evenly_stepped(stroke_poses(0 * aim, aim, X), 0.25, 0.02)
    assert lengths(np.diff(0.25 * poses[:, :3, 2], axis=0)) == pytest.approx(0.02, rel=0.01)
    assert np.linalg.det(poses) == pytest.approx(1)


def test_a_variant_leans_about_its_spot():
    poses = line([0, 0, 0.25], [1, 0, 0.25])
    leant = varied(poses, 0.25, np.array([0, 0.03, 0]), np.array([0.3, 0, 0]))
    spot = np.array([0, 0, 0.25, 1])
    assert (leant @ spot - poses @ spot)[:, :3] == pytest.approx(0.03 * poses[:, :3, 1])
    assert leant[:, 2, 2] == pytest.approx(-np.cos(0.3))


def links_m(strokes):
    return sum(lengths(a[-1, :3, 3] - b[0, :3, 3]) for a, b in pairwise(strokes))


def test_shuffled_passes_come_out_as_a_raster_from_the_start():
    random = np.random.default_rng(0)
    passes = [line([0, y, 0], [1, y, 0])[:: random.choice([1, -1])] for y in np.arange(8) / 10]
    ordered = in_order([passes[k] for k in random.permutation(8)], 0.25, np.array([1, 0.7, 0]))
    assert links_m(ordered) == pytest.approx(0.7)
    assert ordered[0][0, :3, 3] == pytest.approx([1, 0.7, 0])


@pytest.mark.parametrize("seed", range(5))
def test_the_order_is_near_the_best_of_all(seed):
    strokes = [line(*ends, 2) for ends in np.random.default_rng(seed).random((4, 2, 3)) * [1, 1, 0]]
    best = min(
        links_m([stroke[::way] for stroke, way in zip(order, ways, strict=True)])
        for order in permutations(strokes)
        for ways in product((1, -1), repeat=4)
    )
    ordered = in_order(strokes, 0.25, None)
    assert links_m(ordered) <= 1.3 * best
    assert sorted(each.sum() for each in ordered) == pytest.approx(sorted(map(np.sum, strokes)))


def test_a_link_goes_round_the_part_with_the_gun_shut(fan):
    size = [0.8, 0.8, 0.1]
    space = space_round(trimesh.creation.box(size).triangles, fan)
    over, under = line([-0.2, 0, 0.3], [0, 0, 0.3]), line([0, 0, -0.3], [-0.2, 0, -0.3], aim=-DOWN)
    path = Linker(space, fan, True).path([over, under])
    assert from_box(path.xyz, size).min() > 0.06
    assert [end - start for start, end in stretches(path.gun)] == [20, 20]
    assert lengths(np.diff(path.xyz, axis=0)).max() < fan.step_m


@pytest.mark.parametrize(("half_turn", "turned"), [(True, 0), (False, np.pi)])
def test_a_symmetric_fan_is_not_spun_between_passes(plate, fan, half_turn, turned):
    passes = [line([0, 0, 0.25], [0.4, 0, 0.25]), line([0.4, 0.1, 0.25], [0, 0.1, 0.25])]
    turns = Rotation.from_quat(Linker(plate[1], fan, half_turn).path(passes).quat_xyzw)
    assert (turns[0].inv() * turns[-1]).magnitude() == pytest.approx(turned, abs=1e-6)


def candidates_over(plate, fan, reachable=None):
    model, space = plate
    area = model.surface.area_m2
    return Candidates(model, space, fan, 2, np.ones(len(area)), area, reachable)


def test_a_piece_lays_the_guns_flow_and_one_that_misses_or_is_too_near_is_unusable(plate, fan):
    candidates = candidates_over(plate, fan)
    strokes = [line([-0.3, y, z], [0.3, y, z]) for y, z in ((0, 0.25), (0.75, 0.25), (0, 0.1))]
    over, beside, low = candidates.add(strokes, Progress())
    assert stretches(candidates.usable) == [(over.start, over.stop - 1)]
    assert beside.stop == low.start > beside.start
    assert candidates.films[:10] @ plate[0].surface.area_m2 == pytest.approx(DRY_ML_S, rel=0.01)
    assert candidates.travel_m[:10] == pytest.approx(0.06)
    assert candidates.stroke(0, 10) == pytest.approx(strokes[0])


def test_the_arm_is_asked_once_and_only_about_chosen_strokes(plate, fan):
    asked = []

    def reachable(poses):
        asked.append(poses[0, 1, 3])
        return poses[:, 0, 3] < 0.01

    candidates = candidates_over(plate, fan, reachable)
    candidates.add([line([-0.3, y, 0.25], [0.3, y, 0.25]) for y in (0, 0.1)], Progress())
    for _ in range(2):
        assert stretches(candidates.in_reach(np.arange(22) < 10)) == [(0, 5)]
    assert asked == [0]


@pytest.mark.parametrize("seed", range(5))
def test_the_bounded_least_squares_agrees_with_scipys(seed):
    random = np.random.default_rng(seed)
    matrix, goal = random.normal(size=(80, 30)), random.normal(size=80)
    found = _nonnegative(matrix.T @ matrix, matrix.T @ goal, np.ones(30, bool))
    assert found == pytest.approx(nnls(matrix, goal)[0], abs=1e-9)


def fit_of(films, stroke=0.0, max_speed=np.inf):
    """A piece for each row, and a gap between strokes for each row of zeros."""
    films = np.array(films, float)
    candidates = SimpleNamespace(films=sp.csr_matrix(films), travel_m=np.ones(len(films)))
    weights = Weights(np.ones(films.shape[1]), 0.0, stroke, 0.0, max_speed)
    return DwellFit(candidates, weights, films.any(axis=1))


def test_the_dwell_lays_the_goal_unless_the_speed_limit_forbids():
    films = [[2, 0], [0, 0], [0, 4]]
    assert fit_of(films).solve().dwell_s == pytest.approx([0.5, 0.25], rel=1e-3)
    slow = fit_of(films, stroke=0.1, max_speed=2.5).solve()
    assert slow.dwell_s == pytest.approx([0.5, 0.4], rel=1e-3)
    assert slow.cost == pytest.approx(0.6**2 + 2 * 0.1, rel=1e-3)


def test_of_two_strokes_that_do_the_same_work_one_is_struck_out():
    fit = fit_of([[1, 1, 0], [0, 0, 0], [1, 1, 0], [0, 0, 0], [0, 0, 1]], stroke=0.1)
    fit.solve()
    fit.eliminate()
    selection = fit.solve()
    assert selection.strokes in ([(0, 1), (4, 5)], [(2, 3), (4, 5)])
    assert selection.residual == pytest.approx(0, abs=1e-3)


def test_the_idle_end_of_a_stroke_is_trimmed():
    fit = fit_of([[1, 0, 0], [0, 1, 0], [0, 0, -1]])
    fit.solve()
    fit.trim()
    assert fit.solve().strokes == [(0, 2)]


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


def test_a_touch_up_runs_along_the_thin_stripe_and_repeats_itself(plate, fan):
    model, space = plate
    surface, views = model.surface, survey(model.scene, space, fan)
    thin = (np.abs(surface.points[:, 0] - 0.2) < 0.02) * surface.area_m2
    first, again = (TouchUp(surface, views, np.eye(3), fan).straight(thin, 2) for _ in range(2))
    assert len(first) == 6 and all(map(np.array_equal, first, again))
    for poses in first:
        spots = poses[:, :3, 3] - poses[:, :3, 2] * (poses[:, 2, 3] / poses[:, 2, 2])[:, None]
        assert spots[:, 0] == pytest.approx(0.2, abs=0.02) and np.ptp(spots[:, 1]) > 0.8
    assert TouchUp(surface, views, np.eye(3), fan).straight(0 * thin, 2) == []


def test_the_chosen_strokes_can_lay_an_even_film(plate):
    model = plate[0]
    poses = np.concatenate(cover(model, CoverGoal(25, 1, 0.02), None, None, Progress()).strokes)
    some = np.flatnonzero(model.surface.area_m2)[::2]
    rates = model.rates(poses).rows(some).toarray()
    film = rates @ nnls(rates, np.ones(len(some)), maxiter=10_000)[0]
    assert film.std() / film.mean() < 0.05


def test_a_part_beyond_the_arm_is_refused_before_any_stroke_is_sprayed(plate, monkeypatch):
    monkeypatch.setattr(Candidates, "add", lambda *_: pytest.fail("a stroke was tried"))
    with pytest.raises(InfeasibleError, match=r"out of the arm's reach.* m from"):
        cover(
            plate[0], CoverGoal(25, 1, 0.02), lambda at: np.zeros(len(at), bool), None, Progress()
        )
