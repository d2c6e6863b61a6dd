"""The mesh on which the film is shown, for parts with few, thin or very many triangles."""

import numpy as np
import pytest
import trimesh
from scenes import film_model_of

from spray_planner.deposition.gun.build import make_gun
from spray_planner.job.settings.gun import GunSettings
from spray_planner.outputs.refine import refine
from spray_planner.outputs.skin import make_skin
from spray_planner.part.part import Part

GUN = GunSettings(model="cone", standoff=0.25, inner_angle=0.2, outer_angle=0.4, peak_um_s=50)


def booth_of(mesh, painted=None, spacing_m=0.01):
    return film_model_of(
        Part(np.array(mesh.vertices), np.array(mesh.faces), painted), make_gun(GUN), spacing_m
    )


def as_mesh(triangles):
    return trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles))


def waves(points):
    return 25 + 5 * np.sin(20 * points[:, 0]) * np.cos(20 * points[:, 2])


@pytest.mark.parametrize(
    "mesh",
    [
        trimesh.creation.box([1, 0.5**0.5, 1e-5**0.5]),
        trimesh.creation.cylinder(0.1, 1.5, sections=200),
    ],
    ids=["sheet", "slivers"],
)
def test_refining_keeps_the_solid_whole(mesh):
    points = trimesh.sample.sample_surface(mesh, 20_000, seed=0)[0]
    triangles, _ = refine(mesh.triangles, np.ones(len(mesh.faces), bool), points, 0.02, 10**6)
    fine = as_mesh(triangles)
    assert fine.is_watertight and fine.is_winding_consistent
    assert (fine.area, fine.volume) == pytest.approx((mesh.area, mesh.volume))
    assert fine.edges_unique_length.max() < 0.05
    assert len(triangles) < 120_000


@pytest.mark.parametrize(
    ("mesh", "max_faces"),
    [
        (trimesh.creation.box([1, 0.003, 0.7]), 100_000),
        (trimesh.creation.box([1, 0.003, 0.7]), 5_000),
        (trimesh.creation.icosphere(6, 0.25), 20_000),
    ],
    ids=["refined", "within a budget", "thinned"],
)
def test_the_skin_shows_the_film_whatever_the_triangles(mesh, max_faces):
    film_model = booth_of(mesh)
    skin = make_skin(film_model, np.ones(len(film_model.surface.points), bool), max_faces)
    assert len(skin.faces) <= max_faces
    assert as_mesh(skin.vertices[skin.faces]).area == pytest.approx(mesh.area, rel=0.01)
    assert skin.coated.all()
    # At the faces' middles, where too coarse a skin would miss the waves.
    shown = skin.spread(waves(film_model.surface.points))[skin.faces].mean(axis=1)
    error = shown - waves(skin.vertices[skin.faces].mean(axis=1))
    assert np.sqrt(np.mean(error**2)) < 0.7


def test_the_two_sides_of_a_sheet_keep_their_own_films():
    film_model = booth_of(trimesh.creation.box([0.5, 0.5, 0.001]))
    top = film_model.surface.normals[:, 2] > 0.5
    skin = make_skin(film_model, np.ones(len(top), bool), 100_000)
    shown = skin.spread(np.where(top, 30.0, 10.0))[skin.faces]
    upward = trimesh.triangles.normals(skin.vertices[skin.faces])[0][:, 2]
    np.testing.assert_allclose(shown[upward > 0.5], 30, rtol=1e-5)
    np.testing.assert_allclose(shown[upward < -0.5], 10, rtol=1e-5)


def test_only_the_counted_area_is_coated():
    box = trimesh.creation.box([1, 1, 0.2])
    film_model = booth_of(box, painted=box.face_normals[:, 2] > 0.5)
    skin = make_skin(film_model, film_model.surface.points[:, 0] < 0.2, 100_000)
    coated, bare = (trimesh.Trimesh(*skin.side(side)) for side in (skin.coated, ~skin.coated))
    assert coated.area == pytest.approx(0.7, abs=0.02)
    assert coated.area + bare.area == pytest.approx(box.area)
    np.testing.assert_allclose(coated.vertices[:, 2], 0.1)
