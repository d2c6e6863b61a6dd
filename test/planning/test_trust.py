"""The disturbed figure does not flatter, and the verdict says what its model is worth."""

import numpy as np
import pytest
from booths import WORN, as_keys, film_um
from scenes import make_job, raster, sheet

from spray_planner import Planner
from spray_planner.deposition.figures import mean_and_std

WINDOW = {"film__target_um": None, "film__min_um": 20, "film__max_um": 45, "objective": "min_time"}
COVARIANCE = (1e-6 * np.eye(13))[np.tril_indices(13)].tolist()


def note_of(plan):
    [note] = [each for each in plan.verdict.unchecked if each.code.startswith("gun.")]
    return note


def check_of(plan):
    return next((each for each in plan.verdict.checks if each.code == "film.guard_band"), None)


def test_the_disturbed_cv_is_about_that_of_a_worn_booth(tmp_path):
    ridge = sheet(height=lambda x, y: 0.06 * np.cos(10 * x), cells=24)
    plan = Planner().plan(make_job(tmp_path, ridge), raster(height=0.28))
    surface = plan.film_model.surface
    some = np.flatnonzero(surface.area_m2)[::40]
    real_um = film_um(plan.tool, surface.points[some], surface.normals[some], WORN)
    mean_um, std_um = mean_and_std(real_um, surface.area_m2[some])
    assert std_um / mean_um > 2 * plan.figures.cv
    assert plan.disturbed.cv == pytest.approx(std_um / mean_um, rel=0.3)


def test_a_departure_that_is_known_is_planned_for(tmp_path):
    plan = Planner().plan(make_job(tmp_path, **as_keys(WORN)), raster())
    surface = plan.film_model.surface
    real_um = film_um(plan.tool, surface.points[::50], surface.normals[::50], WORN)
    assert real_um == pytest.approx(plan.films.planned_um[::50], rel=0.02)


@pytest.mark.parametrize(
    ("keys", "provenance", "code"),
    [
        ({}, "stand-in", "gun.stand_in"),
        ({"gun__calibrated": True}, "calibrated", "gun.calibrated"),
        ({"departures__covariance": COVARIANCE}, "learned", "gun.learned"),
    ],
)
def test_the_verdict_says_where_the_gun_comes_from(tmp_path, keys, provenance, code):
    plan = Planner().plan(make_job(tmp_path, **keys), raster())
    assert (plan.summary()["gun"]["provenance"], note_of(plan).code) == (provenance, code)
    least = {"stand-in": 0.1, "calibrated": 0.05, "learned": 0.03}[provenance]
    assert least <= plan.summary()["gun"]["uncertainty"] < 1.4 * least


def test_a_booth_that_was_learned_for_another_pattern_is_not_called_learned(tmp_path):
    job = make_job(tmp_path, departures__covariance=COVARIANCE, departures__gun="cone")
    plan = Planner().plan(job, raster())
    assert note_of(plan).code == "gun.stand_in"
    assert "gun.other_pattern" in [each.code for each in plan.diagnostics]


def test_a_window_that_is_met_with_nothing_to_spare_says_so(tmp_path):
    plan = Planner().plan(make_job(tmp_path, **WINDOW), raster())
    assert plan.verdict.met and check_of(plan) is None
    assert "more than its bounds have to spare" in note_of(plan).text


def test_a_stated_uncertainty_keeps_the_film_that_far_inside(tmp_path):
    plan = Planner().plan(make_job(tmp_path, departures__uncertainty=0.05, **WINDOW), raster())
    assert plan.verdict.met and check_of(plan).met
    assert 21 <= plan.figures.min_um < 21.3 and plan.figures.max_um <= 45 * 0.95


def test_a_rule_is_guarded_too(tmp_path):
    rule = {"film__target_um": None, "film__rule": "90/10", "film__nominal_um": 20}
    plain, guarded = (
        Planner().plan(make_job(tmp_path, departures__uncertainty=share, **rule), raster())
        for share in (None, 0.1)
    )
    assert guarded.verdict.met
    assert guarded.figures.mean_um == pytest.approx(1.1 * plain.figures.mean_um, rel=0.01)


def test_a_window_with_no_room_for_the_uncertainty_is_planned_but_not_met(tmp_path):
    job = make_job(tmp_path, departures__uncertainty=0.3, film__min_um=18, film__max_um=30)
    plan = Planner().plan(job, raster())
    assert [each.code for each in plan.verdict.failed] == ["film.guard_band"]
    assert 18 <= plan.figures.min_um < plan.figures.max_um <= 30
