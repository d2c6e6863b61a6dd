"""Brushes that a path names, brushes that the planner chooses, and the flow that it proposes."""

from dataclasses import replace

import numpy as np
import pytest
from process import BRUSHES, FLOW_ML_MIN, open_by_brush, strokes
from scenes import ROBOT, assert_runnable, joined, looking_down, make_job, raster, said, sheet

from spray_planner import InputError, Planner, load_job, write_plan
from spray_planner.outputs.saved import read_joints, read_tool
from spray_planner.part.part import Part

ACROSS = -0.2, -0.1, 0, 0.1, 0.2


def with_brushes(path, *numbers):
    return replace(path, brush=np.repeat(numbers, 4))


def panel_and_bar():
    bar = sheet((0.6, 0.04))
    return joined(sheet(), Part(bar.vertices + np.r_[0, 0.6, 0], bar.faces, np.ones(2, bool)))


def assert_changes_have_their_time(plan):
    tool = plan.tool
    for row in np.flatnonzero(np.diff(tool.brush)) + 1:
        opens = row + np.argmax(tool.gun[row:])
        assert tool.time_s[opens] - tool.time_s[row] >= plan.job.gun.brush_change_time - 0.002


def test_all_the_paint_of_each_taught_brush_lands_on_a_large_plate(tmp_path):
    job = make_job(tmp_path, sheet((1.6, 1.2)), **BRUSHES, film__target_um=8)
    plan = Planner().plan(job, with_brushes(strokes(ACROSS), 5, 2, 2, 2, 5))
    tool = plan.tool
    for y, number in zip(ACROSS, (5, 2, 2, 2, 5), strict=True):
        assert set(tool.brush[tool.gun & (np.abs(tool.xyz[:, 1] - y) < 0.01)]) <= {number}
    paint_ml = sum(FLOW_ML_MIN[n] / 60 * open_s for n, open_s in open_by_brush(tool).items())
    assert plan.figures.paint_ml == pytest.approx(paint_ml)
    dry_ml = plan.films.planned_um @ plan.film_model.surface.area_m2
    assert dry_ml == pytest.approx(paint_ml * 0.4 * 0.7, rel=0.01)
    assert sum(each["paint_ml"] for each in plan.summary()["brushes"].values()) == pytest.approx(
        paint_ml
    )


def test_a_job_with_one_brush_plans_as_if_that_were_its_gun(tmp_path):
    own = {"size": [0.12, 0.24], "flow_ml_min": 110}
    as_gun = Planner().plan(make_job(tmp_path, **{f"gun.{k}": v for k, v in own.items()}), raster())
    plan = Planner().plan(make_job(tmp_path, brushes__only={"number": 7, **own}), raster())
    assert set(plan.tool.brush) == {7} and as_gun.tool.brush is None
    assert plan.figures.cv == pytest.approx(as_gun.figures.cv, rel=0.1, abs=0.002)
    assert plan.figures.paint_ml == pytest.approx(as_gun.figures.paint_ml, rel=0.02)


def test_a_number_that_the_job_lacks_is_refused_with_its_cure(tmp_path):
    path = with_brushes(strokes(ACROSS), 2, 2, 9, 2, 2)
    with pytest.raises(InputError, match=r"brushes: \{brush_9: \{number: 9\}\}") as refused:
        Planner().plan(make_job(tmp_path, **BRUSHES), path)
    cured = make_job(tmp_path, **BRUSHES, **refused.value.diagnostic.overrides)
    assert 9 in Planner().plan(cured, path).tool.brush
    as_before = Planner().plan(make_job(tmp_path), path)
    assert as_before.tool.brush is None and "all spray as the job's one gun" in said(as_before)


def test_a_change_in_mid_stroke_is_followed_and_named(tmp_path):
    path = replace(looking_down([[x, 0, 0.25] for x in (-0.5, 0, 0.5)]), brush=np.array([2, 5, 5]))
    plan = Planner().plan(make_job(tmp_path, sheet((0.6, 0.06)), **BRUSHES), path)
    tool = plan.tool
    assert abs(tool.xyz[np.argmax(tool.brush == 5), 0]) < 0.005
    assert "brush.changes_open" in [each.code for each in plan.verdict.unchecked]


@pytest.mark.parametrize("change_s", [0.1, 1.5])
def test_on_a_taught_path_a_bar_gets_the_narrow_fan(tmp_path, change_s):
    path, part = strokes([*ACROSS, 0.6]), panel_and_bar()
    plan = Planner().plan(
        make_job(tmp_path, part, **BRUSHES, gun__brush_change_time=change_s), path
    )
    tool, wide_alone = plan.tool, Planner().plan(make_job(tmp_path, part), path)
    assert set(tool.brush[tool.gun & (tool.xyz[:, 1] > 0.5)]) == {5}
    assert set(tool.brush[tool.gun & (np.abs(tool.xyz[:, 1]) < 0.15)]) == {2}
    assert plan.figures.paint_ml < 0.9 * wide_alone.figures.paint_ml
    assert plan.verdict.met and plan.summary()["brush_changes"] <= 2
    assert_changes_have_their_time(plan)
    assert_runnable(plan, path)


def test_its_own_strokes_are_laid_out_for_their_brushes_and_survive_a_file(tmp_path):
    keys = {"path.generate": True, "part.pose.xyz": [1.1, -0.2, 0.35], **ROBOT}
    job = make_job(tmp_path, panel_and_bar(), **keys, **BRUSHES)
    plan, wide_alone = (
        Planner().plan(j) for j in (job, make_job(tmp_path, panel_and_bar(), **keys))
    )
    assert set(plan.tool.brush[plan.tool.gun & (plan.tool.xyz[:, 1] > 0.3)]) == {5}
    assert plan.figures.paint_ml < 0.9 * wide_alone.figures.paint_ml
    assert_changes_have_their_time(plan)
    assert_runnable(plan)

    write_plan(plan, out := tmp_path / "out", report=False)
    assert (out / "tool.csv").read_text().split("\n")[0].endswith(",stroke,brush")
    assert (read_tool(out).brush == plan.tool.brush).all()
    verified = Planner().verify(job, read_joints(out))
    assert verified.figures.cv == pytest.approx(plan.figures.cv, abs=0.003)
    keys |= {"path.generate": False, "path.file": str(out / "planned_path.csv")}
    again = Planner().plan(make_job(tmp_path, panel_and_bar(), **keys, **BRUSHES))
    assert open_by_brush(again.tool) == pytest.approx(open_by_brush(plan.tool), rel=0.1)
    with pytest.raises(InputError, match="brush"):
        Planner().verify(make_job(tmp_path, panel_and_bar(), **keys), read_joints(out))


@pytest.mark.parametrize(("flow", "higher"), [(60, True), (410, False)])
def test_the_proposed_flow_gains_what_it_says(tmp_path, flow, higher):
    keys = {"gun.flow_ml_min": flow, "gun.flow_range": [40, 600], "limits.max_speed": 0.8}
    plan = Planner().plan(make_job(tmp_path, **keys), raster())
    proposal = plan.summary()["flow"]
    assert (proposal["factor"] > 1) == higher and proposal["factor"] != 1
    then = Planner().plan(make_job(tmp_path, **keys | proposal["overrides"]), raster()).figures
    assert then.time_s == pytest.approx(proposal["plan"]["time_s"], rel=0.05)
    assert then.time_s < 0.7 * plan.figures.time_s if higher else then.cv < 0.9 * plan.figures.cv
    assert "flow suits the arm's speeds: gun.flow_ml_min" in said(plan)


@pytest.mark.slow
def test_brushes_save_paint_on_the_public_cabinet(shared):
    folder = shared / "data" / "jobs" / "cabinet"
    one, several = (Planner().plan(load_job(folder / f"{n}.yaml")) for n in ("job", "brushes"))
    # With room for another machine's rounding, which may change a stroke.
    assert several.figures.paint_ml < 0.97 * one.figures.paint_ml
    assert several.figures.time_s < 1.45 * one.figures.time_s
    assert several.figures.cv < 1.07 * one.figures.cv and several.verdict.met
    assert_changes_have_their_time(several)
