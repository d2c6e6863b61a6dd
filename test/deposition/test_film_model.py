"""Deposition against closed forms and against a plain implementation."""

import numpy as np
import pytest
import trimesh
from scenes import DRY_ML_S, film_model_of, joined, make_job, sheet
from scipy.spatial.transform import Rotation
from scipy.special import beta

from spray_planner.arrays import poses_from
from spray_planner.deposition.gun.build import make_gun
from spray_planner.deposition.motion import lay_motion
from spray_planner.part.part import Part
from spray_planner.progress import Progress

NO_FLOW = dict.fromkeys(["gun.size", "gun.beta", "gun.flow_ml_min", "gun.solids"])
NO_FLOW |= {"gun.transfer_efficiency": None, "gun.peak_um_s": 10}
CONE = NO_FLOW | {"gun.model": "cone", "gun.inner_angle": 0.2, "gun.outer_angle": 0.45}
CAUCHY = NO_FLOW | {"gun.model": "cauchy", "gun.scale": 0.05}


@pytest.fixture
def film_model(tmp_path):
    def make(part, spacing=0.004, stride=11, **keys):
        return film_model_of(part, make_gun(make_job(tmp_path, **keys).gun), spacing, stride)

    return make


def above(xyz, lean=(0, 0, 0)):
    frame = Rotation.from_rotvec(lean) * Rotation.from_quat([1, 0, 0, 0])
    xyz = np.atleast_2d(np.asarray(xyz, float))
    return poses_from(xyz, np.tile(frame.as_quat(), (len(xyz), 1)))


def plain_rates(film_model, poses):
    """Every sample from every pose by the formula, with trimesh casting every ray."""
    surface, h = film_model.surface, film_model.gun.standoff_m
    mesh = trimesh.Trimesh(film_model.part.vertices, film_model.part.faces, process=False)
    columns = []
    for pose in poses:
        ray = surface.points - pose[:3, 3]
        x, y, z = (ray @ pose[:3, :3]).T
        facing = np.maximum(-(ray * surface.normals).sum(axis=1), 0)
        rate = film_model.gun.pattern.rate_um_s(h * x / z, h * y / z) * h**2 * facing / z**3
        hidden = mesh.ray.intersects_any(surface.ray_starts, pose[:3, 3] - surface.ray_starts)
        columns.append(rate * (z > 0) * ~hidden)
    return np.array(columns).T


def ridged():
    return sheet((0.6, 0.4), lambda x, y: 0.06 * np.abs(np.sin(25 * x)) ** 6, 60)


def random_poses(count):
    rng = np.random.default_rng(0)
    xyz = rng.uniform([-0.35, -0.25, 0.2], [0.35, 0.25, 0.35], (count, 3))
    return np.vstack([above(at, rng.normal(0, 0.3, 3)) for at in xyz])


@pytest.mark.parametrize(
    "height",
    [
        lambda x, y: 0 * x,
        lambda x, y: 0.6 * x - 0.3 * y,
        lambda x, y: np.sqrt(0.7**2 - x**2 - y**2) - 0.7,
        lambda x, y: 0.03 * np.sin(30 * x),
    ],
    ids=["flat", "tilted", "domed", "corrugated"],
)
@pytest.mark.parametrize("lean", [(0, 0, 0), (0.1, 0.25, 0.7)])
def test_paint_is_conserved(film_model, height, lean):
    cell = film_model(sheet((0.9, 0.9), height, 90))
    film = cell.lay(above([0, 0, 0.25], lean), [2.0])
    assert film @ cell.surface.area_m2 == pytest.approx(2 * DRY_ML_S, rel=2e-3)
    figures = cell.figures(film, time_s=2, paint=cell.paint(np.array([2.0])))
    assert figures.transfer_efficiency == pytest.approx(0.7, rel=2e-3)


def test_paint_is_conserved_where_one_sheet_shadows_another(film_model):
    roof = sheet((0.06, 0.5))
    cell = film_model(
        joined(sheet((0.9, 0.9)), Part(roof.vertices + np.array([0.01, 0, 0.1]), roof.faces)), 0.001
    )
    film = cell.lay(above([0, 0, 0.25]), [1.0])
    x, _, z = cell.surface.points.T
    assert not film[(z == 0) & (x > -0.032) & (x < 0.065)].any()
    assert film @ cell.surface.area_m2 == pytest.approx(DRY_ML_S, rel=0.01)


def test_a_steady_stroke_lays_the_closed_form_stripe(film_model):
    cell = film_model(sheet((0.2, 0.4)))
    time_s = np.array([0.0, 2.0])
    film = lay_motion(cell, time_s, above([[-0.5, 0, 0.25], [0.5, 0, 0.25]]), np.array([1, 0]))
    across = np.maximum(1 - (cell.surface.points[:, 1] / 0.15) ** 2, 0)
    stripe = DRY_ML_S / 0.5 / (0.15 * beta(0.5, 3)) * across**2
    assert film == pytest.approx(stripe, abs=0.004 * stripe.max())


def test_a_recorded_motion_lays_paint_by_its_own_time_and_gun(film_model):
    cell = film_model(sheet((1.2, 0.4)), 0.01)
    poses = above([[x, 0, 0.25] for x in (-0.4, -0.4, 0.0, 0.4)])
    film = lay_motion(cell, np.array([0, 3, 4, 4.5]), poses, np.array([1, 0, 1, 0]))
    x, paint = cell.surface.points[:, 0], film * cell.surface.area_m2
    assert paint[x < -0.2].sum() == pytest.approx(3 * DRY_ML_S, rel=2e-3)
    assert paint[x > -0.2].sum() == pytest.approx(0.5 * DRY_ML_S, rel=2e-3)


@pytest.mark.parametrize("gun", [{}, CONE, CAUCHY], ids=["beta", "cone", "cauchy"])
def test_the_tuned_matrices_are_the_plain_ones(film_model, gun):
    cell, poses = film_model(ridged(), 0.008, 1, **gun), random_poses(30)
    plain, rates = plain_rates(cell, poses), cell.rates(poses)
    assert rates.shadowed.mean() > 0.02
    tuned = rates.rows(np.arange(len(plain))).toarray()
    assert np.mean(np.abs(tuned - plain) > 1e-3 * plain.max()) < 1e-4

    weight, dwell = cell.surface.area_m2, np.random.default_rng(1).random(30)
    assert rates.film(dwell) == pytest.approx(tuned @ dwell)
    assert cell.lay(poses, dwell) == pytest.approx(tuned @ dwell)
    assert rates.growth(weight) == pytest.approx(weight @ tuned)
    merged = (tuned * dwell).reshape(-1, 10, 3).sum(axis=2)
    gram = rates.gram(weight, np.arange(30) // 3, dwell, Progress())
    assert gram.toarray() == pytest.approx(merged.T @ (weight[:, None] * merged))


def test_screening_for_shadows_gives_the_film_of_casting_every_ray(film_model):
    wire = sheet((0.003, 0.3))
    part = joined(ridged(), Part(wire.vertices + np.array([0.1, 0, 0.12]), wire.faces))
    poses, dwell = random_poses(400), np.ones(400)
    screened, exact = (film_model(part, 0.008, stride).lay(poses, dwell) for stride in (11, 1))
    assert np.abs(screened - exact).mean() < 2e-4 * exact.mean()
    assert (
        np.abs(film_model(part, 0.008, None).lay(poses, dwell) - exact).mean() > 0.01 * exact.mean()
    )


def test_a_sharp_pattern_is_sprayed_more_often(film_model):
    soft, sharp = (
        film_model(sheet(), 0.05, gun__beta=[b, b]).gun.spray.sprays_per_width for b in (2.5, 1.1)
    )
    assert sharp > 2 * soft
