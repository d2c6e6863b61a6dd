"""Several coats, their flash-offs, and the wet film."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from process import BRUSHES, coats, passing_times_s, strokes
from scenes import BEFORE_ROBOT, ROBOT, assert_runnable, make_job, raster, said, sheet
from scipy.spatial.transform import Rotation

from spray_planner import InfeasibleError, InputError, Planner, load_job, write_plan
from spray_planner.outputs.saved import read_joints
from spray_planner.path.readers.table import write_path

ACROSS = -0.2, -0.1, 0, 0.1, 0.2
ON_ARM = {"part.pose.xyz": BEFORE_ROBOT.tolist(), **ROBOT}
OVER_PART = BEFORE_ROBOT + np.r_[0, 0, 0.25]


def least_flash_s(plan):
    """By the nozzle's passing alone."""
    centre = np.array(plan.job.part.pose.xyz[:2])
    places = [np.add(centre, (x, y)) for x in (-0.28, 0, 0.28) for y in (-0.18, 0, 0.18)]
    times = [passing_times_s(plan.tool, place, 0.08) for place in places]
    return min(b.min() - a.max() for each in times for a, b in pairwise(each))


def waits(tool):
    return np.flatnonzero((np.diff(tool.time_s) > 1) & ~np.diff(tool.xyz, axis=0).any(axis=1))


@pytest.mark.parametrize("arm", [{}, ON_ARM], ids=["nozzle", "arm"])
@pytest.mark.parametrize("taught", [True, False], ids=["taught", "own"])
def test_each_place_dries_while_the_gun_is_shut_and_points_away(tmp_path, arm, taught):
    job = make_job(tmp_path, **arm, **coats(30), path__generate=not taught)
    path = strokes(ACROSS, at=OVER_PART if arm else (0, 0, 0.25)) if taught else None
    plan = Planner().plan(job, path)
    tool, first, second = plan.tool, *plan.coats.values()
    assert plan.verdict.met and 30 <= first.flash_s < 31 and 30 <= least_flash_s(plan) < 38
    assert (first.mean_um, second.mean_um) == pytest.approx((12.5, 12.5), rel=0.02)
    assert plan.figures.cv < 1.02 * max(first.cv, second.cv)
    assert second.start_s - first.end_s < 30  # the first places have dried meanwhile
    [wait] = waits(tool)
    aim = Rotation.from_quat(tool.quat_xyzw[wait]).apply([0, 0, 1])
    assert not tool.gun[wait] and aim[2] > -0.8
    assert_runnable(plan)


def test_with_a_short_flash_off_the_arm_never_waits(tmp_path):
    plan = Planner().plan(make_job(tmp_path, **coats(1), path__generate=True))
    assert not len(waits(plan.tool)) and least_flash_s(plan) > 1


@pytest.mark.parametrize("crossing", [True, False])
def test_the_second_coat_crosses_the_first_or_lies_between_its_strokes(tmp_path, crossing):
    keys = {"coats.c1.stroke_direction": [1, 0, 0], "coats.c2.stroke_direction": [1, 0, 0]}
    keys["coats.c2.stroke_direction"] = [0, 1, 0] if crossing else [1, 0, 0]
    plan = Planner().plan(
        make_job(tmp_path, sheet((0.7, 0.7)), **coats(0), **keys, path__generate=True)
    )
    tool = plan.tool
    first, second = (tool.gun & (tool.coat == coat) for coat in (1, 2))
    assert np.abs(tool.linear_m_s[first]).mean(axis=0).argmax() == 0
    assert np.abs(tool.linear_m_s[second]).mean(axis=0).argmax() == crossing
    assert plan.figures.cv < 0.9 * np.mean([coat.cv for coat in plan.coats.values()])
    if not crossing:
        inner = tool.xyz[second & (np.abs(tool.xyz[:, 1]) < 0.25), 1]
        assert np.median(np.abs(inner[:, None] - tool.xyz[first, 1]).min(axis=1)) > 0.025


def test_a_coat_has_its_own_path_and_brushes(tmp_path):
    write_path(file := tmp_path / "edges.csv", strokes(np.linspace(-0.22, 0.22, 9)))
    keys = {
        "coats.c1.path": str(file),
        "coats.c1.brushes": ["narrow"],
        "coats.c2.brushes": ["wide"],
    }
    plan = Planner().plan(make_job(tmp_path, **BRUSHES, **coats(5), **keys), strokes(ACROSS))
    tool = plan.tool
    assert [set(tool.brush[tool.gun & (tool.coat == coat)]) for coat in (1, 2)] == [{5}, {2}]
    assert plan.verdict.met and plan.strokes.strokes == 14


def test_a_taught_wait_parts_the_coats_or_else_is_kept(tmp_path):
    path = strokes([*ACROSS, *ACROSS[::-1]])
    path = replace(path, wait_s=12.0 * (np.arange(len(path.xyz)) == 19))
    plan = Planner().plan(
        make_job(tmp_path, coats__a={"target_um": 10}, coats__b={"target_um": 15}), path
    )
    assert 12 <= plan.coats["a"].flash_s < 13 and plan.strokes.strokes == 10
    whole = Planner().plan(make_job(tmp_path), path)
    [wait] = waits(whole.tool)
    assert np.diff(whole.tool.time_s)[wait] == pytest.approx(12) and whole.tool.coat is None
    assert whole.tool.xyz[wait] == pytest.approx(path.xyz[19], abs=0.006)
    assert_runnable(whole, path)
    with pytest.raises(InputError, match="the path has 2 coats, by its waits, and 3"):
        Planner().plan(make_job(tmp_path, **coats(1, 1)), path)


def test_a_film_too_wet_for_one_coat_is_refused_with_the_coats_that_do(tmp_path):
    with pytest.raises(InfeasibleError, match="3 coats") as refused:
        Planner().plan(make_job(tmp_path, film__max_wet_um=25), raster())  # 62.5 µm wet in all
    cure = refused.value.diagnostic.overrides
    plan = Planner().plan(make_job(tmp_path, film__max_wet_um=25, **cure), raster())
    assert len(plan.coats) == 3 and plan.verdict.met
    assert max(coat.max_um for coat in plan.coats.values()) / 0.4 <= 25.1


def test_the_wet_film_bounds_a_single_coat_too(tmp_path):
    quickest = {"objective": "min_time", "gun.flow_ml_min": 60}
    assert Planner().plan(make_job(tmp_path, **quickest), raster()).figures.max_um > 30
    plan = Planner().plan(make_job(tmp_path, **quickest, film__max_wet_um=70), raster())
    assert plan.figures.max_um <= 70 * 0.4 + 0.05 and plan.verdict.met
    assert "film.max_wet" in [check.code for check in plan.verdict.checks]


def test_each_coats_wet_film_and_overspray_follow_the_solids_of_its_brush(tmp_path):
    keys = {
        "brushes": {"primer": {"number": 2, "solids": 0.2}, "top": {"number": 3, "solids": 0.6}},
        "coats": {"primer": {"brushes": ["primer"], "target_um": 8}, "top": {"brushes": ["top"]}},
    }
    plan = Planner().plan(make_job(tmp_path, **keys, film__max_wet_um=50), strokes(ACROSS))
    primer, top = plan.coats.values()
    assert plan.verdict.met
    assert primer.max_wet_um == pytest.approx(primer.max_um / 0.2)
    assert top.max_wet_um == pytest.approx(top.max_um / 0.6)
    landed_ml = plan.films.planned_um @ (plan.film_model.surface.area_m2 * plan.films.counted)
    sprayed_ml = 0.2 * primer.paint_ml + 0.6 * top.paint_ml
    assert plan.figures.transfer_efficiency == pytest.approx(landed_ml / sprayed_ml)
    # By the gun's solids of 0.4 this primer would pass.
    with pytest.raises(InfeasibleError, match="coat primer of 8 µm is 40 µm wet"):
        Planner().plan(make_job(tmp_path, **keys, film__max_wet_um=35), strokes(ACROSS))


def test_a_flash_off_of_an_hour_is_no_sign_of_a_wrong_unit(tmp_path):
    plan = Planner().plan(make_job(tmp_path, **coats(3600)), strokes(ACROSS))
    assert plan.figures.time_s > 3600 and plan.verdict.met


def test_the_jobs_bounds_hold_for_all_coats_together(tmp_path):
    keys = coats(8) | {"film.min_um": 22, "film.max_um": 28, "gun.flow_ml_min": 60}
    free = Planner().plan(make_job(tmp_path, **keys), strokes(ACROSS))
    assert free.verdict.met and 22 <= free.figures.min_um <= free.figures.max_um <= 28
    with pytest.raises(InfeasibleError) as refused:
        Planner().plan(make_job(tmp_path, **keys, max_time=10), strokes(ACROSS))
    least_s = refused.value.diagnostic.overrides["max_time"]
    plan = Planner().plan(make_job(tmp_path, **keys, max_time=least_s), strokes(ACROSS))
    assert plan.figures.time_s <= least_s and plan.verdict.met


def test_a_bound_on_the_cycle_is_used_up(tmp_path):
    keys = coats(30) | {"gun.flow_ml_min": 60}
    most_s = Planner().plan(make_job(tmp_path, **keys), strokes(ACROSS)).figures.time_s - 2
    plan = Planner().plan(make_job(tmp_path, **keys, max_time=most_s), strokes(ACROSS))
    assert 0.99 * most_s < plan.figures.time_s <= most_s and plan.verdict.met


def test_a_saved_plan_keeps_its_coats_and_is_judged_by_the_jobs_flash_off(tmp_path):
    keys = ON_ARM | {"path.generate": True, "limits.max_points": 400}
    plan = Planner().plan(job := make_job(tmp_path, **keys, **coats(15)))
    write_plan(plan, out := tmp_path / "out", report=False)
    joints = read_joints(out)
    assert len(joints.time_s) <= 400 and (joints.coat == plan.tool.coat).all()
    assert Planner().verify(job, joints).coats["c1"].flash_s == pytest.approx(15, abs=0.5)
    with pytest.raises(InfeasibleError, match="it needs 40 s"):
        Planner().verify(make_job(tmp_path, **keys, **coats(40)), joints)

    own = {"path.generate": False, "path.file": str(out / "planned_path.csv"), **ON_ARM}
    again = Planner().plan(make_job(tmp_path, **own, **coats(15)))
    assert again.figures.time_s == pytest.approx(plan.figures.time_s, rel=0.15)
    assert "the job lists none" in said(Planner().plan(make_job(tmp_path, **own)))


def test_the_public_door_gets_two_even_coats(shared):
    plan = Planner().plan(load_job(shared / "data" / "jobs" / "flat_door" / "two_coats.yaml"))
    assert plan.verdict.met and plan.figures.cv < 0.015
    assert max(coat.cv for coat in plan.coats.values()) < 0.04
    assert plan.figures.paint_ml < 55 and plan.figures.time_s < 48
