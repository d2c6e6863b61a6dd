"""The points lie where a probe can read them, tell more than others would, and can be found."""

import re
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scenes import block, joined

from spray_planner import Planner, load_job
from spray_planner.deposition.scene import Scene
from spray_planner.learning.gauge.sites import flat_radius_m, has_room, nearest_sites
from spray_planner.learning.gauge.views import views_of
from spray_planner.learning.priors import Prior, Sensitivity
from spray_planner.learning.regression import Observations, Regression, Scales
from spray_planner.learning.trial import TrialPart

UP = np.array([[0.0, 0.0, 1.0]])


@pytest.fixture(scope="module")
def trial(shop):
    job = load_job(shop.job)
    return TrialPart.load(shop.plan, job, Planner().booth(job))


def regression_at(shop, trial, points, normals, value=None):
    places, rows = Sensitivity.of(trial.at(points, normals)), np.arange(len(points))
    seen = Observations(
        places, 0.0 * rows if value is None else value, 1 + 0 * rows, 0 * rows, rows
    )
    return Regression(Prior.of(load_job(shop.job), trial.film_model), seen, Scales())


def test_the_points_are_on_the_part_away_from_its_edges_and_each_other(shop):
    assert shop.points.read_text().startswith("point,x,y,z,nx,ny,nz,predicted_um\n1,")
    own = shop.xyz - [0.5, 0.2, 0]
    _, away_m, _ = trimesh.proximity.closest_point(trimesh.load(shop.folder / "panel.ply"), own)
    assert len(own) == 30 and away_m.max() < 1e-5
    assert (np.abs(own[:, :2]) < [0.29, 0.19]).all()
    assert np.sort(np.linalg.norm(own[:, None] - own, axis=2))[:, 1].min() > 0.025


def test_the_prediction_is_the_formulas_and_a_centimetre_matters_little(shop):
    import booths

    from spray_planner.outputs.saved import read_tool

    assert shop.predicted_um == pytest.approx(shop.gauge({}, noise=0), rel=0.01)
    aside = np.cross(shop.normals, [1, 0, 0]) * 0.01
    moved_um = booths.film_um(read_tool(shop.plan), shop.xyz + aside, shop.normals, {})
    assert moved_um == pytest.approx(shop.predicted_um, rel=0.04)


def test_they_tell_more_than_points_at_random(shop, trial):
    area, surface = Sensitivity.of(trial.coated), trial.film_model.surface

    def doubt(points, normals):
        return regression_at(shop, trial, points, normals).predict(area)[1].mean()

    picks = np.random.default_rng(0).choice(np.flatnonzero(surface.area_m2), (5, 30))
    others = [doubt(surface.ray_starts[each], surface.normals[each]) for each in picks]
    assert doubt(shop.xyz, shop.normals) < min(others)


def test_leaving_readings_out_by_formula_is_the_same_as_fitting_again(shop, trial):
    value = np.log(shop.gauge() / shop.predicted_um)
    whole, groups = regression_at(shop, trial, shop.xyz, shop.normals, value), np.arange(30) // 2
    error = whole.left_out(groups)[0]
    for out in (groups == group for group in (0, 7)):
        rest = replace(whole, seen=whole.seen.take(~out))
        assert value[out] - rest.predict(whole.seen.places.take(out))[0] == pytest.approx(
            error[out]
        )


def test_the_sheet_has_a_box_for_each_point_and_keeps_text_as_text(shop):
    html = shop.points.with_suffix(".html").read_text()
    found = re.findall(r"<b>(\d+)</b>\s*<span>across (\d+), up (\d+).*?<i></i>", html, re.S)
    # Seen from above, with the arm's X up the page.
    wanted = np.column_stack(
        [np.arange(1, 31), 400 - 1e3 * shop.xyz[:, 1], 1e3 * shop.xyz[:, 0] - 200]
    )
    assert np.array(found, float) == pytest.approx(wanted, abs=1)
    assert "007 &lt;b&gt;" in html and "<i>glossy" not in html and "data:image/png" in html


def test_a_normal_tells_the_side_of_a_sheet():
    scene, points = Scene(block((0.2, 0.2, 2e-4)), 0.01), np.zeros((2, 3))
    facing = np.vstack([UP, -UP])
    assert nearest_sites(scene, points, facing)[1] == pytest.approx(facing)


class TestOnATray:
    """A floor at z = 0.01, with a wall across it, and a lid over its far end."""

    @pytest.fixture(scope="class")
    @staticmethod
    def scene():
        wall, lid = block((0.01, 0.4, 0.1), (0, 0, 0.06)), block((0.1, 0.4, 0.01), (0.15, 0, 0.05))
        return Scene(joined(block((0.4, 0.4, 0.02)), wall, lid), 0.005)

    def test_an_edge_or_a_corner_ends_the_flat(self, scene):
        points = np.array([[x, 0, 0.01] for x in (-0.1, -0.188, -0.199, -0.012)])
        assert flat_radius_m(scene, points, UP.repeat(4, 0)).tolist() == [0.025, 0.01, 0, 0.006]

    def test_a_probe_needs_room(self, scene):
        points = np.array([[x, 0, 0.01] for x in (-0.1, -0.012, 0.15)])
        assert has_room(scene, points, UP.repeat(3, 0)).tolist() == [True, False, False]

    def test_a_reading_by_an_edge_is_put_on_its_own_face(self, scene):
        given = np.array([[-0.199, 0, 0.01], [-0.2, 0, 0.009], [-0.1, 0, 0.013]])
        points, normals, away_m = nearest_sites(scene, given)
        assert normals == pytest.approx(np.array([[0, 0, 1], [-1, 0, 0], [0, 0, 1]]))
        assert away_m == pytest.approx([0, 0, 0.003], abs=1e-5) and points[2, 2] < 0.0101

    def test_every_point_is_in_one_view_that_shows_it(self, scene):
        points = np.array([[-0.1, 0, 0.01], [-0.005, 0, 0.05], [0, 0, -0.01], [0.15, 0, 0.01]])
        normals = np.array([[0, 0, 1.0], [-1, 0, 0], [0, 0, -1], [0, 0, 1]])
        views = views_of(scene, np.eye(3), points, normals)
        title = {int(row): view.title for view in views for row in view.shown}
        assert sum(len(view.shown) for view in views) == 4
        assert [title[k] for k in range(3)] == ["From above", "From -X", "From below"]
        assert title[3] != "From above"
