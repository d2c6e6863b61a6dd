"""Paths that the planner makes, and the regions that say what to paint."""

import numpy as np
import pytest
from scenes import BEFORE_ROBOT, ROBOT, assert_runnable, block, joined, make_job, raster, sheet

from spray_planner import InputError, Planner, write_plan

WHOLE = {"path__generate": True, "part__facing_deg": 180, "gun__flow_ml_min": 80}


def share_within(plan, share):
    area = plan.film_model.surface.area_m2 * plan.films.counted
    return np.average(np.abs(plan.films.planned_um / 25 - 1) < share, weights=area)


@pytest.mark.slow
def test_every_side_of_overlapping_shells_is_painted_and_the_table_plans_again(tmp_path):
    part = joined(block(), block((0.1, 0.1, 0.2), (0, 0, 0.1)))
    plan = Planner().plan(make_job(tmp_path, part, **WHOLE))
    assert_runnable(plan)
    assert plan.figures.cv < 0.08 and share_within(plan, 0.2) > 0.97
    write_plan(plan, tmp_path / "plan", report=False)
    table = {"path__generate": False, "path__file": str(tmp_path / "plan/planned_path.csv")}
    again = Planner().plan(make_job(tmp_path, part, **WHOLE | table, path__tolerance=0.003))
    assert again.figures.cv < plan.figures.cv + 0.02


@pytest.mark.slow
def test_the_same_job_gives_the_same_path_and_the_arm_can_run_it(tmp_path):
    job = make_job(tmp_path, **ROBOT, part__pose__xyz=BEFORE_ROBOT.tolist(), path__generate=True)
    plan = Planner().plan(job)
    assert_runnable(plan)
    assert plan.figures.cv < 0.03 and plan.identity == Planner().plan(job).identity


@pytest.mark.slow
def test_what_no_gun_can_reach_is_reported(tmp_path):
    lid = {"fixtures__lid__box": [0.3, 0.6, 0.01], "fixtures__lid__pose__xyz": [0.2, 0, 0.01]}
    plan = Planner().plan(make_job(tmp_path, path__generate=True, **lid))
    assert "No gun can reach" in " ".join(plan.warnings)
    assert plan.figures.max_um < 35


def region(name, least_x, most_x, **keys):
    keys["box"] = {"min": [least_x, -1, -1], "max": [most_x, 1, 1]}
    return {f"regions__{name}": keys}


def test_regions_of_a_taught_path_get_their_own_films(tmp_path):
    regions = region("sill", -1, -0.3, target_um=40, margin=0.08)
    regions |= region("seat", 0.35, 1, role="clear", margin=0.17)
    plan = Planner().plan(make_job(tmp_path, sheet((1, 0.4)), **regions), raster(1.3))
    assert plan.regions["sill"].mean_um == pytest.approx(40, rel=0.03)
    assert plan.regions["seat"].max_um <= 1.01
    surface = plan.film_model.surface
    middle = np.abs(surface.points[:, 0]) < 0.1
    assert plan.films.planned_um[middle].mean() == pytest.approx(25, rel=0.04)
    write_plan(plan, tmp_path)
    assert "sill" in (tmp_path / "report.html").read_text()
    assert plan.summary()["regions"]["seat"]["role"] == "clear"


def test_a_region_is_chosen_by_the_meshs_own_names(tmp_path):
    corners = "".join(f"v {x} {y} 0\n" for x in (-0.3, 0.1, 0.3) for y in (-0.2, 0.2))
    (mesh := tmp_path / "a.obj").write_text(corners + "g Skin\nf 1 3 4 2\ng Flange\nf 3 5 6 4\n")
    flange = {"groups": "Fl*", "role": "ignore"}
    job = make_job(tmp_path, part__mesh=str(mesh), regions__flange=flange)
    assert Planner().plan(job, raster()).regions["flange"].area_m2 == pytest.approx(0.08)
    with pytest.raises(InputError, match="Flange"):
        Planner().plan(make_job(tmp_path, part__mesh=str(mesh), regions__a__groups="Rim"), raster())
